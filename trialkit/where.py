"""Users' `where=` expressions, checked and evaluated in one way for designs and analyses."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.errors import DesignError


def check_where(owner: str, where: Any, columns: Collection[str] | None = None) -> None:
    """Refuse anything but a Polars expression over `columns`."""
    if not isinstance(where, pl.Expr):
        raise DesignError(
            f"where of {owner} must be a Polars expression such as pl.col('marker') == 1, "
            f"not {where!r}."
        )
    for name in where.meta.root_names():
        if columns is not None and name not in columns:
            raise DesignError(f"where of {owner}: {arguments.unknown('column', name, columns)}")


def satisfied(table: pl.DataFrame, conditions: Sequence[pl.Expr]) -> np.ndarray:
    """The rows on which all conditions are true; null is not true."""
    holds = np.ones(table.height, dtype=bool)
    for condition in conditions:
        holds &= _verdicts(_nan_as_missing(table, condition), condition)
    return holds


def _verdicts(table: pl.DataFrame, where: pl.Expr) -> np.ndarray:
    try:
        verdicts = table.lazy().select(where).collect(engine="in-memory")
    except pl.exceptions.PolarsError as error:
        raise DesignError(f"where={where} cannot be evaluated: {error}") from None
    if verdicts.width != 1:
        raise DesignError(
            f"where={where} gives {verdicts.width} columns, not one. Combine them with "
            "pl.all_horizontal or pl.any_horizontal."
        )
    verdict = verdicts.to_series()
    if verdict.dtype != pl.Boolean or len(verdict) not in (1, table.height):
        raise DesignError(
            f"where={where} must be true or false for each row; it gives {len(verdict):,} values "
            f"of {verdict.dtype} for {table.height:,} rows."
        )
    return (verdict.fill_null(False) if verdict.has_nulls() else verdict).to_numpy()


def _nan_as_missing(table: pl.DataFrame, where: pl.Expr) -> pl.DataFrame:
    """Polars ranks NaN above every number, so `age > 65` would keep an unknown age."""
    read = (table.get_column(name, default=None) for name in set(where.meta.root_names()))
    gaps = [c for c in read if c is not None and c.dtype.is_float() and math.isnan(c.sum())]
    if not gaps or "_nan(" in str(where):
        return table
    return table.with_columns(column.fill_nan(None) for column in gaps)
