"""One run's latent state. It is never edited: each adaptation makes a new one.

So a lock is just a state and a time, and a call that fails leaves nothing half done.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import polars as pl

from trialkit.contracts.simulation import Outcome
from trialkit.fast import columns
from trialkit.simulation.design.accrual import Accrual
from trialkit.simulation.design.arms import Arm

if TYPE_CHECKING:
    from trialkit.simulation.design.regimen import Regimen

SAME_TIME = 1e-13  # relative: times this close differ by rounding alone


@dataclass(frozen=True, eq=False)
class Protocol:
    """The design as amended so far. An arm's number is its place in `arms`, for good."""

    arms: tuple[Arm, ...]
    outcomes: tuple[Outcome, ...]
    ratio: tuple[float, ...]
    n_patients: int
    accrual: Accrual
    dropout: Any
    duration: float
    stratify_by: tuple[str, ...]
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
    def sorted_arms(self) -> tuple[list[str], np.ndarray]:
        """The names in sorted order, and each arm's place among them."""
        names = sorted(self.arm_names)
        return names, np.array([names.index(name) for name in self.arm_names], dtype=np.int64)

    @cached_property
    def arm_labels(self) -> pl.Series:
        return columns.series("arm", self.arm_names)

    @cached_property
    def readout_times(self) -> tuple[float, ...]:
        return tuple({each.at for each in self.outcomes if each.kind == "readout"})


class Patients(NamedTuple):
    """All planned patients in order of enrolment, with uncensored outcomes."""

    arm: np.ndarray
    enroll: np.ndarray  # calendar time
    dropout: np.ndarray  # time from enrolment; infinite for never
    followup_end: np.ndarray  # calendar time set by an adaptation; infinite otherwise
    values: dict[str, np.ndarray]


class Switches(NamedTuple):
    """All switches decided so far, past and future, by patient and then time."""

    patient: np.ndarray  # position in Patients
    time: np.ndarray  # from enrolment
    calendar: np.ndarray
    treatment: np.ndarray
    offer: np.ndarray  # the number of the offer that decided it

    def where(self, chosen: np.ndarray) -> Switches:
        return Switches(*(column[chosen] for column in self))


NO_SWITCHES = Switches(*(np.empty(0, kind) for kind in (np.int64, float, float, object, np.int64)))


class Overwritten(NamedTuple):
    """Values of one endpoint as they were before a `how` changed them."""

    name: str
    patient: np.ndarray
    values: np.ndarray


class Offer(NamedTuple):
    """A triplet open from the calendar time `opening`, and who has been shown to its `what`."""

    number: int  # in order of call
    regimen: Regimen
    opening: float
    shown: np.ndarray
    overwritten: tuple[Overwritten, ...] = ()

    def after_replan(self, kept: int, n: int) -> Offer:
        """Forget all but the first `kept` patients, in a plan that now has `n`."""
        overwritten = tuple(
            Overwritten(name, patient[patient < kept], values[patient < kept])
            for name, patient, values in self.overwritten
        )
        shown = np.append(self.shown[:kept], np.zeros(n - kept, dtype=bool))
        return self._replace(shown=shown, overwritten=overwritten)


@dataclass(eq=False)
class State:
    protocol: Protocol
    patients: Patients
    seed: int
    replicate: int
    thorough: bool  # whether contracts go through pandera itself
    switches: Switches = NO_SWITCHES
    offers: tuple[Offer, ...] = ()  # in order of opening
    replans: int = 0  # keys fresh random numbers for each re-plan
    # A memo of conditions, so that they are re-timed only after an adaptation.
    count_reached_at: dict[Any, float] = field(default_factory=dict, init=False)

    @cached_property
    def last_contact(self) -> np.ndarray:
        """The calendar time after which nothing is observed, dropout aside."""
        return np.minimum(self.patients.followup_end, self.protocol.duration)

    @cached_property
    def observed_at(self) -> dict[str, np.ndarray]:
        """Per endpoint, and for `patient_id`, the calendar time it is observed; else infinity.

        Conditions and locks both read these very numbers, so a lock on n events holds n.
        """
        enrolled = self.when_observed(0.0)
        times = {}
        for name, kind, at in self.protocol.outcomes:
            values = self.patients.values[name]
            if kind == "time":
                times[name] = self.when_observed(values)
            else:
                times[name] = np.where(is_missing(values), np.inf, self.when_observed(at))
        return times | {"patient_id": enrolled}

    def when_observed(self, since_enrolment: np.ndarray | float) -> np.ndarray:
        calendar = self.patients.enroll + since_enrolment
        last = self.last_contact
        if isinstance(since_enrolment, float):
            last = last * (1 + SAME_TIME)  # a reading due on the last day is taken
        calendar[(since_enrolment > self.patients.dropout) | (calendar > last)] = np.inf
        return calendar

    def enrolled_by(self, time: float) -> int:
        return int(self.patients.enroll.searchsorted(min(time, self.protocol.duration), "right"))

    def in_arms(self, names: Iterable[str]) -> np.ndarray:
        chosen = set(names)
        return np.array([name in chosen for name in self.protocol.arm_names])[self.patients.arm]

    def elapsed(self, n: int, until: np.ndarray | float) -> np.ndarray:
        """Time from enrolment to the calendar time `until`, for the first `n` patients.

        Subtraction alone can round to just short of the event that set `until`, which would put
        that event in the future.
        """
        enroll = self.patients.enroll[:n]
        elapsed = np.maximum(until - enroll, 0.0)
        for name, kind, at in self.protocol.outcomes:
            if kind != "baseline":
                time = self.patients.values[name][:n] if kind == "time" else at
                np.maximum(elapsed, time, out=elapsed, where=enroll + time <= until)
        return elapsed


def is_missing(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "O":
        return np.equal(values, np.array(None))
    return np.isnan(values)
