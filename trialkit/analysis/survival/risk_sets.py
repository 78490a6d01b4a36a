"""Times to event, sorted once, and the numbers at risk at each event time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from trialkit.analysis.patients import PatientColumns
from trialkit.fast.compiled import kernel

# Columns of a risk table. 0 is the control and 1 the other arm.
STRATUM, TIME, AT_RISK_0, AT_RISK_1, EVENTS_0, EVENTS_1 = range(6)


class RiskTable(NamedTuple):
    """`rows` has one row for each stratum and distinct event time, in that order."""

    rows: np.ndarray
    events: int
    has_both_arms: bool


class EventTimes:
    """Patients with complete data, sorted by stratum and time. `order` gives their rows."""

    def __init__(self, patients: PatientColumns, group: np.ndarray) -> None:
        reads = patients.reads
        time_column, event_column, strata = reads.endpoint, str(reads.flag), reads.strata
        time, event = patients.numbers(time_column), patients.numbers(event_column)
        order = time.argsort()
        if strata:
            stratum = patients.strata(strata)
            order = order[stratum[order].argsort(kind="stable")]
        else:
            stratum = np.zeros(len(order), np.int64)
        self._sorted = np.empty((4, len(order)))
        self._count = _gather_complete(time, event, group, stratum, order, self._sorted)
        if self._count < 0:
            patients.refuse(time_column, (time < 0) | np.isinf(time), "a finite time of 0 or more")
            patients.flags(event_column)
        self.order = order[: self._count]

    def columns(self) -> np.ndarray:
        """Four rows: stratum, time, event and group."""
        return self._sorted[:, : self._count]

    def risk_table(self, control: int, treated: int) -> RiskTable:
        rows = np.empty((self._count, 6))
        start, events, has_both_arms = fill_risk_table(self._sorted, control, treated, rows)
        return RiskTable(rows[start:], events, has_both_arms)


@kernel
def _gather_complete(
    time: np.ndarray,
    event: np.ndarray,
    group: np.ndarray,
    stratum: np.ndarray,
    order: np.ndarray,
    gathered: np.ndarray,
) -> int:
    """Moves the complete rows to the front of `order` and counts them; -1 on a bad value."""
    count = 0
    for place in range(len(order)):
        i = order[place]
        if time[i] < 0 or time[i] == math.inf or abs(event[i] * (1 - event[i])) > 0:
            return -1
        if stratum[i] >= 0 and not math.isnan(time[i] + event[i]):
            order[count] = i
            gathered[0, count] = stratum[i]
            gathered[1, count] = time[i]
            gathered[2, count] = event[i]
            gathered[3, count] = group[i]
            count += 1
    return count


@kernel
def fill_risk_table(
    patients: np.ndarray, control: int, treated: int, rows: np.ndarray
) -> tuple[int, int, bool]:
    """Walks back from the longest time, so `rows` fills from its end."""
    stratum, time, event, group = patients[0], patients[1], patients[2], patients[3]
    start = len(rows)
    n0 = n1 = d0 = d1 = total0 = total1 = events = 0.0
    for i in range(len(rows) - 1, -1, -1):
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
