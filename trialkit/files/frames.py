"""Any table a user may hand over, as a Polars frame."""

from __future__ import annotations

import sys
from typing import Any

import polars as pl


def in_memory_frame(table: Any) -> pl.DataFrame | None:
    """A lazy, eager or pandas frame as a `DataFrame`; None for anything else."""
    if isinstance(table, pl.LazyFrame):
        # The default engine takes several times as long to start on small tables.
        return table.collect(engine="in-memory")
    if isinstance(table, pl.DataFrame):
        return table
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(table, pandas.DataFrame):
        try:
            return pl.from_pandas(table)
        except (ValueError, TypeError):  # a column that mixes text and numbers is text
            kinds = {name: pandas.api.types.infer_dtype(column) for name, column in table.items()}
            mixed = {name: "string" for name, kind in kinds.items() if kind.startswith("mixed")}
            return pl.from_pandas(table.astype(mixed))
    return None


def with_named_index(table: Any) -> Any:
    """pandas keeps the keys of a `groupby` or `set_index` outside the columns."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(table, pandas.DataFrame):
        return table
    levels = [name for name in table.index.names if isinstance(name, str) and name not in table]
    return table.reset_index(levels)[[*table.columns, *levels]] if levels else table


def as_declared_factor(values: pl.Series, table: Any) -> pl.Series:
    """An Enum if `table` is a pandas frame in which the column is categorical.

    Polars turns a categorical with numeric levels into plain numbers, which a model would fit
    as a straight line.
    """
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(table, pandas.DataFrame) or values.name not in table:
        return values
    dtype = table[values.name].dtype
    if not isinstance(dtype, pandas.CategoricalDtype) or not values.dtype.is_numeric():
        return values
    levels = pl.Series(dtype.categories.to_list()).cast(values.dtype).cast(pl.String)
    return values.cast(pl.String).cast(pl.Enum(levels))
