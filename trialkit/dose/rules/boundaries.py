"""BOIN's boundaries (Liu and Yuan, 2015), as numbers of DLTs for each number of patients."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

ESCALATE_MAX, DEESCALATE_MIN, ELIMINATE_MIN, STOP_MIN = range(4)
NEVER = 1 << 40  # a count that no trial reaches
FEWEST_TO_ELIMINATE = 3


def break_even(low: float, high: float) -> float:
    """The observed DLT rate at which two true rates are equally likely."""
    return math.log((1 - low) / (1 - high)) / math.log(high * (1 - low) / (low * (1 - high)))


def p_above_target(target: float, n: int, dlt: int) -> float:
    """P(DLT rate > target) under a flat prior."""
    from scipy.special import betaincc

    return float(betaincc(dlt + 1, n - dlt + 1, target))


def fewest_too_toxic(target: float, cutoff: float, most: int, from_n: int) -> np.ndarray:
    """For n from 0 to `most`, the fewest DLTs that put P(DLT rate > target) above `cutoff`."""
    fewest = np.full(most + 1, NEVER)
    dlt = 0
    for n in range(from_n, most + 1):
        while dlt <= n and p_above_target(target, n, dlt) <= cutoff:  # never falls as n grows
            dlt += 1
        if dlt <= n:
            fewest[n] = dlt
    return fewest


@lru_cache(maxsize=32)
def fewest_responses(min_response: float, cutoff: float, most: int) -> np.ndarray:
    """For n from 0 to `most`, the fewest that keep P(response rate < `min_response`) < `cutoff`."""
    too_many_without = fewest_too_toxic(1 - min_response, cutoff - 1e-12, most, 1)
    fewest = np.maximum(np.arange(most + 1) - too_many_without + 1, 0)
    fewest.flags.writeable = False
    return fewest


@lru_cache(maxsize=32)
def limit_table(
    target: float,
    lambda_e: float,
    lambda_d: float,
    cutoff: float,
    stop_cutoff: float,
    stay_on_one_of_three: bool,
    most: int,
    from_n: int = FEWEST_TO_ELIMINATE,
) -> np.ndarray:
    """Row n holds the four limits for n patients. `STOP_MIN` applies to the lowest dose."""
    n = np.arange(most + 1)
    eliminate = fewest_too_toxic(target, cutoff, most, from_n)
    # A rate exactly on a boundary escalates at lambda_e and stays at lambda_d.
    deescalate = np.minimum(np.floor(lambda_d * n + 1e-10).astype(np.int64) + 1, eliminate)
    escalate = np.minimum(np.floor(lambda_e * n + 1e-10).astype(np.int64), deescalate - 1)
    if stay_on_one_of_three and most >= 3:
        escalate[3], deescalate[3] = 0, max(deescalate[3], 2)
    stop = (
        eliminate if stop_cutoff == cutoff else fewest_too_toxic(target, stop_cutoff, most, from_n)
    )
    table = np.column_stack([escalate, deescalate, eliminate, stop])
    table.flags.writeable = False
    return table
