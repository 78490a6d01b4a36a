"""Inference after the interim: outcomes ordered by their stage, and then by the combined statistic.

All is oriented so that the planned effect is positive. At the true effect each stage's normal score
is standard normal whichever stage 2 was run, so the chance of a more favourable outcome is uniform.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy.optimize import brentq
from scipy.special import ndtr

from trialkit.cluster.analysis.effect import Inferred, Stage, of_one_stage
from trialkit.cluster.planning import integrals

_FARTHEST = 40.0  # a normal score that is never passed
_MOST_MOVED = 0.5  # standard errors, after a stop for futility


@dataclass(frozen=True)
class Ordering:
    """The test has the weight `w1`, the critical value `c` and the level `alpha`."""

    first: Stage
    w1: float
    c: float
    alpha: float

    def at_the_end(self, second: Stage | None, spread: Callable[[float], float]) -> Inferred:
        """Futility is not binding. `second` is None if stage 2 added no information."""

        def more_favourable(effect: float, side: int = 1) -> float:
            t1 = self.first.t(effect)
            z2 = 0.0 if second is None else second.score(second.t(effect) / spread(t1))
            z = self.w1 * self.first.score(t1) + math.sqrt(1 - self.w1**2) * z2
            return self._beyond(side * effect, side * z)

        def effect_at(share: float, *starts: float) -> float:
            return self._root(lambda effect: more_favourable(effect) - share, starts)

        # With few clusters the chance may not rise steadily. Searching outward from no effect and
        # from the estimate keeps the limits in order, and in line with the test.
        estimate = effect_at(0.5, 0.0)
        lower, upper = (effect_at(x, 0.0, estimate) for x in (self.alpha / 2, 1 - self.alpha / 2))
        p = min(1.0, 2 * min(more_favourable(0), more_favourable(0, -1)))
        return Inferred(estimate, lower, upper, p)

    def after_futility(self, edge: float) -> Inferred:
        """The rule stops below the score `edge`.

        Trials that go on are judged as if none stopped. So those that stop take the places which
        they would have had in that order, in the order of their own statistics.
        """
        plain, reach = of_one_stage(self.first, self.alpha), _MOST_MOVED * self.first.se

        def excess(effect: float, share: float) -> float:
            z = brentq(lambda z: self._beyond(effect, z) - share, -_FARTHEST, _FARTHEST)
            low, stop = self._shifted(-self.c / self.w1, effect), self._shifted(edge, effect)
            above = ndtr(stop) - ndtr(self.first.score(self.first.t(effect)))
            return float(above - integrals.rejection(low, stop, 0.0, 0.0, self.w1, z))

        def moved(effect: float, share: float) -> float:
            def gap(other: float) -> float:
                if self._beyond(other, _FARTHEST) >= share:  # stops for efficacy alone are enough
                    return 1.0
                return -1.0 if self._beyond(other, -_FARTHEST) <= share else excess(other, share)

            if gap(effect) >= 0:
                return effect
            if gap(effect + reach) <= 0:
                return effect + reach
            return float(brentq(gap, effect, effect + reach, xtol=1e-9 * reach))

        # The p-value is the level at which z1 would have met the boundary: never below alpha.
        p = integrals.level(self.w1, self.w1 * abs(self.first.score(self.first.t(0))))
        estimate, upper = moved(plain.estimate, 0.5), moved(plain.upper, 1 - self.alpha / 2)
        return Inferred(estimate, min(plain.lower, 0.0), max(upper, estimate, 0.0), min(p, 1.0))

    def _shifted(self, limit: float, effect: float) -> float:
        """A limit for the stage-1 score, as one for the score about `effect`."""
        return self.first.score(self.first.t_at(limit) - effect / self.first.se)

    def _beyond(self, effect: float, z: float) -> float:
        """The chance of a stop for efficacy, or of going on to a combined score above `z`."""
        low, high = (self._shifted(side * self.c / self.w1, effect) for side in (-1, 1))
        return float(ndtr(-high)) + integrals.rejection(low, high, 0.0, 0.0, self.w1, z)

    def _root(self, rising: Callable[[float], float], starts: tuple[float, ...]) -> float:
        low, high, step = min(starts), max(starts), self.first.se
        while rising(low) > 0:
            low, high, step = low - step, low, 2 * step
        while rising(high) < 0:
            low, high, step = high, high + step, 2 * step
        return float(brentq(rising, low, high, xtol=1e-12 * self.first.se))
