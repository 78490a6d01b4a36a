"""Milestones, the checks of a list of them, and which one fires next."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

from trialkit import arguments
from trialkit.errors import DesignError, SimulationError
from trialkit.replicates.degenerate import note_doubt
from trialkit.simulation.design.conditions import After, Condition, Count, Past
from trialkit.simulation.engine.locking import covering_ties
from trialkit.simulation.engine.planning import first_plan
from trialkit.simulation.engine.state import Protocol, State
from trialkit.simulation.engine.subsets import check_subset

if TYPE_CHECKING:
    from trialkit.simulation.trial import Trial


@dataclass(frozen=True, eq=False)
class Milestone:
    """Once `when` is met the data are locked, and `action(trial)` runs if there is one."""

    name: str
    when: Condition
    action: Callable[[Trial], object] | None = None

    def __post_init__(self) -> None:
        arguments.label("A milestone's name", self.name)
        if not isinstance(self.when, Condition):
            raise DesignError(
                f"Milestone {self.name!r} needs a condition such as tk.calendar(24) or "
                f"tk.events('os', 400), not {self.when!r}."
            )
        if self.action is not None and not _takes_one_argument(self.action):
            raise DesignError(
                f"The action of milestone {self.name!r} must be a function f(trial), "
                f"not {self.action!r}."
            )


def _takes_one_argument(function: Any) -> bool:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return False
    except ValueError:  # a built-in that does not publish its signature
        pass
    return True


def check_milestones(
    milestones: Sequence[Any], protocol: Protocol, constants: Mapping[str, Any]
) -> None:
    if not milestones:
        raise DesignError("milestones needs at least one tk.Milestone.")
    for milestone in milestones:
        if not isinstance(milestone, Milestone):
            raise DesignError(f"milestones must hold tk.Milestone objects, not {milestone!r}.")
    names = [milestone.name for milestone in milestones]
    for milestone in milestones:
        if names.count(milestone.name) > 1:
            raise DesignError(f"Two milestones are named {milestone.name!r}.")
        # Only another milestone's action could add an arm in time.
        may_gain_arms = any(m.action is not None and m is not milestone for m in milestones)
        for part in milestone.when._parts():
            try:
                if isinstance(part, After):
                    arguments.choice("milestone", part.milestone, names)
                elif isinstance(part, Count):
                    _check_count(part, protocol, may_gain_arms)
                    part._target(lambda n: constants[arguments.choice("constant", n, [*constants])])
            except DesignError as error:
                raise DesignError(f"Milestone {milestone.name!r}: {error}") from None

    reachable: set[str] = set()
    for _ in milestones:
        reachable |= {m.name for m in milestones if m.when._can_follow(reachable)}
    if stuck := [name for name in names if name not in reachable]:
        raise DesignError(f"The milestones {stuck} wait for each other, or for themselves.")


def _check_count(count: Count, protocol: Protocol, may_gain_arms: bool) -> None:
    if count.counted != "patient_id":
        arguments.choice("endpoint", count.counted, [each.name for each in protocol.outcomes])
    if not may_gain_arms:
        for arm in count.arms or ():
            arguments.choice("arm", arm, protocol.arm_names)
    if count.where is not None:
        check_subset(repr(count), count.where, count.counted, first_plan(protocol, 0, 0, False))


def next_to_fire(
    pending: Sequence[Milestone], state: State, past: Past, now: float
) -> tuple[Milestone, float]:
    """The earliest pending milestone and its time: never in the past, ties in listed order."""
    times = [max(milestone.when._time(state, past), now) for milestone in pending]
    if (earliest := min(times)) == math.inf:
        raise SimulationError(
            " ".join(
                f"Milestone {m.name!r} can never fire: {m.when._shortfall(state, past)}."
                for m in pending
            )
        )
    time = covering_ties(state, earliest)
    return next(m for m, due in zip(pending, times, strict=True) if due <= time), time


def note_disorder(milestones: Sequence[Milestone], fired: Mapping[str, float]) -> None:
    """Report the first pair that fired against the listed order, unless `after` made it so."""
    waits = {m.name: [p for p in m.when._parts() if isinstance(p, After)] for m in milestones}
    listed = list(waits)

    def timed_by_after(name: str) -> bool:
        due = (fired.get(wait.milestone, math.inf) + wait.delay for wait in waits[name])
        return any(math.isclose(time, fired[name]) for time in due)

    for early, late in combinations([name for name in fired if not timed_by_after(name)], 2):
        awaited = any(wait.milestone == early for wait in waits[late])
        if listed.index(late) < listed.index(early) and not awaited:
            note_doubt(
                f"milestone {late!r} fired after {early!r} but is listed before it: list them as "
                f"they fire, or add `& tk.after({late!r})` to the condition of {early!r}"
            )
            return


def arms_counted(milestones: Sequence[Milestone]) -> set[str]:
    """The arms that conditions name."""
    parts = (part for milestone in milestones for part in milestone.when._parts())
    return {arm for part in parts if isinstance(part, Count) for arm in part.arms or ()}
