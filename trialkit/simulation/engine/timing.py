"""When each condition is met, and so which milestone fires next."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from trialkit import arguments
from trialkit.cautions import in_python, warn
from trialkit.errors import SimulationError
from trialkit.simulation.design.conditions import (
    After,
    Calendar,
    Combined,
    Condition,
    Count,
    CountOrAll,
    parts_of,
    target_of,
)
from trialkit.simulation.engine.locking import covering_ties
from trialkit.simulation.engine.state import State
from trialkit.simulation.engine.subsets import joins_subset_at

_NEVER = np.empty(0)
_OUT_OF_REACH = (
    "Some trials never reach the events or patients that an analysis waits for. Ask for fewer, or "
    "allow more patients or less dropout."
)


class Past(NamedTuple):
    """What has happened so far: when each milestone fired, and what actions have stored."""

    fired: Mapping[str, float]
    stored: Callable[[str], object]


def next_to_fire(
    pending: Mapping[str, Condition], state: State, past: Past, now: float
) -> tuple[str, float]:
    """The earliest pending milestone and its time: never in the past, ties in listed order."""
    times = {name: _met_at(when, state, past) for name, when in pending.items()}
    if (earliest := max(min(times.values()), now)) == math.inf:
        shortfalls = " ".join(
            f"Milestone {name!r} can never fire: {_shortfall(when, state, past)}."
            for name, when in pending.items()
        )
        raise SimulationError(in_python(shortfalls, _OUT_OF_REACH), code="never-reached")
    time = covering_ties(state, earliest)
    return next(name for name, met in times.items() if met <= time), time


def _met_at(condition: Condition, state: State, past: Past) -> float:
    """When the condition is first met under the present plan; infinite if never."""
    match condition:
        case Count():
            return _reached_at(condition, target_of(condition, past.stored), state)
        case Calendar():
            return condition.time
        case After():
            return past.fired.get(condition.milestone, math.inf) + condition.delay
        case Combined(left, right, both):
            return (max if both else min)(_met_at(left, state, past), _met_at(right, state, past))
    raise TypeError(condition)


def _shortfall(condition: Condition, state: State, past: Past) -> str:
    """How far a condition that is never met gets."""
    match condition:
        case Count():
            if absent := _absent_arms(condition, state):
                return arguments.unknown("arm", absent[0], state.protocol.arm_names)
            unit = "patients" if condition.counted == "patient_id" else "events"
            unit = "in exposure" if condition.counted in state.protocol.exposures else unit
            reached = np.isfinite(_counted_at(condition, state)).sum()
            return f"{condition!r} reaches {reached} of {target_of(condition, past.stored)} {unit}"
        case After():
            return f"it waits for {condition.milestone!r}"
        case Combined(left, right):
            unmet = [side for side in (left, right) if _met_at(side, state, past) == math.inf]
            return "; ".join(_shortfall(side, state, past) for side in unmet)
    raise TypeError(condition)


def _reached_at(count: Count, n: int, state: State) -> float:
    dates = state.counted_dates.get(count.subject)
    if dates is None:
        dates = _NEVER if count.arms and _absent_arms(count, state) else _counted_at(count, state)
        state.counted_dates[count.subject] = dates = dates.copy()
        dates.sort()
    if isinstance(count, CountOrAll) and (n > len(dates) or dates.item(n - 1) == math.inf):
        n = max(int(dates.searchsorted(math.inf)), math.ceil(count.least(n)))
    return dates.item(n - 1) if len(dates) >= n else math.inf


def _absent_arms(count: Count, state: State) -> list[str]:
    return [name for name in count.arms or () if name not in state.protocol.arm_names]


def _counted_at(count: Count, state: State) -> np.ndarray:
    if (counted := state.protocol.exposures.get(count.counted)) is not None:
        return _exposed_at(count, counted.at, state)
    times = state.timeline.dates[state.protocol.rows[count.counted]]
    if count.min_followup:
        times = times + count.min_followup
    if count.where is not None:
        times = np.maximum(times, joins_subset_at(state, count.where))
    if count.arms is None and not state.protocol.removed:
        return times
    return times[state.in_arms(count.arms or state.protocol.open_arms)]


def _exposed_at(count: Count, period: float, state: State) -> np.ndarray:
    """The calendar time at which the patients' total exposure reaches 1, 2, 3 and so on."""
    line, starts = state.timeline, state.patients.enroll
    ends = np.minimum(starts + np.minimum(line.lost, period), line.last_contact)
    chosen = state.in_arms(count.arms or state.protocol.open_arms) & (ends > starts)
    if count.where is not None:
        chosen &= joins_subset_at(state, count.where) < np.inf
    if not chosen.any():
        return _NEVER
    times = np.concatenate([starts[chosen], ends[chosen]])
    order = times.argsort()
    exposed, times = np.where(order < chosen.sum(), 1, -1).cumsum(), times[order]
    total = np.concatenate([[0], np.cumsum(exposed[:-1] * np.diff(times))])
    rising = total + 1e-9 * np.arange(len(total)) / len(total)  # so that a pause is not waited out
    return np.interp(np.arange(1, math.floor(total[-1] + 1e-6) + 1), rising, times)


def warn_of_disorder(conditions: Mapping[str, Condition], fired: Mapping[str, float]) -> None:
    """Report the first pair that fired against the listed order, unless `after` made it so."""
    waits = {
        name: [p for p in parts_of(when) if isinstance(p, After)]
        for name, when in conditions.items()
    }
    listed = list(waits)

    def timed_by_after(name: str) -> bool:
        due = (fired.get(wait.milestone, math.inf) + wait.delay for wait in waits[name])
        return any(math.isclose(time, fired[name]) for time in due)

    for early, late in combinations([name for name in fired if not timed_by_after(name)], 2):
        awaited = any(wait.milestone == early for wait in waits[late])
        if listed.index(late) < listed.index(early) and not awaited:
            warn(
                "milestones-out-of-order",
                f"milestone {late!r} fired after {early!r} but is listed before it: list them as "
                f"they fire, or add `& tk.after({late!r})` to the condition of {early!r}",
            )
            return
