"""What a milestone waits for. Conditions combine with `&` and `|`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

import polars as pl

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.simulation.design import scales
from trialkit.simulation.design.arms import arm_names
from trialkit.where import check_where


class Condition:
    def __and__(self, other: Condition) -> Condition:
        return Combined(self, _checked(other), both=True)

    def __or__(self, other: Condition) -> Condition:
        return Combined(self, _checked(other), both=False)

    def __bool__(self) -> NoReturn:
        raise DesignError("Combine conditions with & and |, not with `and` and `or`.")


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


@dataclass(frozen=True, repr=False)
class Calendar(Condition):
    time: float

    def __repr__(self) -> str:
        return f"calendar({self.time:g})"


@dataclass(frozen=True, repr=False)
class After(Condition):
    milestone: str
    delay: float

    def __repr__(self) -> str:
        return f"after({self.milestone!r}, delay={self.delay:g})"


@dataclass(frozen=True, repr=False, eq=False)
class Count(Condition):
    counted: str  # an endpoint, or patient_id
    n: int | str
    arms: tuple[str, ...] | None
    where: pl.Expr | None
    min_followup: float = 0.0

    @property
    def subject(self) -> object:
        """Equal for two counts that differ in `n` alone. Expressions cannot be compared."""
        return (self.counted, self.arms, self.min_followup) if self.where is None else self

    def __repr__(self) -> str:
        call = "enrolled(" if self.counted == "patient_id" else f"events({self.counted!r}, "
        options = "" if self.arms is None else f", arms={list(self.arms)}"
        options += "" if self.where is None else f", where={self.where}"
        options += f", min_followup={self.min_followup:g}" if self.min_followup else ""
        return f"{call}{self.n!r}{options})"


@dataclass(frozen=True, repr=False, eq=False)
class CountOrAll(Count):
    """If dropout by chance leaves a few less than `n`, it is met by the last of those."""

    @staticmethod
    def least(n: int) -> float:
        return max(1, min(0.9 * n, n - 4 * n**0.5))


def calendar(t: float) -> Condition:
    """Wait for a calendar time.

    Args:
        t: The time since recruitment started.

    Returns:
        A condition for a `Milestone`. Conditions combine with `&` and `|`.
    """
    return Calendar(arguments.number("The time of calendar()", t, at_least=0))


def events(
    endpoint: str,
    n: int | str,
    *,
    arms: str | Sequence[str] | None = None,
    where: pl.Expr | None = None,
) -> Condition:
    """Wait for a number of events, or of readings.

    Args:
        endpoint: The name of the endpoint to count.
        n: The count, or the name of one of the design's `constants`, which an action can change
            with `trial.put`.
        arms: The arms that count, together; by default those that are open.
        where: A Polars expression that picks the patients who count, each by their own observed
            data.

    Returns:
        A condition for a `Milestone`. Conditions combine with `&` and `|`.

    Example:
        >>> import trialkit as tk
        >>> tk.events("os", 300) | tk.calendar(36)
        events('os', 300) | calendar(36)
    """
    return _count("events()", arguments.label("endpoint", endpoint), n, arms, where, 0.0)


def enrolled(
    n: int | str,
    *,
    arms: str | Sequence[str] | None = None,
    where: pl.Expr | None = None,
    min_followup: float = 0.0,
) -> Condition:
    """Wait for a number of patients to enrol.

    Args:
        n: The count, or the name of one of the design's `constants`, which an action can change
            with `trial.put`.
        arms: The arms that count, together; by default those that are open.
        where: A Polars expression that picks the patients who count, each by their own observed
            data.
        min_followup: Count each patient only this long after enrolment, dropout or not.

    Returns:
        A condition for a `Milestone`. Conditions combine with `&` and `|`.
    """
    wait = arguments.number("min_followup", min_followup, at_least=0)
    return _count("enrolled()", "patient_id", n, arms, where, wait)


def after(milestone: str, delay: float = 0.0) -> Condition:
    """Wait for another milestone.

    Args:
        milestone: Its name.
        delay: The time to wait once it has fired.

    Returns:
        A condition for a `Milestone`. Conditions combine with `&` and `|`.
    """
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


def parts_of(condition: Condition) -> Iterator[Condition]:
    """The simple conditions that `&` and `|` have joined."""
    if isinstance(condition, Combined):
        yield from parts_of(condition.left)
        yield from parts_of(condition.right)
    else:
        yield condition


def can_follow(condition: Condition, milestones: set[str]) -> bool:
    """Whether it could be met once these milestones have fired."""
    if isinstance(condition, Combined):
        needed = all if condition.both else any
        return needed(can_follow(side, milestones) for side in (condition.left, condition.right))
    return not isinstance(condition, After) or condition.milestone in milestones


def target_of(count: Count, stored: Callable[[str], object]) -> int:
    if isinstance(count.n, str):
        return scales.count(f"The stored value {count.n!r}", stored(count.n))
    return count.n
