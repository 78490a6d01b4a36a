"""The Cox model on weighted start/stop rows: risk sets, likelihood and score residuals."""

from __future__ import annotations

import numpy as np

_BLOCK = 8192  # rows; a product of all rows at once would leave the cache


class RiskSets:
    """Sums over the rows at risk at each event. Per-event arrays are in order of time.

    Row i is at risk at the distinct event times numbered `enter[i]` to `leave[i] - 1`. With
    Efron's method, tied events leave the risk set in equal steps instead of all at once.
    """

    def __init__(
        self, start: np.ndarray, stop: np.ndarray, event: np.ndarray, weight: np.ndarray, ties: str
    ) -> None:
        self.start, self.stop, self.weight = start, stop, weight
        self.events = np.flatnonzero(event)[np.argsort(stop[event])]
        self.times, first, self.tie, size = np.unique(
            stop[self.events], return_index=True, return_inverse=True, return_counts=True
        )
        self.enter = np.searchsorted(self.times, start, side="right")
        self.leave = np.searchsorted(self.times, stop, side="right")
        self._size = size[self.tie]
        self._gone = (
            (np.arange(len(self.events)) - first[self.tie]) / self._size * (ties == "efron")
        )
        self.mass = self.tie_mean(weight[self.events])

    def total(self, values: np.ndarray) -> np.ndarray:
        """At each event, the weighted sum of the rows' `values` over its risk set."""
        weighted, size = self.weight * values, len(self.times) + 1
        net = np.bincount(self.leave, weighted, size) - np.bincount(self.enter, weighted, size)
        at_risk = np.cumsum(net[::-1])[::-1][1:]
        return at_risk[self.tie] - self._gone * self._tie_sum(weighted[self.events])

    def running(self, per_event: np.ndarray) -> np.ndarray:
        """The sum up to each distinct event time, after a leading 0."""
        return np.append(0.0, np.cumsum(np.bincount(self.tie, per_event)))

    def exposure(self, per_event: np.ndarray) -> np.ndarray:
        """For each row, the sum over the events at which it is at risk."""
        running = self.running(per_event)
        total = running[self.leave] - running[self.enter]
        total[self.events] -= self._tie_sum(self._gone * per_event)
        return total

    def tie_mean(self, per_event: np.ndarray) -> np.ndarray:
        return self._tie_sum(per_event) / self._size

    def _tie_sum(self, per_event: np.ndarray) -> np.ndarray:
        return np.bincount(self.tie, per_event)[self.tie]


def partial_likelihood(
    sets: RiskSets, x: np.ndarray, beta: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    linear = x @ beta
    linear -= linear.max()
    risk, weight = np.exp(linear), sets.weight[sets.events]
    at_risk, means = sets.total(risk), risk_set_means(sets, x, risk)
    expected = sets.weight * risk * sets.exposure(sets.mass / at_risk)
    squares = np.zeros((len(beta), len(beta)))
    for first in range(0, len(x), _BLOCK):
        block = x[first : first + _BLOCK]
        squares += (block.T * expected[first : first + _BLOCK]) @ block
    return (
        weight @ linear[sets.events] - sets.mass @ np.log(at_risk),
        weight @ x[sets.events] - sets.mass @ means,
        squares - (means.T * sets.mass) @ means,
    )


def score_residuals(sets: RiskSets, x: np.ndarray, beta: np.ndarray) -> np.ndarray:
    linear = x @ beta
    risk = np.exp(linear - linear.max())
    increments = sets.mass / sets.total(risk)
    residuals = x * -(risk * sets.exposure(increments))[:, None]
    for j, mean in enumerate(risk_set_means(sets, x, risk).T):
        residuals[:, j] += risk * sets.exposure(increments * mean)
        residuals[sets.events, j] += x[sets.events, j] - sets.tie_mean(mean)
    residuals *= sets.weight[:, None]
    return residuals


def risk_set_means(sets: RiskSets, x: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """At each event, the risk-weighted mean of each term."""
    totals = np.array([sets.total(risk * column) for column in x.T])
    return (totals.reshape(x.shape[1], len(sets.events)) / sets.total(risk)).T
