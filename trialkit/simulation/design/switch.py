"""The standard switching rule, and the same rule as a triplet."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import in_python, warn
from trialkit.contracts.measures import Measure, times_in
from trialkit.contracts.simulation import EARLIEST_SWITCH, pool_columns
from trialkit.errors import DesignError
from trialkit.simulation.design.actions import StandardRule
from trialkit.simulation.design.arms import arm_names
from trialkit.simulation.design.by_baselines import in_words

SWITCH = in_python("tk.Switch", "The switch")
_PROBABILITY = "probability of tk.Switch"
_LIKE_A_PERCENTAGE = (15, 300)  # a far larger factor stands for a cure


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Switch(StandardRule):
    """Patients switch treatment, which multiplies the time left to their events.

    As a milestone's action it opens at that milestone; in `Design(regimens=)`, at the trial's
    start. A patient switches at the later of `at` and the opening, if a stretched endpoint is still
    to come then. The methods `what`, `when` and `how` are the same rule as a triplet.

    Args:
        arms: The randomised arm, or arms, whose patients may switch.
        to: The label of the new treatment, which need not be an arm.
        at: The time to event, such as progression, for which a patient waits; by default none.
        probability: The chance that such a patient switches: a number, or a Polars expression on
            the uncensored columns that `what` receives.
        stretch: For each time to event that changes, the factor on the time left to it: 1.3 is 30%
            longer. A factor may be an expression, which can also read `switch_time`.
        delay: The time from the milestone, or from the trial's start, to the opening.

    Example:
        >>> import trialkit as tk
        >>> arms = [tk.Arm(name, tk.illness_death(0.07, 0.02, 0.09)) for name in ("old", "new")]
        >>> switch = tk.Switch(arms="old", to="new", at="pfs", stretch={"os": 1.3})
        >>> milestones = [
        ...     tk.Milestone("interim", tk.events("pfs", 100), switch),
        ...     tk.Milestone("final", tk.events("os", 200)),
        ... ]
        >>> trial = tk.Design(arms, 300, tk.Accrual(20), milestones, death="os").run(seed=1)
        >>> trial.locked_data().collect()["n_switches"].sum()
        90
    """

    arms: tuple[str, ...]
    to: str
    at: str | None
    probability: float | pl.Expr
    stretch: dict[str, float | pl.Expr]
    delay: float

    def __init__(
        self,
        arms: str | Sequence[str],
        to: str,
        at: str | None = None,
        probability: float | pl.Expr = 1,
        stretch: Mapping[str, float | pl.Expr] | None = None,
        delay: float = 0,
    ) -> None:
        names = tuple(arguments.label("arms of tk.Switch", a) for a in arm_names("arms", arms))
        if not names:
            raise DesignError("arms of tk.Switch needs the name of at least one arm.")
        if at is not None and not isinstance(at, str):
            raise DesignError(
                f"at of tk.Switch names a time to event, such as 'pfs', not {at!r}. To open the "
                "switch later, give delay=."
            )
        if not isinstance(probability, pl.Expr):
            probability = arguments.probability(_PROBABILITY, probability)
        vars(self).update(
            arms=tuple(sorted(set(names))),
            to=arguments.label("to of tk.Switch", to),
            at=at,
            probability=probability,
            stretch=_checked_stretch(stretch, at),
            delay=arguments.number("delay of tk.Switch", delay, at_least=0),
        )
        if to in names:
            warn(
                "switch-to-own-arm",
                f"{SWITCH} changes the outcomes of arm {to!r}, which is already on {to!r}. Leave "
                "it out of arms, or give the new treatment another label.",
            )
        for name, factor in self.stretch.items():
            if (
                isinstance(factor, float)
                and _LIKE_A_PERCENTAGE[0] <= factor <= _LIKE_A_PERCENTAGE[1]
            ):
                warn(
                    "wrong-scale",
                    f"{SWITCH} makes the time left to {name!r} {factor:g} times as long. It takes "
                    "a factor, not a percentage: 30% longer is 1.3.",
                )

    def __call__(self, trial: Any) -> None:
        """Open the switch, from within an action.

        Args:
            trial: The `Trial` that the action was given.
        """
        trial.crossover(self)

    def what(self, patients: pl.LazyFrame, rng: np.random.Generator | None = None) -> pl.LazyFrame:
        """Who switches.

        Args:
            patients: The eligible patients, uncensored.
            rng: Draws who switches, if `probability` is not 1.

        Returns:
            `patient_id` and `new_treatment` of the switchers.
        """
        still_open = pl.any_horizontal(pl.col(name) > self._time for name in self.stretch)
        chosen, table = pl.col("arm").is_in(self.arms) & still_open, patients.lazy()
        if self.is_random:
            if rng is None:
                raise DesignError("With a probability, what() needs rng, a NumPy generator.")
            pool = table.collect()
            drawn = pl.lit(pl.Series(rng.random(pool.height)))
            chance = _as_float(self.probability)
            if isinstance(self.probability, pl.Expr):
                _refuse(_PROBABILITY, pool, chosen, chance, chance.is_between(0, 1), "from 0 to 1")
            chosen &= drawn < chance
        return table.filter(chosen).select("patient_id", new_treatment=pl.lit(self.to))

    def when(self, patients: pl.LazyFrame) -> pl.LazyFrame:
        """When they switch.

        Args:
            patients: The switchers.

        Returns:
            `patient_id` and `switch_time` from enrolment.
        """
        return patients.select("patient_id", switch_time=self._time)

    def how(self, patients: pl.LazyFrame) -> pl.LazyFrame:
        """What the switch changes.

        Args:
            patients: The switchers, with their `switch_time`.

        Returns:
            `patient_id` and each stretched endpoint.
        """
        switch, changed = pl.col("switch_time"), {}
        for name, given in self.stretch.items():
            old, factor = pl.col(name), _as_float(given)
            if isinstance(given, pl.Expr):
                valid, pool = (factor > 0) & factor.is_finite(), patients.lazy().collect()
                _refuse(_factor_of(name), pool, old > switch, factor, valid, "above 0 and finite")
            new = switch + factor * (old - switch)
            # Rounding could move an event that is all but due onto the switch.
            changed[name] = pl.when((old > switch) & (new > switch)).then(new).otherwise(old)
        return patients.select("patient_id", **changed)

    @property
    def is_random(self) -> bool:
        """Whether chance decides who switches."""
        return isinstance(self.probability, pl.Expr) or self.probability != 1

    @cached_property
    def has_expressions(self) -> bool:
        """Whether the probability or a factor is an expression, which needs the patients' table."""
        return any(isinstance(each, pl.Expr) for each in (self.probability, *self.stretch.values()))

    @property
    def _time(self) -> pl.Expr:
        earliest = pl.col(EARLIEST_SWITCH)
        return earliest if self.at is None else pl.max_horizontal(self.at, earliest)

    def _check(self, outcomes: Sequence[Measure], arms: Sequence[str] | None) -> None:
        times = times_in(outcomes)
        for name in (*self.stretch, *([] if self.at is None else [self.at])):
            arguments.choice("time to event in tk.Switch", name, times)
        for name in () if arms is None else self.arms:
            arguments.choice("arm in tk.Switch", name, arms or ())
        if self.has_expressions:
            known = pool_columns(tuple(outcomes))
            _check_columns(_PROBABILITY, self.probability, known)
            for name, factor in self.stretch.items():
                _check_columns(_factor_of(name), factor, [*known, "new_treatment", "switch_time"])

    def __repr__(self) -> str:
        factors = ", ".join(
            f"{name!r}: {in_words(factor)}" for name, factor in self.stretch.items()
        )
        options = [f"arms={list(self.arms)}", f"to={self.to!r}"]
        options += [] if self.at is None else [f"at={self.at!r}"]
        options += [f"probability={in_words(self.probability)}"] if self.is_random else []
        options += [f"stretch={{{factors}}}"]
        options += [f"delay={self.delay:g}"] if self.delay else []
        return f"Switch({', '.join(options)})"


def _checked_stretch(stretch: Any, at: str | None) -> dict[str, float | pl.Expr]:
    if not arguments.labels_of(stretch):
        raise DesignError(
            "stretch of tk.Switch maps times to event to the factor on the time left, as in "
            f'{{"os": 1.3}}, or {{"os": 1}} for no effect; not {stretch!r}.'
        )
    if list(stretch.keys()) == [at]:
        raise DesignError(
            f"Nobody could switch: at={at!r} waits for the only event that stretch changes."
        )
    return {
        arguments.label("A name in stretch", name): factor
        if isinstance(factor, pl.Expr)
        else arguments.number(_factor_of(name), factor, above=0)
        for name, factor in stretch.items()
    }


def _factor_of(endpoint: str) -> str:
    return f"The factor of {endpoint!r} in tk.Switch"


def _as_float(value: float | pl.Expr) -> pl.Expr:
    return value.cast(pl.Float64) if isinstance(value, pl.Expr) else pl.lit(value, pl.Float64)


def _check_columns(owner: str, value: float | pl.Expr, known: Sequence[str]) -> None:
    for name in value.meta.root_names() if isinstance(value, pl.Expr) else ():
        if name not in known:
            raise DesignError(f"{owner}: {arguments.unknown('column', name, known)}")


def _refuse(
    owner: str, pool: pl.DataFrame, used: pl.Expr, value: pl.Expr, valid: pl.Expr, wanted: str
) -> None:
    judged = pool.select("patient_id", value=value, faulty=used & ~valid.fill_null(False))
    if judged["faulty"].any():
        patient, found, _ = judged.filter("faulty").row(0)
        raise DesignError(f"{owner} must be {wanted}, but is {found} for patient {patient}.")
