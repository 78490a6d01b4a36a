"""The rule of BOIN12 (Lin et al. 2020), and the selection of the best dose by its utility."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from trialkit.dose.rules.counts import DEESCALATE, DLTS, EVALUABLE, NONE, STAY, decision, keep
from trialkit.fast.compiled import kernel

OUTCOMES = ("response_only", "neither", "both", "dlt_only")
RESPONSE_ONLY, NEITHER, BOTH, DLT_ONLY = range(4)
EXPLORE, GO_DOWN, NO_HIGHER, ANY_NEIGHBOUR = range(4)
N_EXPLORE, N_SETTLED = 9, 6
TIE = 1e-9
MEMO_ROWS = 4096


class Utility(NamedTuple):
    """`outcomes` has a row per dose, with the patients who had each of `OUTCOMES`."""

    values: tuple[float, float, float, float]  # of each outcome, from 0 to 1
    benchmark: float
    fewest_responses: np.ndarray  # for each number of patients, to remain admissible
    outcomes: np.ndarray
    memo: np.ndarray  # patients, their total utility and its desirability, as last worked out


@kernel
def outcome(dlt: bool, responds: bool) -> int:
    return 2 * int(dlt) + 1 - int(responds)


@kernel
def assessed(utility: Utility, dose: int) -> tuple[int, float]:
    """The patients with both outcomes known, and their total utility."""
    n, total = 0, 0.0
    for kind in range(4):
        n += utility.outcomes[dose, kind]
        total += utility.outcomes[dose, kind] * utility.values[kind]
    return n, total


@kernel
def is_futile(utility: Utility, dose: int) -> bool:
    seen = utility.outcomes
    responses = seen[dose, RESPONSE_ONLY] + seen[dose, BOTH]
    n = responses + seen[dose, NEITHER] + seen[dose, DLT_ONLY]
    return responses < utility.fewest_responses[n]


@kernel
def beta_above(a: float, b: float, x: float) -> float:
    """P(Beta(a, b) > x), by the series for the smaller tail. Cached kernels cannot call SciPy."""
    upper = x * (a + b + 2) > a + 1
    if upper:
        a, b, x = b, a, 1 - x
    term, total, k = 1.0, 1.0, 0
    while term > 1e-16 * total:
        term *= x * (a + b + k) / (a + 1 + k)
        total, k = total + term, k + 1
    scale = math.lgamma(a + b) - math.lgamma(a + 1) - math.lgamma(b)
    tail = total * math.exp(scale + a * math.log(x) + b * math.log1p(-x))
    return tail if upper else 1 - tail


@kernel
def desirability(utility: Utility, dose: int) -> float:
    """The posterior chance that the dose's utility passes the benchmark."""
    n, total = assessed(utility, dose)
    memo, row = utility.memo, (int(100 * total + 0.5) + 613 * n) & (MEMO_ROWS - 1)
    if memo[row, 0] != n or abs(memo[row, 1] - total) > 1e-12:
        memo[row, 0], memo[row, 1] = n, total
        memo[row, 2] = beta_above(1 + total, 1 + n - total, utility.benchmark)
    chance = memo[row, 2]
    keep(utility, memo)
    return chance


@kernel
def situation(
    utility: Utility, limits: np.ndarray, counts: np.ndarray, current: int, top: int
) -> int:
    """Which of the four rules applies."""
    n = counts[current, EVALUABLE]
    says = decision(limits, n, counts[current, DLTS])
    untried_above = counts[min(current + 1, len(counts) - 1), EVALUABLE] == 0
    admissible = not is_futile(utility, current)
    if says >= DEESCALATE or current > top:
        return GO_DOWN
    if n >= N_EXPLORE and admissible and current < top and untried_above:
        return EXPLORE
    return NO_HIGHER if says == STAY and n >= N_SETTLED else ANY_NEIGHBOUR


@kernel
def next_dose(
    utility: Utility, limits: np.ndarray, counts: np.ndarray, current: int, top: int, draw: float
) -> int:
    """`NONE` if there is no candidate. A uniform `draw` breaks ties; 0 takes the lowest."""
    case = situation(utility, limits, counts, current, top)
    if case == EXPLORE:
        dose = current + 1
    elif case == GO_DOWN:
        dose = min(max(current - 1, 0), top)
        while dose > NONE and is_futile(utility, dose):
            dose -= 1
    else:
        highest = min(current + (case == ANY_NEIGHBOUR), top)
        dose = most_desirable(utility, max(current - 1, 0), highest, draw)
    keep(utility, limits, counts)
    return dose


@kernel
def most_desirable(utility: Utility, low: int, high: int, draw: float) -> int:
    """Of at most three doses, from `low` to `high`."""
    best, first, second, third = -1.0, NONE, NONE, NONE
    for dose in range(low, high + 1):
        if not is_futile(utility, dose):
            chance = desirability(utility, dose)
            if chance > best * (1 + TIE):
                best, first, second, third = chance, dose, NONE, NONE
            elif chance >= best * (1 - TIE):
                second, third = (dose, NONE) if second == NONE else (second, dose)
    pick = int(draw * (1 + (second != NONE) + (third != NONE)))
    return first if pick == 0 else second if pick == 1 else third


@kernel
def mean_utility(utility: Utility, dose: int) -> float:
    n, total = assessed(utility, dose)
    return (1 + total) / (2 + n)


@kernel
def best_dose(utility: Utility, mtd: int) -> int:
    """The tried, admissible dose up to the MTD of highest mean utility; the lowest if tied."""
    best, highest = NONE, -1.0
    for dose in range(mtd + 1):
        mean = mean_utility(utility, dose)
        if assessed(utility, dose)[0] > 0 and not is_futile(utility, dose) and mean > highest + TIE:
            best, highest = dose, mean
    return best
