"""What a study team should look into before it follows the advice."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, groupby
from operator import attrgetter

import numpy as np

from trialkit.contracts.dose import ADVICE
from trialkit.dose.conduct.patients import PatientTable
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.ledger import Advice, Elimination, Ledger, Patient, Ruling, tally
from trialkit.dose.rules.narrator import ROUTINE_ADVICE, Narrator, as_decided, names, seen

_FOLLOWED_ENOUGH = 0.85  # of the window: its last visit may be a few days early


def cautions(
    table: PatientTable,
    patients: Sequence[Patient],
    rulings: Sequence[Ruling],
    narrator: Narrator,
    ledger: Ledger,
    advice: Advice,
) -> Iterable[str]:
    yield from _of_the_boundary(table, patients, rulings, narrator, ledger, advice)
    yield from _of_the_record(rulings, narrator, ledger, advice)
    yield from _of_misread_rows(patients, rulings, narrator, ledger, advice)
    if advice.level != rule.NONE:
        yield from _of_the_dose(narrator, ledger, advice)
    yield from _of_missing_patients(patients, rulings, narrator)
    yield from _of_the_table(table, patients, ledger)


def _of_the_boundary(
    table: PatientTable,
    patients: Sequence[Patient],
    rulings: Sequence[Ruling],
    narrator: Narrator,
    ledger: Ledger,
    advice: Advice,
) -> Iterable[str]:
    """Doses that are not eliminated, but are or once were past the elimination boundary."""
    clock, remains = table.clock, ledger.remaining(ledger.counts)
    as_known = list(_course(patients, table.now, ledger.rules.n_doses))
    reopened = max((each.time for each in rulings if each.action == "reopen"), default=-math.inf)
    lowest = ledger.top
    if lapsed := _lapsed_elimination(as_known, ledger, reopened, clock.rounding):
        lowest = lapsed.top
        said = f"eliminated {narrator.dose(lowest + 1)} and any higher dose"
        if lowest == rule.NONE:
            said = "stopped the trial for safety"
        yield (
            f"AN EARLIER ELIMINATION MAY STAND. Asked at {clock.say(lapsed.time)}, the rules would "
            f"have {said}: {narrator.too_toxic(lapsed.counts, lowest + 1)}. Later outcomes have "
            "undone that here, but if that advice was given, it stands, and overrides this one. "
            "Put it in the record of decisions."
        )
    if remains < ledger.top and advice.action != "stop":
        yield (
            f"{narrator.too_toxic(ledger.counts, remains + 1)}. The rules eliminate it only at a "
            "decision on a cohort at or above it; review before treating anyone there or higher."
        )
    lowest, crossed = min(lowest, remains), None
    as_they_came = _course(table.patients(delayed=False), table.now, ledger.rules.n_doses)
    for moment, counts in [*as_known, *as_they_came]:
        if (top := ledger.remaining(counts)) < lowest:
            lowest, crossed = top, Elimination(moment + clock.rounding, top, counts)
    if crossed:
        yield (
            f"At {clock.say(crossed.time)}, {narrator.dose(lowest + 1)} was past the elimination "
            f"boundary: {narrator.too_toxic(crossed.counts, lowest + 1)}. It no longer is, and is "
            "not eliminated; review before treating anyone there or higher. If it was eliminated "
            "then, that stands: put it in the record of decisions."
        )


def _course(
    patients: Sequence[Patient], now: float, n_doses: int
) -> Iterator[tuple[float, np.ndarray]]:
    """The counts after each outcome."""
    counts, known_at = tally([], n_doses), attrgetter("evaluable_from")
    for moment, together in groupby(sorted(patients, key=known_at), key=known_at):
        if moment <= now:
            counts = counts + tally(list(together), n_doses)
            yield moment, counts


def _lapsed_elimination(
    course: Sequence[tuple[float, np.ndarray]], ledger: Ledger, since: float, rounding: float
) -> Elimination | None:
    """The widest elimination that held while a decision was due, and that no decision has made.

    The rules decide when the next patient arrives, but a team may have asked at any earlier moment.
    """
    found, lowest = None, ledger.top
    for advice in ledger.decided:
        for moment, counts in course:
            if since < advice.due <= moment <= advice.time:
                top = ledger.ladder.eliminate(counts, advice.current, advice.top)
                if top < lowest:
                    found, lowest = Elimination(moment + rounding, top, counts), top
    return found


def _of_the_record(
    rulings: Sequence[Ruling], narrator: Narrator, ledger: Ledger, advice: Advice
) -> Iterable[str]:
    chosen, own = ledger.assigned, advice.by_rules
    if chosen is not None and advice.ruling is None and advice.action != "stop":
        why = "is eliminated, or past the elimination boundary"
        if advice.room <= 0:
            why = "has no place left under n_max"
        dose = narrator.dose(chosen.level)
        yield f"The next cohort was to get {dose}, {as_decided(chosen)}, but that dose {why}."
    elif chosen is not None and own is not None and advice.action == "cohort":
        if own.stop != rule.GO_ON or own.dose < advice.level:
            called = narrator.dose(own.dose) if own.stop == rule.GO_ON else "a stop"
            yield (
                f"The decision of {chosen.when} stands, but on today's data the rules call for "
                f"{called}. A later row in the record of decisions would replace it."
            )
        if advice.awaited:
            yield f"The decision of {chosen.when} does not wait for {names(advice.awaited)}."
    last = {each.level: each for each in rulings if each.action in ("reopen", "eliminate")}
    for level, ruling in last.items():
        if ruling.action != "reopen" or level == rule.NONE or advice.action == "cohort":
            continue
        shut = level > ledger.top or (
            level < advice.current
            and level not in advice.withheld
            and advice.states[level] == rule.CLOSED
        )
        if shut:
            yield f"Though reopened on {ruling.when}, {narrator.not_open(advice, level)}."


def _of_misread_rows(
    patients: Sequence[Patient],
    rulings: Sequence[Ruling],
    narrator: Narrator,
    ledger: Ledger,
    advice: Advice,
) -> Iterable[str]:
    """Rows of the record that do less, or more, than the committee is likely to have meant."""
    latest = max((each.arrival for each in patients), default=-math.inf)
    own = [each for each in rulings if not ROUTINE_ADVICE.match(each.reason)]
    for last in own[-1:]:
        met = last.action == advice.action and last.level in (rule.NONE, advice.level)
        met |= last.action == "join" and (advice.action, advice.level) == ("cohort", last.level)
        open_still = last.action == "wait" or last.time > latest
        if last.action in ADVICE and open_still and not met and advice.level != rule.NONE:
            yield (
                f"The record says {last.action}, {as_decided(last)}, but that action binds nothing "
                "and was not followed. To pause enrolment write stop, and later reopen; to choose "
                "a dose write assign or close_backfill."
            )
    if ledger.stopped and rule.NONE < ledger.stopped.level <= ledger.top:
        yield (
            f"The stop of {ledger.stopped.when} names {narrator.dose(ledger.stopped.level)}, but "
            "stops the whole trial and rules out no dose. To rule it out, write eliminate."
        )
    reopened = {each.level: at for at, each in enumerate(rulings) if each.action == "reopen"}
    for at, each in enumerate(rulings):
        unasked = each.action == "eliminate" and reopened.get(each.level, -1) < at
        if unasked and each.level <= ledger.top:
            yield (
                f"Reopening a higher dose has also lifted the elimination of "
                f"{narrator.dose(each.level)}, {as_decided(each)}. Confirm that with a row that "
                "reopens it, or eliminate it again."
            )
    closed, stopped, resumed = None, False, False
    for each in rulings:
        if each.action == "close_backfill" and each.level in (rule.NONE, advice.level):
            closed, resumed = each, False
        elif each.action == "reopen" and each.level in (rule.NONE, advice.level):
            resumed = stopped and each.level == rule.NONE and closed is not None
            closed = closed if resumed else None
        stopped = each.action == "stop" or (stopped and each.action != "reopen")
    if closed and resumed and advice.action == "backfill":
        yield (
            f"Reopening the trial has also reopened backfill at {narrator.dose(advice.level)}, "
            f"closed {as_decided(closed)}. Confirm that with a row that reopens it, or close it "
            "again."
        )


def _of_missing_patients(
    patients: Sequence[Patient], rulings: Sequence[Ruling], narrator: Narrator
) -> Iterable[str]:
    """Advice to join or to backfill is given only at a dose that somebody has had."""
    treated = {rule.NONE, *(each.level for each in patients)}
    for each in rulings:
        if each.level not in treated and ROUTINE_ADVICE.match(each.reason):
            yield (
                f"The record shows patients at {narrator.dose(each.level)} by {each.when}, but the "
                "table has none there. Is the table whole, and the latest?"
            )
            return


def _of_the_dose(narrator: Narrator, ledger: Ledger, advice: Advice) -> Iterable[str]:
    """What speaks against the dose that the patient is to get."""
    level, decision, counts, limits = advice.level, advice.decision, ledger.counts, ledger.limits
    dose = narrator.dose(level)
    if rule.pooled_decision(limits, counts, level, level) >= rule.DEESCALATE:
        said = f"{seen(counts, level)} at {dose} alone say de-escalate"
        if advice.action == "backfill":
            said += "; the pool with the next dose keeps it open for backfill"
        elif (
            decision
            and decision.conflict != rule.NONE
            and decision.wanted >= level == advice.current
        ):
            said += "; the pool with lower doses overrides them"
        elif level == 0:
            said += ", and there is no lower dose"
        yield f"{said}."
    if advice.action == "cohort":
        to_come = ledger.to_come(level, decision.size if decision else advice.vacancies)
        if rule.sure_to_deescalate(limits, counts, level, to_come):
            yield (
                f"This cohort is already sure to say de-escalate: {dose} will have at least "
                f"{counts[level, rule.DLTS]}/{counts[level, rule.EVALUABLE] + to_come} DLTs."
            )
    for lower in range(level):
        if rule.is_closed(ledger.rules, limits, counts, lower):
            closed = narrator.closed(counts, lower, pooled=not ledger.rules.safeguards)
            yield f"This patient would get {dose}, though {closed}."
            break
    if advice.action == "cohort" and decision is None:
        if ledger.planned == rule.NONE:
            yield "The design had called for a stop before this cohort began."
        elif ledger.planned < level:
            planned = narrator.dose(ledger.planned)
            yield f"This cohort is above {planned}, which the design called for."


def _of_the_table(
    table: PatientTable, patients: Sequence[Patient], ledger: Ledger
) -> Iterable[str]:
    clock, now = table.clock, table.now
    if dates := table.cells.unused_dates():
        yield (
            f"The DLT window was counted from the column {table.cells.opening_header!r}, and the "
            f"dates in {', '.join(map(repr, dates))} were not used. The window opens with the "
            "first dose: if another column gives that, make it the one headed arrival."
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
        dated = "dated or entered" if any(each.entered for each in later) else "dated"
        yield f"The DLT of {names(later)} is {dated} after now ({clock.say(now)}) and was not used."
    if too_soon := list(compress(patients, table.entered_too_soon)):
        yield (
            f"The column {table.cells.headers['entered']!r} should say when the outcome was known, "
            f"but is before the first dose or the DLT for {names(too_soon)}, so was not used."
        )
    if cut_short := [
        patient
        for patient, at in zip(patients, table.entered, strict=True)
        if patient in ledger.known and not patient.dlt
        if at is not None and at < patient.arrival + _FOLLOWED_ENOUGH * clock.window
    ]:
        yield (
            f'"No DLT" was entered for {names(cut_short)} well before the DLT window ended, and '
            f"now counts. Confirm it for the whole window, and update "
            f"{table.cells.headers['entered']!r}."
        )
    for name in table.uncounted_dlts:
        yield (
            f"Patient {name} had a DLT after a change of dose. It came after the first dose's "
            "window, and counts at no dose."
        )
