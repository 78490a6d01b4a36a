"""What a study team should know beside the advice itself."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from trialkit.dose import rules as rule
from trialkit.dose.ledger import Advice, Ledger, Patient
from trialkit.dose.patients import PatientTable
from trialkit.dose.reasons import Narrator, names, seen


def cautions(
    table: PatientTable, narrator: Narrator, ledger: Ledger, advice: Advice
) -> Iterable[str]:
    clock, now = table.clock, table.now
    remains = rule.eliminate(ledger.limits, ledger.counts, ledger.top, ledger.top)
    if remains < ledger.top and advice.action != "stop":
        yield (
            f"{narrator.too_toxic(ledger.counts, remains + 1)}. The rules eliminate it only at a "
            "decision on a cohort at or above it; review before treating anyone there or higher."
        )
    current, decision = advice.current, advice.decision
    if decision is not None and decision.conflict != rule.NONE and advice.level >= current:
        own = rule.pooled_decision(ledger.limits, ledger.counts, current, current)
        if own >= rule.DEESCALATE and not advice.titrating:
            yield (
                f"{seen(ledger.counts, current)} at {narrator.dose(current)} alone say "
                "de-escalate; the pool with lower doses overrides them."
            )
    overdue = [
        patient
        for patient in ledger.pending
        if math.isinf(patient.evaluable_from)
        and patient.arrival + clock.window <= now + clock.rounding
    ]
    if overdue:
        yield (
            f"The DLT window has ended for {names(overdue)}, but the outcome is still pending and "
            "was not used. Enter yes, no or unevaluable."
        )
    if later := [patient for patient in ledger.pending if patient.dlt]:
        yield f"The DLT of {names(later)} is dated after now ({clock.say(now)}) and was not used."
    if advice.action == "cohort" and decision is None:
        planned = ledger.planned
        if planned == rule.NONE:
            yield "The design had called for a stop before this cohort began."
        elif planned < advice.level:
            yield f"This cohort is above {narrator.dose(planned)}, which the design called for."


def notes(
    table: PatientTable, patients: Sequence[Patient], ledger: Ledger, advice: Advice, seed: int
) -> Iterable[str]:
    clock, now = table.clock, table.now
    if not patients:
        yield "The table has no patients."
    if clock.shows is not float:
        yield f"The DLT window is {clock.window:g} days from arrival."
    early = [each for each in ledger.pending if not each.dlt and math.isfinite(each.evaluable_from)]
    if early:
        yield f"No DLT so far for {names(early)}: pending until the window ends."
    if undated := [each for each, lacks in zip(patients, table.undated_dlts, strict=True) if lacks]:
        yield f"The DLT of {names(undated)} has no date; the advice does not depend on it."
    if later := [patient for patient in patients if now < patient.responds_at < math.inf]:
        yield f"The response of {names(later)} is dated after now and was not used."
    if table.design.backfill and patients and "response" not in table.cells.frame.columns:
        yield "The table has no response column, so no dose can open for backfill."
    if unused := table.cells.unused_headers():
        yield f"Columns not used: {', '.join(map(repr, unused))}."
    if advice.awaited and advice.decision is None and not advice.vacancies:
        ends = max(patient.arrival for patient in advice.awaited) + clock.window
        if ends > now + clock.rounding:
            yield f"The cohort's last DLT window ends at {clock.say(ends)}."
    if advice.action == "backfill" and table.design.assign == "random":
        yield f"The dose was drawn with seed {seed}; use one seed throughout the trial."
    if advice.action == "stop" and ledger.pending and ledger.top != rule.NONE:
        yield f"The MTD awaits the outcome of {names(ledger.pending)}."
