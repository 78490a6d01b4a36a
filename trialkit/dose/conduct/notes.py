"""How the tables were read, and what the advice is waiting for."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from trialkit.dose.conduct import spellings
from trialkit.dose.conduct.patients import PatientTable
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.ledger import Advice, Ledger, Patient
from trialkit.dose.rules.narrator import names


def notes(
    table: PatientTable, patients: Sequence[Patient], ledger: Ledger, advice: Advice, seed: int
) -> Iterable[str]:
    clock, now = table.clock, table.now
    unit = ", in the unit of the arrivals," if clock.shows is float else " days,"
    yield (
        f"The DLT window is {clock.window:g}{unit} counted from the column "
        f"{table.cells.opening_header!r}, which is taken as the first dose."
    )
    if table.left_out:
        yield f"Simulated patients who arrive after now were left out: {table.left_out}."
    elif not patients:
        yield "The table has no patients."
    early = [each for each in ledger.pending if not each.dlt and math.isfinite(each.evaluable_from)]
    if within := [each for each in early if each.arrival + clock.window > now + clock.rounding]:
        yield f"No DLT so far for {names(within)}: pending until the window ends."
    if unseen := [each for each in early if each not in within]:
        yield f"The outcome of {names(unseen)} was entered after now and was not used."
    for change in table.changes:
        yield f"{change}, and counts at the first dose."
    if undated := [each for each, lacks in zip(patients, table.undated_dlts, strict=True) if lacks]:
        yield f"The DLT of {names(undated)} has no date; the advice does not depend on it."
    if later := [patient for patient in patients if now < patient.responds_at < math.inf]:
        yield f"The response of {names(later)} is dated after now and was not used."
    needs_response = ledger.rules.backfill and ledger.rules.needs_response
    if needs_response and patients and "response" not in table.cells.frame.columns:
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
    if advice.awaited and advice.decision is None and advice.action != "cohort":
        ends = max(patient.arrival for patient in advice.awaited) + clock.window
        if ends > now + clock.rounding:
            yield f"The cohort's last DLT window ends at {clock.say(ends)}."
    if advice.action == "backfill" and ledger.rules.assign == rule.RANDOM:
        yield f"The dose was drawn with seed {seed}; use one seed throughout the trial."
    if advice.decision is not None and advice.decision.stop == rule.STOP_COMMITTEE:
        yield "A stop by itself eliminates no dose: any that must not be the MTD needs its own row."
    if advice.action == "stop" and ledger.pending and ledger.top != rule.NONE:
        yield f"The MTD awaits the outcome of {names(ledger.pending)}."
