"""The plan of a two-arm group sequential trial, and its verdict at each look."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from numbers import Real
from typing import Any

from trialkit import arguments
from trialkit.analysis.normal import direction
from trialkit.analysis.sequential.boundaries import Schedule, counted_looks, crosses
from trialkit.analysis.sequential.information import Look, check_units
from trialkit.analysis.sequential.look_results import check_sequence
from trialkit.analysis.survival.logrank import logrank
from trialkit.cautions import named, warn
from trialkit.errors import DesignError
from trialkit.replicates.user_code.origin import is_ours
from trialkit.simulation.design import limits
from trialkit.simulation.design.conditions import Calendar, Condition, Count, events, parts_of

_SUBJECT = "tk.looks"
FEWEST_EVENTS = 10


@dataclass(frozen=True, eq=False)
class LookPlan:
    endpoint: str
    control: str
    alternative: str
    alpha: float
    spending: Any
    futility_z: tuple[float, ...]  # one for each interim; minus infinity for none
    test: Callable[..., Any]
    max_info: float | str | None  # a name is that of a constant
    fractions: tuple[float, ...]  # by which alpha is spent if there is no max_info

    @cached_property
    def sign(self) -> float:
        """It makes a positive z mean benefit."""
        return direction(self.alternative)

    @cached_property
    def _boundaries_recur(self) -> bool:
        """A user's spending function may read something that changes between simulations."""
        ours = isinstance(self.spending, tuple) or is_ours(type(self.spending).__module__)
        return ours and self.test is logrank

    def verdict(
        self, seen: tuple[Look, ...], number: int, constants: Mapping[str, Any]
    ) -> str | None:
        """Why to stop, if at all, at look `number` (from 0), which is the last `seen`."""
        most = constants[self.max_info] if isinstance(self.max_info, str) else self.max_info
        last, info = seen[-1], tuple([look.info for look in seen])
        if most is not None:
            check_units(info, most)
        if self._boundaries_recur:
            critical_p = _critical_p_of_counts(self, info, last.final, most)
        else:
            critical_p = _critical_p(self, seen, most)
        if crosses(last.p, critical_p):
            return "efficacy"
        if last.final or last.z is None:
            return None
        return "futility" if self.sign * last.z < self.futility_z[number] else None


def _critical_p(plan: LookPlan, seen: Sequence[Look], most: float | None) -> float:
    check_sequence(_SUBJECT, seen)
    schedule = Schedule(plan.spending, most, () if most else plan.fractions, _SUBJECT)
    return schedule.boundaries(plan.alpha, seen).p[-1]


@lru_cache(maxsize=1024)
def _critical_p_of_counts(
    plan: LookPlan, info: tuple[float, ...], final: bool, most: float | None
) -> float:
    """The log-rank test's boundary rests on the counts alone, which recur."""
    return _critical_p(plan, counted_looks(info, final=final), most)


def checked_conditions(endpoint: str, at: Any) -> list[Condition]:
    given = arguments.in_order("at of tk.looks", at)
    if not given:
        raise DesignError("tk.looks needs at least one count or condition, such as [250, 400].")
    limits.check_count(len(given), limits.MOST_LOOKS, "There are {} looks")
    conditions = [each if isinstance(each, Condition) else events(endpoint, each) for each in given]
    sizes = _on_one_scale(conditions)
    if sizes is not None and sizes != sorted(set(sizes)):
        raise DesignError(f"The looks are cumulative, so each exceeds the one before; not {given}.")
    if isinstance(given[-1], Real) and given[-1] <= FEWEST_EVENTS:
        warn(
            "count-of-looks",
            f"This trial ends once {endpoint!r} is seen in {given[-1]} of its patients, too few to "
            "show anything. Give the events or readings at each look, as in [100, 200, 300], "
            "and not the number of looks.",
            argument="at",
        )
    return conditions


def check_test(test: Any, **options: str) -> None:
    if not callable(test):
        raise DesignError(f"test must be an analysis, such as tk.logrank, not {test!r}.")
    for name, value in options.items():
        if (own := _options_of(test).get(name, value)) != value:
            raise DesignError(f"The test has {name}={own!r}, but tk.looks has {value!r}.")
    try:
        inspect.signature(test).bind(None, None, **options)
    except TypeError as error:
        raise DesignError(
            f"tk.looks calls test(data, endpoint, control=, alternative=), which fails: {error}. "
            "Set the test's other options with functools.partial."
        ) from None


def _options_of(test: Any) -> Mapping[str, Any]:
    return test.keywords if isinstance(test, partial) else {}


def checked_information(
    max_info: Any, endpoint: str, last: Condition, test: Any
) -> float | str | None:
    # A test of a subgroup never reaches the count of all patients.
    subgroup = _options_of(test).get("where") is not None
    planned = None if subgroup else _planned_information(endpoint, last)
    if max_info is None:
        return planned
    given = arguments.number("max_info", max_info, above=0)
    if isinstance(last, Count) and isinstance(planned, int) and given > 1.2 * planned:
        warn(
            "wrong-unit",
            f"{named('max_info')} is {given:g}, but the final look waits for {planned} of "
            f"{endpoint!r}, so the interims spend too little alpha. Give it in the same unit, or "
            "leave it out.",
        )
    return given


def _planned_information(endpoint: str, last: Condition) -> int | str | None:
    """The count of the endpoint, in both arms, for which the last look waits."""
    for part in (each for each in parts_of(last) if isinstance(each, Count)):
        if part.counted == endpoint and part.where is None and len(part.arms or ()) != 1:
            return part.n
    return None


def planned_fractions(conditions: Sequence[Condition]) -> tuple[float, ...]:
    sizes = _on_one_scale(conditions) or range(1, len(conditions) + 1)
    return tuple(size / sizes[-1] if sizes[-1] else 1.0 for size in sizes)


def _on_one_scale(conditions: Sequence[Condition]) -> list[float] | None:
    """The times or counts, if all the conditions measure the same thing."""
    scales: set[object] = set()
    sizes: list[float] = []
    for each in conditions:
        if isinstance(each, Calendar):
            scales.add("calendar")
            sizes.append(each.time)
        elif isinstance(each, Count) and not isinstance(each.n, str):
            scales.add((each.counted, each.arms, str(each.where), each.min_followup))
            sizes.append(each.n)
        else:
            return None
    return sizes if len(scales) == 1 else None


def checked_futility(futility_z: Any, names: Sequence[str]) -> tuple[float, ...]:
    interims = len(names) - 1
    if futility_z is None or isinstance(futility_z, Real | str):
        bounds = [futility_z] * len(names)
    else:
        bounds = arguments.by_label("futility_z", futility_z, names[:interims])
    if len(bounds) not in (interims, len(names)):
        raise DesignError(
            f"futility_z needs one number, or one for each of the {interims} interim looks, "
            f"not {len(bounds)}."
        )
    checked = [
        -math.inf
        if bound is None
        else arguments.number("futility_z", bound, below=math.inf, allow_infinite=True)
        for bound in bounds
    ]
    if not interims and max(checked, default=-math.inf) > -math.inf:
        warn("no-effect", f"{named('futility_z')} has no effect without an interim look.")
    return tuple(checked[:interims])
