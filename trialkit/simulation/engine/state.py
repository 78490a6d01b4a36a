"""One run's latent state. It is never edited: each adaptation makes a new one.

So a lock is just a state and a time, and a call that fails leaves nothing half done.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from trialkit.fast.cached import cached
from trialkit.simulation.design.protocol import Protocol
from trialkit.simulation.engine import kernels
from trialkit.simulation.switching.records import NO_SWITCHES, Offer, Switches


class LatentPatients(NamedTuple):
    """All planned patients in order of enrolment, with uncensored outcomes."""

    arm: np.ndarray
    enroll: np.ndarray  # calendar time
    dropout: np.ndarray  # time from enrolment; infinite for never
    followup_end: np.ndarray  # calendar time set by an adaptation; infinite otherwise
    values: dict[str, np.ndarray]

    def with_values(self, values: dict[str, np.ndarray]) -> LatentPatients:
        return LatentPatients(self.arm, self.enroll, self.dropout, self.followup_end, values)


class Timeline:
    """When each patient's outcomes are observed. A row per endpoint, and a last for enrolment.

    Conditions and locks both read these very numbers, so a lock on n events holds n.

    Attributes:
        due: The time from enrolment of each event or reading.
        dates: The calendar time at which it is observed; else infinity.
        lost: The time from enrolment after which nothing is observed: dropout or death.
        last_contact: The calendar time after which nothing is observed, dropout and death aside.
    """

    __slots__ = ("dates", "due", "last_contact", "lost")

    def __init__(self, protocol: Protocol, patients: LatentPatients) -> None:
        _, enroll, dropout, followup_end, values = patients
        n, outcomes, is_time = len(enroll), protocol.outcomes, protocol.is_time
        self.due = due = np.zeros((len(is_time), n))
        for row, (name, _, at) in enumerate(outcomes):
            due[row] = values[name] if is_time[row] else at
        self.dates, self.lost, self.last_contact = np.empty(due.shape), np.empty(n), np.empty(n)
        death = -1 if protocol.death is None else protocol.rows[protocol.death]
        given = enroll, dropout, followup_end, protocol.duration, is_time, death, due
        kernels.fill_timeline(*given, self.dates, self.lost, self.last_contact)
        for row, (name, *_) in enumerate(outcomes):
            if not is_time[row] and values[name].dtype.kind in "fO":
                self.dates[row, is_missing(values[name])] = np.inf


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
    groupings: dict[Any, Any] = field(default_factory=dict, init=False)  # likewise, of baselines

    def with_switching(
        self, offers: tuple[Offer, ...], patients: LatentPatients, switches: Switches
    ) -> State:
        """`dataclasses.replace`, at a fifth of its cost."""
        run = self.seed, self.replicate, self.thorough
        return State(self.protocol, patients, *run, switches, offers, self.replans)

    @cached
    def timeline(self) -> Timeline:
        return Timeline(self.protocol, self.patients)

    @property
    def deaths(self) -> np.ndarray | None:
        """Each time from enrolment to death, if the design names that endpoint."""
        return None if self.protocol.death is None else self.patients.values[self.protocol.death]

    @property
    def observed_at(self) -> dict[str, np.ndarray]:
        """The timeline's dates, by endpoint and for `patient_id`."""
        return dict(zip(self.protocol.rows, self.timeline.dates, strict=True))

    def enrolled_by(self, time: float) -> int:
        return bisect_right(self.patients.enroll.data, min(time, self.protocol.duration))

    def in_arms(self, names: Iterable[str]) -> np.ndarray:
        chosen = set(names)
        return np.array([name in chosen for name in self.protocol.arm_names])[self.patients.arm]

    def elapsed(self, until: float) -> np.ndarray:
        """The time from each patient's enrolment to that calendar time; 0 for later patients."""
        elapsed = np.empty(n := len(self.patients.enroll))
        kernels.fill_elapsed(self.patients.enroll, self.timeline.due, never(n), until, elapsed)
        return elapsed


@lru_cache(maxsize=4)
def never(n: int) -> np.ndarray:
    """Infinite times. Trials share the array."""
    return filled(n, np.inf)


def filled(n: int, value: float) -> np.ndarray:
    """`np.full`, at a third of its cost."""
    values = np.empty(n, type(value))
    values.fill(value)
    return values


def is_missing(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "O":
        return np.equal(values, np.array(None))
    return np.isnan(values)
