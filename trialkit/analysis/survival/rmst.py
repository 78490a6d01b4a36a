"""Differences between Kaplan-Meier curves: in the area up to a time, and in height at one."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from trialkit.analysis.comparison import EMPTY_ARM, NO_EVENTS, ArmResult, ComparedArms, wald
from trialkit.analysis.normal import AnyAlternative, two_sided_quantile
from trialkit.analysis.reads import Event, Reads
from trialkit.analysis.survival.kaplan_meier import Curve, curve_of
from trialkit.analysis.survival.risk_sets import EventTimes
from trialkit.arguments import number
from trialkit.cautions import Caution, keeps_cautions, warn

_MONTH = 30.4375
_USUAL_DAYS = (7, 14, 21, 28, 30, 90, 100)


@keeps_cautions
def rmst(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: AnyAlternative,
    tau: float,
    where: pl.Expr | None = None,
    level: float = 0.95,
    margin: float = 0.0,
    arm: str | None = None,
    event: Event = None,
) -> pl.DataFrame:
    """Compare each arm's restricted mean survival time with the control's.

    An arm's variance is Greenwood's times m / (m - 1), for its m events up to `tau`.

    Args:
        data: One row a patient, as a Polars or pandas table or a file's path, with the columns
            `arm`, `<endpoint>` and `<endpoint>_event`; or an ADTTE.
        endpoint: The column of times, or an ADTTE's PARAMCD. `<endpoint>_event` is 1 for an event
            and 0 for a censored time. Patients missing either are left out.
        control: The arm that each other arm is compared with, on those two arms' data alone.
        alternative: "greater" looks for longer survival than the control's, "less" for the
            opposite, "two-sided" for either.
        tau: The time up to which survival is averaged, in the endpoint's unit. The result is null
            if an arm's follow-up ends before it with survivors left.
        where: The patients to analyse, such as `pl.col("age") >= 65`; by default all.
        level: The confidence level of the two-sided interval.
        margin: The difference under the null, with its sign: -1 with "greater" tests that the arm
            loses less than one unit of time. It moves `z` and `p` alone.
        arm: The column of arms; by default `arm`, or TRTP in an ADTTE.
        event: The column that is 1 for an event, if it is not `<endpoint>_event`; or a condition,
            such as `pl.col("status") == 2`.

    Returns:
        One row for each arm but the control: `arm`, `control`, `estimate` (the arm's mean less the
        control's), `se`, `lower`, `upper`, `z`, `p` and `info` (all events in the two arms). What
        the data do not determine is null, with a warning.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 6 + ["drug"] * 6,
        ...     "os": [2, 3, 5, 7, 9, 14, 4, 8, 11, 13, 16, 18],
        ...     "os_event": [1, 1, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0],
        ... })
        >>> result = tk.rmst(data, "os", control="placebo", alternative="greater", tau=12)
        >>> result.select(pl.col("estimate", "lower", "upper", "p").round(3)).row(0, named=True)
        {'estimate': 3.667, 'lower': -0.966, 'upper': 8.3, 'p': 0.06}
    """
    tau = number("tau", tau, above=0)
    margin = number("margin", margin, above=-tau, below=tau)
    arms = ComparedArms(data, Reads.survival(endpoint, event), control, alternative, where, arm)
    return _difference("rmst", arms, _area, tau, level, margin)


@keeps_cautions
def survival_difference(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: AnyAlternative,
    at: float,
    where: pl.Expr | None = None,
    level: float = 0.95,
    arm: str | None = None,
    event: Event = None,
) -> pl.DataFrame:
    """Compare each arm's Kaplan-Meier survival at one time with the control's.

    Args:
        data: One row a patient, as a Polars or pandas table or a file's path, with the columns
            `arm`, `<endpoint>` and `<endpoint>_event`; or an ADTTE.
        endpoint: The column of times, or an ADTTE's PARAMCD. `<endpoint>_event` is 1 for an event
            and 0 for a censored time. Patients missing either are left out.
        control: The arm that each other arm is compared with, on those two arms' data alone.
        alternative: "greater" looks for higher survival than the control's, "less" for the
            opposite, "two-sided" for either.
        at: The time of the comparison, in the endpoint's unit. The result is null if an arm's
            follow-up ends before it with survivors left.
        where: The patients to analyse, such as `pl.col("age") >= 65`; by default all.
        level: The confidence level of the two-sided interval.
        arm: The column of arms; by default `arm`, or TRTP in an ADTTE.
        event: The column that is 1 for an event, if it is not `<endpoint>_event`; or a condition,
            such as `pl.col("status") == 2`.

    Returns:
        One row for each arm but the control: `arm`, `control`, `estimate` (the arm's survival
        probability less the control's), Greenwood's `se`, `lower`, `upper`, `z`, `p` and `info`
        (all events in the two arms). What the data do not determine is null, with a warning.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 6 + ["drug"] * 6,
        ...     "os": [2, 3, 5, 7, 9, 14, 4, 8, 11, 13, 16, 18],
        ...     "os_event": [1, 1, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0],
        ... })
        >>> result = tk.survival_difference(
        ...     data, "os", control="placebo", alternative="greater", at=6
        ... )
        >>> result.select(pl.col("estimate", "lower", "upper", "p").round(3)).row(0, named=True)
        {'estimate': 0.333, 'lower': -0.166, 'upper': 0.832, 'p': 0.095}
    """
    at = number("at", at, above=0)
    arms = ComparedArms(data, Reads.survival(endpoint, event), control, alternative, where, arm)
    return _difference("survival_difference", arms, _height, at, level)


def _difference(
    test: str,
    arms: ComparedArms,
    measure: Callable[[Curve, float], tuple[float, float]],
    time: float,
    level: float,
    margin: float = 0.0,
) -> pl.DataFrame:
    quantile = two_sided_quantile(level)
    times = EventTimes(arms.patients, arms.arm)
    _warn_of_days(test, arms, times, time)
    control = curve_of(times, arms.control)

    def fit(arm: int) -> ArmResult:
        curves = [curve for curve in (control, curve_of(times, arm)) if curve is not None]
        events = int(sum(curve.events.sum() for curve in curves))
        if len(curves) < 2:
            return ArmResult(events, problem=EMPTY_ARM)
        if not all(curve.reaches(time) for curve in curves):
            short = Caution("short-follow-up", f"an arm's follow-up ends before time {time:g}")
            return ArmResult(events, problem=short)
        (value0, variance0), (value1, variance1) = (measure(curve, time) for curve in curves)
        result = wald(
            events, value1 - value0, math.sqrt(variance0 + variance1), quantile, null=margin
        )
        return result if events else result._replace(problem=NO_EVENTS)

    return arms.table(test, fit)


def _warn_of_days(test: str, arms: ComparedArms, times: EventTimes, time: float) -> None:
    """Protocols speak in months, and an ADTTE is most often in days."""
    if arms.patients.prepared is not None or time in _USUAL_DAYS:
        return
    _, followed, event, _ = times.columns()
    too_early = event[followed <= time].sum() < 0.2 * event.sum()
    fits_as_months = too_early and time * _MONTH < 1.5 * followed.max()
    if fits_as_months and arms.patients.time_unit() in ("day", "days"):
        warn(
            "wrong-unit",
            f"{test} of {arms.endpoint}: the times are in days, and few events come by day "
            f"{time:g}. For {time:g} months give {time * _MONTH:g}.",
        )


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
