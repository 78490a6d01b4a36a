"""Survival curves and their confidence bands, from a cumulative hazard."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.analysis.normal import two_sided_quantile
from trialkit.analysis.survival.weighted_cox import RiskSets
from trialkit.cautions import warn
from trialkit.errors import DesignError
from trialkit.smart.cohort import some
from trialkit.smart.survival.hazard import CumulativeHazard

_DRAWS, _DRAWS_AT_ONCE = 2000, 40


def curve_times(times: Any, event_times: np.ndarray) -> np.ndarray:
    """The times asked for, sorted; by default 0 and each event time."""
    if times is None:
        return np.unique(np.append(event_times, 0.0))
    given = [arguments.number("times", t, at_least=0) for t in arguments.listed("times", times)]
    if not given:
        raise DesignError("times needs at least one time, or None for each event time.")
    return np.unique(given)


def survival_table(
    hazard: CumulativeHazard,
    sets: RiskSets,
    times: np.ndarray,
    level: float,
    random: np.random.Generator | None = None,
) -> pl.DataFrame:
    """Intervals are built on the log(−log) scale; with `random`, so is a simultaneous band.

    The curve is null after the last subject at risk was censored.
    """
    value = while_followed(hazard, sets, times)
    se = np.sqrt(hazard.variance()) * (value > 0)
    relative = se / np.where(value > 0, value, 1)

    def limits(critical: float, prefix: str) -> dict[str, np.ndarray]:
        factor = np.exp(np.minimum(critical * relative, 500))
        return {
            f"{prefix}lower": np.exp(-value * factor),
            f"{prefix}upper": np.exp(-value / factor),
        }

    pointwise = two_sided_quantile(level)
    columns = {"time": times, "estimate": np.exp(-value), "se": np.exp(-value) * se}
    columns |= limits(pointwise, "")
    if random is not None:
        columns |= limits(max(pointwise, _band_value(hazard, se, level, random)), "band_")
    entered = np.searchsorted(np.sort(sets.start), np.maximum(times, np.nextafter(0, 1)))
    columns["at_risk"] = entered - np.searchsorted(np.sort(sets.stop), times)
    return pl.DataFrame(columns).fill_nan(None)


def while_followed(hazard: CumulativeHazard, sets: RiskSets, times: np.ndarray) -> np.ndarray:
    """The cumulative hazard; NaN after the last subject at risk was censored."""
    last = sets.stop.max()
    all_failed = (sets.stop[sets.events] == last).sum() == (sets.stop == last).sum()
    return np.where((times <= last) | all_failed, hazard.value, np.nan)


def past_follow_up(
    table: pl.DataFrame, names: Callable[[pl.DataFrame], list[str]], asked: bool
) -> pl.DataFrame:
    """Times that the user `asked` for stay, as nulls and with a warning; other curves just end."""
    missing = table["estimate"].is_null()
    if not asked:
        return table.filter(~missing)
    if missing.any():
        warn(
            "past-follow-up",
            f"Follow-up ends before some of the times, so survival is null there, for "
            f"{some(names(table.filter(missing)))}.",
            degenerate=True,
        )
    return table


def _band_value(
    hazard: CumulativeHazard, se: np.ndarray, level: float, random: np.random.Generator
) -> float:
    """The quantile of the largest standardised error, by Gaussian multipliers."""
    scale = np.divide(1, se, np.zeros(len(se)), where=se > 1e-6 * hazard.value)[:, None]
    largest = [
        np.abs(hazard.perturb(random.standard_normal((hazard.n, _DRAWS_AT_ONCE))) * scale).max(0)
        for _ in range(_DRAWS // _DRAWS_AT_ONCE)
    ]
    return float(np.quantile(largest, level))
