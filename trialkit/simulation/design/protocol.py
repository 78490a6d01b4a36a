"""A trial design: frozen, reusable, and checked when it is built."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.contracts.simulation import count_column, time_column
from trialkit.display import Result, WholeTable
from trialkit.errors import DesignError
from trialkit.replicates import resolve_seed
from trialkit.simulation.design import limits
from trialkit.simulation.design.accrual import Accrual
from trialkit.simulation.design.arms import Arm, check_arms, outcomes_of
from trialkit.simulation.design.description import describe
from trialkit.simulation.design.regimen import Regimen
from trialkit.simulation.design.user_distributions import check_distribution
from trialkit.simulation.engine.planning import rehearse
from trialkit.simulation.engine.randomisation import check_ratio, ratio_by_arm
from trialkit.simulation.engine.run import run_replayably
from trialkit.simulation.engine.saving import Scalar, checked_defaults
from trialkit.simulation.engine.state import Protocol
from trialkit.simulation.engine.timing import Milestone, arms_counted, check_milestones
from trialkit.simulation.trial import Trial


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Design(Result):
    """A patient-level trial.

    `ratio` is the allocation, equal by default; `dropout` the distribution of time to dropout;
    `duration` the calendar time at which enrolment and follow-up end; `stratify_by` the baselines
    to randomise within; `regimens` switching rules open from enrolment; and `constants` values
    that actions read with `trial.get`. `defaults` gives the value of an output in a trial that
    never saves it, as in `{"rejected": False}`; None marks one that only some trials can have.
    """

    arms: tuple[Arm, ...]
    n_patients: int
    accrual: Accrual
    milestones: tuple[Milestone, ...]
    ratio: tuple[float, ...]
    dropout: Any = None
    duration: float | None = None
    stratify_by: tuple[str, ...] = ()
    regimens: tuple[Regimen, ...] = ()
    constants: dict[str, Any] = field(default_factory=dict)
    defaults: dict[str, Scalar] | None = None  # None if empty, which leaves it out of the digest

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
        regimens: Regimen | Sequence[Regimen] | None = None,
        constants: Mapping[str, Any] | None = None,
        defaults: Mapping[str, Scalar] | None = None,
    ) -> None:
        arms = tuple(_ordered("arms", arms))
        check_arms(arms)
        if not isinstance(accrual, Accrual):
            raise DesignError(f"accrual must be a tk.Accrual, such as tk.Accrual(25): {accrual!r}.")
        if dropout is not None:
            check_distribution("dropout", dropout)
        if duration is not None:
            duration = arguments.number("duration", duration, above=0, allow_infinite=True)
        if constants is not None and not isinstance(constants, Mapping):
            raise DesignError(f"constants must map names to values, not be {constants!r}.")
        vars(self).update(
            arms=arms,
            n_patients=arguments.whole("n_patients", n_patients),
            accrual=accrual,
            milestones=tuple(_ordered("milestones", milestones)),
            ratio=_ratio(ratio, [arm.name for arm in arms]),
            dropout=dropout,
            duration=duration,
            stratify_by=_stratifiers(stratify_by, arms[0]),
            regimens=_regimens(regimens),
            constants=dict(constants or {}),
            defaults=checked_defaults(defaults) or None,
        )
        limits.check_patients("n_patients", self.n_patients, self._protocol.outcomes)
        rehearse(self._protocol)
        check_milestones(self.milestones, self._protocol, self.constants)
        if recorded := sorted(self._recorded_names.intersection(self.defaults or ())):
            raise DesignError(f"defaults is for saved outputs; trialkit records {recorded} itself.")

    def run(self, seed: int | None = None, *, replicate: int = 0) -> Trial:
        """One trial: exactly row `replicate` of `tk.simulate` with the same seed."""
        number = arguments.whole("replicate", replicate, at_least=0)
        trial = Trial(self, resolve_seed(seed), number)
        run_replayably(trial, thorough=True)
        return trial

    def summary(self) -> pl.DataFrame:
        """The design in words: one `item` and its `value` per row."""
        return WholeTable(describe(self), schema=["item", "value"], orient="row")

    def _display(self) -> tuple[str, pl.DataFrame]:
        return "Trial design", self.summary()

    @cached_property
    def _protocol(self) -> Protocol:
        return Protocol(
            arms=self.arms,
            outcomes=outcomes_of(self.arms[0]),
            ratio=self.ratio,
            n_patients=self.n_patients,
            accrual=self.accrual,
            dropout=self.dropout,
            duration=self.duration or math.inf,
            stratify_by=self.stratify_by,
        )

    @cached_property
    def _awaited_arms(self) -> list[str]:
        """Arms that a condition counts, and that only an action can add."""
        return sorted(arms_counted(self.milestones) - set(self._protocol.arm_names))

    @cached_property
    def _endpoints(self) -> list[str]:
        return [outcome.name for outcome in self._protocol.outcomes]

    @cached_property
    def _recorded(self) -> dict[str, list[str]]:
        """The columns that each milestone records."""
        counted = [*self._endpoints, "patient_id"]
        return {
            m.name: [time_column(m.name), *(count_column(m.name, each) for each in counted)]
            for m in self.milestones
        }

    @cached_property
    def _recorded_names(self) -> frozenset[str]:
        return frozenset({"replicate", "stop_reason", "error_message"}).union(
            *self._recorded.values()
        )


def _ordered(name: str, items: Any) -> list[Any]:
    """A set's order changes from run to run, and with it the trials that a seed gives."""
    read = arguments.in_order if isinstance(items, set | frozenset) else arguments.listed
    return read(name, items)


def _ratio(ratio: Any, names: list[str]) -> tuple[float, ...]:
    shares = ratio_by_arm([1] * len(names) if ratio is None else ratio, names)
    if absent := [name for name in names if not shares.get(name)]:
        raise DesignError(f"ratio needs a number above 0 for each arm, also for {absent}.")
    check_ratio(list(shares.values()))
    return tuple(shares[name] for name in names)


def _stratifiers(names: Any, arm: Arm) -> tuple[str, ...]:
    baselines = [outcome.name for outcome in outcomes_of(arm) if outcome.kind == "baseline"]
    listed = [] if names is None else arguments.listed("stratify_by", names)
    return tuple(arguments.choice("baseline in stratify_by", name, baselines) for name in listed)


def _regimens(regimens: Any) -> tuple[Regimen, ...]:
    listed = [] if regimens is None else _ordered("regimens", regimens)
    for regimen in listed:
        if not isinstance(regimen, Regimen):
            raise DesignError(f"regimens must hold tk.Regimen objects, not {regimen!r}.")
    return tuple(listed)
