"""Partial follow-up: the rule of TITE-BOIN (Yuan et al. 2018) and BE-BOIN (Chen et al. 2026).

Under it the counts hold each treated patient, the pending as free of DLT, and the rule adds the
DLTs that those may still have.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from trialkit.dose.rules.counts import DEESCALATE, DLTS, ESCALATE, EVALUABLE, STAY
from trialkit.fast.compiled import kernel

PENDING, FOLLOWED, SHORTEST = range(3)
READY, TOO_MANY_PENDING, TOO_RECENT, LAST_OUTCOMES = range(4)
_ROUNDING = 1e-9


class Partial(NamedTuple):
    """`pending` has a row per dose: how many, and their total and shortest follow-up in windows."""

    target: float
    lambda_e: float
    lambda_d: float
    max_pending: float
    min_follow_up: float
    stay_on_one_of_three: bool
    pending: np.ndarray


@kernel
def clear(pending: np.ndarray) -> None:
    for dose in range(len(pending)):
        pending[dose, PENDING], pending[dose, FOLLOWED], pending[dose, SHORTEST] = 0.0, 0.0, 1.0


@kernel
def add_pending(pending: np.ndarray, dose: int, windows: float) -> None:
    windows = min(windows, 1.0)
    pending[dose, PENDING] += 1
    pending[dose, FOLLOWED] += windows
    pending[dose, SHORTEST] = min(pending[dose, SHORTEST], windows)


@kernel
def odds(target: float, n: int, dlt: int, pending: float) -> float:
    """The DLTs imputed for each window of follow-up that is still to come."""
    return (dlt + target / 2) / (n - pending + 1 - dlt - target / 2)


@kernel
def imputed(partial: Partial, counts: np.ndarray, low: int, high: int) -> float:
    """The DLTs expected of the pending patients from `low` to `high`, each dose at its own rate."""
    total = 0.0
    for dose in range(low, high + 1):
        waiting = partial.pending[dose, PENDING]
        if waiting > 0:
            to_come = waiting - partial.pending[dose, FOLLOWED]
            total += to_come * odds(
                partial.target, counts[dose, EVALUABLE], counts[dose, DLTS], waiting
            )
    return total


@kernel
def revised(partial: Partial, observed: int, n: int, dlt: int, more: float) -> int:
    """What `dlt` DLTs in `n` say, which was `observed`, once `more` are imputed."""
    target, lambda_e, lambda_d, _, _, stay_on_one_of_three, _ = partial
    if more == 0 or observed >= DEESCALATE:
        return observed
    if dlt < target * n - _ROUNDING:
        low = dlt + more <= lambda_e * n + _ROUNDING
        return ESCALATE if low and observed == ESCALATE else STAY
    excepted = stay_on_one_of_three and n == 3 and dlt == 1
    return DEESCALATE if dlt + more >= lambda_d * n and not excepted else STAY


@kernel
def too_many(partial: Partial, n: int, pending: float) -> bool:
    return pending > partial.max_pending * n + _ROUNDING


@kernel
def hold(
    partial: Partial, counts: np.ndarray, current: int, move: int, forced: bool, ends: bool
) -> int:
    """Why a `move` of so many levels must wait, or `READY`.

    It is `forced` if the DLTs seen call for going down whatever the pending show. One that `ends`
    the trial for `n_stop` could be undone by them, so it waits for them all.
    """
    waiting, shortest = partial.pending[current, PENDING], partial.pending[current, SHORTEST]
    crowded = too_many(partial, counts[current, EVALUABLE], waiting)
    recent = shortest < partial.min_follow_up - _ROUNDING
    if waiting == 0 or (forced and move < 0):
        return READY
    if crowded:
        return TOO_MANY_PENDING
    if move > 0 and recent:
        return TOO_RECENT
    return LAST_OUTCOMES if ends else READY
