"""Advice in words, and the log of decisions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit.contracts import enforce
from trialkit.contracts.dose import DECISIONS
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.assignment import DLTS, EVALUABLE, NONE, Decision
from trialkit.dose.rules.boundaries import ELIMINATE_MIN, p_above_target
from trialkit.dose.rules.ledger import Advice, Patient
from trialkit.dose.rules.settings import Settings


class Narrator:
    def __init__(self, settings: Settings, limits: np.ndarray) -> None:
        self.settings = settings
        self.rules = settings.rules
        self.limits = limits

    def dose(self, level: int) -> str:
        return f"dose {self.settings.doses[level]}"

    def reason(self, advice: Advice) -> str:
        if advice.decision is not None:
            grounds = "; ".join(self._grounds(advice, advice.decision))
            return f"{self._outcome(advice, advice.decision)}: {grounds}."
        if advice.action == "cohort":
            if not advice.run:
                return f"Start cohort 1 at {self.dose(advice.level)}, the starting dose."
            filled = advice.size - advice.vacancies
            return (
                f"Join cohort {advice.run} at {self.dose(advice.level)}: "
                f"it has {filled} of its {_patients(advice.size)}."
            )
        waiting = f"cohort {advice.run} at {self.dose(advice.current)} awaits the outcome of "
        waiting += names(advice.awaited)
        if advice.action == "backfill":
            which = {rule.HIGHEST: "the highest dose", rule.LOWEST: "the lowest dose"}.get(
                self.rules.assign, "a random choice among the doses"
            )
            return f"Backfill at {self.dose(advice.level)}, {which} open for it: {waiting}."
        return f"Do not enrol now: {waiting}; {self._no_backfill(advice)}."

    def not_open(self, advice: Advice, level: int) -> str:
        """Why a dose takes no backfill."""
        state, dose = advice.states[level], self.dose(level)
        if state == rule.ELIMINATED:
            return f"{dose} is eliminated"
        if level >= advice.current:
            return f"{dose} is not below the cohort's dose"
        if state == rule.CAPPED:
            return f"{dose} has reached n_cap ({self.rules.n_cap})"
        if state == rule.INACTIVE:
            return f"no response has been seen at or below {dose}"
        if level and advice.states[level - 1] == rule.CLOSED:
            return f"{dose} is above a closed dose"
        own, pooled = seen(advice.counts, level), seen(advice.counts, level, level + 1)
        return f"{dose} is closed for toxicity ({own}; {pooled} with the next dose)"

    def too_toxic(self, counts: np.ndarray, level: int) -> str:
        n, dlt = counts[level, EVALUABLE], counts[level, DLTS]
        cutoff, name = self.settings.elimination_cutoff, "cutoff"
        if dlt < self.limits[n, ELIMINATE_MIN]:
            cutoff, name = self.settings.stop_cutoff, "extra-safe cutoff"
        chance = p_above_target(self.settings.target, n, dlt)
        return (
            f"{seen(counts, level)} at {self.dose(level)} put P(DLT rate > "
            f"{self.settings.target:g}) at {chance:.3f}, above the {name} of {cutoff:g}"
        )

    def verdict(self, advice: Advice, decision: Decision) -> int:
        if decision.top < advice.top or advice.current > decision.top:
            return rule.ELIMINATE
        if self._fills_up(decision):
            return rule.STAY
        low = advice.current if decision.conflict == NONE else decision.conflict
        said = rule.pooled_decision(self.limits, advice.counts, low, advice.current)
        return min(said, rule.DEESCALATE) or rule.STAY

    def log(self, decided: Sequence[Advice], show_time: Callable[[float], Any]) -> pl.DataFrame:
        rows = [self._row(advice, advice.decision) for advice in decided if advice.decision]
        times = pl.Series([show_time(0.0), *(show_time(advice.time) for advice in decided)])[1:]
        columns = [times.alias("time")]
        for column in DECISIONS.columns:
            if column.name != "time":
                values = [row[column.name] for row in rows]
                columns.append(
                    self.settings.labels(values, column.name)
                    if column.dtype is None
                    else pl.Series(column.name, values, column.dtype)
                )
        table = pl.DataFrame(columns).select(column.name for column in DECISIONS.columns)
        return enforce(DECISIONS, table, source="The decision log", fused=True)

    def _row(self, advice: Advice, decision: Decision) -> dict[str, Any]:
        counts, verdict = advice.counts, self.verdict(advice, decision)
        pooled = [None, None]
        if decision.conflict != NONE:
            pooled = counts[decision.conflict : advice.current + 1].sum(axis=0).tolist()
        return {
            "run": advice.run,
            "dose": advice.current,
            "n": counts[advice.current, EVALUABLE],
            "dlt": counts[advice.current, DLTS],
            "seen": ", ".join(f"{row[DLTS]}/{row[EVALUABLE]}" for row in counts),
            "verdict": rule.VERDICTS[verdict],
            "verdict_code": verdict,
            "conflict_dose": decision.conflict,
            "pooled_n": pooled[EVALUABLE],
            "pooled_dlt": pooled[DLTS],
            "eliminated_from": decision.top + 1 if decision.top + 1 < len(counts) else NONE,
            "next_dose": advice.level,
            "stop": rule.STOPS.get(decision.stop),
            "reason": self.reason(advice),
        }

    def _fills_up(self, decision: Decision) -> bool:
        """Whether the decision ends titration by completing the cohort at the current dose."""
        return not decision.titrating and 0 < decision.size < self.rules.cohort_size

    def _no_backfill(self, advice: Advice) -> str:
        if advice.room <= 0:
            return f"the trial has reached n_max ({self.rules.n_max})"
        if not self.rules.backfill:
            return "the design has no backfill"
        if advice.current == 0:
            return "there is no lower dose to backfill"
        # The highest inactive dose speaks for those below it, the lowest closed for those above.
        states = list(advice.states[: advice.current])
        return " and ".join(
            self.not_open(advice, level)
            for level, state in enumerate(states)
            if not (state == rule.INACTIVE and state in states[level + 1 :])
            and not (state == rule.CLOSED and state in states[:level])
        )

    def _outcome(self, advice: Advice, decision: Decision) -> str:
        if decision.stop != rule.GO_ON:
            return "Stop the trial" + " for safety" * (decision.stop == rule.STOP_SAFETY)
        move = "Stay at"
        if decision.dose != advice.current:
            move = "Escalate to" if decision.dose > advice.current else "De-escalate to"
        cohort = f"cohort {advice.run + 1}"
        if decision.size != self.rules.cohort_size:
            cohort += f" ({_patients(decision.size)})"
        return f"{move} {self.dose(decision.dose)} for {cohort}"

    def _grounds(self, advice: Advice, decision: Decision) -> Iterable[str]:
        counts, current, top = advice.counts, advice.current, decision.top
        if top < advice.top:
            yield f"{self.too_toxic(counts, top + 1)}, which eliminates it and any higher dose"
        elif current > top:
            yield f"{self.dose(top + 1)} and any higher dose were eliminated earlier"
        if top == NONE:
            return
        if self._fills_up(decision):
            yield "a DLT ends titration, so this dose gets a whole cohort"
        elif current <= top or decision.dose < top:
            yield from self._evidence(advice, decision)
        if decision.stop == rule.STOP_N_STOP:
            yield (
                f"the dose stays the same and has {counts[current, EVALUABLE]} evaluable patients "
                f"(n_stop is {self.rules.n_stop})"
            )
        elif decision.stop == rule.STOP_SIZE:
            limit = f"n_cohorts ({self.rules.cohort_places // self.rules.cohort_size})"
            if decision.size > advice.room:
                limit = f"n_max ({self.rules.n_max})"
            yield f"{limit} leaves no room for another cohort"

    def _evidence(self, advice: Advice, decision: Decision) -> Iterable[str]:
        counts, current, low = advice.counts, advice.current, decision.conflict
        yield self._says(counts, current, current)
        if low != NONE:
            yield f"a lower dose is in conflict, as {self._says(counts, low, low)}"
            yield self._says(counts, low, current)
        wanted = rule.merged_decision(self.limits, counts, current, low)
        if low != NONE and wanted < current:
            if wanted >= low:
                yield f"the highest pool that does not is {self._pool(counts, low, wanted)}"
            elif low + 1 < current:
                yield f"so does each smaller pool from {self.dose(low)}"
        if wanted < 0:
            yield "there is no lower dose"
        elif wanted == len(counts):
            yield "there is no higher dose"
        elif wanted > decision.top:
            yield f"{self.dose(wanted)} is eliminated"

    def _says(self, counts: np.ndarray, low: int, high: int) -> str:
        verdict = min(rule.pooled_decision(self.limits, counts, low, high), rule.DEESCALATE)
        if verdict == rule.NO_DATA:
            return f"nobody at {self.dose(high)} is evaluable"
        return f"{self._pool(counts, low, high)} say {rule.VERDICTS[verdict]}"

    def _pool(self, counts: np.ndarray, low: int, high: int) -> str:
        where = f"at {self.dose(low)}"
        if low < high:
            where = f"pooled from {self.dose(low)} to {self.dose(high)}"
        return f"{seen(counts, low, high)} {where}"


def seen(counts: np.ndarray, low: int, high: int | None = None) -> str:
    pooled = counts[low : (low if high is None else high) + 1].sum(axis=0)
    return f"{pooled[DLTS]}/{pooled[EVALUABLE]} DLTs"


def names(patients: Sequence[Patient]) -> str:
    *others, last = (str(patient.name) for patient in patients)
    return f"patients {', '.join(others)} and {last}" if others else f"patient {last}"


def _patients(count: int) -> str:
    return f"{count} patient{'s' * (count != 1)}"
