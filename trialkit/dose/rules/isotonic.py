"""Isotonic regression and the choice of the MTD, compiled for use inside the simulation."""

from __future__ import annotations

import numpy as np

from trialkit.dose.rules.counts import DLTS, EVALUABLE, NONE
from trialkit.fast.compiled import kernel

PRIOR = 0.05  # the estimates rest on a Beta(0.05, 0.05) prior
VALUE, WEIGHT, WIDTH = range(3)
_TIE = 1e-12


@kernel
def pool_violators(blocks: np.ndarray, length: int) -> int:
    """Merge the first `length` rows, in place, into blocks that never decrease; count them."""
    last = -1
    for row in range(length):
        value, weight, width = blocks[row, VALUE], blocks[row, WEIGHT], blocks[row, WIDTH]
        while last >= 0 and blocks[last, VALUE] > value:
            merged = weight + blocks[last, WEIGHT]
            value = (value * weight + blocks[last, VALUE] * blocks[last, WEIGHT]) / merged
            weight = merged
            width += blocks[last, WIDTH]
            last -= 1
        last += 1
        blocks[last, VALUE], blocks[last, WEIGHT], blocks[last, WIDTH] = value, weight, width
    return last + 1


@kernel
def rate_and_weight(n: int, dlt: int) -> tuple[float, float]:
    """The posterior mean of a DLT rate, and the inverse of its variance."""
    rate = (dlt + PRIOR) / (n + 2 * PRIOR)
    return rate, (n + 2 * PRIOR + 1) / (rate * (1 - rate))


@kernel
def choose_mtd(
    counts: np.ndarray, top: int, target: float, bound: float, blocks: np.ndarray
) -> int:
    """The tried dose up to `top` whose estimate is at most `bound` and nearest the target."""
    tried = 0
    for dose in range(top + 1):
        if counts[dose, EVALUABLE] > 0:
            rate, weight = rate_and_weight(counts[dose, EVALUABLE], counts[dose, DLTS])
            blocks[tried, VALUE], blocks[tried, WEIGHT], blocks[tried, WIDTH] = rate, weight, 1.0
            tried += 1
    best, nearest, dose = NONE, np.inf, NONE
    for block in range(pool_violators(blocks, tried)):
        estimate = blocks[block, VALUE]
        if estimate > bound:
            break
        distance = abs(estimate - target)
        ties_go_up = estimate < target - _TIE
        for _ in range(int(blocks[block, WIDTH])):
            dose += 1
            while counts[dose, EVALUABLE] == 0:
                dose += 1
            if ties_go_up or distance < nearest - _TIE:
                best, nearest = dose, distance
    return best
