"""A design as the engine reads it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.contracts.measures import Measure, baselines_in, times_in
from trialkit.contracts.simulation import count_column, locked_data, time_column
from trialkit.errors import DesignError
from trialkit.fast import columns
from trialkit.simulation.design.accrual import Accrual
from trialkit.simulation.design.actions import StandardRule, check_rule
from trialkit.simulation.design.arms import Arm, outcomes_of
from trialkit.simulation.design.conditions import Condition, Count, parts_of
from trialkit.simulation.design.outputs import Scalar
from trialkit.simulation.design.regimen import Regimen
from trialkit.simulation.design.sequential import LookPlan
from trialkit.simulation.design.switch import Switch


@dataclass(frozen=True, eq=False)
class Protocol:
    """The design as amended so far. An arm's number is its place in `arms`, for good."""

    arms: tuple[Arm, ...]
    outcomes: tuple[Measure, ...]
    ratio: tuple[float, ...]
    n_patients: int
    accrual: Accrual
    dropout: Any
    duration: float
    stratify_by: tuple[str, ...]
    death: str | None = None
    removed: frozenset[str] = frozenset()
    enrichment: tuple[pl.Expr, ...] = ()
    accrual_start: float = 0.0
    first_under_ratio: int = 0  # blocks are counted from this patient

    @cached_property
    def arm_names(self) -> list[str]:
        return [arm.name for arm in self.arms]

    @cached_property
    def open_arms(self) -> tuple[str, ...]:
        return tuple(name for name in self.arm_names if name not in self.removed)

    @cached_property
    def arms_with_dropout(self) -> list[int]:
        """The numbers of those that have their own."""
        return [number for number, arm in enumerate(self.arms) if arm.dropout is not None]

    @cached_property
    def sorted_arms(self) -> tuple[list[str], np.ndarray]:
        """The names in sorted order, and each arm's place among them."""
        names = sorted(self.arm_names)
        return names, np.array([names.index(name) for name in self.arm_names], dtype=np.int64)

    @cached_property
    def arm_labels(self) -> pl.Series:
        return columns.series("arm", self.arm_names)

    @cached_property
    def locked_columns(self) -> dict[str, Measure | None]:
        """The columns of locked data in order, each with the endpoint to which it belongs."""
        owners = {name: outcome for outcome in self.outcomes for name in outcome.columns}
        return {each.name: owners.get(each.name) for each in locked_data(self.outcomes).columns}

    @cached_property
    def rows(self) -> dict[str, int]:
        """The place of each endpoint, and then of `patient_id`, among what is counted."""
        names = [*(each.name for each in self.outcomes), "patient_id"]
        return {name: row for row, name in enumerate(names)}

    @cached_property
    def exposures(self) -> dict[str, Measure]:
        """The endpoints that are counted over time, by their column of exposure."""
        return {each.columns[-1]: each for each in self.outcomes if each.form.holds == "counts"}

    @cached_property
    def is_time(self) -> np.ndarray:
        """Which of the `rows` are times to event."""
        return np.array([*(each.form.is_time for each in self.outcomes), False])

    @cached_property
    def readout_times(self) -> tuple[float, ...]:
        return tuple({each.at for each in self.outcomes if each.at})


@dataclass(frozen=True, eq=False)
class Blueprint:
    """All that each run starts from. Only its protocol can be amended."""

    protocol: Protocol
    conditions: Mapping[str, Condition]  # by milestone, in listed order
    actions: Mapping[str, Sequence[Callable[[Any], object]]]  # of the milestones that have any
    regimens: tuple[Regimen | Switch, ...]
    constants: Mapping[str, Any]
    defaults: Mapping[str, Scalar]

    @cached_property
    def awaited_arms(self) -> list[str]:
        """Arms that a condition counts, and that only an action can add."""
        parts = (part for each in self.conditions.values() for part in parts_of(each))
        counted = {arm for part in parts if isinstance(part, Count) for arm in part.arms or ()}
        return sorted(counted - set(self.protocol.arm_names))

    @cached_property
    def switches(self) -> list[Switch]:
        """Those that the design shows. A user's action may open others."""
        rules = chain(self.regimens, *self.actions.values())
        return [rule for rule in rules if isinstance(rule, Switch)]

    @cached_property
    def standard_rules(self) -> list[StandardRule]:
        steps: Any = chain(*self.actions.values())
        return [step for step in steps if isinstance(step, StandardRule)]

    @cached_property
    def looks(self) -> dict[str, Any]:
        """The actions of `tk.looks`, by milestone."""
        steps = ((name, step) for name, each in self.actions.items() for step in each)
        return {name: s for name, s in steps if isinstance(getattr(s, "plan", None), LookPlan)}

    @cached_property
    def look_plan(self) -> LookPlan | None:
        return next((look.plan for look in self.looks.values()), None)

    @cached_property
    def endpoints(self) -> list[str]:
        return [outcome.name for outcome in self.protocol.outcomes]

    @cached_property
    def recorded(self) -> dict[str, list[str]]:
        """The columns that each milestone records."""
        counted = [*self.endpoints, "patient_id"]
        return {
            name: [time_column(name), *(count_column(name, each) for each in counted)]
            for name in self.conditions
        }

    @cached_property
    def recorded_names(self) -> frozenset[str]:
        return frozenset({"replicate", "stop_reason", "error_message"}).union(
            *self.recorded.values()
        )


def ordered(name: str, items: Any) -> list[Any]:
    """A set's order changes from run to run, and with it the trials that a seed gives."""
    read = arguments.in_order if isinstance(items, set | frozenset) else arguments.listed
    return read(name, items)


def checked_stratifiers(names: Any, arm: Arm) -> tuple[str, ...]:
    baselines = baselines_in(outcomes_of(arm))
    listed = [] if names is None else arguments.listed("stratify_by", names)
    return tuple(arguments.choice("baseline in stratify_by", name, baselines) for name in listed)


def checked_death(death: Any, arm: Arm) -> str | None:
    times = times_in(outcomes_of(arm))
    return None if death is None else arguments.choice("time to event in death", death, times)


def checked_regimens(regimens: Any, arms: Sequence[Arm]) -> tuple[Regimen | Switch, ...]:
    listed = [] if regimens is None else ordered("regimens", regimens)
    for regimen in listed:
        if isinstance(regimen, Switch):
            check_rule(regimen, outcomes_of(arms[0]), [arm.name for arm in arms])
        elif not isinstance(regimen, Regimen):
            raise DesignError(
                f"regimens must hold tk.Regimen objects or tk.Switch, not {regimen!r}."
            )
    return tuple(listed)
