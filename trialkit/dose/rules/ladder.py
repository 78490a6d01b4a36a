"""The rules applied to the doses that exist, for trials to which doses are added on the way."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules import interface
from trialkit.dose.rules.assignment import NONE, Decision
from trialkit.dose.rules.partial import Partial
from trialkit.dose.rules.settings import Settings
from trialkit.dose.rules.utility import Utility


class Ladder:
    """Takes and gives levels of the whole design; the rules see only the rungs in `levels`."""

    def __init__(self, settings: Settings, limits: np.ndarray, levels: Iterable[int]) -> None:
        self.levels, self.limits, self.n_doses = sorted(levels), limits, len(settings.doses)
        self.rows = np.array(self.levels)
        start = max(self._rung(settings.rules.start), 0)
        self.rules = settings.rules._replace(n_doses=len(self.levels), start=start)
        self.sizes = settings.sizes[self.rows]

    def first_cohort(self) -> Decision:
        return self._in_levels(rule.first_cohort(self.rules, self.sizes), self.n_doses - 1)

    def places(self, level: int, patients: int) -> int:
        return rule.places(self.rules, self.sizes, self._rung(level), patients)

    def eliminate(self, counts: np.ndarray, up_to: int, top: int) -> int:
        left = rule.eliminate(self.limits, counts[self.rows], self._rung(up_to), self._rung(top))
        return self._top(left, top)

    def cohort_closes(self, counts: np.ndarray, level: int, own_dlts: int, to_come: int) -> bool:
        rung = self._rung(level)
        return rule.cohort_closes(self.limits, counts[self.rows], rung, own_dlts, to_come)

    def states(
        self,
        counts: np.ndarray,
        first_response: np.ndarray,
        time: float,
        current: int,
        top: int,
        partial: Partial | None,
    ) -> np.ndarray:
        found = np.zeros(len(self.levels), np.int64)
        rule.backfill_states(
            self.rules,
            self.limits,
            counts[self.rows],
            first_response[self.rows],
            time,
            self._rung(current),
            self._rung(top),
            found,
            self._on_rungs(partial),
        )
        states = np.full(self.n_doses, rule.INACTIVE, np.int64)
        states[self.rows] = found
        return states

    def decide(
        self,
        counts: np.ndarray,
        current: int,
        top: int,
        titrating: bool,
        used: int,
        enrolled: int,
        partial: Partial | None,
        utility: Utility | None,
        draw: float,
    ) -> Decision:
        decision = interface.decide(
            self.rules,
            self.sizes,
            self.limits,
            counts[self.rows],
            self._rung(current),
            self._rung(top),
            titrating,
            used,
            enrolled,
            self._on_rungs(partial),
            utility and utility._replace(outcomes=utility.outcomes[self.rows]),
            draw,
        )
        return self._in_levels(decision, top)

    def _on_rungs(self, partial: Partial | None) -> Partial | None:
        return partial and partial._replace(pending=partial.pending[self.rows])

    def _rung(self, level: int) -> int:
        """The highest rung at or below a level."""
        return bisect_right(self.levels, level) - 1

    def _level(self, rung: int) -> int:
        return NONE if rung < 0 else self.levels[rung] if rung < len(self.levels) else self.n_doses

    def _top(self, rung: int, before: int) -> int:
        """A dose that is added later, below the lowest one eliminated, is not eliminated."""
        return min(before, self._level(rung + 1) - 1)

    def _in_levels(self, decision: Decision, top: int) -> Decision:
        return decision._replace(
            dose=self._level(decision.dose),
            top=self._top(decision.top, top),
            conflict=self._level(decision.conflict),
            wanted=self._level(decision.wanted),
        )
