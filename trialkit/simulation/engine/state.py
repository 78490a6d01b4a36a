"""One run's latent state. It is never edited: each adaptation makes a new one.

So a lock is just a state and a time, and a call that fails leaves nothing half done.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from trialkit.simulation.design.protocol import Protocol
from trialkit.simulation.engine import kernels
from trialkit.simulation.switching.records import NO_SWITCHES, Offer, Switches

SAME_TIME = 1e-13  # relative: times this close differ by rounding alone


class LatentPatients(NamedTuple):
    """All planned patients in order of enrolment, with uncensored outcomes."""

    arm: np.ndarray
    enroll: np.ndarray  # calendar time
    dropout: np.ndarray  # time from enrolment; infinite for never
    followup_end: np.ndarray  # calendar time set by an adaptation; infinite otherwise
    values: dict[str, np.ndarray]


@dataclass(eq=False)
class State:
    protocol: Protocol
    patients: LatentPatients
    seed: int
    replicate: int
    thorough: bool  # whether contracts go through pandera itself
    switches: Switches = NO_SWITCHES
    offers: tuple[Offer, ...] = ()  # in order of opening
    replans: int = 0  # keys fresh random numbers for each re-plan
    # The sorted dates of what conditions count, so that they are re-timed only after an adaptation.
    counted_dates: dict[Any, np.ndarray] = field(default_factory=dict, init=False)

    def with_switching(
        self, offers: tuple[Offer, ...], patients: LatentPatients, switches: Switches
    ) -> State:
        """`dataclasses.replace`, at a fifth of its cost."""
        run = self.seed, self.replicate, self.thorough
        return State(self.protocol, patients, *run, switches, offers, self.replans)

    @cached_property
    def last_contact(self) -> np.ndarray:
        """The calendar time after which nothing is observed, dropout and death aside."""
        return np.minimum(self.patients.followup_end, self.protocol.duration)

    @property
    def deaths(self) -> np.ndarray | None:
        """Each time from enrolment to death, if the design names that endpoint."""
        return None if self.protocol.death is None else self.patients.values[self.protocol.death]

    @cached_property
    def lost(self) -> np.ndarray:
        """The time from enrolment after which nothing is observed: dropout or death."""
        dropout, deaths = self.patients.dropout, self.deaths
        return dropout if deaths is None else np.minimum(dropout, deaths)

    @cached_property
    def observed_at(self) -> dict[str, np.ndarray]:
        """Per endpoint, and for `patient_id`, the calendar time it is observed; else infinity.

        Conditions and locks both read these very numbers, so a lock on n events holds n.
        """
        enroll, times = self.patients.enroll, {}
        for name, kind, at in self.protocol.outcomes:
            values = self.patients.values[name]
            if kind == "time":
                times[name] = kernels.event_dates(enroll, values, self.lost, self.last_contact)
            else:
                times[name] = np.where(is_missing(values), np.inf, self.when_read(at))
        times["patient_id"] = self.when_read(0.0)
        return times

    def when_read(self, at: float) -> np.ndarray:
        """The calendar time of a reading `at` that time from enrolment; infinite if missed."""
        slack = 1 + SAME_TIME  # a reading due on the last day is taken
        return kernels.reading_dates(self.patients.enroll, at, self.lost, self.last_contact, slack)

    def enrolled_by(self, time: float) -> int:
        return int(self.patients.enroll.searchsorted(min(time, self.protocol.duration), "right"))

    def in_arms(self, names: Iterable[str]) -> np.ndarray:
        chosen = set(names)
        return np.array([name in chosen for name in self.protocol.arm_names])[self.patients.arm]

    def elapsed(self, until: np.ndarray) -> np.ndarray:
        """For the first patients, the time from enrolment to each one's calendar time `until`.

        Subtraction alone can round to just short of the event that set `until`, which would put
        that event in the future.
        """
        enroll = self.patients.enroll
        elapsed = kernels.time_until(enroll, until)
        for name, kind, at in self.protocol.outcomes:
            if kind != "baseline":
                time = self.patients.values[name] if kind == "time" else filled(len(until), at)
                kernels.raise_to_events(elapsed, enroll, time, until)
        return elapsed


def filled(n: int, value: float) -> np.ndarray:
    """`np.full`, at a third of its cost."""
    values = np.empty(n, type(value))
    values.fill(value)
    return values


def is_missing(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "O":
        return np.equal(values, np.array(None))
    return np.isnan(values)
