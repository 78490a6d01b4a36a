"""The trial as its next step saw it: by patient, and by dose."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import polars as pl

from trialkit.dose.conduct.history import History
from trialkit.dose.conduct.patients import PatientTable
from trialkit.dose.conduct.table_cautions import unassessed
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.entries import Advice, Patient
from trialkit.dose.rules.ledger import Ledger
from trialkit.dose.rules.partial import PENDING, TOO_RECENT, too_many
from trialkit.dose.rules.utility import desirability, is_futile


def as_seen(table: PatientTable, patients: Sequence[Patient], ledger: Ledger) -> pl.DataFrame:
    clock, now, cells = table.clock, table.now, table.cells

    def outcome(patient: Patient) -> str:
        if patient.evaluable_from <= now:
            return "DLT" if patient.dlt else "no DLT"
        return "unevaluable" if patient.unevaluable else "pending"

    def response(patient: Patient, said: str | None) -> str | None:
        if "response" not in cells.headers:
            return None
        return "yes" if patient.responds_at <= now else "no" if said == "no" else "pending"

    responded = [each.responds_at <= now for each in patients]
    responses = zip(table.response_times, responded, cells["time_response"], strict=True)
    dlts = zip(table.dlt_times, map(outcome, patients), strict=True)
    return pl.DataFrame(
        {
            "patient": cells.frame["patient"],
            "dose": table.settings.labels(table.levels),
            "group": cells.frame["group"],
            "arrival": clock.column(table.arrivals),
            "outcome": pl.Series(map(outcome, patients), dtype=pl.String),
            "followed_to": clock.column(
                min(each.evaluable_from + clock.rounding, each.arrival + clock.window, now)
                for each in table.patients(undated_dlts_late=True, delayed=False)
            ),
            "responded": pl.Series(responded, dtype=pl.Boolean),
            "responded_at": clock.column(
                at if seen and cell is not None else None for at, seen, cell in responses
            ),
            "run": pl.Series([ledger.runs[each.name] for each in patients], dtype=pl.Int64),
            "response": pl.Series(map(response, patients, cells["response"]), dtype=pl.String),
            "dlt_at": clock.column(at if seen == "DLT" else None for at, seen in dlts),
        }
    ).sort("arrival", maintain_order=True)


def by_dose(doses: pl.Series, history: History, advice: Advice) -> pl.DataFrame:
    def tally(among: Iterable[Patient]) -> list[int]:
        levels = [patient.level for patient in among]
        return [levels.count(level) for level in range(len(doses))]

    ledger, levels = history.ledger, range(len(doses))
    counts, by_utility = ledger.counts, ledger.rules.by_utility
    current = advice.level if advice.action == "cohort" else advice.current
    states = ledger.states(advice.time, current, ledger.top)
    if advice.action == "stop":
        states[states == rule.OPEN] = rule.CLOSED
    counted = [each for each in history.patients if not (by_utility and each.unevaluable)]
    table = pl.DataFrame(
        {
            "dose": doses,
            "assigned": counts[:, rule.ASSIGNED],
            "evaluable": counts[:, rule.EVALUABLE],
            "dlt": counts[:, rule.DLTS],
            "pending": tally(ledger.pending),
            "responses": tally(each for each in counted if each.responds_at <= advice.time),
            "verdict": pl.Series([_verdict(ledger, advice, at) for at in levels], dtype=pl.String),
            "state": [rule.STATES[state] for state in states],
        }
    )
    if not (by_utility and (utility := advice.utility)):
        return table
    # Leaving out those whose response is awaited would show a figure that nothing is decided on.
    awaited = {each.level for each in unassessed(history, advice.time) if advice.action == "wait"}
    chances = [None if at in awaited else desirability(utility, at) for at in levels]
    return table.with_columns(
        responses_pending=pl.Series(
            tally(each for each in counted if each.assessed_from > advice.time)
        ),
        desirability=pl.Series(chances, dtype=pl.Float64),
        admissible=pl.Series([at <= ledger.top and not is_futile(utility, at) for at in levels]),
    )


def _verdict(ledger: Ledger, advice: Advice, level: int) -> str | None:
    """What a dose's own data say; under partial follow-up, that may be to wait."""
    counts, partial = advice.counts, advice.partial
    if (
        partial
        and rule.pooled_decision(ledger.limits, counts, level, level, None) < rule.DEESCALATE
    ):
        crowded = too_many(partial, counts[level, rule.EVALUABLE], partial.pending[level, PENDING])
        if crowded or (level == advice.current and advice.hold == TOO_RECENT):
            return "wait"
    return rule.VERDICTS.get(rule.pooled_decision(ledger.limits, counts, level, level, partial))
