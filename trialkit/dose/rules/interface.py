"""The questions that simulated and real trials put to a dose rule, whichever it is.

A rule is a file with a tuple of what it reads beyond the counts: `partial.Partial`, or
`utility.Utility`. A design passes None for those that it does not use, and Numba then compiles
them away. Elimination comes before each rule, and the stopping rules after it.
"""

from __future__ import annotations

import numpy as np

from trialkit.dose.rules.assignment import (
    GO_ON,
    STOP_FUTILITY,
    STOP_N_STOP,
    STOP_SAFETY,
    STOP_SIZE,
    Decision,
    Rules,
    eliminate,
    interval_dose,
    places,
)
from trialkit.dose.rules.counts import DEESCALATE, DLTS, EVALUABLE, NONE, decision, keep
from trialkit.dose.rules.partial import READY, Partial, hold, too_many
from trialkit.dose.rules.utility import Utility, best_dose, next_dose
from trialkit.fast.compiled import kernel


@kernel
def decide(
    rules: Rules,
    sizes: np.ndarray,
    limits: np.ndarray,
    counts: np.ndarray,
    current: int,
    top: int,
    titrating: bool,
    places_used: int,
    enrolled: int,
    partial: Partial | None,
    utility: Utility | None,
    draw: float,
) -> Decision:
    """What follows the current cohort, on the data as they stand."""
    top = eliminate(limits, counts, current, top)
    if top == NONE:
        dose, size, conflicting, wanted = NONE, 0, NONE, NONE
    elif utility is not None and rules.by_utility:
        dose = wanted = next_dose(utility, limits, counts, current, top, draw)
        size, conflicting = sizes[dose], NONE
    else:
        dose, size, conflicting, titrating, wanted = interval_dose(
            rules, sizes, limits, counts, current, top, titrating, partial
        )
    stop = GO_ON
    if dose == NONE:
        size, titrating, stop = 0, False, STOP_SAFETY if top == NONE else STOP_FUTILITY
    elif dose == current and size == sizes[dose] and counts[dose, EVALUABLE] >= rules.n_stop:
        stop = STOP_N_STOP
    elif (
        places(rules, sizes, dose, size) > rules.cohort_places - places_used
        or size > rules.n_max - enrolled
    ):
        stop = STOP_SIZE
    keep(sizes, limits, counts, partial, utility)
    return Decision(dose, size, top, conflicting, titrating, stop, wanted)


@kernel
def sure_to_wait(
    limits: np.ndarray, counts: np.ndarray, current: int, top: int, pending: float, partial: Partial
) -> bool:
    """Whether `held_by` will find too many pending until the next outcome, whatever is decided."""
    n = counts[current, EVALUABLE]
    calm = decision(limits, n, counts[current, DLTS]) < DEESCALATE
    return (
        calm & too_many(partial, n, pending) & (eliminate(limits, counts, current, top) >= current)
    )


@kernel
def held_by(
    limits: np.ndarray, counts: np.ndarray, current: int, made: Decision, partial: Partial | None
) -> int:
    """Why a decision must wait for more follow-up, or `READY`."""
    if partial is None:
        return READY
    seen = decision(limits, counts[current, EVALUABLE], counts[current, DLTS])
    forced = seen >= DEESCALATE or current > made.top
    move = made.dose - current if made.stop == GO_ON else min(made.dose - current, 0)
    return hold(partial, counts, current, move, forced, made.stop == STOP_N_STOP)


@kernel
def selected(mtd: int, stop: int, utility: Utility | None) -> int:
    """The dose that a finished trial puts forward."""
    if utility is None:
        return mtd
    return NONE if stop == STOP_FUTILITY else best_dose(utility, mtd)
