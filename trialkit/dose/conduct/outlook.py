"""Under partial follow-up, when the advice will change if no DLT is seen."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from datetime import date

from trialkit.dose.conduct.timing import Clock
from trialkit.dose.rules.assignment import GO_ON
from trialkit.dose.rules.entries import Advice
from trialkit.dose.rules.ledger import Ledger
from trialkit.dose.rules.narrator import Narrator


def outlook(ledger: Ledger, advice: Advice, narrator: Narrator, clock: Clock) -> str:
    """A sentence on when a wait will end, or the next cohort would get a higher dose; or none."""
    now, made = advice.time, advice.decision
    waits = made is None and advice.action in ("wait", "backfill")
    might_rise = made is not None and made.stop == GO_ON and made.dose <= advice.current
    here = [each for each in ledger.pending if each.level == advice.current]
    overdue = any(clock.has_ended(each.arrival, now) for each in here)
    if not advice.partial or advice.ruling or overdue or not (here and (waits or might_rise)):
        return ""
    clean = [
        replace(
            each,
            dlt=False,
            evaluable_from=math.inf
            if clock.has_ended(each.arrival, now)
            else each.arrival + clock.window - clock.rounding,
        )
        for each in ledger.pending
    ]

    def asked_at(time: float) -> Advice:
        other = copy.copy(ledger)
        other.counts, other.known, other.pending = ledger.counts.copy(), [], clean
        return other.advise(time)

    def has_changed(time: float) -> bool:
        later = asked_at(time)
        return later.decision is not None and (waits or later.level > advice.level)

    shares = (advice.partial.min_follow_up, 1)
    turns = sorted(each.arrival + share * clock.window for each in here for share in shares)
    early, late = now, next((at for at in turns if at > now and has_changed(at)), None)
    if late is None:
        return ""
    while late - early > clock.rounding / 2 and early < (middle := (early + late) / 2) < late:
        early, late = (early, middle) if has_changed(middle) else (middle, late)
    shown, when = clock.show(late), f"at {clock.say(late)}"
    if type(shown) is date:
        late, when = clock.read(shown), f"on {shown.day} {shown:%B %Y}"
    if (then := asked_at(late).decision) is None:
        return ""
    verb, link = ("escalate" if then.dose > advice.current else "de-escalate"), "to"
    if then.dose == advice.current:
        verb, link = "stay", "at"
    opening = "The rules will" if waits else "If this cohort is put off, the rules will"
    if then.stop != GO_ON:
        return f"{opening} stop the trial {when} if no DLT is seen by then."
    return f"{opening} {verb} {link} {narrator.dose(then.dose)} {when} if no DLT is seen by then."
