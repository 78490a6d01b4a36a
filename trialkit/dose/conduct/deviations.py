"""A real trial's history set against its design."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby

from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.ledger import Advice, Ledger, Patient
from trialkit.dose.rules.narrator import Narrator, names
from trialkit.dose.rules.settings import Settings


def replay(settings: Settings, patients: Sequence[Patient]) -> tuple[Ledger, list[str]]:
    """Enrol the patients in order of arrival, and say where the trial left its design."""
    ledger = Ledger(settings, len(patients))
    narrator = Narrator(settings, ledger.limits)
    found: list[str] = []
    in_order = sorted(patients, key=_arrival)
    for time, together in groupby(in_order, key=_arrival):
        waiting = list(together)
        while waiting:
            advice = ledger.advise(time)
            # A date does not order the patients of one day, so take the order that conforms.
            patient = min(waiting, key=lambda each: _misfit(each, advice))
            waiting.remove(patient)
            advice = ledger.enrol(patient, advice)
            for departure in _departures(narrator, ledger, patient, advice):
                found.append(f"Patient {patient.name} {departure}.")
    return ledger, found


def _arrival(patient: Patient) -> float:
    return patient.arrival


def _misfit(patient: Patient, advice: Advice) -> tuple[bool, bool]:
    return patient.backfill != (advice.action == "backfill"), patient.level != advice.level


def _departures(
    narrator: Narrator, ledger: Ledger, patient: Patient, advice: Advice
) -> Iterable[str]:
    if advice.room <= 0:
        yield f"was enrolled beyond n_max ({ledger.rules.n_max})"
    if patient.level > ledger.top:
        yield f"was treated at {narrator.dose(patient.level)} after its elimination"
    elif patient.backfill:
        yield from _of_backfill(narrator, ledger, patient, advice)
    if not patient.backfill:
        yield from _of_cohort(narrator, ledger, patient, advice)
    if patient.unevaluable:
        yield "is unevaluable, and counts toward n_cap and n_max only"


def _of_backfill(
    narrator: Narrator, ledger: Ledger, patient: Patient, advice: Advice
) -> Iterable[str]:
    given = f"was backfilled at {narrator.dose(patient.level)}"
    # The table does not say when a patient dropped out, so the cohort may have been full then.
    seemed_full = advice.vacancies and len(ledger.members) >= advice.size
    if not ledger.rules.backfill:
        yield f"{given}, but the design has no backfill"
    elif advice.states[patient.level] != rule.OPEN:
        yield f"{given}, which was not open then: {narrator.not_open(advice, patient.level)}"
    elif advice.action == "stop" and advice.room > 0:
        yield f"{given} when the design called for a stop"
    elif advice.action == "cohort" and not seemed_full:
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
        return
    started = f"started cohort {ledger.run}"
    if advice.run and advice.vacancies:
        had = advice.size - advice.vacancies
        yield f"{started} when cohort {advice.run} had only {had} of its {advice.size} patients"
    if advice.awaited:
        yield f"{started} before the outcome of {names(advice.awaited)} was known"
    if advice.action == "stop" and advice.room > 0:
        yield f"{started} when the design called for a stop"
    elif advice.action == "cohort" and patient.level != advice.level:
        wanted = narrator.dose(advice.level)
        yield f"{started} at {narrator.dose(patient.level)}; the design called for {wanted}"
