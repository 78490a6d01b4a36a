"""Weighted cumulative hazards on start/stop rows, with each subject's influence on them."""

from __future__ import annotations

import numpy as np

from trialkit.analysis.survival.weighted_cox import RiskSets


class CumulativeHazard:
    """The Nelson-Aalen or, given each row's relative `risk`, the Breslow estimate at sorted times.

    A subject's influence at t has the form a − b B(t), where B is common to all and a and b jump
    only when one of the subject's rows begins or ends. So no subjects × times array is ever built.
    """

    def __init__(
        self, sets: RiskSets, risk: np.ndarray, subject: np.ndarray, n: int, times: np.ndarray
    ) -> None:
        self._sets, self._subject, self.n = sets, subject, n
        self._steps = np.searchsorted(sets.times, times, side="right")
        at_risk = sets.total(risk)
        self.increments = sets.mass / at_risk
        self.value = self.accumulate(self.increments)

        common = sets.running(self.increments / at_risk)
        self._common = common[self._steps]
        slope = sets.weight * risk
        final = -slope * sets.exposure(self.increments / at_risk)
        final[sets.events] += sets.weight[sets.events] * sets.tie_mean(1 / at_risk)
        offset = slope * common[sets.enter]
        # Two jumps for each row, each filed under the first of the times that it affects.
        self._when = np.searchsorted(self._steps, np.concatenate([sets.enter, sets.leave]))
        self._a, self._b = np.concatenate([offset, final - offset]), np.concatenate([slope, -slope])
        self._further: list[tuple[np.ndarray, np.ndarray]] = []

    def accumulate(self, per_event: np.ndarray) -> np.ndarray:
        return self._sets.running(per_event)[self._steps]

    def add_influence(self, by_subject: np.ndarray, by_time: np.ndarray) -> None:
        """Add the influence `by_subject @ by_time.T` of further estimated parameters."""
        self._further.append((by_subject, by_time))

    def add_weight_model(self, scores: np.ndarray, rows: np.ndarray | None = None) -> None:
        """Allow for estimating a probability by which the weights of `rows` were divided."""
        self.add_influence(scores, -self._direct(scores, rows))

    def variance(self) -> np.ndarray:
        subject = np.tile(self._subject, 2)
        order = np.lexsort((self._when, subject))
        subject, when, da, db = subject[order], self._when[order], self._a[order], self._b[order]
        first = np.searchsorted(subject, subject)
        a, b = ((before := np.cumsum(jump) - jump) - before[first] for jump in (da, db))
        aa, ab, bb = (
            np.cumsum(np.bincount(when, change, len(self._steps) + 1))[:-1]
            for change in (da * (2 * a + da), a * db + da * (b + db), db * (2 * b + db))
        )
        variance = aa - 2 * self._common * ab + self._common**2 * bb
        if self._further:
            by_subject, by_time = (np.hstack(parts) for parts in zip(*self._further, strict=True))
            shared = 2 * self._direct(by_subject) + by_time @ (by_subject.T @ by_subject)
            variance += (shared * by_time).sum(axis=1)
        return np.maximum(variance, 0)

    def influence(self, position: int) -> np.ndarray:
        """Each subject's influence at one of the times."""
        jumps = (self._a - self._common[position] * self._b) * (self._when <= position)
        own = np.bincount(np.tile(self._subject, 2), jumps, self.n)
        return sum((by_subject @ by_time[position] for by_subject, by_time in self._further), own)

    def perturb(self, multipliers: np.ndarray) -> np.ndarray:
        """At each time, the subjects' influences summed with each column of `multipliers`."""
        further = (by_time @ (by_subject.T @ multipliers) for by_subject, by_time in self._further)
        return sum(further, self._direct(multipliers))

    def _direct(self, multipliers: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        from scipy.sparse import coo_array

        counted = 1.0 if rows is None else np.tile(rows, 2)
        places, shape = (self._when, np.tile(self._subject, 2)), (len(self._steps) + 1, self.n)
        a, b = (
            np.cumsum(coo_array((jump * counted, places), shape).tocsr() @ multipliers, axis=0)[:-1]
            for jump in (self._a, self._b)
        )
        return a - self._common[:, None] * b
