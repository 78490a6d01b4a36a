"""The engine's passes over all patients, compiled: in NumPy each would take several calls."""

from __future__ import annotations

import math

import numpy as np

from trialkit.fast.compiled import kernel


@kernel
def event_dates(
    enroll: np.ndarray, time: np.ndarray, lost: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """The calendar time at which each event is observed; infinite if it comes too late."""
    dates = np.empty(len(enroll))
    for i in range(len(enroll)):
        date = enroll[i] + time[i]
        dates[i] = math.inf if (time[i] > lost[i]) | (date > last[i]) else date
    return dates


@kernel
def reading_dates(
    enroll: np.ndarray, at: float, lost: np.ndarray, last: np.ndarray, slack: float
) -> np.ndarray:
    """The same for a reading that is due `at` that time from enrolment, or `slack` times later."""
    dates = np.empty(len(enroll))
    for i in range(len(enroll)):
        date = enroll[i] + at
        dates[i] = math.inf if (at > lost[i]) | (date > last[i] * slack) else date
    return dates


@kernel
def time_until(enroll: np.ndarray, until: np.ndarray) -> np.ndarray:
    elapsed = np.empty(len(until))
    for i in range(len(until)):
        elapsed[i] = max(until[i] - enroll[i], 0.0)
    return elapsed


@kernel
def raise_to_events(
    elapsed: np.ndarray, enroll: np.ndarray, time: np.ndarray, until: np.ndarray
) -> None:
    """Raise each time `elapsed` to that of an event which has come by `until`."""
    for i in range(len(elapsed)):
        elapsed[i] = max(elapsed[i], time[i] if enroll[i] + time[i] <= until[i] else 0.0)


@kernel
def censored(time: np.ndarray, dates: np.ndarray, lock: float, followed: np.ndarray) -> np.ndarray:
    """Each event's time if it is observed by the `lock`, and else the time `followed`."""
    seen = np.empty(len(followed))
    for i in range(len(followed)):
        seen[i] = time[i] if dates[i] <= lock else followed[i]
    return seen


@kernel
def count_by_arm(dates: np.ndarray, lock: float, arm: np.ndarray, n_arms: int) -> np.ndarray:
    counts = np.empty(n_arms, dtype=np.int64)
    for number in range(n_arms):
        count = 0
        for i in range(len(dates)):
            count += (dates[i] <= lock) & (arm[i] == number)
        counts[number] = count
    return counts
