"""Whether a past assignment was the advice on the outcomes that may have been in by then."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain, islice, product

from trialkit.dose.conduct.timing import Clock
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.entries import Advice, Patient
from trialkit.dose.rules.ledger import Ledger

_USUAL_DAYS = 14
_MOST_TRIES = 128  # for one patient; far more than a trial's recent outcomes usually allow


def explaining(clock: Clock, ledger: Ledger, patient: Patient, advice: Advice) -> list[Patient]:
    """Those whose outcomes, had they been late, would have led to the patient's place."""
    if follows(ledger, patient, advice) or not _within_reach(ledger, patient, advice):
        return []
    longest = max(clock.window / 2, 0 if clock.shows is float else _USUAL_DAYS)
    since = patient.arrival - longest - 2 * clock.rounding
    alike = defaultdict(list)
    for each in reversed(ledger.known):
        # A date does not say whether the form came before or after that day's patient.
        that_day = clock.shows is date and each.evaluable_from > patient.arrival - 0.5
        if that_day if each.entered else each.evaluable_from > since:
            alike[each not in ledger.members, each.level, each.dlt].append(each)
    for late in _choices([alike[kind] for kind in sorted(alike, reverse=True)]):
        judged_until = min(each.evaluable_from for each in late) - clock.rounding
        other = ledger.unaware_of(late, judged_until)
        if follows(other, patient, other.advise(patient.arrival)):
            return late
    return []


def follows(ledger: Ledger, patient: Patient, advice: Advice) -> bool:
    if not patient.backfill:
        return advice.action == "cohort" and advice.level == patient.level
    if ledger.rules.assign == rule.RANDOM:
        return advice.action == "backfill" and advice.states[patient.level] == rule.OPEN
    return advice.action == "backfill" and advice.level == patient.level


def _within_reach(ledger: Ledger, patient: Patient, advice: Advice) -> bool:
    """False where no outcome could have made a difference, which saves the search."""
    if advice.room <= 0 or ledger.stopped:
        return False
    if patient.backfill:
        capped = rule.is_capped(ledger.rules, ledger.counts, patient.level)
        return ledger.rules.backfill and patient.level < advice.current and not capped
    if advice.vacancies and patient.level == advice.current:
        return True
    early = advice.awaited or (advice.vacancies and not advice.closed)
    if early:  # only the elimination of its dose ends a cohort early
        return patient.level < advice.current and (
            ledger.rules.safeguards or advice.current > advice.top
        )
    return sum(advice.current < level < patient.level for level in ledger.ladder.levels) == 0


def _choices(kinds: Sequence[list[Patient]]) -> Iterator[list[Patient]]:
    """Sets of outcomes, the small ones first. Within a kind, only their number matters."""
    numbers: list[Sequence[int]] = [range(len(kind) + 1) for kind in kinds]
    if math.prod(map(len, numbers)) > _MOST_TRIES:
        numbers = [(0, len(kind)) for kind in kinds]
    for taken in sorted(islice(product(*numbers), 1, _MOST_TRIES), key=sum):
        yield list(chain.from_iterable(kind[:n] for kind, n in zip(kinds, taken, strict=True)))
