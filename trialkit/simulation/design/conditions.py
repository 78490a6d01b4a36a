"""What a milestone waits for. Conditions combine with `&` and `|`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.simulation.design import scales
from trialkit.simulation.design.arms import arm_names
from trialkit.simulation.engine.state import State
from trialkit.simulation.engine.subsets import joins_subset_at
from trialkit.where import check_where


class Past(NamedTuple):
    """What has happened so far: when each milestone fired, and what actions have stored."""

    fired: Mapping[str, float]
    stored: Callable[[str], object]


class Condition:
    def __and__(self, other: Condition) -> Condition:
        return Combined(self, _checked(other), both=True)

    def __or__(self, other: Condition) -> Condition:
        return Combined(self, _checked(other), both=False)

    def __bool__(self) -> NoReturn:
        raise DesignError("Combine conditions with & and |, not with `and` and `or`.")

    def _time(self, state: State, past: Past) -> float:
        """When the condition is first met under the present plan; infinite if never."""
        raise NotImplementedError

    def _shortfall(self, state: State, past: Past) -> str:
        """How far a condition that is never met gets."""
        raise NotImplementedError

    def _parts(self) -> Iterator[Condition]:
        yield self

    def _can_follow(self, milestones: set[str]) -> bool:
        """Whether it could be met once these milestones have fired."""
        return True


def _checked(other: object) -> Condition:
    if not isinstance(other, Condition):
        raise DesignError(f"A condition combines only with another condition, not with {other!r}.")
    return other


@dataclass(frozen=True, repr=False, eq=False)
class Combined(Condition):
    left: Condition
    right: Condition
    both: bool

    def __repr__(self) -> str:
        sides = (
            f"({side})" if isinstance(side, Combined) and side.both != self.both else str(side)
            for side in (self.left, self.right)
        )
        return (" & " if self.both else " | ").join(sides)

    def _time(self, state: State, past: Past) -> float:
        pick = max if self.both else min
        return pick(self.left._time(state, past), self.right._time(state, past))

    def _shortfall(self, state: State, past: Past) -> str:
        unmet = [side for side in (self.left, self.right) if side._time(state, past) == math.inf]
        return "; ".join(side._shortfall(state, past) for side in unmet)

    def _parts(self) -> Iterator[Condition]:
        yield from self.left._parts()
        yield from self.right._parts()

    def _can_follow(self, milestones: set[str]) -> bool:
        needed = all if self.both else any
        return needed(side._can_follow(milestones) for side in (self.left, self.right))


@dataclass(frozen=True, repr=False)
class Calendar(Condition):
    time: float

    def __repr__(self) -> str:
        return f"calendar({self.time:g})"

    def _time(self, state: State, past: Past) -> float:
        return self.time


@dataclass(frozen=True, repr=False)
class After(Condition):
    milestone: str
    delay: float

    def __repr__(self) -> str:
        return f"after({self.milestone!r}, delay={self.delay:g})"

    def _time(self, state: State, past: Past) -> float:
        return past.fired.get(self.milestone, math.inf) + self.delay

    def _shortfall(self, state: State, past: Past) -> str:
        return f"it waits for {self.milestone!r}"

    def _can_follow(self, milestones: set[str]) -> bool:
        return self.milestone in milestones


@dataclass(frozen=True, repr=False, eq=False)
class Count(Condition):
    counted: str  # an endpoint, or patient_id
    n: int | str
    arms: tuple[str, ...] | None
    where: pl.Expr | None
    min_followup: float = 0.0

    def __repr__(self) -> str:
        call = "enrolled(" if self.counted == "patient_id" else f"events({self.counted!r}, "
        options = "" if self.arms is None else f", arms={list(self.arms)}"
        options += "" if self.where is None else f", where={self.where}"
        options += f", min_followup={self.min_followup:g}" if self.min_followup else ""
        return f"{call}{self.n!r}{options})"

    def _time(self, state: State, past: Past) -> float:
        n = self._target(past.stored)
        if (self, n) not in state.count_reached_at:
            times, time = self._counted_at(state).copy(), math.inf
            if len(times) >= n and not self._absent_arms(state):
                times.partition(n - 1)
                time = float(times[n - 1])
            state.count_reached_at[self, n] = time
        return state.count_reached_at[self, n]

    def _shortfall(self, state: State, past: Past) -> str:
        if absent := self._absent_arms(state):
            return arguments.unknown("arm", absent[0], state.protocol.arm_names)
        unit = "patients" if self.counted == "patient_id" else "events"
        reached = np.isfinite(self._counted_at(state)).sum()
        return f"{self!r} reaches {reached} of {self._target(past.stored)} {unit}"

    def _target(self, stored: Callable[[str], object]) -> int:
        if isinstance(self.n, str):
            return scales.count(f"The stored value {self.n!r}", stored(self.n))
        return self.n

    def _absent_arms(self, state: State) -> list[str]:
        return [name for name in self.arms or () if name not in state.protocol.arm_names]

    def _counted_at(self, state: State) -> np.ndarray:
        times = state.observed_at[self.counted]
        if self.min_followup:
            times = times + self.min_followup
        if self.where is not None:
            times = np.maximum(times, joins_subset_at(state, self.where))
        if self.arms is None and not state.protocol.removed:
            return times
        return times[state.in_arms(self.arms or state.protocol.open_arms)]


def calendar(t: float) -> Condition:
    """The calendar time `t` is reached. Recruitment starts at 0."""
    return Calendar(arguments.number("The time of calendar()", t, at_least=0))


def events(
    endpoint: str,
    n: int | str,
    *,
    arms: str | Sequence[str] | None = None,
    where: pl.Expr | None = None,
) -> Condition:
    """`n` events, or readings, of `endpoint` are observed in `arms`: by default the open arms.

    `n` may name one of the design's `constants`, which an action can change with `trial.put`.
    """
    return _count("events()", arguments.label("endpoint", endpoint), n, arms, where, 0.0)


def enrolled(
    n: int | str,
    *,
    arms: str | Sequence[str] | None = None,
    where: pl.Expr | None = None,
    min_followup: float = 0.0,
) -> Condition:
    """`n` patients of `arms`, by default the open arms, enrolled at least `min_followup` ago.

    `n` may name a constant, as in `events`.
    """
    wait = arguments.number("min_followup", min_followup, at_least=0)
    return _count("enrolled()", "patient_id", n, arms, where, wait)


def after(milestone: str, delay: float = 0.0) -> Condition:
    """The time `delay` has passed since `milestone` fired."""
    return After(
        arguments.label("milestone", milestone), arguments.number("delay", delay, at_least=0)
    )


def _count(
    call: str, counted: str, n: int | str, arms: object, where: pl.Expr | None, min_followup: float
) -> Count:
    names = None
    if arms is not None:
        names = tuple(arguments.label(f"arms of {call}", a) for a in arm_names("arms", arms))
        if not names:
            raise DesignError(f"arms of {call} is empty; leave it out to count the open arms.")
    if where is not None:
        check_where(call, where)
    target = n if isinstance(n, str) else scales.count(f"n of {call}", n)
    return Count(counted, target, names, where, min_followup)
