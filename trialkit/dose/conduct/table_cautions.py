"""What to know of how the patients' table was read: what needs a look, and what is routine."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import compress

from trialkit.cautions import Caution
from trialkit.display.words import as_given, joined, percent
from trialkit.dose.conduct import spellings
from trialkit.dose.conduct.history import History
from trialkit.dose.conduct.patients import PatientTable
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.entries import Advice, Patient
from trialkit.dose.rules.narrator import Statement, names
from trialkit.dose.rules.settings import Tradeoff

_FOLLOWED_ENOUGH = 0.85  # of the window: its last visit may be a few days early


def needing_a_look(table: PatientTable, history: History) -> Iterator[Caution]:
    clock, now, ledger, patients = table.clock, table.now, history.ledger, history.patients
    entered = table.cells.headers.get("entered")
    if dates := table.cells.unused_dates():
        yield Caution(
            "unused-dates",
            f"The DLT window was counted from the column {table.cells.opening_header!r}, and the "
            f"dates in {joined(map(repr, dates))} were not used. The window opens with the "
            "first dose: if another column gives that, make it the one headed arrival.",
        )
    unknown = [each for each in ledger.pending if math.isinf(each.evaluable_from)]
    if overdue := [each for each in unknown if clock.has_ended(each.arrival, now)]:
        use = "counts as no DLT so far" if ledger.settings.shares else "was not used"
        yield Caution(
            "overdue-outcome",
            f"The DLT window has ended for {names(overdue)}, but the outcome is still pending and "
            f"{use}. Enter yes, no or unevaluable.",
        )
    if later := [patient for patient in ledger.pending if patient.dlt]:
        dated = "dated or entered" if any(each.entered for each in later) else "dated"
        yield Caution(
            "after-now",
            f"The DLT of {names(later)} is {dated} after now ({clock.say(now)}) and was not used.",
        )
    if too_soon := list(compress(patients, table.entered_too_soon)):
        yield Caution(
            "entered-too-soon",
            f"The column {entered!r} should say when the outcome was known, but is before the "
            f"first dose or the DLT for {names(too_soon)}, so was not used.",
        )
    if cut_short := [
        patient
        for patient, at in zip(patients, table.entered, strict=True)
        if at is not None and at < patient.arrival + _FOLLOWED_ENOUGH * clock.window
        if patient.evaluable_from <= now and not patient.dlt
    ]:
        yield Caution(
            "short-follow-up",
            f'"No DLT" was entered for {names(cut_short)} well before the DLT window ended, and '
            f"now counts. Confirm it for the whole window, and update {entered!r}.",
        )
    for name in table.uncounted_dlts:
        yield Caution(
            "uncounted-dlt",
            f"Patient {name} had a DLT after a change of dose. It came after the first dose's "
            "window, and counts at no dose.",
        )


def routine(
    table: PatientTable, history: History, advice: Advice, seed: int
) -> Iterator[Statement]:
    """These are the `notes` of a `NextStep`."""
    for code, sentence in (*_of_reading(table, history), *_of_advice(table, history, advice, seed)):
        yield Statement(code, sentence)


def _of_reading(table: PatientTable, history: History) -> Iterator[tuple[str, str]]:
    clock, now, cells, patients = table.clock, table.now, table.cells, history.patients
    unit = ", in the unit of the arrivals," if clock.shows is float else " days,"
    window = f"The DLT window is {as_given(clock.window)}{unit} counted from the column"
    yield "dlt-window", f"{window} {cells.opening_header!r}, which is taken as the first dose."
    yield "rows-used", str(table.used)
    if count := table.left_out:
        yield "after-now", f"Simulated patients who arrive after now were left out: {count}."
    pending, rules = history.ledger.pending, history.ledger.rules
    early = [each for each in pending if not each.dlt and math.isfinite(each.evaluable_from)]
    if within := [each for each in early if not clock.has_ended(each.arrival, now)]:
        yield "window-open", f"No DLT so far for {names(within)}: pending until the window ends."
    if unseen := [each for each in early if each not in within]:
        yield "after-now", f"The outcome of {names(unseen)} was entered after now and was not used."
    for change in table.changes:
        yield "changed-dose", f"{change}, and counts at the first dose."
    if undated := names(list(compress(patients, table.undated_dlts))):
        yield "undated-dlt", f"The DLT of {undated} has no date; the advice does not depend on it."
    if later := [patient for patient in patients if now < patient.responds_at < math.inf]:
        yield "after-now", f"The response of {names(later)} is dated after now and was not used."
    if who := names(list(compress(patients, cells["unconfirmed"]))):
        yield "unconfirmed-response", f"The unconfirmed response of {who} counts as a response."
    if rules.backfill and rules.needs_response and patients and "response" not in cells.headers:
        yield "no-responses", "The table has no response column, so no dose can open for backfill."
    if unused := cells.unused_headers():
        yield "unused-columns", f"Columns not used: {', '.join(map(repr, unused))}."
    for header in filter(spellings.is_vague, () if "time_dlt" in cells.headers else unused):
        yield (
            "vague-header",
            f"{header!r} does not hold dates, and a number there could count from the patient's "
            "arrival or from the trial's start. Head it time_dlt for the first, or dlt_at for the "
            "second.",
        )


def _of_advice(
    table: PatientTable, history: History, advice: Advice, seed: int
) -> Iterator[tuple[str, str]]:
    clock, ledger = table.clock, history.ledger
    if (
        advice.awaited
        and not advice.partial
        and advice.decision is None
        and advice.action != "cohort"
    ):
        last = max(patient.arrival for patient in advice.awaited)
        if not clock.has_ended(last, table.now):
            ends = clock.say(last + clock.window)
            yield "window-open", f"The cohort's last DLT window ends at {ends}."
    if advice.action == "backfill" and ledger.rules.assign == rule.RANDOM:
        yield "seed", f"The dose was drawn with seed {seed}; use one seed throughout the trial."
    if advice.decision is not None and advice.decision.stop == rule.STOP_COMMITTEE:
        own_row = "any that must not be the MTD needs its own row"
        yield "stop-eliminates-nothing", f"A stop by itself eliminates no dose: {own_row}."
    if advice.action == "stop" and ledger.pending and ledger.top != rule.NONE:
        yield "mtd-pending", f"The MTD awaits the outcome of {names(ledger.pending)}."
    if tradeoff := ledger.settings.tradeoff:
        yield from _of_utilities(history, advice, tradeoff)


def _of_utilities(
    history: History, advice: Advice, tradeoff: Tradeoff
) -> Iterator[tuple[str, str]]:
    best, neither, both, worst = map(as_given, tradeoff.utilities)
    yield (
        "utilities",
        f"The utilities are {best} for a response without a DLT, {both} for a response with one, "
        f"{neither} for neither and {worst} for a DLT alone. The lowest acceptable response rate "
        f"is {percent(tradeoff.min_response)}.",
    )
    if who := names(unassessed(history, advice.time)):
        awaits = advice.action == "stop" and history.ledger.top != rule.NONE
        effect = "no best dose is selected yet" if awaits else "the utilities leave them out"
        yield (
            "response-pending",
            f'The response of {who} is not yet known, so {effect}. "No" counts once the window has '
            "ended.",
        )
    left_out = [each for each in history.patients if each.unevaluable]
    if who := names([each for each in left_out if each.responds_at <= advice.time]):
        yield "unevaluable", f"The utilities leave out the response of unevaluable {who}."


def unassessed(history: History, now: float) -> list[Patient]:
    """Those whose DLT outcome is known, and whose response is not."""
    return [each for each in history.patients if each.evaluable_from <= now < each.assessed_from]
