"""Advice in words, and the log of decisions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit.cautions import Caution, named, worded
from trialkit.contracts import enforce
from trialkit.contracts.dose import DECISIONS
from trialkit.display.words import as_given, counted, joined
from trialkit.dose.labels import with_unit
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.assignment import DLTS, EVALUABLE, NONE, Decision
from trialkit.dose.rules.boundaries import ELIMINATE_MIN, p_above_target
from trialkit.dose.rules.entries import Advice, Patient, Ruling
from trialkit.dose.rules.partial import PENDING
from trialkit.dose.rules.settings import Settings

_LIMITS = {
    "n_cap": "the cap on backfill",
    "n_stop": "the number that stops the trial",
    "n_max": "the limit on patients",
    "n_cohorts": "the limit on cohorts",
}


class Statement(Caution):
    """A sentence of the advice, which may name one of the design's limits by its argument."""

    @property
    def plain(self) -> str:
        """The same in a committee's words."""
        return worded(self, lambda each: _LIMITS[each.argument])


class Narrator:
    """Its phrases mark the arguments that they name, so each must end up in a `Statement`."""

    def __init__(self, settings: Settings, limits: np.ndarray) -> None:
        self.settings = settings
        self.rules = settings.rules
        self.limits = limits
        self.sizes = settings.cohort_sizes

    def dose(self, level: int) -> str:
        return f"dose {with_unit(self.settings.doses[level], self.settings.dose_unit)}"

    def called_for(self, decision: Decision) -> str:
        return self.dose(decision.dose) if decision.stop == rule.GO_ON else "a stop"

    def reason(self, advice: Advice) -> Statement:
        return Statement("advice", f"{self._reason(advice)} {advice.outlook}".rstrip())

    def _reason(self, advice: Advice) -> str:
        if advice.action == "wait" and (ruling := advice.ruling) and (own := advice.by_rules):
            why = f"cohort {advice.run} is no longer complete"
            if own.dose < ruling.level:
                why = f"the rules call for {self.called_for(own)}: "
                why += "; ".join(self._grounds(advice, own))
            return (
                f"Do not enrol until the committee confirms {self.dose(ruling.level)}. That dose "
                f"was recorded on {ruling.when}, but on today's data {why}."
            )
        if (decision := advice.decision) is not None:
            outcome, ruling = self._outcome(advice, decision), advice.ruling
            if ruling and not (ruling.is_advice and decision == advice.by_rules):
                return f"{outcome}, {as_decided(ruling)}."
            if ruling:  # its own reason would say the same again
                outcome += f", as decided on {ruling.when}"
            return f"{outcome}: {'; '.join(self._grounds(advice, decision))}."
        if advice.action == "cohort":
            if not advice.run:
                return f"Start cohort 1 at {self.dose(advice.level)}, the starting dose."
            filled = advice.size - advice.vacancies
            return (
                f"Join cohort {advice.run} at {self.dose(advice.level)}: "
                f"it has {filled} of its {counted(advice.size, 'patient')}."
            )
        waiting = self.waiting(advice)
        if advice.closed:
            waiting += ", and takes nobody else, as it is sure to de-escalate"
        if advice.action == "backfill":
            which = {rule.HIGHEST: "the highest dose", rule.LOWEST: "the lowest dose"}.get(
                self.rules.assign, "a random choice among the doses"
            )
            return f"Backfill at {self.dose(advice.level)}, {which} open for it: {waiting}."
        return f"Do not enrol now: {waiting}; {self._no_backfill(advice)}."

    def waiting(self, advice: Advice) -> str:
        cohort = f"cohort {advice.run} at {self.dose(advice.current)}"
        return f"{cohort} awaits the outcome of {names(advice.awaited)}"

    def said(self, advice: Advice, low: int, high: int) -> int:
        """What the doses from `low` to `high` say together."""
        return rule.pooled_decision(self.limits, advice.counts, low, high, advice.partial)

    def seen(self, advice: Advice, low: int, high: int) -> str:
        return seen(advice.counts, low, high)

    def not_open(self, advice: Advice, level: int) -> str:
        """Why a dose takes no backfill."""
        state, dose = advice.states[level], self.dose(level)
        if state == rule.ELIMINATED:
            return f"{dose} is eliminated"
        if level >= advice.current:
            return f"{dose} is not below the cohort's dose"
        if level in advice.withheld:
            return f"{dose} is closed by a decision on record"
        if state == rule.CAPPED:
            return f"{dose} has reached {named('n_cap')} ({self.rules.n_cap})"
        if state == rule.INACTIVE and not advice.counts[level, EVALUABLE]:
            return f"nobody at {dose} is evaluable"
        if state == rule.INACTIVE:
            return f"no response has been seen at or below {dose}"
        below = level > 0 and advice.states[level - 1] == rule.CLOSED
        alone = self.said(advice, level, level) >= rule.DEESCALATE
        if not alone or (below and level - 1 not in advice.withheld):
            return f"{dose} is above a closed dose"
        return self.closed(advice, level)

    def closed(self, advice: Advice, level: int) -> str:
        said = self.seen(advice, level, level)
        if not self.rules.safeguards:
            said += f"; {self.seen(advice, level, level + 1)} with the next dose"
        return f"{self.dose(level)} is closed for toxicity ({said})"

    def too_toxic(self, counts: np.ndarray, level: int) -> str:
        n, dlt = counts[level, EVALUABLE], counts[level, DLTS]
        cutoff, name = self.settings.elimination_cutoff, "cutoff"
        if dlt < self.limits[n, ELIMINATE_MIN]:
            cutoff, name = self.settings.stop_cutoff, "extra-safe cutoff"
        chance = p_above_target(self.settings.target, n, dlt)
        return (
            f"{seen(counts, level)} at {self.dose(level)} put P(DLT rate > "
            f"{as_given(self.settings.target)}) at {chance:.3f}, "
            f"above the {name} of {as_given(cutoff)}"
        )

    def verdict(self, advice: Advice, decision: Decision) -> int:
        if decision.top < advice.top or advice.current > decision.top:
            return rule.ELIMINATE
        if self._fills_up(decision):
            return rule.STAY
        low = advice.current if decision.conflict == NONE else decision.conflict
        if self._own_verdict_prevails(advice, decision):
            return rule.DEESCALATE if decision.wanted < advice.current else rule.STAY
        said = self.said(advice, low, advice.current)
        return min(said, rule.DEESCALATE) or rule.STAY

    def log(self, decided: Sequence[Advice], times: pl.Series) -> pl.DataFrame:
        rows = [self._row(advice, advice.decision) for advice in decided if advice.decision]
        columns = [
            self.settings.labels([row[column.name] for row in rows], column.name)
            if column.dtype is None
            else pl.Series(column.name, [row[column.name] for row in rows], column.dtype)
            for column in DECISIONS.columns
            if column.name != "time"
        ]
        table = pl.DataFrame(columns).insert_column(1, times.alias("time"))
        return enforce(DECISIONS, table, source="The decision log", fused=True)

    def _row(self, advice: Advice, decision: Decision) -> dict[str, Any]:
        counts, verdict = advice.counts, self.verdict(advice, advice.by_rules or decision)
        if advice.partial:  # the log counts evaluable patients, and its reason the pending
            counts = counts.copy()
            counts[:, EVALUABLE] -= advice.partial.pending[:, PENDING].astype(np.int64)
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
            "reason": str(self.reason(advice)),
        }

    def _own_verdict_prevails(self, advice: Advice, decision: Decision) -> bool:
        """Whether the safeguards go another way than the pool from the dose in conflict."""
        if not self.rules.safeguards or decision.conflict == NONE:
            return False
        pooled = rule.merged_decision(
            self.limits, advice.counts, advice.current, decision.conflict, None
        )
        return bool(np.sign(pooled - advice.current) != np.sign(decision.wanted - advice.current))

    def _fills_up(self, decision: Decision) -> bool:
        """Whether the decision ends titration by completing the cohort at the current dose."""
        return not decision.titrating and 0 < decision.size < self.sizes[decision.dose]

    def _no_backfill(self, advice: Advice) -> str:
        if advice.room <= 0:
            return f"the trial has reached {named('n_max')} ({self.rules.n_max})"
        if not self.rules.backfill:
            return "the design has no backfill"
        if advice.current == 0:
            return "there is no lower dose to backfill"
        # The highest inactive dose speaks for those below it, the lowest closed for those above.
        states = list(advice.states[: advice.current])
        closed = {level for level, state in enumerate(states) if state == rule.CLOSED}
        toxic = closed - advice.withheld
        return " and ".join(
            self.not_open(advice, level)
            for level, state in enumerate(states)
            if not (state == rule.INACTIVE and state in states[level + 1 :])
            and not (state == rule.CLOSED and level > min(toxic, default=level))
        )

    def _outcome(self, advice: Advice, decision: Decision) -> str:
        if decision.stop != rule.GO_ON:
            why = {rule.STOP_SAFETY: " for safety", rule.STOP_FUTILITY: " with no best dose"}
            return f"Stop the trial{why.get(decision.stop, '')}"
        move = "Stay at"
        if not advice.run:
            move = "Start at"
        elif decision.dose != advice.current:
            move = "Escalate to" if decision.dose > advice.current else "De-escalate to"
        cohort = f"cohort {advice.run + 1}"
        if decision.size != self.sizes[decision.dose]:
            cohort += f" ({counted(decision.size, 'patient')})"
        return f"{move} {self.dose(decision.dose)} for {cohort}"

    def _grounds(self, advice: Advice, decision: Decision) -> Iterable[str]:
        counts, current, top = advice.counts, advice.current, decision.top
        if top < advice.top:
            yield f"{self.too_toxic(counts, top + 1)}, which eliminates it and any higher dose"
        elif current > top and (gone := advice.eliminated):
            if gone.ruling:
                why = as_decided(gone.ruling)
            else:
                why = f"when {self.too_toxic(gone.counts, gone.top + 1)}"
            yield f"{self.dose(top + 1)} and any higher dose were eliminated earlier, {why}"
        if decision.stop == rule.STOP_SAFETY:
            return
        if advice.closed and current <= top:
            yield f"cohort {advice.run} closed early, as it was sure to de-escalate"
        if self._fills_up(decision):
            yield "a DLT ends titration, so this dose gets a whole cohort"
        elif current <= top or decision.dose < top:
            yield from self._evidence(advice, decision)
        if decision.stop == rule.STOP_N_STOP:
            yield (
                f"the dose stays the same and has {counts[current, EVALUABLE]} evaluable patients "
                f"({named('n_stop')} is {self.rules.n_stop})"
            )
        elif decision.stop == rule.STOP_SIZE:
            limit = f"{named('n_cohorts')} ({self.settings.n_cohorts})"
            if decision.size > advice.room:
                limit = f"{named('n_max')} ({self.rules.n_max})"
            yield f"{limit} leaves no room for another cohort"

    def _evidence(self, advice: Advice, decision: Decision) -> Iterable[str]:
        counts, current, low = advice.counts, advice.current, decision.conflict
        yield self._says(advice, current, current)
        if low != NONE:
            yield f"a lower dose is in conflict, as {self._says(advice, low, low)}"
            yield self._says(advice, low, current)
        wanted = decision.wanted
        if self._own_verdict_prevails(advice, decision):
            yield "the safeguards take the lowest dose that any of these calls for"
        elif low != NONE and wanted < current:
            if wanted >= low:
                yield f"the highest pool that does not is {self._pool(advice, low, wanted)}"
            elif low + 1 < current:
                yield f"so does each smaller pool from {self.dose(low)}"
        if wanted < 0:
            yield "there is no lower dose"
        elif wanted == len(counts):
            yield "there is no higher dose"
        elif wanted > decision.top:
            yield f"{self.dose(wanted)} is eliminated"

    def _says(self, advice: Advice, low: int, high: int) -> str:
        verdict = min(self.said(advice, low, high), rule.DEESCALATE)
        if verdict == rule.NO_DATA:
            return f"nobody at {self.dose(high)} is evaluable"
        return f"{self._pool(advice, low, high)} say {rule.VERDICTS[verdict]}"

    def _pool(self, advice: Advice, low: int, high: int) -> str:
        where = f"at {self.dose(low)}"
        if low < high:
            where = f"pooled from {self.dose(low)} to {self.dose(high)}"
        return f"{self.seen(advice, low, high)} {where}"


def seen(counts: np.ndarray, low: int, high: int | None = None) -> str:
    pooled = counts[low : (low if high is None else high) + 1].sum(axis=0)
    return f"{pooled[DLTS]}/{pooled[EVALUABLE]} DLTs"


def as_decided(ruling: Ruling) -> str:
    reason = ruling.reason.rstrip(". ")
    return f"as decided on {ruling.when}" + (f" ({reason})" if reason else "")


def names(patients: Sequence[Patient]) -> str:
    """Empty for nobody."""
    listed = joined(patient.name for patient in patients)
    return f"patients {listed}" if len(patients) > 1 else listed and f"patient {listed}"
