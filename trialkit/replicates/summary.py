"""Monte Carlo summaries: each figure with its standard error."""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl

_QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}
_SCHEMA: dict[str, Any] = {
    "quantity": pl.String,
    "level": pl.String,
    **dict.fromkeys(["mean", "se", "sd", *_QUANTILES], pl.Float64),
    "n": pl.Int64,
    "missing": pl.Int64,
}


def mean_and_se(total: Any, total_of_squares: Any, n: int) -> tuple[Any, Any]:
    """Mean and its standard error from running sums, for scalars or arrays. One trial gives NaN."""
    mean = np.asarray(total, dtype=float) / n
    spread = np.maximum(np.asarray(total_of_squares, dtype=float) / n - mean**2, 0.0)
    return mean, np.sqrt(spread / (n - 1)) if n > 1 else mean * np.nan


def exact_limits(share: Any, n: Any) -> tuple[Any, Any]:
    """Clopper and Pearson's 95% limits, which hold at 0 and 1 too, for scalars or arrays."""
    from scipy.special import betaincinv

    hits = np.round(share * n)
    lower, upper = betaincinv(hits, n - hits + 1, 0.025), betaincinv(hits + 1, n - hits, 0.975)
    return np.nan_to_num(lower, nan=0), np.nan_to_num(upper, nan=1)


def summarise(table: pl.DataFrame) -> pl.DataFrame:
    """One row per numeric or true/false column, and one per level of a column of labels.

    Numbers are summarised over the `n` replicates that have one. A level's `mean` is its share
    of all replicates, so a label that only some of them save keeps its true frequency.
    """
    rows = []
    for column in table:
        series = column.alias("value")  # Polars would read some names as patterns
        series = series.fill_nan(None) if series.dtype.is_float() else series
        counts = {"quantity": column.name, "n": series.count(), "missing": series.null_count()}
        if series.dtype.is_numeric() or series.dtype in (pl.Boolean, pl.Null):
            rows.append(_of_numbers(series) | counts)
            continue
        labels = series.cast(pl.String).drop_nulls().alias("level")
        for level, count in labels.value_counts().sort("level").iter_rows():
            share, se = mean_and_se(count, count, len(series))
            rows.append(counts | {"level": level, "mean": float(share), "se": float(se)})
    return pl.DataFrame(rows, schema=_SCHEMA).fill_nan(None)


def _of_numbers(series: pl.Series) -> dict[str, Any]:
    values = series.drop_nulls().cast(pl.Float64).to_numpy()
    if not len(values):
        return {}
    with np.errstate(invalid="ignore"):  # an infinite value has no spread
        sd = float(values.std(ddof=1)) if len(values) > 1 else np.nan
        row = {"mean": float(values.mean()), "se": sd / len(values) ** 0.5, "sd": sd}
        if series.dtype != pl.Boolean:
            row |= {name: float(np.quantile(values, q)) for name, q in _QUANTILES.items()}
    return row
