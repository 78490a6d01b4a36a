"""The Cox model on weighted start/stop rows: risk sets, likelihood and score residuals."""

from __future__ import annotations

import numpy as np

from trialkit.fast.compiled import kernel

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
        return self.moments(values, np.empty((len(values), 0)))[0]

    def moments(self, risk: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At each event, the weighted sum of `risk`, and the risk-weighted mean of each term."""
        weighted, terms = self.weight * risk, np.ascontiguousarray(x.T, dtype=float)
        sums = np.zeros((len(self.events), 1 + len(terms)))
        net, tied = np.zeros((2, len(self.times) + 1, 1 + len(terms)))
        _sum_risk_sets(
            self.enter, self.leave, self.events, self._gone, weighted, terms, net, tied, sums
        )
        return sums[:, 0], sums[:, 1:] / sums[:, :1]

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
    at_risk, means = sets.moments(risk, x)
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
    at_risk, means = sets.moments(risk, x)
    increments = sets.mass / at_risk
    residuals = x * -(risk * sets.exposure(increments))[:, None]
    for j, mean in enumerate(means.T):
        residuals[:, j] += risk * sets.exposure(increments * mean)
        residuals[sets.events, j] += x[sets.events, j] - sets.tie_mean(mean)
    residuals *= sets.weight[:, None]
    return residuals


@kernel
def _sum_risk_sets(
    enter: np.ndarray,
    leave: np.ndarray,
    events: np.ndarray,
    gone: np.ndarray,
    weighted: np.ndarray,
    terms: np.ndarray,
    net: np.ndarray,
    tied: np.ndarray,
    sums: np.ndarray,
) -> None:
    """All terms in one pass, with no array as long as the rows. Column 0 is a term of ones."""
    width = sums.shape[1]
    for row in range(len(weighted)):
        if enter[row] < leave[row]:
            for j in range(width):
                value = weighted[row] * (terms[j - 1, row] if j else 1.0)
                net[leave[row], j] += value
                if enter[row]:
                    net[enter[row], j] -= value
    for step in range(len(net) - 2, 0, -1):
        for j in range(width):
            net[step, j] += net[step + 1, j]
    for row in events:
        for j in range(width):
            tied[leave[row], j] += weighted[row] * (terms[j - 1, row] if j else 1.0)
    for k in range(len(events)):
        step = leave[events[k]]
        for j in range(width):
            sums[k, j] = net[step, j] - gone[k] * tied[step, j]
