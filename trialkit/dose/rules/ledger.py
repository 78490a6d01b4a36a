"""A trial's state, rebuilt patient by patient, and what the rules advise at any later moment."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.assignment import ASSIGNED, DLTS, EVALUABLE, GO_ON, NONE, Decision
from trialkit.dose.rules.settings import Settings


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


@dataclass(frozen=True, eq=False)
class Advice:
    """What the rules say of a patient who arrives at `time`, and the facts they went by.

    `action` is "cohort", "backfill", "wait" or "stop". `decision` is there when one is due,
    as it has been since `due`.
    `run`, `current`, `top` and `titrating` are as they stood before it.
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


class Ledger:
    """Time only moves forward: ask and enrol in order of arrival."""

    def __init__(self, settings: Settings, n_patients: int) -> None:
        self.rules = settings.rules
        self.limits = settings.limits(max(n_patients, settings.most_patients))
        self.counts = np.zeros((self.rules.n_doses, 3), np.int64)
        self.first_response = np.full(self.rules.n_doses, math.inf)
        self.pending: list[Patient] = []
        self.members: list[Patient] = []
        self.decided: list[Advice] = []
        self.enrolled = self.run = self.places_used = 0
        first = rule.first_cohort(self.rules)
        self.current, self.size, self.top = first.dose, first.size, first.top
        self.titrating = first.titrating
        self.planned = first.dose  # what the design called for when the current cohort began

    def advise(self, time: float, draw: float = 0.0, *, decide_now: bool = False) -> Advice:
        """`draw` settles random backfill. `decide_now` closes the cohort, complete or not."""
        self.reveal(time)
        counted = [member for member in self.members if not member.unevaluable]
        awaited = tuple(member for member in counted if member.evaluable_from > time)
        vacancies = max(self.size - len(counted), 0)
        room = self.rules.n_max - self.enrolled
        # Only after a deviation can a cohort be at an eliminated dose; nobody else may join it.
        decide_now = decide_now or self.current > self.top
        states, n_open = self.states(time, self.current, self.top)
        complete = counted and not awaited and not (vacancies and room > 0)
        due = max(member.evaluable_from for member in counted) if complete else time
        decision = None
        if vacancies and room > 0 and not decide_now:
            action, level = "cohort", self.current
        elif awaited and not decide_now:
            action, level = "wait", NONE
            if n_open and room > 0:
                action = "backfill"
                level = rule.backfill_dose(states, n_open, self.rules.assign, draw)
        else:
            decision = rule.decide(
                self.rules,
                self.limits,
                self.counts,
                self.current,
                self.top,
                self.titrating,
                self.places_used,
                self.enrolled,
            )
            action, level = ("cohort", decision.dose) if decision.stop == GO_ON else ("stop", NONE)
        return Advice(
            time,
            action,
            level,
            decision,
            self.counts.copy(),
            states,
            self.run,
            self.current,
            self.top,
            self.titrating,
            self.size,
            vacancies,
            awaited,
            room,
            due,
        )

    def enrol(self, patient: Patient, advice: Advice) -> Advice:
        """Record what happened, whatever `advice` was. Returns the advice that applied to it."""
        if self._starts_cohort(patient, advice):
            if self.run:
                if advice.decision is None:
                    advice = self.advise(patient.arrival, decide_now=True)
                self.adopt(advice)
                self._plan_cohort(patient.level, advice)
            self.run += 1
            self.current, self.members = patient.level, []
            self.places_used += self.size
        elif advice.decision is not None and advice.decision.top < self.top:
            self.adopt(advice)  # an elimination that fell due holds, even if it went unheeded
        if not patient.backfill:
            self.members.append(patient)
        if not patient.unevaluable:
            self.pending.append(patient)
        self.enrolled += 1
        self.counts[patient.level, ASSIGNED] += 1
        earliest = self.first_response[patient.level]
        self.first_response[patient.level] = min(earliest, patient.responds_at)
        return advice

    def adopt(self, advice: Advice) -> None:
        """Log the decision in `advice`, and make its eliminations permanent."""
        if advice.decision is not None:
            self.decided.append(advice)
            self.top = advice.decision.top

    def reveal(self, time: float) -> None:
        for patient in self.pending:
            if patient.evaluable_from <= time:
                self.counts[patient.level, EVALUABLE] += 1
                self.counts[patient.level, DLTS] += patient.dlt
        self.pending = [patient for patient in self.pending if patient.evaluable_from > time]

    def states(self, time: float, current: int, top: int) -> tuple[np.ndarray, int]:
        states = np.zeros(self.rules.n_doses, np.int64)
        n_open = rule.backfill_states(
            self.rules, self.limits, self.counts, self.first_response, time, current, top, states
        )
        return states, n_open

    def _starts_cohort(self, patient: Patient, advice: Advice) -> bool:
        if patient.backfill:
            return False
        if not self.members or patient.level != self.current:
            return True
        complete = not advice.vacancies and not advice.awaited
        if patient.run is None or (complete and self.titrating):
            return complete
        return bool(patient.run != self.members[-1].run)

    def _plan_cohort(self, level: int, advice: Advice) -> None:
        decision = advice.decision
        assert decision is not None
        self.planned = advice.level
        self.titrating = decision.titrating and level < self.top
        if level == decision.dose:
            self.size = decision.size
        else:
            self.size = 1 if self.titrating else self.rules.cohort_size
