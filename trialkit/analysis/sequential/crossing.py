"""Boundary crossing by Brownian motion, by recursive Gauss-Legendre integration.

The score sqrt(info) * z has independent normal increments. `Paths` carries the density of the
paths that have not yet crossed from one look to the next (Armitage, McPherson and Rowe).
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from trialkit.analysis.normal import upper_quantile, upper_tail

# Looks closer than this share of their information count as one; the grid could not part them.
_SAME_LOOK = 1e-5
_NEGLIGIBLE_ALPHA = 1e-150
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Paths(NamedTuple):
    """Probability `mass` at each of `scores`, none above `bound`, at information `info`."""

    info: float
    scores: np.ndarray
    mass: np.ndarray
    bound: float

    def crossing(self, info: float, bound: float) -> float:
        """The probability of first crossing at the next look."""
        from scipy.special import ndtr

        return float(ndtr((self.scores - bound) / math.sqrt(info - self.info)) @ self.mass)

    def bound_for(self, info: float, probability: float) -> float:
        """The next look's bound with that crossing probability."""
        from scipy.special import ndtr

        quantile, sd = upper_quantile(probability), math.sqrt(info - self.info)
        # Both are too high, and from above Newton's method on a log-concave curve cannot stray.
        bound = min(quantile * math.sqrt(info), self.bound + quantile * sd)
        scores = self.scores / sd
        for _ in range(100 if self.info else 0):
            gaps = scores - bound / sd
            tail = float(ndtr(gaps) @ self.mass)
            density = float(np.exp(-0.5 * gaps * gaps) @ self.mass) / _ROOT_TWO_PI
            step = math.log(tail / probability) * tail / density
            bound += step * sd
            if abs(step) < 1e-5:  # the error left is of the order of its square
                break
        return bound

    def advance(
        self, info: float, bound: float, next_info: float, floor: float = -math.inf
    ) -> Paths:
        """The paths between `floor` and `bound` at `info`, on a grid to suit the next step."""
        sd, spread = math.sqrt(info - self.info), math.sqrt(info)
        bound = min(bound, 30 * spread)
        width = bound - max(floor, min(-6.5 * spread, bound - spread))
        nodes, weights = _panels(math.ceil(width / (3 * min(sd, math.sqrt(next_info - info)))))
        scores = bound - width * nodes
        mass = np.empty(len(scores))
        for start in range(0, len(scores), 512):
            gaps = (scores[start : start + 512, None] - self.scores) / sd
            mass[start : start + 512] = np.exp(-0.5 * gaps * gaps) @ self.mass
        return Paths(info, scores, mass * weights * (width / (sd * _ROOT_TWO_PI)), bound)


START = Paths(0.0, np.zeros(1), np.ones(1), 0.0)


@cache
def _panels(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    spaced = (np.arange(count)[:, None] + (nodes + 1) / 2) / count
    return spaced.ravel(), np.tile(weights / (2 * count), count)


@dataclass(frozen=True, eq=False)
class _Walk:
    """The `paths` that have `spent` so much, and the latest look, which is not yet in them."""

    paths: Paths = START
    spent: float = 0.0
    last_info: float = 0.0
    last_bound: float = 0.0
    last_spent: float = 0.0


_NO_LOOKS = _Walk()


@lru_cache(maxsize=2048)  # a trial asks again at each look, and need not walk its past again
def _with_look(walk: _Walk, now: float, cumulative: float) -> _Walk:
    paths, spent, info = walk.paths, walk.spent, walk.last_info
    if now - info >= _SAME_LOOK * now:
        if info:
            paths, spent = paths.advance(info, walk.last_bound, now), walk.last_spent
        info = now
    return _Walk(paths, spent, info, paths.bound_for(info, cumulative - spent), cumulative)


@lru_cache(maxsize=8192)
def critical_values(info: tuple[float, ...], spent: tuple[float, ...]) -> tuple[float, ...]:
    """The z at each look that makes the cumulative crossing probability `spent`.

    Each value depends only on the looks up to its own, so a later look never changes it.
    """
    values, walk = [], _NO_LOOKS
    for now, cumulative in zip(info, spent, strict=True):
        if cumulative - walk.last_spent < _NEGLIGIBLE_ALPHA:
            values.append(math.inf)
        else:
            walk = _with_look(walk, now, cumulative)
            values.append(walk.last_bound / math.sqrt(walk.last_info))
    return tuple(values)


def crossing_probability(info: Sequence[float], bounds: Sequence[float]) -> float:
    """The probability that a driftless score, starting from 0, reaches any of `bounds`."""
    looks: list[tuple[float, float]] = []
    for now, bound in zip(info, bounds, strict=True):
        if looks and now - looks[-1][0] < _SAME_LOOK * now:
            looks[-1] = now, min(bound, looks[-1][1])
        elif bound < math.inf:
            looks.append((now, bound))
    if not looks:
        return 0.0
    paths, total = START, upper_tail(looks[0][1] / math.sqrt(looks[0][0]))
    for last, (now, bound) in itertools.pairwise(looks):
        paths = paths.advance(*last, now)
        total += paths.crossing(now, bound)
    return min(total, 1.0)
