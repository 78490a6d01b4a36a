"""The record of one run's offers to switch, and of the switches they led to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from trialkit.simulation.design.regimen import Regimen
from trialkit.simulation.design.switch import Switch


class Decision(NamedTuple):
    """The switchers in order, and the new values of each endpoint that the rule changed."""

    patient: np.ndarray  # position in LatentPatients
    treatment: np.ndarray
    time: np.ndarray
    edited: np.ndarray  # the patients to whom `edits` belong
    edits: dict[str, np.ndarray]

    def before(self, deaths: np.ndarray) -> Decision:
        """Without the switches that their patients do not live to make."""
        alive = self.time < deaths[self.patient]
        if np.count_nonzero(alive) == len(alive):
            return self
        kept = alive[self.patient.searchsorted(self.edited)]
        edits = {name: values[kept] for name, values in self.edits.items()}
        return Decision(
            self.patient[alive], self.treatment[alive], self.time[alive], self.edited[kept], edits
        )


class Switches(NamedTuple):
    """All switches decided so far, past and future, by patient and then time."""

    patient: np.ndarray  # position in LatentPatients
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
    """A rule open from the calendar time `opening`, and who has been shown to its `what`."""

    number: int  # in order of call
    regimen: Regimen | Switch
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
