"""Kaplan-Meier curves, with Greenwood's variance."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from trialkit.analysis.comparison import arm_label
from trialkit.analysis.normal import two_sided_quantile
from trialkit.analysis.patients import PatientColumns
from trialkit.analysis.reads import Event, Reads
from trialkit.analysis.survival.risk_sets import EventTimes
from trialkit.analysis.tables import schema_of, table_of
from trialkit.analysis.units import divisor
from trialkit.cautions import keeps_cautions
from trialkit.contracts.analysis import KAPLAN_MEIER


class Curve(NamedTuple):
    """A step at time 0 before anything happens, then one at each distinct observed time."""

    time: np.ndarray
    at_risk: np.ndarray
    events: np.ndarray
    survival: np.ndarray
    greenwood: np.ndarray  # each step's term in the variance of log survival

    def reaches(self, time: float) -> bool:
        """Beyond the last follow-up a curve is known only if it has fallen to zero."""
        return bool(time <= self.time[-1] or self.survival[-1] == 0)


def curve_of(times: EventTimes, group: int) -> Curve | None:
    _, time, event, groups = times.columns()
    members = groups == group
    time, event = time[members], event[members]
    n = len(time)
    if not n:
        return None
    firsts = np.flatnonzero(np.concatenate([[True], time[1:] != time[:-1]]))
    at_risk = np.concatenate([[n], n - firsts])
    events = np.concatenate([[0], np.add.reduceat(event, firsts)])
    left = at_risk - events
    greenwood = np.divide(events, at_risk * left, out=np.zeros(len(left)), where=left > 0)
    steps = np.concatenate([[0], time[firsts]])
    return Curve(steps, at_risk, events, np.cumprod(left / at_risk), greenwood)


@keeps_cautions
def kaplan_meier(
    data: Any,
    endpoint: str,
    *,
    where: pl.Expr | None = None,
    level: float = 0.95,
    arm: str | None = None,
    event: Event = None,
    time_unit: str | None = None,
    data_unit: str | None = None,
) -> pl.DataFrame:
    """Estimate each arm's survival curve.

    Args:
        data: One row a patient, as a Polars or pandas table or a file's path, with the columns
            `arm`, `<endpoint>` and `<endpoint>_event`; or an ADTTE.
        endpoint: The column of times, or an ADTTE's PARAMCD. `<endpoint>_event` is 1 for an event
            and 0 for a censored time. Patients missing either are left out.
        where: The patients to analyse, such as `pl.col("age") >= 65`; by default all.
        level: The confidence level of the pointwise limits.
        arm: The column of arms; by default `arm`, or TRTP in an ADTTE.
        event: The column that is 1 for an event, if it is not `<endpoint>_event`; or a condition,
            such as `pl.col("status") == 2`.
        time_unit: The unit to show times in: "day", "week", "month" (of 30.4375 days) or "year".
        data_unit: The unit that the data's times are in. An ADTTE tells it by AVALU or its dates.

    Returns:
        For each arm a row at time 0, then one at each event or censoring time: `arm`, `time`,
        `at_risk`, `events`, `censored`, `survival` (from `time` until the next row), Greenwood's
        `se`, `lower` and `upper`. The limits are on the log-log scale, and null where survival is 0
        or 1.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 6 + ["drug"] * 6,
        ...     "os": [2, 3, 5, 7, 9, 14, 4, 8, 11, 13, 16, 18],
        ...     "os_event": [1, 1, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0],
        ... })
        >>> curves = tk.kaplan_meier(data, "os")
        >>> curves.filter(arm="drug").select("time", pl.col("survival").round(3)).head(3).rows()
        [(0.0, 1.0), (4.0, 0.833), (8.0, 0.667)]
    """
    patients = PatientColumns(data, Reads.survival(endpoint, event), where, arm)
    return patients.result(curves_table(patients, level, time_unit, data_unit))


def curves_table(
    patients: PatientColumns, level: float, time_unit: str | None, data_unit: str | None
) -> pl.DataFrame:
    is_converted = time_unit is not None or data_unit is not None
    per_unit = divisor(patients.time_unit(), data_unit, time_unit) if is_converted else 1.0
    quantile = two_sided_quantile(level)
    arm, values = patients.arms()
    times = EventTimes(patients, arm)
    rows: list[tuple[Any, ...]] = []
    for code, value in enumerate(values):
        curve = curve_of(times, code)
        if curve is not None:
            steps = _steps(curve._replace(time=curve.time / per_unit), quantile)
            rows += [(arm_label(value), *row) for row in steps]
    return table_of(schema_of(KAPLAN_MEIER), rows)


def _steps(curve: Curve, quantile: float) -> list[tuple[Any, ...]]:
    survival, events = curve.survival, curve.events.astype(int)
    censored = -np.diff(curve.at_risk, append=0) - events
    log_se = np.sqrt(np.cumsum(curve.greenwood))
    inside = (survival > 0) & (survival < 1)
    stretch = np.exp(-quantile * log_se / np.log(np.where(inside, survival, 0.5)))
    columns = [curve.time, curve.at_risk, events, censored, survival]
    columns += [np.where(survival > 0, survival * log_se, np.nan)]
    columns += [np.where(inside, survival**power, np.nan) for power in (stretch, 1 / stretch)]
    return list(zip(*(column.tolist() for column in columns), strict=True))
