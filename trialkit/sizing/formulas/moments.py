"""The mean and deviation of a weighted log-rank z, for any two curves of survival.

z is a smooth function of each arm's counts of events and of patients at risk. Its mean is that
function of their expectations, and its variance follows from each patient's influence on it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trialkit.analysis.survival.weights import Weights
from trialkit.sizing.formulas.course import Course

_EDGES = np.linspace(0, 1, 301) ** 2.5  # of follow-up, closer where a Weibull has its cusp
_FEW_EDGES = _EDGES[::3]
_TINY = 1e-100
_OWN = np.array([0.0, 1.0])[:, None, None]  # arrays run over arm, look and time of follow-up


class Moments(NamedTuple):
    """One value a look. A positive mean is an excess of events in the treated arm."""

    mean: np.ndarray
    sd: np.ndarray
    score_variance: np.ndarray


@dataclass(frozen=True)
class Truth:
    """The course with `share` of its log hazard ratio beyond the `margin`, at every time."""

    course: Course
    margin: float
    share: float = 1.0

    def _survival(self, edges: np.ndarray) -> np.ndarray:
        totals = self.course.cumulative_hazards(edges)
        if self.share != 1:
            null, treated = np.diff(totals) + _TINY
            null *= self.margin
            totals[1, :, 1:] = np.cumsum(null * (treated / null) ** self.share, axis=-1)
        shares = np.array([1 - self.course.treated_share, self.course.treated_share])
        return np.asarray(shares[:, None, None] * np.exp(-np.minimum(totals, 200)))

    def _cells(self, times: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, ...]:
        """In each cell of follow-up: survival, the expected events, and those followed so long."""
        survival = self._survival(times[:, None] * edges)
        middles = times[:, None] * _middle(edges)
        enrolled = self.course.enrolled(times[:, None] - middles)
        followed = enrolled * self.course.retained(middles)
        return _middle(survival), -np.diff(survival) * followed, followed, enrolled

    def events(self, times: np.ndarray, edges: np.ndarray = _EDGES) -> np.ndarray:
        return np.asarray(self._cells(times, edges)[1].sum(axis=(0, 2)))

    def times_of(self, fractions: np.ndarray, end: float) -> np.ndarray:
        """When these shares of the events by `end` are in; the last share is 1."""
        if len(fractions) == 1:
            return np.array([end])
        times = end * np.linspace(0, 1, 41) ** 1.5
        roots = np.sqrt(self.events(times, _FEW_EDGES))  # early events grow as the time squared
        return np.append(np.interp(np.sqrt(fractions[:-1]) * roots[-1], roots, times), end)

    def time_of(self, events: float, near: float) -> float:
        """Roughly; or a late time if they never come."""
        times = near * np.geomspace(0.05, 20, 200)
        return float(np.interp(events, self.events(times, _FEW_EDGES), times))

    def hazard_ratio(self, time: float) -> float:
        """The average one: what a Cox model would estimate at that time."""
        from scipy.optimize import brentq

        survival, events, *_ = self._cells(np.array([time]), _EDGES)

        def score(log_ratio: float) -> float:
            chance = 1 / (1 + survival[0] / survival[1] * np.exp(-log_ratio))
            return float((events[1] - chance * events.sum(axis=0)).sum())

        if score(-20) * score(20) >= 0:
            return 0.0 if score(0) < 0 else np.inf
        return float(np.exp(brentq(score, -20, 20)))

    def moments(self, times: np.ndarray, weights: Weights | None) -> Moments:
        """At looks that wait for the events expected by these times."""
        survival, events, followed, enrolled = self._cells(times, _EDGES)
        at_risk, both, pooled = survival * followed + _TINY, events.sum(0), survival.sum(0)
        chance = 1 / (1 + survival[0] / (self.margin * survival[1]))
        spread, excess = chance * (1 - chance), events[1] - chance * both
        weight = np.ones_like(both) if weights is None else _weights(weights, times, pooled)
        variance = _total(weight**2 * spread * both) + _TINY
        mean = _total(weight * excess) / np.sqrt(variance)

        # The derivatives of z by each cell's events, and by its patients at risk.
        by_score, by_variance = weight / np.sqrt(variance), -mean / (2 * variance) * weight
        by_chance = (by_variance * weight * (1 - 2 * chance) - by_score) * both
        by_event = by_score * (_OWN - chance) + by_variance * weight * spread
        by_risk = (2 * _OWN - 1) * by_chance * spread / at_risk
        if weights is not None:  # they come from the Kaplan-Meier curve, which is itself random
            slope = (_weights(weights, times, pooled * np.exp(-1e-6)) - weight) / 1e-6
            by_total = slope * (excess / np.sqrt(variance) + 2 * by_variance * spread * both)
            by_hazard = (_total(by_total) - _so_far(by_total)) / at_risk.sum(0)
            by_event, by_risk = by_event + by_hazard, by_risk - by_hazard * both / at_risk.sum(0)
        # One more event brings the look forward.
        edges = times[:, None] * _EDGES
        growth = -np.diff(self.course.enrolled(times[:, None] - edges)) / np.diff(edges)
        growth /= enrolled + _TINY
        drift = _total(growth * (by_event * events + by_risk * at_risk).sum(0))
        by_event -= drift / (_total(growth * both) + _TINY)

        step, lived = by_event * events + by_risk * at_risk, _so_far(by_risk)
        shares = np.array([1 - self.course.treated_share, self.course.treated_share])
        expected = _so_far(step / (shares[:, None, None] * enrolled + _TINY))
        squares = by_event**2 * events + 2 * (lived - expected) * step
        sd = np.sqrt(np.maximum(squares.sum(axis=(0, 2)), 1e-4))
        return Moments(mean[:, 0], sd, variance[:, 0])


def _weights(weights: Weights, times: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    curves = np.minimum(np.concatenate([pooled, pooled[:, -1:]], axis=1), 1)
    rows = zip(times[:, None] * _middle(_EDGES), curves, strict=True)
    return np.array([weights._weigh(*row) for row in rows])  # noqa: SLF001


def _middle(values: np.ndarray) -> np.ndarray:
    return np.asarray((values[..., 1:] + values[..., :-1]) / 2)


def _total(values: np.ndarray) -> np.ndarray:
    return np.asarray(values.sum(axis=-1, keepdims=True))


def _so_far(values: np.ndarray) -> np.ndarray:
    """The running sum, to the middle of each cell."""
    return np.asarray(values.cumsum(axis=-1) - values / 2)
