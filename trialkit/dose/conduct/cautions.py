"""What a study team should know beside the advice itself."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from trialkit.dose.conduct import spellings
from trialkit.dose.conduct.patients import PatientTable
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.ledger import Advice, Ledger, Patient
from trialkit.dose.rules.narrator import Narrator, names, seen


def cautions(
    table: PatientTable,
    patients: Sequence[Patient],
    narrator: Narrator,
    ledger: Ledger,
    advice: Advice,
) -> Iterable[str]:
    clock, now = table.clock, table.now
    if lapsed := _lapsed_elimination(patients, ledger, clock.rounding):
        top, moment, counts = lapsed
        said = f"eliminated {narrator.dose(top + 1)} and any higher dose"
        if top == rule.NONE:
            said = "stopped the trial for safety"
        yield (
            f"AN EARLIER ELIMINATION MAY STAND. Asked at {clock.say(moment)}, the rules would have "
            f"{said}: {narrator.too_toxic(counts, top + 1)}. Later outcomes have undone that here, "
            "but if that advice was given, it stands, and overrides this one."
        )
    if dates := table.cells.unused_dates():
        yield (
            f"The DLT window was counted from the column {_opening_header(table)!r}, and the "
            f"dates in {', '.join(map(repr, dates))} were not used. The window opens with the "
            "first dose: if another column gives that, make it the one headed arrival."
        )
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
    unit = ", in the unit of the arrivals," if clock.shows is float else " days,"
    yield (
        f"The DLT window is {clock.window:g}{unit} counted from the column "
        f"{_opening_header(table)!r}, which is taken as the first dose."
    )
    if table.left_out:
        yield f"Simulated patients who arrive after now were left out: {table.left_out}."
    elif not patients:
        yield "The table has no patients."
    early = [each for each in ledger.pending if not each.dlt and math.isfinite(each.evaluable_from)]
    if early:
        yield f"No DLT so far for {names(early)}: pending until the window ends."
    if undated := [each for each, lacks in zip(patients, table.undated_dlts, strict=True) if lacks]:
        yield f"The DLT of {names(undated)} has no date; the advice does not depend on it."
    if later := [patient for patient in patients if now < patient.responds_at < math.inf]:
        yield f"The response of {names(later)} is dated after now and was not used."
    if ledger.rules.backfill and patients and "response" not in table.cells.frame.columns:
        yield "The table has no response column, so no dose can open for backfill."
    if unused := table.cells.unused_headers():
        yield f"Columns not used: {', '.join(map(repr, unused))}."
    for header in filter(spellings.is_vague, unused):
        if "time_dlt" not in table.cells.headers:
            yield (
                f"{header!r} does not hold dates, and a number there could count from the "
                "patient's arrival or from the trial's start. Head it time_dlt for the first, "
                "or dlt_at for the second."
            )
    if advice.awaited and advice.decision is None and not advice.vacancies:
        ends = max(patient.arrival for patient in advice.awaited) + clock.window
        if ends > now + clock.rounding:
            yield f"The cohort's last DLT window ends at {clock.say(ends)}."
    if advice.action == "backfill" and ledger.rules.assign == rule.RANDOM:
        yield f"The dose was drawn with seed {seed}; use one seed throughout the trial."
    if advice.action == "stop" and ledger.pending and ledger.top != rule.NONE:
        yield f"The MTD awaits the outcome of {names(ledger.pending)}."


def _opening_header(table: PatientTable) -> str:
    return (
        "arrival"
        if table.cells.has_header("arrival", ["arrival"])
        else table.cells.headers["arrival"]
    )


def _lapsed_elimination(
    patients: Sequence[Patient], ledger: Ledger, rounding: float
) -> tuple[int, float, np.ndarray] | None:
    """The widest elimination that held while a decision was due, and that no decision has made.

    The rules decide when the next patient arrives, but a team may have asked at any earlier
    moment. Returns the highest level that would have remained, when, and the counts then.
    """
    found, lowest = None, ledger.top
    known = [patient.evaluable_from for patient in patients]
    for advice in ledger.decided:
        for moment in sorted({at + rounding for at in known if advice.due <= at <= advice.time}):
            counts = np.zeros_like(ledger.counts)
            for patient in patients:
                if patient.evaluable_from <= moment:
                    counts[patient.level, rule.EVALUABLE] += 1
                    counts[patient.level, rule.DLTS] += patient.dlt
            top = rule.eliminate(ledger.limits, counts, advice.current, advice.top)
            if top < lowest:
                found, lowest = (top, moment, counts), top
    return found
