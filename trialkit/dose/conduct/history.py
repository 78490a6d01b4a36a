"""A real trial's history set against its design."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from trialkit.cautions import named
from trialkit.dose.conduct import delays
from trialkit.dose.conduct.timing import Clock
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.entries import Advice, Patient, Ruling
from trialkit.dose.rules.grounds import narrator_for
from trialkit.dose.rules.ledger import Ledger
from trialkit.dose.rules.narrator import Narrator, Statement, names
from trialkit.dose.rules.settings import Settings

_PLACES = ("assign", "join", "backfill")  # the rows of the record that say where a patient goes


class History:
    """The patients and the record of decisions, gone through in order of time.

    `deviations` say where the trial left its design, and `excused` where it only seems to have.
    Late forms excuse nothing without a `clock`.
    """

    def __init__(
        self,
        settings: Settings,
        patients: Sequence[Patient],
        rulings: Sequence[Ruling],
        clock: Clock | None = None,
    ) -> None:
        added = {each.level for each in rulings if each.action == "add_dose"}
        self.ledger = Ledger(settings, len(patients), added)
        self.narrator = narrator_for(settings, self.ledger.limits)
        self.patients, self.rulings, self.clock = patients, rulings, clock
        self.deviations: list[Statement] = []
        self.excused: list[Statement] = []
        self.unused: Ruling | None = None  # the latest advice on record, until a patient comes
        self.told_to_wait: Ruling | None = None  # the assignment that recorded advice has held
        moments: dict[float, tuple[list[Patient], list[Ruling]]] = defaultdict(lambda: ([], []))
        for patient in patients:
            moments[patient.arrival][0].append(patient)
        for ruling in rulings:
            moments[ruling.time][1].append(ruling)
        for time in sorted(moments):
            self._go_through(time, *moments[time])

    def advise(self, time: float, draw: float) -> Advice:
        """The advice after all of the history. Its eliminations enter the ledger."""
        advice = self.ledger.advise(time, draw)
        if self.ledger.is_outdated(advice):
            advice = replace(advice, action="wait", level=rule.NONE, decision=None)
        self.ledger.adopt(advice)
        return advice

    def _go_through(self, time: float, waiting: list[Patient], rulings: list[Ruling]) -> None:
        """A date does not order the patients of one day, so take the order that conforms."""
        for ruling in rulings:
            self.ledger.obey(ruling)
            if ruling.action not in ("add_dose", "reopen"):
                self.unused = ruling
            if ruling.action == "wait" and ruling.is_advice:
                self.told_to_wait = self.ledger.assigned
            if patient := next((each for each in waiting if _places(ruling, each)), None):
                waiting.remove(patient)
                self._enrol(patient, self.ledger.advise(time), [ruling])
        # The same advice twice in a day is recorded once.
        repeatable = [each for each in rulings if each.action != "assign"]
        while waiting:
            advice = self.ledger.advise(time)
            patient = min(waiting, key=lambda each: _misfit(each, advice))
            waiting.remove(patient)
            self._enrol(patient, advice, [*repeatable, *filter(None, [self.unused])])

    def _enrol(self, patient: Patient, advice: Advice, on_record: Sequence[Ruling]) -> None:
        ledger, self.unused = self.ledger, None
        if ledger.rules.by_utility:  # any of several tied doses follows the design
            advice = ledger.advise(patient.arrival, given=patient.level)
        found = []
        if patient.level not in ledger.ladder.levels:
            found.append(f"was treated at {self.narrator.dose(patient.level)} before it was added")
        if advice.room <= 0:
            found.append(f"was enrolled beyond {named('n_max')} ({ledger.rules.n_max})")
        if ledger.is_outdated(advice) and advice.ruling is self.told_to_wait:
            found.append("was enrolled before the committee had confirmed the dose on record")
        excuse = self._excuse(patient, advice, on_record)
        advice = ledger.enrol(patient, advice)
        departures = list(_departures(self.narrator, ledger, patient, advice))
        if not excuse:
            found += departures
        elif departures:
            said = f"patient {patient.name} {departures[0]}. It is no deviation: {excuse}."
            self.excused.append(
                Statement("excused", f"On today's data, {said}", patient=patient.name)
            )
        if patient.unevaluable:
            limits = f"{named('n_cap')} and " * self.ledger.rules.backfill + named("n_max")
            found.append(f"is unevaluable, and counts toward {limits} only")
        self.deviations += [
            Statement("deviation", f"Patient {patient.name} {each}.", patient=patient.name)
            for each in found
        ]

    def _excuse(self, patient: Patient, advice: Advice, on_record: Sequence[Ruling]) -> str | None:
        ledger = self.ledger
        bars = [each.ruling for each in ledger.eliminations if patient.level > each.top]
        if any(each and each.time < patient.arrival for each in [*bars, ledger.stopped]):
            return None
        for ruling in on_record:
            if _places(ruling, patient):
                return f"the record of {ruling.when} placed them there"
        if self.clock and (late := delays.explaining(self.clock, ledger, patient, advice)):
            return f"that was the advice if the outcome of {names(late)} had not yet been entered"
        return None


def _places(ruling: Ruling, patient: Patient) -> bool:
    same_group = patient.backfill == (ruling.action == "backfill")
    return ruling.action in _PLACES and same_group and ruling.level == patient.level


def _misfit(patient: Patient, advice: Advice) -> tuple[bool, bool]:
    return patient.backfill != (advice.action == "backfill"), patient.level != advice.level


def _departures(
    narrator: Narrator, ledger: Ledger, patient: Patient, advice: Advice
) -> Iterable[str]:
    if patient.level > ledger.top:
        yield f"was treated at {narrator.dose(patient.level)} after its elimination"
    elif patient.backfill:
        yield from _of_backfill(narrator, ledger, patient, advice)
    if not patient.backfill:
        yield from _of_cohort(narrator, ledger, patient, advice)


def _of_backfill(
    narrator: Narrator, ledger: Ledger, patient: Patient, advice: Advice
) -> Iterable[str]:
    given = f"was backfilled at {narrator.dose(patient.level)}"
    # The table does not say when a patient dropped out, so the cohort may have been full then.
    seemed_full = advice.vacancies and len(ledger.members) >= advice.size
    chosen_early = advice.ruling is not None and advice.awaited
    if not ledger.rules.backfill:
        yield f"{given}, but the design has no backfill"
    elif advice.states[patient.level] != rule.OPEN:
        yield f"{given}, which was not open then: {narrator.not_open(advice, patient.level)}"
    elif advice.action == "stop" and advice.room > 0:
        yield f"{given} when the design called for a stop"
    elif advice.action == "cohort" and not seemed_full and not chosen_early:
        yield f"{given} when the design called for the cohort at {narrator.dose(advice.level)}"
    elif (
        advice.action == "backfill"
        and ledger.rules.assign != rule.RANDOM
        and patient.level != advice.level
    ):
        yield f"{given}; the design called for {narrator.dose(advice.level)}"


def _of_cohort(
    narrator: Narrator, ledger: Ledger, patient: Patient, advice: Advice
) -> Iterable[str]:
    if ledger.run == advice.run:
        if not advice.vacancies:
            size = sum(not member.unevaluable for member in ledger.members[:-1]) + 1
            yield f"made cohort {ledger.run} a cohort of {size}; it was planned for {advice.size}"
        elif advice.closed:
            yield f"joined cohort {ledger.run} when it was closed, being sure to de-escalate"
        if advice.ruling is not None and advice.action == "stop":
            yield f"joined cohort {ledger.run} after the decision to stop"
        elif advice.ruling is not None and advice.ruling.time < patient.arrival:
            chosen = narrator.dose(advice.level)
            yield f"joined cohort {ledger.run} after the decision to move to {chosen}"
        return
    started = f"started cohort {ledger.run}"
    cut_short = advice.current > advice.top or advice.ruling is not None
    if advice.run and advice.vacancies and not cut_short and not advice.closed:
        had = advice.size - advice.vacancies
        yield f"{started} when cohort {advice.run} had only {had} of its {advice.size} patients"
    if advice.hold and not cut_short:
        yield f"{started} too soon: {narrator.waiting(advice)}"
    elif advice.awaited and not cut_short:
        yield f"{started} before the outcome of {names(advice.awaited)} was known"
    if advice.action == "stop" and advice.room > 0:
        yield f"{started} when the design called for a stop"
    elif advice.action == "cohort" and patient.level != advice.level:
        wanted = narrator.dose(advice.level)
        caller = "design" if advice.ruling is None else "decision on record"
        yield f"{started} at {narrator.dose(patient.level)}; the {caller} called for {wanted}"
