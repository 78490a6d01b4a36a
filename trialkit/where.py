"""Users' `where=` expressions."""

from __future__ import annotations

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
        try:
            verdicts = table.select(condition)
        except pl.exceptions.PolarsError as error:
            raise DesignError(f"where={condition} cannot be evaluated: {error}") from error
        if verdicts.width != 1:
            raise DesignError(
                f"where={condition} gives {verdicts.width} columns, not one. Combine them with "
                "pl.all_horizontal or pl.any_horizontal."
            )
        verdict = verdicts.to_series()
        if verdict.dtype != pl.Boolean:
            raise DesignError(f"where={condition} must be true or false, not {verdict.dtype}.")
        holds &= (verdict.fill_null(False) if verdict.has_nulls() else verdict).to_numpy()
    return holds
