"""The grounds that partial follow-up and BOIN12 give for their advice, in a committee's words."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from trialkit.display.words import counted, joined, percent
from trialkit.dose.rules import partial, utility
from trialkit.dose.rules.assignment import STOP_FUTILITY, Decision
from trialkit.dose.rules.counts import DEESCALATE, DLTS, ELIMINATE, ESCALATE, EVALUABLE, NONE, STAY
from trialkit.dose.rules.entries import Advice
from trialkit.dose.rules.narrator import Narrator, names, seen
from trialkit.dose.rules.settings import Settings


def narrator_for(settings: Settings, limits: np.ndarray) -> Narrator:
    if settings.rules.by_utility:
        return _OfUtility(settings, limits)
    return (_OfPartialFollowUp if settings.shares else Narrator)(settings, limits)


class _OfPartialFollowUp(Narrator):
    def waiting(self, advice: Advice) -> str:
        assert advice.partial is not None
        rule, dose, pending = advice.partial, self.dose(advice.current), names(advice.awaited)
        if advice.hold == partial.TOO_MANY_PENDING:
            n = counted(int(advice.counts[advice.current, EVALUABLE]), "patient")
            return (
                f"{dose} awaits the outcome of {len(advice.awaited)} of its {n} ({pending}), which "
                f"is more than {percent(rule.max_pending)}"
            )
        if advice.hold == partial.TOO_RECENT:
            return (
                f"escalation from {dose} awaits {percent(rule.min_follow_up)} of the window for "
                f"each pending patient, and {names(advice.awaited[-1:])} has had less"
            )
        return f"{dose} has enough patients to end the trial, and awaits the outcome of {pending}"

    def seen(self, advice: Advice, low: int, high: int) -> str:
        assert advice.partial is not None
        plain, doses = seen(advice.counts, low, high), slice(low, high + 1)
        pending, followed, _ = advice.partial.pending[doses].sum(axis=0)
        if not pending:
            return plain
        n, dlt, _ = advice.counts[doses].sum(axis=0)
        rate = (dlt + partial.imputed(advice.partial, advice.counts, low, high)) / n
        return (
            f"{plain} ({pending:.0f} pending, followed for {followed:.2f} windows in all; "
            f"estimated rate {rate:.3f})"
        )

    def _evidence(self, advice: Advice, decision: Decision) -> Iterable[str]:
        yield from super()._evidence(advice, decision)
        assert advice.partial is not None
        current, settings = advice.current, self.settings
        n, dlt, _ = advice.counts[current]
        expected = dlt + partial.imputed(advice.partial, advice.counts, current, current)
        if expected > settings.lambda_d * n and dlt < settings.target * n - 1e-9:
            yield "imputed DLTs do not de-escalate while the rate seen is under the target"


class _OfUtility(Narrator):
    def waiting(self, advice: Advice) -> str:
        cohort = f"cohort {advice.run} at {self.dose(advice.current)}"
        awaited = {
            "the DLT outcome": [p for p in advice.awaited if p.evaluable_from > advice.time],
            "the response": [p for p in advice.awaited if p.assessed_from > advice.time],
        }
        what = (f"{outcome} of {names(who)}" for outcome, who in awaited.items() if who)
        return f"{cohort} awaits {', and '.join(what)}"

    def verdict(self, advice: Advice, decision: Decision) -> int:
        if decision.top < advice.top or advice.current > decision.top:
            return ELIMINATE
        if decision.dose in (NONE, advice.current):
            return STAY
        return ESCALATE if decision.dose > advice.current else DEESCALATE

    def _no_backfill(self, advice: Advice) -> str:
        return "BOIN12 decides only once each DLT outcome and response is known"

    def _evidence(self, advice: Advice, decision: Decision) -> Iterable[str]:
        assert advice.utility is not None
        levels, top = list(advice.levels), decision.top
        rule = advice.utility._replace(outcomes=advice.utility.outcomes[levels])
        rung, last = levels.index(advice.current), sum(level <= top for level in levels) - 1
        case = utility.situation(rule, self.limits, advice.counts[levels], rung, last)
        n, dlt = advice.counts[advice.current, [EVALUABLE, DLTS]]
        here = f"{dlt}/{n} DLTs at {self.dose(advice.current)}"
        if case == utility.EXPLORE:
            yield f"{here} are under the de-escalation boundary, and the next dose is untried"
            yield f"it is tried once a dose has {utility.N_EXPLORE} patients"
            return
        if case == utility.GO_DOWN:
            if advice.current <= top:
                yield f"{here} say de-escalate" + ("" if rung else ", but there is no lower dose")
            rungs = [at for at in range(min(max(rung, 1), last + 1)) if levels[at] > decision.dose]
        else:
            if case == utility.NO_HIGHER:
                yield f"{here} bar a higher dose, with {utility.N_SETTLED} or more patients"
            else:
                yield f"{here} leave its neighbours open"
            highest = min(rung + (case == utility.ANY_NEIGHBOUR), last)
            rungs = list(range(max(rung - 1, 0), highest + 1))
        chances = {}
        for at in rungs:
            dose, row = self.dose(levels[at]), rule.outcomes[at]
            responded = f"{row[utility.RESPONSE_ONLY] + row[utility.BOTH]}/{row.sum()} responses"
            if utility.is_futile(rule, at):
                yield f"{dose} is inadmissible, with {responded}"
            else:
                data = f"{seen(advice.counts, levels[at])}, {responded}" if row.any() else "untried"
                chances[f"{dose} ({data})"] = utility.desirability(rule, at)
        if decision.stop == STOP_FUTILITY:
            yield "no admissible dose is left to move to"
        elif chances:
            yield "the desirability is " + joined(f"{p:.3f} at {at}" for at, p in chances.items())
            best = max(chances.values()) * (1 - utility.TIE)
            if sum(chance >= best for chance in chances.values()) > 1:
                yield "the highest are tied, and the design allows any of them"
