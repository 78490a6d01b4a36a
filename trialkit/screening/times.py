"""Times that are equal but for round-off."""

from __future__ import annotations

import numpy as np
import polars as pl

_ROUND_OFF = 2.0**-26  # the root of a double's precision, which is also R's limit for a tie


def tied(*columns: pl.Series) -> list[pl.Series]:
    """Columns of times on one scale, with round-off taken out. Only floats are changed.

    A single-precision 0.3, and 0.1 + 0.2, both become the 0.3 that a user would type as a landmark.
    """
    exact = {c.name: _as_typed(c) for c in columns if c.dtype.is_float()}
    if not exact:
        return list(columns)
    distinct = np.unique(np.concatenate(list(exact.values())))
    distinct = distinct[np.isfinite(distinct)]
    if len(distinct) > 1:
        scale = np.maximum(abs(distinct[1:]), abs(distinct[len(distinct) // 2]))
        firsts = distinct[np.concatenate([[True], np.diff(distinct) > _ROUND_OFF * scale])]
        for times in exact.values() if len(firsts) < len(distinct) else ():
            known = np.isfinite(times)
            times[known] = firsts[np.searchsorted(firsts, times[known], side="right") - 1]
    return [
        pl.Series(c.name, exact[c.name], nan_to_null=True) if c.name in exact else c
        for c in columns
    ]


def _as_typed(column: pl.Series) -> np.ndarray:
    times = column.cast(pl.Float64).to_numpy()
    with np.errstate(over="ignore", invalid="ignore"):
        if np.array_equal(times.astype(np.float32), times, equal_nan=True):
            times = column.cast(pl.Float32).cast(pl.String).cast(pl.Float64).to_numpy()
        rounded = times.round(6)
        return np.where(abs(rounded - times) < 1e-12 * abs(times), rounded, times)
