"""What a ledger holds and gives: patients, rulings, eliminations and advice."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from trialkit.contracts.dose import ADVISER
from trialkit.dose.rules.assignment import Decision
from trialkit.dose.rules.partial import Partial
from trialkit.dose.rules.utility import Utility


@dataclass(frozen=True, eq=False)
class Patient:
    """Times are on the trial's clock, and infinite for what is not known to happen."""

    name: Any
    level: int
    backfill: bool
    arrival: float
    evaluable_from: float
    dlt: bool
    responds_at: float
    unevaluable: bool = False
    run: Any = None  # the cohort, if the table says
    entered: bool = False  # `evaluable_from` allows for the delay in reporting
    assessed_from: float = math.inf  # when it is known whether they responded


@dataclass(frozen=True)
class Ruling:
    """A row of the record of decisions. `level` is `NONE` if it names no dose."""

    time: float
    action: str
    level: int
    reason: str
    when: str  # the time, in words
    made_by: str = ADVISER

    @property
    def is_advice(self) -> bool:
        return self.made_by.lower() == ADVISER


@dataclass(frozen=True, eq=False)
class Elimination:
    """Doses above `top` went at `time`, on these `counts` or by this `ruling`."""

    time: float
    top: int
    counts: np.ndarray
    ruling: Ruling | None = None


@dataclass(frozen=True, eq=False)
class Advice:
    """What the rules say of a patient who arrives at `time`, and the facts they went by.

    `action` is "cohort", "backfill", "wait" or "stop". `decision` is there when one is due,
    as it has been since `due`.
    `run`, `current`, `top` and `titrating` are as they stood before it.
    A `ruling` to assign or stop takes the place of `by_rules`, the rules' own decision.
    With the action "wait", that ruling awaits the committee's confirmation.
    """

    time: float
    action: str
    level: int
    decision: Decision | None
    counts: np.ndarray
    states: np.ndarray
    run: int
    current: int
    top: int
    titrating: bool
    size: int
    vacancies: int
    awaited: tuple[Patient, ...]
    room: int  # places under n_max
    due: float
    closed: bool  # a safeguard has taken the cohort's vacancies away
    ruling: Ruling | None
    by_rules: Decision | None
    eliminated: Elimination | None
    withheld: frozenset[int]  # closed for backfill by a ruling
    partial: Partial | None  # with it, `counts` hold the pending as free of DLT
    utility: Utility | None
    hold: int  # why partial follow-up does not yet decide
    levels: tuple[int, ...]  # the doses that exist
    outlook: str = ""  # what the rules will say if no DLT is seen
