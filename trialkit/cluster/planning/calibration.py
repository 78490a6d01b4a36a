"""Solving for the critical value, λ, the cost cap and the weights."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr, ndtri

from trialkit.cluster.planning import integrals
from trialkit.cluster.planning.menu import Menu

_WEIGHTS = (0.01, 0.9999)
_JUMP = 1e-4
_MARGIN = 1e-11  # solved values err to the safe side of alpha and of the target power


class Policy(NamedTuple):
    """All that is fixed at planning. `price` is λ."""

    w1: float
    critical_value: float
    price: float
    reachable: bool
    cap: float | None = None


@lru_cache(maxsize=1024)
def critical_value(w1: float, alpha: float) -> float:
    """It lies between the value of a single test and Bonferroni's for two."""
    low, high = -float(ndtri(alpha / 2)), -float(ndtri(alpha / 4))
    if w1 == 1:
        return low + _MARGIN
    root = brentq(lambda c: math.log(integrals.level(w1, c) / alpha), low - 0.01, high, xtol=1e-13)
    return float(root) + _MARGIN


def calibrate(menu: Menu, power: float, alpha: float, w1: float | None, method: str) -> Policy:
    """With the given weight or the best one. If `power` is out of reach, the most powerful rule."""
    if w1 is None and (len(menu.rows) == 1 or ndtr(menu.mean + ndtri(alpha / 2)) >= power):
        w1 = 1.0  # no stage 2 is needed or none is on offer, so stage 1 has all of alpha
    cap = _least_cap(menu, power, alpha, w1) if method == "cost_cap" else None
    search = _Search(menu.capped(cap), power, alpha)
    if w1 is None:
        w1 = _minimum(search.burden)
    price, _, shortfall = search.solve(w1, 1e-12)
    return Policy(w1, critical_value(w1, alpha), price, shortfall <= 0, cap)


class _Search:
    """Solves λ for one weight after another, each time starting from the last answer."""

    def __init__(self, menu: Menu, power: float, alpha: float) -> None:
        self.menu, self.power, self.alpha = menu, power, alpha
        paid = menu.costs[menu.costs > 0]
        # In log λ: at the floor cost hardly counts; at the ceiling nothing that costs is chosen.
        self.floor = math.log(1e-14 / paid[-1]) if len(paid) else 0.0
        self.ceiling = -math.log(paid[0]) if len(paid) else 0.0
        self.guess, self.step = (self.ceiling - 2, 1.0)

    def solve(self, w1: float, tolerance: float) -> tuple[float, float, float]:
        """λ, the expected spend on stage 2, and by how much the power falls short."""
        menu, c = self.menu, critical_value(w1, self.alpha)
        if w1 == 1 or len(menu.rows) == 1:
            return 0.0, 0.0, self.power - float(ndtr(menu.mean - c / w1))
        shortfall = self.power - _most_power(menu, w1, self.alpha)
        if shortfall > 0:
            return 0.0, menu.spends[-1], shortfall

        @cache
        def outcome(log_price: float) -> tuple[float, float]:
            price = math.exp(log_price)
            power, spend = integrals.power_and_spend(
                menu.mean, menu.drifts, menu.costs, menu.spends, price, w1, c
            )
            return power - self.power - _MARGIN, spend

        near, step = min(max(self.guess, self.floor), self.ceiling), self.step
        spare = outcome(near)[0] > 0
        while True:
            far = min(near + step, self.ceiling) if spare else max(near - step, self.floor)
            if (outcome(far)[0] > 0) != spare:
                far = brentq(lambda x: outcome(x)[0], near, far, xtol=tolerance)
                # If stage 2 is sure to reject, power jumps with λ: take the side that has enough.
                nudge = tolerance
                while outcome(far)[0] < -_JUMP and far > self.floor:
                    far, nudge = far - nudge, 2 * nudge
                break
            if far == near:
                break
            near, step = far, 3 * step
        self.guess, self.step = far, min(max(abs(far - self.guess), 1e-3), 1.0)
        return math.exp(far), outcome(far)[1], 0.0

    def burden(self, w1: float) -> float:
        """The expected spend. Weights that miss the power rank after all that reach it."""
        _, spend, shortfall = self.solve(w1, 1e-8)
        return spend / (self.menu.spends.max() or 1.0) if shortfall <= 0 else 1 + shortfall


def _most_power(menu: Menu, w1: float, alpha: float) -> float:
    c = critical_value(w1, alpha)
    later = integrals.rejection(-c / w1, c / w1, menu.mean, menu.drifts[-1], w1, c)
    return float(ndtr(menu.mean - c / w1)) + later


def _least_cap(menu: Menu, power: float, alpha: float, w1: float | None) -> float:
    def enough(cap: float) -> bool:
        capped = menu.capped(cap)
        best = w1 or _minimum(lambda weight: -_most_power(capped, weight, alpha))
        return _most_power(capped, best, alpha) >= power

    caps = menu.costs.tolist()
    return float(caps[min(bisect_left(caps, True, key=enough), len(caps) - 1)])


def _minimum(function: Callable[[float], float]) -> float:
    """Searched by the angle of the weights, which spreads out those near 1."""
    bounds = (math.acos(_WEIGHTS[1]), math.acos(_WEIGHTS[0]))
    found = minimize_scalar(
        lambda angle: function(math.cos(angle)), bounds=bounds, options={"xatol": 1e-4}
    )
    return math.cos(found.x)
