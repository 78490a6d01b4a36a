"""A trial's state, rebuilt patient by patient, and what the rules advise at any later moment."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np

from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.assignment import ASSIGNED, DLTS, EVALUABLE, GO_ON, NONE, Decision
from trialkit.dose.rules.entries import Advice, Elimination, Patient, Ruling
from trialkit.dose.rules.interface import held_by
from trialkit.dose.rules.ladder import Ladder
from trialkit.dose.rules.partial import READY, Partial, add_pending, clear
from trialkit.dose.rules.settings import Settings
from trialkit.dose.rules.utility import Utility, outcome


class Ledger:
    """Time only moves forward: ask and enrol in order of arrival."""

    def __init__(self, settings: Settings, n_patients: int, added: Collection[int] = ()) -> None:
        """The levels in `added` do not exist until a ruling adds them."""
        self.settings, self.rules = settings, settings.rules
        most = max(n_patients + max(settings.cohort_sizes), settings.most_patients)
        self.limits = settings.limits(most)
        self._utility = settings.utility(most)
        self.ladder = Ladder(settings, self.limits, set(range(self.rules.n_doses)) - set(added))
        self.counts = np.zeros((self.rules.n_doses, 3), np.int64)
        self.first_response = np.full(self.rules.n_doses, math.inf)
        self.pending: list[Patient] = []
        self.known: list[Patient] = []
        self.members: list[Patient] = []
        self.runs: dict[Any, int] = {}  # the cohort that was current as each patient came
        self.decided: list[Advice] = []
        self.eliminations: list[Elimination] = []
        self.withheld: frozenset[int] = frozenset()
        self.assigned: Ruling | None = None
        self.dlts_when_assigned = 0
        self.stopped: Ruling | None = None
        self.enrolled = self.run = self.places_used = 0
        first = self.ladder.first_cohort()
        self.current, self.size, self.titrating = first.dose, first.size, first.titrating
        self.planned = first.dose  # what the design called for when the current cohort began

    @property
    def top(self) -> int:
        """The highest level not eliminated."""
        return min((each.top for each in self.eliminations), default=self.rules.n_doses - 1)

    @property
    def judged(self) -> np.ndarray:
        """The counts that the rules read. Partial follow-up takes the pending as free of DLT."""
        counts = self.counts.copy()
        if self.settings.shares:
            for patient in self.pending:
                counts[patient.level, EVALUABLE] += 1
        return counts

    def partial(self, time: float) -> Partial | None:
        if partial := self.settings.partial():
            clear(partial.pending)
            for patient in self.pending:
                followed = (time - patient.arrival) / self.settings.dlt_window
                add_pending(partial.pending, patient.level, followed)
        return partial

    def utility(self, time: float) -> Utility | None:
        if self._utility is None:
            return None
        outcomes = np.zeros_like(self._utility.outcomes)
        for patient in self.known:
            if patient.assessed_from <= time:
                outcomes[patient.level, outcome(patient.dlt, patient.responds_at <= time)] += 1
        return self._utility._replace(outcomes=outcomes)

    def remaining(self, counts: np.ndarray) -> int:
        """`top`, were each dose judged on `counts`."""
        top = self.top
        return self.ladder.eliminate(counts, top, top)

    def to_come(self, level: int, vacancies: int) -> int:
        return sum(patient.level == level for patient in self.pending) + vacancies

    def advise(
        self, time: float, draw: float = 0.0, *, decide_now: bool = False, given: int = NONE
    ) -> Advice:
        """`draw` settles random backfill, and a tie that the dose `given` is not part of.

        `decide_now` closes the cohort, complete or not.
        """
        self.reveal(time)
        top = self.top
        counted = [member for member in self.members if not member.unevaluable]
        awaited = tuple(member for member in counted if self._settled_at(member) > time)
        counts, partial, utility = self.judged, self.partial(time), self.utility(time)
        vacancies = max(self.size - len(counted), 0)
        room = self.rules.n_max - self.enrolled
        closed = False
        if self.rules.safeguards and vacancies:
            own = sum(member.dlt for member in counted if member.evaluable_from <= time)
            to_come = self.to_come(self.current, vacancies)
            closed = self.ladder.cohort_closes(self.counts, self.current, own, to_come)
        fills = vacancies > 0 and room > 0 and not closed
        ruling = self.stopped or (self._assignment(top) if room > 0 else None)
        # Nobody may join a cohort at an eliminated dose, and its outcomes are not waited for.
        decide_now = decide_now or self.current > top or ruling is not None
        states = self.states(time, self.current, top)

        def by_the_rules(draw: float) -> Decision:
            so_far = self.current, top, self.titrating, self.places_used, self.enrolled
            return self.ladder.decide(counts, *so_far, partial, utility, draw)

        hold = READY
        if partial and counted:
            hold = held_by(self.limits, counts, self.current, by_the_rules(draw), partial)
            here = (each for each in self.pending if each.level == self.current)
            awaited = () if hold == READY else tuple(here)
        complete = bool(counted) and not awaited and not fills
        due = max(map(self._settled_at, counted)) if complete and not partial else time
        decision = by_rules = None
        if fills and not decide_now:
            action, level = "cohort", self.current
        elif awaited and not decide_now:
            action, level = "wait", NONE
            if room > 0 and (n_open := int(np.count_nonzero(states == rule.OPEN))):
                action = "backfill"
                level = rule.backfill_dose(states, n_open, self.rules.assign, draw)
        else:
            decision = by_rules = by_the_rules(draw)
            if self.rules.by_utility:
                chosen = ruling.level if ruling and ruling.action == "assign" else given
                tied = map(by_the_rules, (0.0, 0.5, 0.9))
                decision = by_rules = next((d for d in tied if d.dose == chosen), decision)
            if ruling is not None:
                decision = self._overruled(by_rules, ruling, complete)
            action, level = ("cohort", decision.dose) if decision.stop == GO_ON else ("stop", NONE)
        return Advice(
            time,
            action,
            level,
            decision,
            counts,
            states,
            self.run,
            self.current,
            top,
            self.titrating,
            self.size,
            vacancies,
            awaited,
            room,
            due,
            closed,
            ruling,
            by_rules,
            min(self.eliminations, key=attrgetter("top"), default=None),
            self.withheld,
            partial,
            utility,
            hold,
            tuple(self.ladder.levels),
        )

    def obey(self, ruling: Ruling) -> None:
        """Bind the trial from the ruling's time on."""
        self.reveal(ruling.time)
        level, action = ruling.level, ruling.action
        named = frozenset(range(self.rules.n_doses) if level == NONE else [level])
        if action == "eliminate":
            self.eliminations.append(Elimination(ruling.time, level - 1, self.judged, ruling))
        elif action == "close_backfill":
            self.withheld |= named
        elif action == "reopen":
            self.withheld -= named
            self.stopped = None
            self.eliminations = [
                each
                if self.rules.safeguards and each.ruling is None
                else replace(each, top=max(each.top, level))
                for each in self.eliminations
            ]
        elif action == "add_dose":
            self._add(level)
        elif action == "stop":
            self.stopped, self.assigned = self.stopped or ruling, None
        elif action == "assign":
            self.assigned = None
            advice = self.advise(ruling.time)
            if (advice.action, advice.level, advice.decision) == ("cohort", level, None):
                self.planned = level  # it confirms the cohort that is under way
            else:
                self.assigned, self.dlts_when_assigned = ruling, self.counts[:, DLTS].sum()

    def is_outdated(self, advice: Advice) -> bool:
        """Whether it follows a dose on record that data from after that row speak against.

        Advice was the rules' own on its day. A committee may overrule them on what it knew.
        """
        ruling, own = advice.ruling, advice.by_rules
        if ruling is None or own is None or ruling.action != "assign":
            return False
        if not ruling.is_advice:
            return own.dose < advice.level and self.counts[:, DLTS].sum() > self.dlts_when_assigned
        unfinished = bool(advice.awaited or advice.vacancies)
        return own.dose < advice.level or (unfinished and advice.level > advice.current)

    def unaware_of(self, outcomes: Sequence[Patient], since: float) -> Ledger:
        """A copy to ask, without these outcomes or what the rules eliminated after `since`."""
        other = copy.copy(self)
        hidden = {each: replace(each, evaluable_from=math.inf) for each in outcomes}
        other.counts = self.counts - tally(outcomes, self.rules.n_doses)
        other.pending = [*self.pending, *hidden.values()]
        other.members = [hidden.get(member, member) for member in self.members]
        other.eliminations = [
            each for each in self.eliminations if each.ruling or each.time <= since
        ]
        if self.rules.safeguards:
            other.eliminate(other.remaining(other.counts), since)
        return other

    def enrol(self, patient: Patient, advice: Advice) -> Advice:
        """Record what happened, whatever `advice` was. Returns the advice that applied to it."""
        self._add(patient.level)
        if self._starts_cohort(patient, advice):
            if self.run and advice.decision is None:
                advice = self.advise(patient.arrival, decide_now=True, given=patient.level)
            if advice.decision is not None:
                self.adopt(advice)
                own = advice.by_rules if self.is_outdated(advice) else None
                self.planned = advice.level if own is None else own.dose
                self.size, self.titrating = self._cohort_at(patient.level, advice.decision)
            elif not self.titrating:
                self.size = self.settings.cohort_sizes[patient.level]
            self.run += 1
            self.current, self.members, self.assigned = patient.level, [], None
            self.places_used += self.ladder.places(patient.level, self.size)
        elif advice.decision is not None and advice.decision.top < self.top:
            self.adopt(advice)  # an elimination that fell due holds, even if it went unheeded
        self.runs[patient.name] = self.run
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
        if advice.decision is not None and advice.run:
            self.decided.append(advice)
        if advice.by_rules is not None:
            self.eliminate(advice.by_rules.top, advice.time)

    def eliminate(self, top: int, time: float) -> None:
        if top < self.top:
            self.eliminations.append(Elimination(time, top, self.judged))

    def reveal(self, time: float) -> None:
        known_at = attrgetter("evaluable_from")
        if not (due := [each for each in self.pending if each.evaluable_from <= time]):
            return
        for moment, together in groupby(sorted(due, key=known_at), key=known_at):
            for patient in together:
                self.counts[patient.level, EVALUABLE] += 1
                self.counts[patient.level, DLTS] += patient.dlt
                self.known.append(patient)
            if self.rules.safeguards:
                self.eliminate(self.remaining(self.counts), moment)
        self.pending = [patient for patient in self.pending if patient.evaluable_from > time]

    def states(self, time: float, current: int, top: int) -> np.ndarray:
        states = self.ladder.states(
            self.judged, self.first_response, time, current, top, self.partial(time)
        )
        for level in self.withheld:
            if level <= top:
                states[level] = rule.CLOSED
        return states

    def _settled_at(self, patient: Patient) -> float:
        """When all is known of the patient that the next cohort's dose depends on."""
        return max(
            patient.evaluable_from, patient.assessed_from if self.rules.by_utility else -math.inf
        )

    def _add(self, level: int) -> None:
        if level not in self.ladder.levels:
            self.ladder = Ladder(self.settings, self.limits, [*self.ladder.levels, level])

    def _assignment(self, top: int) -> Ruling | None:
        """The choice of the next cohort's dose, unless that dose is eliminated or now would be."""
        if self.assigned is None:
            return None
        level = self.assigned.level
        return self.assigned if level <= self.ladder.eliminate(self.judged, level, top) else None

    def _overruled(self, decision: Decision, ruling: Ruling, complete: bool) -> Decision:
        if ruling.action == "assign":
            size, titrating = self._cohort_at(ruling.level, decision)
            return decision._replace(dose=ruling.level, size=size, titrating=titrating, stop=GO_ON)
        if decision.stop == rule.STOP_SAFETY or (complete and decision.stop != GO_ON):
            return decision
        return decision._replace(stop=rule.STOP_COMMITTEE)

    def _starts_cohort(self, patient: Patient, advice: Advice) -> bool:
        if patient.backfill:
            return False
        if not self.members or patient.level != self.current:
            return True
        complete = not advice.vacancies and not advice.awaited
        if advice.ruling is not None and advice.level == patient.level:
            complete = True
        if patient.run is None or (complete and self.titrating):
            return complete
        return bool(patient.run != self.members[-1].run)

    def _cohort_at(self, level: int, decision: Decision) -> tuple[int, bool]:
        """The size of a cohort at `level`, whatever dose was decided, and whether it titrates."""
        titrating = decision.titrating and level < decision.top
        if level == decision.dose:
            return decision.size, titrating
        return 1 if titrating else self.settings.cohort_sizes[level], titrating


def tally(patients: Sequence[Patient], n_doses: int) -> np.ndarray:
    """The outcomes of these patients as `counts`."""
    counts = np.zeros((n_doses, 3), np.int64)
    for patient in patients:
        counts[patient.level, EVALUABLE] += 1
        counts[patient.level, DLTS] += patient.dlt
    return counts
