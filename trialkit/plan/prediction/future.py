"""The events still to come: their expected count, and simulated times of each count."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trialkit.plan.prediction.follow_up import FollowUp
from trialkit.plan.prediction.models import Model

DRAWS, SEED = 4000, 1
_CELLS = 500_000  # patients times draws that are held at once
_FEWEST_RECENT = 20


@dataclass(frozen=True, eq=False)
class Future:
    """`to_enrol` counts all patients, of whom the share `kept` belong to the subgroup."""

    seen: FollowUp
    to_enrol: int

    @property
    def kept(self) -> float:
        return min(len(self.seen.time) / len(self.seen.entries), 1.0)

    @property
    def loss_rate(self) -> float:
        return float(self.seen.lost.sum() / self.seen.time.sum())

    @cached_property
    def recent(self) -> tuple[int, float]:
        """The later half of the patients, and the time in which they came. Early sites are slow."""
        entries = self.seen.entries
        span = entries[min(max(len(entries) // 2, _FEWEST_RECENT), len(entries) - 1)]
        return max(int((entries < span).sum()), 1), float(span)

    @property
    def accrual_rate(self) -> float:
        return self.recent[0] / self.recent[1] if self.recent[1] else math.inf

    @cached_property
    def _patients(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each one's time survived, when that was (0 is the cut-off), and chance of counting."""
        at_risk, new = self.seen.at_risk, np.arange(1, self.to_enrol + 1)
        return (
            np.append(self.seen.time[at_risk], 0 * new),
            np.append(-self.seen.unseen[at_risk], new / self.accrual_rate),
            np.append(np.ones(at_risk.sum()), np.full(len(new), self.kept)),
        )

    def expected(self, models: Sequence[Model], weights: Sequence[float], days: float) -> float:
        """The count by then, integrating over each patient's chance of the event."""
        (survived, since, counts), (nodes, shares) = self._patients, _NODES
        count = float(self.seen.event.sum())
        for model, weight in zip(models, weights, strict=True):
            if weight > 1e-9:
                before = model.total(survived)
                chance = -np.expm1(before - model.total(survived + np.maximum(days - since, 0)))
                waits = model.time_of(before - np.log1p(-nodes[:, None] * chance)) - survived
                followed = shares @ np.exp(-self.loss_rate * np.maximum(waits, 0))
                count += weight * float((chance[0] * followed) @ counts)
        return count

    def days_to(self, models: Sequence[Model], weights: Sequence[float], count: int) -> float:
        """Until that count is expected; infinite if it never is."""
        from scipy.optimize import brentq

        def surplus(days: float) -> float:
            return self.expected(models, weights, days) - count

        if count <= self.seen.event.sum():
            return -float(np.sort(self.seen.unseen[self.seen.event])[-count])
        if surplus(0) >= 0:  # they have probably happened, and are yet to be reported
            return 0.0
        for late in self.seen.time.max() * 4.0 ** np.arange(6):
            if surplus(late) > 1e-6:
                return float(brentq(surplus, 0, late, rtol=1e-10))
        return math.inf

    def simulated(
        self, models: Sequence[Model], weights: Sequence[float], counts: np.ndarray
    ) -> np.ndarray:
        """The days to each of these counts to come, in trials that each draw their parameters."""
        rng, (survived, since, _) = np.random.default_rng(SEED), self._patients
        seen, batch, found = self.seen, max(_CELLS // len(survived), 1), []
        for model, weight in zip(models, weights, strict=True):
            draws = round(DRAWS * weight)
            for n in np.diff([*range(0, draws, batch), draws]):
                drawn, shape = model.drawn(rng, n), (n, len(survived))
                totals = drawn.total(survived) + rng.standard_exponential(shape)
                waits = drawn.time_of(totals) - survived
                loss = rng.gamma(seen.lost.sum(), 1 / seen.time.sum(), (n, 1))
                days = np.where(loss * waits < rng.standard_exponential(shape), waits, np.inf)
                known = len(survived) - self.to_enrol
                days[:, :known] += since[:known]
                days[:, known:] += self._arrivals(rng, n)
                days.sort(axis=1)
                found.append(days[:, counts - seen.event.sum() - 1])
        return np.maximum(np.concatenate(found), 0)

    def _arrivals(self, rng: np.random.Generator, n: int) -> np.ndarray:
        """Infinite for those outside the subgroup."""
        (count, span), shape, inside = self.recent, (n, self.to_enrol), len(self.seen.time)
        times = rng.standard_exponential(shape).cumsum(axis=1) * span / rng.gamma(count, 1, (n, 1))
        if self.kept < 1:
            share = rng.beta(inside, len(self.seen.entries) - inside, (n, 1))
            times[rng.random(shape) > share] = np.inf
        return np.asarray(times)


def _nodes() -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(24)
    return (nodes + 1) / 2, weights / 2


_NODES = _nodes()
