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
        return pl.from_pandas(table)
    return None
