"""The engine's passes over all patients, compiled: in NumPy each would take several calls.

Each fills an array that it is given, since returning a new one costs more than the pass itself.
`due` and `dates` are those of a `Timeline`.
"""

from __future__ import annotations

import math

import numpy as np

from trialkit.fast.compiled import kernel

SAME_TIME = 1e-13  # relative: times this close differ by rounding alone


@kernel
def _date(enroll: float, due: float, lost: float, last: float, is_time: bool) -> float:
    """The calendar time at which something is observed; infinite if it comes too late."""
    slack = 1.0 if is_time else 1 + SAME_TIME  # a reading due on the last day is taken
    return math.inf if (due > lost) | (enroll + due > last * slack) else enroll + due


@kernel
def fill_timeline(
    enroll: np.ndarray,
    dropout: np.ndarray,
    followup_end: np.ndarray,
    duration: float,
    is_time: np.ndarray,
    death: int,
    due: np.ndarray,
    dates: np.ndarray,
    lost: np.ndarray,
    last: np.ndarray,
) -> None:
    """`death` is its row in `due`, or -1."""
    for i in range(len(enroll)):
        last[i] = min(followup_end[i], duration)
        lost[i] = dropout[i] if death < 0 else min(dropout[i], due[death, i])
    for row in range(len(due)):
        timed = is_time[row]
        for i in range(len(enroll)):
            dates[row, i] = _date(enroll[i], due[row, i], lost[i], last[i], timed)


@kernel
def fill_elapsed(
    enroll: np.ndarray, due: np.ndarray, last: np.ndarray, now: float, elapsed: np.ndarray
) -> None:
    """The time from enrolment to the earlier of `now` and each patient's `last` calendar time.

    Subtraction alone can round to just short of the event that set `now`, which would put that
    event in the future.
    """
    for i in range(len(elapsed)):
        elapsed[i] = max(min(last[i], now) - enroll[i], 0.0)
    for row in range(len(due) - 1):
        for i in range(len(elapsed)):
            has_come = enroll[i] + due[row, i] <= min(last[i], now)
            elapsed[i] = max(elapsed[i], due[row, i] if has_come else 0.0)


@kernel
def fill_followed(
    enroll: np.ndarray,
    due: np.ndarray,
    lost: np.ndarray,
    last: np.ndarray,
    lock: float,
    followed: np.ndarray,
) -> None:
    """Each patient's time under observation."""
    fill_elapsed(enroll, due, last, lock, followed)
    for i in range(len(followed)):
        followed[i] = min(followed[i], lost[i])


@kernel
def censor(due: np.ndarray, dates: np.ndarray, row: int, lock: float, followed: np.ndarray) -> None:
    """Replace the time `followed` by that of the event in `row`, if observed by the `lock`."""
    for i in range(len(followed)):
        followed[i] = due[row, i] if dates[row, i] <= lock else followed[i]


@kernel
def count_by_arm(dates: np.ndarray, lock: float, arm: np.ndarray, counts: np.ndarray) -> None:
    for row in range(len(counts)):
        for number in range(counts.shape[1]):
            count = 0
            for i in range(len(arm)):
                count += (dates[row, i] <= lock) & (arm[i] == number)
            counts[row, number] = count


@kernel
def mark_eligible(
    enroll: np.ndarray,
    followup_end: np.ndarray,
    is_time: np.ndarray,
    due: np.ndarray,
    lost: np.ndarray,
    last: np.ndarray,
    opening: float,
    marked: np.ndarray,
) -> None:
    """Those still followed at the `opening`, with an endpoint that is not settled by then."""
    for row in range(len(due) - 1):
        timed = is_time[row]
        for i in range(len(enroll)):
            reference = max(enroll[i], opening)
            read = _date(enroll[i], due[row, i], lost[i], last[i], False)
            ends = enroll[i] + min(due[row, i], lost[i])
            unsettled = ends > reference if timed else (read > reference) & (read < math.inf)
            marked[i] |= unsettled & (followup_end[i] > reference)


@kernel
def date_switches(
    who: np.ndarray,
    time: np.ndarray,
    enroll: np.ndarray,
    earliest: np.ndarray,
    opening: float,
    calendar: np.ndarray,
) -> bool:
    """Returns whether all of them ever happen."""
    all_happen = True
    for k in range(len(who)):
        # Adding the enrolment time back could miss the opening by a rounding error.
        wait = 0.0 if time[k] == earliest[who[k]] else time[k]
        calendar[k] = max(enroll[who[k]] + wait, opening)
        all_happen &= math.isfinite(time[k])
    return all_happen


@kernel
def mark_made(
    who: np.ndarray,
    time: np.ndarray,
    calendar: np.ndarray,
    last: np.ndarray,
    dropout: np.ndarray,
    deaths: np.ndarray,
    lock: float,
    made: np.ndarray,
) -> None:
    """The switches made by the `lock`. A later rule may have brought a death forward."""
    for k in range(len(who)):
        i = who[k]
        followed = (calendar[k] <= min(last[i], lock)) & (time[k] <= dropout[i])
        made[k] = followed & (time[k] < deaths[i])


@kernel
def fill_pairs(coins: np.ndarray, arm: np.ndarray) -> None:
    """Each 32 random bits order one pair of patients, by the lowest."""
    for i in range(len(arm)):
        arm[i] = ((coins[i >> 2] >> np.uint64(16 * (i & 2))) & np.uint64(1)) == (i & 1)
