"""A design and its milestones. Its parts are declared in `design/`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.cautions import named
from trialkit.display import Result, WholeTable
from trialkit.errors import DesignError
from trialkit.replicates import resolve_seed
from trialkit.simulation.design import limits
from trialkit.simulation.design.accrual import Accrual
from trialkit.simulation.design.actions import (
    StandardRule,
    check_rules,
    checked_action,
    defaults_of,
    steps_of,
)
from trialkit.simulation.design.arms import Arm, check_arms, outcomes_of
from trialkit.simulation.design.conditions import Condition
from trialkit.simulation.design.description import describe
from trialkit.simulation.design.outputs import Scalar, checked_defaults
from trialkit.simulation.design.protocol import (
    Blueprint,
    Protocol,
    checked_death,
    checked_regimens,
    checked_stratifiers,
    ordered,
)
from trialkit.simulation.design.ratio import first_ratio
from trialkit.simulation.design.regimen import Regimen
from trialkit.simulation.design.switch import Switch
from trialkit.simulation.design.user_distributions import check_dropout
from trialkit.simulation.engine.rehearsal import check_conditions, rehearse
from trialkit.simulation.trial import Trial, play


@dataclass(frozen=True, eq=False)
class Milestone:
    """A moment at which the data are locked, and an action may analyse or adapt the trial.

    Args:
        name: Its label in results, and for `trial.locked_data` and `tk.after`.
        when: What it waits for: `tk.calendar`, `tk.events`, `tk.enrolled` or `tk.after`, or several
            joined by `&` and `|`.
        action: A function that takes the `Trial`, a `tk.Switch`, or a list of these, which all run
            in turn. Without one, only the time and counts are recorded.

    Example:
        >>> import trialkit as tk
        >>> def count(trial):
        ...     trial.save(patients=trial.locked_data().collect().height)
        >>> interim = tk.Milestone("interim", tk.calendar(6) & tk.enrolled(50), count)
        >>> arm = tk.Arm("treated", tk.TimeToEvent("os", tk.exponential(median=12)))
        >>> tk.Design([arm], 100, tk.Accrual(10), [interim]).run(seed=1).output("patients")
        60
    """

    name: str
    when: Condition
    action: Callable[[Trial], object] | Sequence[Callable[[Trial], object]] | None = None

    def __post_init__(self) -> None:
        arguments.label("A milestone's name", self.name)
        if not isinstance(self.when, Condition):
            raise DesignError(
                f"Milestone {self.name!r} needs a condition such as tk.calendar(24) or "
                f"tk.events('os', 400), not {self.when!r}."
            )
        object.__setattr__(self, "action", checked_action(self.name, self.action))


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Design(Result):
    """A patient-level trial: frozen, reusable, and checked when it is built.

    All its times and rates share one unit, such as months.

    Args:
        arms: The `Arm`s that are open at the start.
        n_patients: The planned number of patients, in all arms together.
        accrual: An `Accrual`: how fast they enrol.
        milestones: The `Milestone`s, in the order in which they should fire. The trial ends with
            the last to fire.
        ratio: The allocation, in the order of `arms` or by name; equal by default. Whole numbers
            give permuted blocks of their sum, others simple randomisation.
        dropout: The distribution of time from enrolment to dropout; by default nobody drops out.
        duration: The calendar time at which enrolment and follow-up end; by default never.
        stratify_by: The baselines within which to randomise.
        regimens: Switching rules, each a `Switch` or `Regimen`, that are open from enrolment.
        constants: Named values that actions read with `trial.get`, and conditions may use as `n`.
        defaults: The value of an output in a trial that never saves it, as in `{"rejected":
            False}`. None marks one that only some trials can have.
        death: The time to event that is death. After it nothing is read, nobody drops out or
            switches, and other times to event are censored. By default none is.

    Example:
        >>> import trialkit as tk
        >>> design = tk.Design(
        ...     arms=[
        ...         tk.Arm("control", tk.TimeToEvent("os", tk.exponential(median=12))),
        ...         tk.Arm("treated", tk.TimeToEvent("os", tk.exponential(median=18))),
        ...     ],
        ...     n_patients=300,
        ...     accrual=tk.Accrual(20),
        ...     milestones=[tk.Milestone("final", tk.events("os", 200))],
        ... )
        >>> round(design.run(seed=1).now, 1)
        29.0
    """

    arms: tuple[Arm, ...]
    n_patients: int
    accrual: Accrual
    milestones: tuple[Milestone, ...]
    ratio: tuple[float, ...]
    dropout: Any = None
    duration: float | None = None
    stratify_by: tuple[str, ...] = ()
    regimens: tuple[Regimen | Switch, ...] = ()
    constants: dict[str, Any] = field(default_factory=dict)
    defaults: dict[str, Scalar] | None = None  # None if empty, which leaves it out of the digest
    death: str | None = None

    def __init__(
        self,
        arms: Sequence[Arm],
        n_patients: int,
        accrual: Accrual,
        milestones: Sequence[Milestone],
        *,
        ratio: Sequence[float] | Mapping[str, float] | None = None,
        dropout: Any = None,
        duration: float | None = None,
        stratify_by: str | Sequence[str] | None = None,
        regimens: Regimen | Switch | Sequence[Regimen | Switch] | None = None,
        constants: Mapping[str, Any] | None = None,
        defaults: Mapping[str, Scalar] | None = None,
        death: str | None = None,
    ) -> None:
        arms = tuple(ordered("arms", arms))
        check_arms(arms)
        if not isinstance(accrual, Accrual):
            raise DesignError(f"accrual must be a tk.Accrual, such as tk.Accrual(25): {accrual!r}.")
        if dropout is not None:
            check_dropout("dropout", dropout)
        if duration is not None:
            duration = arguments.number("duration", duration, above=0, allow_infinite=True)
        if constants is not None and not isinstance(constants, Mapping):
            raise DesignError(f"constants must map names to values, not be {constants!r}.")
        vars(self).update(
            arms=arms,
            n_patients=arguments.whole("n_patients", n_patients),
            accrual=accrual,
            milestones=_checked_milestones(milestones),
            ratio=first_ratio(ratio, [arm.name for arm in arms]),
            dropout=dropout,
            duration=duration,
            stratify_by=checked_stratifiers(stratify_by, arms[0]),
            regimens=checked_regimens(regimens, arms),
            constants=dict(constants or {}),
            defaults=checked_defaults(defaults) or None,
            death=checked_death(death, arms[0]),
        )
        blueprint = self._blueprint
        limits.check_patients(named("n_patients"), self.n_patients, blueprint.protocol.outcomes)
        actions, protocol = blueprint.actions, blueprint.protocol
        check_rules(actions, protocol.outcomes, protocol.arm_names)
        rehearse(blueprint)
        may_add_arms = [
            name
            for name, steps in actions.items()
            if not all(isinstance(step, StandardRule) for step in steps)
        ]
        check_conditions(blueprint, may_add_arms)
        if recorded := sorted(blueprint.recorded_names.intersection(self.defaults or ())):
            raise DesignError(f"defaults is for saved outputs; trialkit records {recorded} itself.")

    def run(self, seed: int | None = None, *, replicate: int = 0) -> Trial:
        """Simulate one trial, to look at its patients or to replay a failure.

        Args:
            seed: As in `tk.simulate`. By default one is drawn, and kept as `trial.seed`.
            replicate: The trial's number, from 0.

        Returns:
            The finished `Trial`: exactly row `replicate` of `tk.simulate` with the same seed.
        """
        number = arguments.whole("replicate", replicate, at_least=0)
        trial = Trial(self, resolve_seed(seed), number)
        play(trial, thorough=True)
        return trial

    def summary(self) -> pl.DataFrame:
        """The design in words: one `item` and its `value` per row."""
        rows = describe(self._blueprint, self.duration)
        return WholeTable(rows, schema=["item", "value"], orient="row")

    def _display(self) -> tuple[str, pl.DataFrame]:
        return "Trial design", self.summary()

    @cached_property
    def _blueprint(self) -> Blueprint:
        protocol = Protocol(
            arms=self.arms,
            outcomes=outcomes_of(self.arms[0]),
            ratio=self.ratio,
            n_patients=self.n_patients,
            accrual=self.accrual,
            dropout=self.dropout,
            duration=self.duration or math.inf,
            stratify_by=self.stratify_by,
            death=self.death,
        )
        conditions = {each.name: each.when for each in self.milestones}
        actions = {
            each.name: steps_of(each.action) for each in self.milestones if each.action is not None
        }
        defaults = defaults_of(actions) | (self.defaults or {})
        return Blueprint(protocol, conditions, actions, self.regimens, self.constants, defaults)


def blueprint_of(design: Design) -> Blueprint:
    return design._blueprint  # noqa: SLF001


def _checked_milestones(given: Any) -> tuple[Milestone, ...]:
    """A list among them, such as that of `tk.looks`, is read in its place."""
    nested = (each if isinstance(each, list) else [each] for each in ordered("milestones", given))
    milestones = tuple(milestone for each in nested for milestone in each)
    if not milestones:
        raise DesignError("milestones needs at least one tk.Milestone.")
    limits.check_count(len(milestones), limits.MOST_MILESTONES, "There are {} milestones")
    for milestone in milestones:
        if isinstance(milestone, Switch):
            raise DesignError(
                "A tk.Switch is not a milestone: give it as a milestone's action, or in regimens=."
            )
        if not isinstance(milestone, Milestone):
            raise DesignError(f"milestones must hold tk.Milestone objects, not {milestone!r}.")
    for name, uses in Counter(milestone.name for milestone in milestones).items():
        if uses > 1:
            raise DesignError(f"Two milestones are named {name!r}.")
    return milestones
