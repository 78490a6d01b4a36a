"""Times to event, sorted once, and the numbers at risk at each event time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trialkit.analysis.patients import Patients, survival_columns
from trialkit.compiled import kernel

# Columns of a risk table. 0 is the control and 1 the other arm.
STRATUM, TIME, AT_RISK_0, AT_RISK_1, EVENTS_0, EVENTS_1 = range(6)


class RiskTable(NamedTuple):
    """`rows` has one row for each stratum and distinct event time, in that order."""

    rows: np.ndarray
    events: int
    has_both_arms: bool


class EventTimes:
    """Patients with complete data, sorted by stratum and time. `order` gives their rows."""

    def __init__(
        self, patients: Patients, endpoint: str, group: np.ndarray, strata: Sequence[str] = ()
    ) -> None:
        time_column, event_column = survival_columns(endpoint)
        time = patients.numbers(time_column)
        event = patients.flags(event_column)
        order = time.argsort()
        # NaN sorts last, so the two ends speak for all.
        in_range = not len(time) or (time[order[0]] >= 0 and time[order[-1]] < math.inf)
        if not in_range or math.isnan(event @ event):
            patients.refuse(time_column, (time < 0) | np.isinf(time), "a finite time of 0 or more")
            order = order[~np.isnan(time + event)[order]]
        if strata:
            stratum = patients.strata(strata)
            order = order[stratum[order].argsort(kind="stable")]
            order = order[stratum[order] >= 0]
            self.stratum = stratum[order]
        else:
            self.stratum = np.zeros(len(order), np.int64)
        self.order = order
        self.time = time[order]
        self.event = event[order]
        self.group = group[order]

    def risk_table(self, control: int, treated: int) -> RiskTable:
        rows = np.empty((len(self.time), 6))
        start, events, has_both_arms = _fill_risk_table(
            self.time, self.event, self.group, self.stratum, control, treated, rows
        )
        return RiskTable(rows[start:], events, has_both_arms)


@kernel
def _fill_risk_table(
    time: np.ndarray,
    event: np.ndarray,
    group: np.ndarray,
    stratum: np.ndarray,
    control: int,
    treated: int,
    rows: np.ndarray,
) -> tuple[int, int, bool]:
    """Walks back from the longest time, so `rows` fills from its end."""
    start = len(time)
    n0 = n1 = d0 = d1 = total0 = total1 = events = 0.0
    for i in range(len(time) - 1, -1, -1):
        in0 = 1.0 if group[i] == control else 0.0
        in1 = 1.0 if group[i] == treated else 0.0
        n0 += in0
        n1 += in1
        d0 += in0 * event[i]
        d1 += in1 * event[i]
        opens_stratum = i == 0 or stratum[i - 1] != stratum[i]
        if (opens_stratum or time[i - 1] != time[i]) and d0 + d1 > 0:
            start -= 1
            rows[start, STRATUM] = stratum[i]
            rows[start, TIME] = time[i]
            rows[start, AT_RISK_0] = n0
            rows[start, AT_RISK_1] = n1
            rows[start, EVENTS_0] = d0
            rows[start, EVENTS_1] = d1
            events += d0 + d1
            d0 = d1 = 0.0
        if opens_stratum:
            total0 += n0
            total1 += n1
            n0 = n1 = 0.0
    return start, int(events), total0 > 0 and total1 > 0
