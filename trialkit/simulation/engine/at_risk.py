"""The risk table of a two-arm lock, straight from its arrays.

Sorting values is several times as fast as finding their order. Times are not negative, so their
bits sort as they do, and the unused sign bit makes room for the event's flag.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from trialkit.analysis.survival.risk_sets import (
    AT_RISK_0,
    AT_RISK_1,
    EVENTS_0,
    EVENTS_1,
    STRATUM,
    TIME,
    RiskTable,
)
from trialkit.fast.compiled import kernel


def risk_table(
    time: np.ndarray, dates: np.ndarray, lock: float, arm: np.ndarray, control: int
) -> RiskTable:
    """`time` is censored at the `lock`, and `dates` says when each event is observed."""
    keys, rows = np.empty(len(time), np.uint64), np.empty((len(time) + 1, 6))
    n_control = _pack_by_arm(time, dates, lock, arm, control, keys)
    keys[:n_control].sort()
    keys[n_control:].sort()
    start, events = _merge_from_the_end(keys, n_control, rows)
    return RiskTable(rows[start:], events, 0 < n_control < len(keys))


@kernel
def _pack_by_arm(
    time: np.ndarray,
    dates: np.ndarray,
    lock: float,
    arm: np.ndarray,
    control: int,
    keys: np.ndarray,
) -> int:
    """Puts the controls first, and counts them."""
    bits, front, back = time.view(np.uint64), 0, len(time) - 1
    for i in range(len(time)):
        keys[front] = keys[back] = (bits[i] << np.uint64(1)) | np.uint64(dates[i] <= lock)
        front += arm[i] == control
        back -= arm[i] != control
    return front


@kernel
def _merge_from_the_end(keys: np.ndarray, n_control: int, rows: np.ndarray) -> tuple[int, int]:
    """Returns the first row that is filled, and the number of events."""
    one, n = np.uint64(1), len(keys)
    i, j = n_control - 1, n - 1  # the longest time left in each arm
    start, events, d0, d1 = len(rows), 0, 0, 0
    times = rows.view(np.uint64)
    for _ in range(n):
        in0 = (j < n_control) | ((i >= 0) & (keys[i] >= keys[j]))
        key = keys[i] if in0 else keys[j]
        i -= in0
        j -= not in0
        d0 += in0 & ((key & one) == one)
        d1 += (not in0) & ((key & one) == one)
        time = key >> one
        if ((i >= 0) & (keys[i] >> one == time)) | ((j >= n_control) & (keys[j] >> one == time)):
            continue
        # Written in any case, and kept only if it has events: a branch would be mispredicted.
        rows[start - 1, STRATUM], times[start - 1, TIME] = 0, time
        rows[start - 1, AT_RISK_0], rows[start - 1, AT_RISK_1] = n_control - 1 - i, n - 1 - j
        rows[start - 1, EVENTS_0], rows[start - 1, EVENTS_1] = d0, d1
        start -= d0 + d1 > 0
        events += d0 + d1
        d0 = d1 = 0
    return start, events


class InOrder(NamedTuple):
    """An endpoint at a lock, sorted once for all the subgroups that test it."""

    time: np.ndarray
    dates: np.ndarray
    lock: float
    order: np.ndarray


def logrank(
    times: InOrder, arm: np.ndarray, control: int, treated: int, stratum: np.ndarray, strata: int
) -> tuple[int, float | None]:
    """The events and the z of a stratified test, without the patients in stratum -1."""
    events, score, variance = _score(*times, arm, control, treated, stratum, np.zeros((strata, 4)))
    return events, score / math.sqrt(variance) if variance > 0 else None


@kernel
def _score(
    time: np.ndarray,
    dates: np.ndarray,
    lock: float,
    order: np.ndarray,
    arm: np.ndarray,
    control: int,
    treated: int,
    stratum: np.ndarray,
    counts: np.ndarray,
) -> tuple[int, float, float]:
    """`counts` holds each stratum's patients at risk and events now, in all and in the arm."""
    events, score, variance, tied_to = 0, 0.0, 0.0, len(order)
    for place in range(len(order) - 1, -1, -1):
        i = order[place]
        if stratum[i] >= 0 and (arm[i] == control or arm[i] == treated):
            is_treated, is_event = arm[i] == treated, dates[i] <= lock
            counts[stratum[i], 0] += 1
            counts[stratum[i], 1] += is_treated
            counts[stratum[i], 2] += is_event
            counts[stratum[i], 3] += is_event & is_treated
        if place and time[order[place - 1]] == time[i]:
            continue
        for tied in range(place, tied_to):
            s = stratum[order[tied]]
            if s >= 0 and counts[s, 2]:
                n, d, share = counts[s, 0], counts[s, 2], counts[s, 1] / counts[s, 0]
                score += counts[s, 3] - d * share
                variance += d * share * (1 - share) * (n - d) / max(n - 1, 1)
                events += int(d)
                counts[s, 2] = counts[s, 3] = 0
        tied_to = place
    return events, score, variance
