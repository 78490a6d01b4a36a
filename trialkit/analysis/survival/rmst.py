"""Differences between Kaplan-Meier curves: in the area up to a time, and in height at one."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from trialkit.analysis.comparison import EMPTY_ARM, NO_EVENTS, ArmResult, ComparedArms, wald
from trialkit.analysis.normal import two_sided_quantile
from trialkit.analysis.patients import survival_columns
from trialkit.analysis.survival.kaplan_meier import Curve, curve_of
from trialkit.analysis.survival.risk_sets import EventTimes
from trialkit.arguments import number


def rmst(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: str,
    tau: float,
    where: pl.Expr | None = None,
    level: float = 0.95,
) -> pl.DataFrame:
    """Each arm's mean survival up to `tau`, less the control's; "greater" looks for benefit.

    An arm's variance is Greenwood's times m / (m - 1), for its m events up to `tau`.
    The result is null if an arm's follow-up ends before `tau` with survivors left.
    """
    tau = number("tau", tau, above=0)
    arms = ComparedArms(data, survival_columns(endpoint), control, alternative, where)
    return _difference("rmst", arms, _area, tau, level)


def survival_difference(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: str,
    at: float,
    where: pl.Expr | None = None,
    level: float = 0.95,
) -> pl.DataFrame:
    """Each arm's survival at time `at`, less the control's; "greater" looks for benefit.

    The result is null if an arm's follow-up ends before `at` with survivors left.
    """
    at = number("at", at, above=0)
    arms = ComparedArms(data, survival_columns(endpoint), control, alternative, where)
    return _difference("survival_difference", arms, _height, at, level)


def _difference(
    test: str,
    arms: ComparedArms,
    measure: Callable[[Curve, float], tuple[float, float]],
    time: float,
    level: float,
) -> pl.DataFrame:
    quantile = two_sided_quantile(level)
    times = EventTimes(arms.patients, arms.endpoint, arms.arm)
    control = curve_of(times, arms.control)

    def fit(arm: int) -> ArmResult:
        curves = [curve for curve in (control, curve_of(times, arm)) if curve is not None]
        events = int(sum(curve.events.sum() for curve in curves))
        if len(curves) < 2:
            return ArmResult(events, problem=EMPTY_ARM)
        if not all(curve.reaches(time) for curve in curves):
            return ArmResult(events, problem=f"an arm's follow-up ends before time {time:g}")
        (value0, variance0), (value1, variance1) = (measure(curve, time) for curve in curves)
        result = wald(events, value1 - value0, math.sqrt(variance0 + variance1), quantile)
        return result if events else result._replace(problem=NO_EVENTS)

    return arms.table(test, fit)


def _area(curve: Curve, tau: float) -> tuple[float, float]:
    steps = int(np.searchsorted(curve.time, tau))
    if not curve.events[:steps].any():
        return tau, 0.0
    events = curve.events[curve.time <= tau].sum()
    small_sample = events / max(events - 1, 1)
    strips = np.diff(curve.time[:steps], append=tau) * curve.survival[:steps]
    still_to_come = np.cumsum(strips[::-1])[::-1]
    return float(still_to_come[0]), float(small_sample * still_to_come**2 @ curve.greenwood[:steps])


def _height(curve: Curve, time: float) -> tuple[float, float]:
    steps = int(np.searchsorted(curve.time, time, "right"))
    survival = float(curve.survival[steps - 1])
    return survival, survival**2 * float(curve.greenwood[:steps].sum())
