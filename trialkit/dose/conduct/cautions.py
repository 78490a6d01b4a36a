"""What a study team should look into before it follows the advice."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import attrgetter

import numpy as np

from trialkit.cautions import Caution
from trialkit.contracts.dose import ADVICE
from trialkit.dose.conduct.history import History
from trialkit.dose.conduct.patients import PatientTable
from trialkit.dose.conduct.table_cautions import needing_a_look, unassessed
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.entries import Advice, Elimination, Patient
from trialkit.dose.rules.ledger import Ledger, tally
from trialkit.dose.rules.narrator import as_decided, names
from trialkit.dose.rules.settings import Settings
from trialkit.dose.rules.utility import is_futile


def cautions(table: PatientTable, history: History, advice: Advice) -> Iterator[Caution]:
    yield from _of_the_boundary(table, history, advice)
    yield from _of_the_assignment(history, advice)
    yield from _of_rows_that_do_less(history, advice)
    yield from _of_reopening(history, advice)
    if advice.level != rule.NONE:
        yield from _of_the_dose(history, advice)
    yield from _of_missing_patients(history)
    yield from _of_dlts_left_out(history, advice)
    yield from needing_a_look(table, history)


def _of_dlts_left_out(history: History, advice: Advice) -> Iterator[Caution]:
    """BOIN12 awaits the current cohort's responses, but not those of an earlier one."""
    if history.ledger.rules.by_utility and advice.decision and advice.action == "cohort":
        toxic = [each for each in unassessed(history, advice.time) if each.dlt]
        if toxic:
            yield Caution(
                "uncounted-dlt",
                f"The desirability leaves out the DLT of {names(toxic)}, whose response is still "
                "pending, so it may flatter that dose. Enter the response before you decide.",
            )


def _of_the_boundary(table: PatientTable, history: History, advice: Advice) -> Iterator[Caution]:
    """Doses that are not eliminated, but are or once were past the elimination boundary."""
    clock, ledger, narrator = table.clock, history.ledger, history.narrator
    remains, lowest = ledger.remaining(ledger.judged), ledger.top
    as_known = list(_course(history.patients, table.now, ledger.settings))
    reopened = [each.time for each in history.rulings if each.action == "reopen"]
    if lapsed := _lapsed_elimination(as_known, ledger, max(reopened, default=-math.inf)):
        lowest = lapsed.top
        said = f"eliminated {narrator.dose(lowest + 1)} and any higher dose"
        if lowest == rule.NONE:
            said = "stopped the trial for safety"
        yield Caution(
            "lapsed-elimination",
            f"AN EARLIER ELIMINATION MAY STAND. Asked at {clock.say(lapsed.time + clock.rounding)}"
            f", the rules would have {said}: {narrator.too_toxic(lapsed.counts, lowest + 1)}. "
            "Later outcomes have undone that here, but if that advice was given, it stands, and "
            "overrides this one. Put it in the record of decisions.",
        )
    if remains < ledger.top and advice.action != "stop":
        yield Caution(
            "past-boundary",
            f"{narrator.too_toxic(ledger.judged, remains + 1)}. The rules eliminate it only at a "
            "decision on a cohort at or above it; review before treating anyone there or higher.",
        )
    lowest, crossed = min(lowest, remains), None
    as_they_came = _course(table.patients(delayed=False), table.now, ledger.settings)
    for moment, counts in [*as_known, *as_they_came]:
        if (top := ledger.remaining(counts)) < lowest:
            lowest, crossed = top, Elimination(moment + clock.rounding, top, counts)
    if crossed:
        yield Caution(
            "once-past-boundary",
            f"At {clock.say(crossed.time)}, {narrator.dose(lowest + 1)} was past the elimination "
            f"boundary: {narrator.too_toxic(crossed.counts, lowest + 1)}. It no longer is, and is "
            "not eliminated; review before treating anyone there or higher. If it was eliminated "
            "then, that stands: put it in the record of decisions.",
        )


def _course(
    patients: Sequence[Patient], now: float, settings: Settings
) -> Iterator[tuple[float, np.ndarray]]:
    """The counts after each outcome."""
    n_doses = settings.rules.n_doses
    counts, known_at = tally([], n_doses), attrgetter("evaluable_from")
    for moment, together in groupby(sorted(patients, key=known_at), key=known_at):
        if moment <= now:
            counts = counts + tally(list(together), n_doses)
            judged = counts.copy()
            for each in patients if settings.shares else ():
                pending = each.arrival <= moment < each.evaluable_from and not each.unevaluable
                judged[each.level, rule.EVALUABLE] += pending
            yield moment, judged


def _lapsed_elimination(
    course: Sequence[tuple[float, np.ndarray]], ledger: Ledger, since: float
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
                    found, lowest = Elimination(moment, top, counts), top
    return found


def _of_the_assignment(history: History, advice: Advice) -> Iterator[Caution]:
    """The dose that the record gives the next cohort, where the rules now differ."""
    chosen, own, narrator = history.ledger.assigned, advice.by_rules, history.narrator
    if chosen is None or advice.action == "stop":
        return
    dose = narrator.dose(chosen.level)
    if advice.ruling is None:
        why = "is eliminated, or past the elimination boundary"
        if advice.room <= 0:
            why = "has no place left under the limit on patients"
        yield Caution(
            "assignment-barred",
            f"The next cohort was to get {dose}, {as_decided(chosen)}, but that dose {why}.",
        )
    elif advice.action == "wait":
        yield Caution(
            "needs-confirmation",
            f"Nobody is to be enrolled until the committee has confirmed {dose} or chosen another. "
            "It does so with a new row in the record of decisions, with the action assign, the "
            "dose, and a reason in its own words.",
        )
    elif own is not None:
        if own.stop != rule.GO_ON or own.dose < advice.level:
            yield Caution(
                "overrules-design",
                f"The decision of {chosen.when} stands, but on today's data the rules call for "
                f"{narrator.called_for(own)}. A later row in the record of decisions would "
                "replace it.",
            )
        if advice.awaited:
            sentence = f"The decision of {chosen.when} does not wait for {names(advice.awaited)}."
            yield Caution("overrules-design", sentence)


def _of_rows_that_do_less(history: History, advice: Advice) -> Iterator[Caution]:
    """Rows of the record that do not do what the committee is likely to have meant."""
    ledger, rulings = history.ledger, history.rulings
    latest = max((each.arrival for each in history.patients), default=-math.inf)
    for last in [each for each in rulings if not each.is_advice][-1:]:
        met = last.action == advice.action and last.level in (rule.NONE, advice.level)
        met |= last.action == "join" and (advice.action, advice.level) == ("cohort", last.level)
        went_on = any(
            each.action == "assign" and last.time < each.time <= latest for each in rulings
        )
        open_still = (last.action == "wait" and not went_on) or last.time > latest
        if last.action in ADVICE and open_still and not met and advice.level != rule.NONE:
            yield Caution(
                "row-binds-nothing",
                f"The record says {last.action}, {as_decided(last)}, but that action binds nothing "
                "and was not followed. To pause enrolment write stop, and later reopen; to choose "
                "a dose write assign or close_backfill.",
            )
    if (stop := ledger.stopped) and rule.NONE < stop.level <= ledger.top:
        yield Caution(
            "stop-eliminates-nothing",
            f"The stop of {stop.when} names {history.narrator.dose(stop.level)}, but stops the "
            "whole trial and rules out no dose. To rule it out, write eliminate.",
        )


def _of_reopening(history: History, advice: Advice) -> Iterator[Caution]:
    """A row that reopens may lift less than it names, or more."""
    rulings, narrator, top = history.rulings, history.narrator, history.ledger.top
    last = {each.level: each for each in rulings if each.action in ("reopen", "eliminate")}
    for level, ruling in last.items():
        if ruling.action == "eliminate" and level <= top:
            yield Caution(
                "reopened-too",
                f"Reopening a higher dose has also lifted the elimination of {narrator.dose(level)}"
                f", {as_decided(ruling)}. Confirm that with a row that reopens it, or eliminate it "
                "again.",
            )
        elif ruling.action == "reopen" and level != rule.NONE and advice.action != "cohort":
            toxic = advice.states[level] == rule.CLOSED and level not in advice.withheld
            if level > top or (toxic and level < advice.current):
                why = narrator.not_open(advice, level)
                yield Caution("still-closed", f"Though reopened on {ruling.when}, {why}.")
    closed, stopped, resumed = None, False, False
    for each in rulings:
        if each.action == "close_backfill" and each.level in (rule.NONE, advice.level):
            closed, resumed = each, False
        elif each.action == "reopen" and each.level in (rule.NONE, advice.level):
            resumed = stopped and each.level == rule.NONE and closed is not None
            closed = closed if resumed else None
        stopped = each.action == "stop" or (stopped and each.action != "reopen")
    if closed and resumed and advice.action == "backfill":
        yield Caution(
            "reopened-too",
            f"Reopening the trial has also reopened backfill at {narrator.dose(advice.level)}, "
            f"closed {as_decided(closed)}. Confirm that with a row that reopens it, or close it "
            "again.",
        )


def _of_missing_patients(history: History) -> Iterator[Caution]:
    """Advice to join or to backfill is given only at a dose that somebody has had."""
    treated = {rule.NONE, *(each.level for each in history.patients)}
    advised = [each for each in history.rulings if each.is_advice and each.action in ADVICE]
    if row := next((each for each in advised if each.level not in treated), None):
        yield Caution(
            "outdated-table",
            f"The record shows patients at {history.narrator.dose(row.level)} by {row.when}, but "
            "the table has none there. Is the table whole, and the latest?",
        )


def _of_the_dose(history: History, advice: Advice) -> Iterator[Caution]:
    """What speaks against the dose that the patient is to get."""
    ledger, narrator = history.ledger, history.narrator
    level, decision, counts, limits = advice.level, advice.decision, ledger.counts, ledger.limits
    dose = narrator.dose(level)
    if ledger.rules.by_utility and advice.utility and is_futile(advice.utility, level):
        yield Caution(
            "dose-is-futile", f"Too few patients have responded at {dose}: it is inadmissible."
        )
    # Imputing the outcomes of a cohort that has only just begun would speak against most.
    read = replace(advice, partial=None) if advice.action == "cohort" and not decision else advice
    if narrator.said(read, level, level) >= rule.DEESCALATE:
        said = f"{narrator.seen(advice, level, level)} at {dose} alone say de-escalate"
        pooled = decision and decision.conflict != rule.NONE and decision.wanted >= level
        if advice.action == "backfill":
            said += "; the pool with the next dose keeps it open for backfill"
        elif pooled and level == advice.current:
            said += "; the pool with lower doses overrides them"
        elif level == 0:
            said += ", and there is no lower dose"
        yield Caution("dose-says-de-escalate", f"{said}.")
    if advice.action == "cohort":
        to_come = ledger.to_come(level, decision.size if decision else advice.vacancies)
        if rule.sure_to_deescalate(limits, counts, level, to_come):
            yield Caution(
                "sure-to-de-escalate",
                f"This cohort is already sure to say de-escalate: {dose} will have at least "
                f"{counts[level, rule.DLTS]}/{counts[level, rule.EVALUABLE] + to_come} DLTs.",
            )
    for lower in range(level):
        if rule.is_closed(ledger.rules, limits, advice.counts, lower, advice.partial):
            closed = narrator.closed(advice, lower)
            yield Caution("above-closed-dose", f"This patient would get {dose}, though {closed}.")
            break
    if advice.action == "cohort" and decision is None and ledger.planned < level:
        if ledger.planned == rule.NONE:
            yield Caution("above-design", "The design called for a stop before this cohort began.")
        else:
            planned = narrator.dose(ledger.planned)
            sentence = f"This cohort is above {planned}, which the design called for."
            yield Caution("above-design", sentence)
