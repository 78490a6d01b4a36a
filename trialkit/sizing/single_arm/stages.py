"""Exact chances in one or two stages, and the search for Simon's designs."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from trialkit.errors import DesignError
from trialkit.fast.compiled import kernel

_MOST_PATIENTS = 500  # in one stage
_SLACK = 1e-12


class Stages(NamedTuple):
    """Go on with over `r1` responses of `n1`, and reject with over `r` of `n`.

    A single stage has `n1` = 0 and `r1` = -1.
    """

    r1: int
    n1: int
    r: int
    n: int

    def stops_early(self, rate: float) -> float:
        return 1 - float(_over(self.r1, self.n1, rate))

    def exceeds(self, responses: int, rate: float) -> float:
        """The chance of reaching the end with more responses than this."""
        first = np.arange(self.r1 + 1, self.n1 + 1)
        chances = _over(first - 1, self.n1, rate) - _over(first, self.n1, rate)
        return min(float(chances @ _over(responses - first, self.n - self.n1, rate)), 1.0)

    def rejects(self, rate: float) -> float:
        return self.exceeds(self.r, rate)


def _over(count: Any, n: Any, rate: float) -> np.ndarray:
    from scipy.special import bdtrc

    return np.asarray(bdtrc(np.clip(count, -1, n), n, rate))


def best_designs(null: float, rate: float, alpha: float, power: float) -> dict[str, Stages]:
    bounds = _bounds(np.arange(_MOST_PATIENTS + 1), null, alpha)
    reaches = _over(bounds, np.arange(_MOST_PATIENTS + 1), rate) >= power - _SLACK
    if not reaches.any():
        raise DesignError(
            f"Rates as close as {null:g} and {rate:g} need over {_MOST_PATIENTS} patients, which "
            "is more than the exact search covers.",
            code="too-large",
        )
    single = int(reaches.argmax())
    sizes = np.arange(2 * single + 21)
    tails = [_over(np.arange(-1, len(sizes)), sizes[:, None], each) for each in (null, rate)]
    found = np.zeros((2, 4), np.int64)
    _search(tails[0], tails[1], _bounds(sizes, null, alpha), alpha + _SLACK, power - _SLACK, found)
    optimal, minimax = (Stages(*row) for row in found.tolist())
    one_stage = Stages(-1, 0, int(bounds[single]), single)
    return {"optimal": optimal, "minimax": minimax, "one_stage": one_stage}


def _bounds(sizes: np.ndarray, null: float, alpha: float) -> np.ndarray:
    """For each size of a single stage, the least `r` that holds the level."""
    return np.asarray((_over(sizes, sizes[:, None], null) <= alpha + _SLACK).argmax(axis=1))


@kernel
def _rejects(tails: np.ndarray, r1: int, n1: int, r: int, n: int) -> float:
    """`tails[n, k + 1]` is the chance of over k responses among n."""
    chance = tails[n1, r + 1] if r < n1 else 0.0
    for first in range(r1 + 1, min(n1, r) + 1):
        chance += (tails[n1, first] - tails[n1, first + 1]) * tails[n - n1, r - first + 1]
    return float(chance)


@kernel
def _search(
    null: np.ndarray,
    hoped: np.ndarray,
    bounds: np.ndarray,
    alpha: float,
    power: float,
    found: np.ndarray,
) -> None:
    """Fills in the optimal design, and the minimax: the best at the first size that has any."""
    least = np.inf
    for n in range(2, len(bounds)):
        if hoped[n, bounds[n]] < power:  # even rejecting at the bound itself lacks the power
            continue
        for n1 in range(1, n):
            for r1 in range(n1):
                if hoped[n1, r1 + 1] < power:
                    break
                expected = n1 + null[n1, r1 + 1] * (n - n1)
                if expected >= least:
                    continue
                r = max(bounds[n], r1)
                while r > r1 and _rejects(null, r1, n1, r - 1, n) <= alpha:
                    r -= 1
                if _rejects(hoped, r1, n1, r, n) >= power:
                    least = expected
                    found[0, 0], found[0, 1], found[0, 2], found[0, 3] = r1, n1, r, n
                    if found[1, 3] == 0 or found[1, 3] == n:
                        found[1] = found[0]
