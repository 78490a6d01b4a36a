"""The interval rule of BOIN, with its backfill, pooling and elimination.

`partial` is None where only evaluable patients count.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, get_args

import numpy as np
import polars as pl

from trialkit.dose.rules.boundaries import ELIMINATE_MIN, STOP_MIN
from trialkit.dose.rules.counts import (
    ASSIGNED,
    DEESCALATE,
    DLTS,
    ELIMINATE,
    ESCALATE,
    EVALUABLE,
    NONE,
    STAY,
    decision,
    keep,
)
from trialkit.dose.rules.counts import NO_DATA as NO_DATA
from trialkit.dose.rules.partial import Partial, imputed, revised
from trialkit.fast.compiled import kernel
from trialkit.replicates import stream

ELIMINATED, INACTIVE, CLOSED, OPEN, CAPPED = range(-2, 3)
GO_ON, STOP_SAFETY, STOP_N_STOP, STOP_SIZE, STOP_FUTILITY, STOP_COMMITTEE = range(6)
HIGHEST, LOWEST, RANDOM = range(3)

VERDICTS = {ESCALATE: "escalate", STAY: "stay", DEESCALATE: "de-escalate", ELIMINATE: "eliminate"}
STATES = {
    OPEN: "open",
    CLOSED: "closed",
    CAPPED: "capped",
    INACTIVE: "inactive",
    ELIMINATED: "eliminated",
}
STOPS = {
    STOP_SAFETY: "safety",
    STOP_N_STOP: "n_stop",
    STOP_SIZE: "size",
    STOP_FUTILITY: "futility",
    STOP_COMMITTEE: "committee",
}
Assign = Literal["highest", "lowest", "random"]
ASSIGN = get_args(Assign)


class Rules(NamedTuple):
    """A design's settings as plain numbers. A limit that was not set is `NEVER`.

    A whole cohort takes `places_per_cohort` of the `cohort_places`, whatever its dose's size.
    """

    n_doses: int
    start: int
    places_per_cohort: int
    cohort_places: int
    n_max: int
    n_cap: int
    n_stop: int
    backfill: bool
    titration: bool
    assign: int
    needs_response: bool
    safeguards: bool
    by_utility: bool  # BOIN12 chooses each dose


class Decision(NamedTuple):
    """The next cohort, unless `stop` says why there is none.

    `wanted` is the dose that the data point to, which may lie outside the doses that remain.
    """

    dose: int
    size: int
    top: int
    conflict: int
    titrating: bool
    stop: int
    wanted: int


def verdict_table(limits: np.ndarray) -> pl.DataFrame:
    """The verdict on each count of DLTs that `limits` covers."""
    return pl.DataFrame(
        {"n": n, "dlt": dlt, "verdict": VERDICTS[decision(limits, n, dlt)]}
        for n in range(1, len(limits))
        for dlt in range(n + 1)
    )


@kernel
def pooled_decision(
    limits: np.ndarray, counts: np.ndarray, low: int, high: int, partial: Partial | None
) -> int:
    """What the doses from `low` to `high`, both included, say together."""
    n = dlt = 0
    for dose in range(low, high + 1):
        n += counts[dose, EVALUABLE]
        dlt += counts[dose, DLTS]
    observed = decision(limits, n, dlt)
    if partial is None:
        return observed
    return revised(partial, observed, n, dlt, imputed(partial, counts, low, high))


@kernel
def open_or_close(
    limits: np.ndarray, counts: np.ndarray, dose: int, partial: Partial | None
) -> int:
    """Closed when the dose says de-escalate both alone and pooled with the next one up."""
    said = pooled_decision(limits, counts, dose, dose, partial)
    if said >= DEESCALATE:
        said = pooled_decision(limits, counts, dose, dose + 1, partial)
    keep(limits, counts, partial)
    return OPEN if said < DEESCALATE else CLOSED


@kernel
def is_closed(
    rules: Rules, limits: np.ndarray, counts: np.ndarray, dose: int, partial: Partial | None
) -> bool:
    """With safeguards, no pool can speak for a dose whose own data say de-escalate."""
    if rules.safeguards:
        closed = pooled_decision(limits, counts, dose, dose, partial) >= DEESCALATE
    else:
        closed = open_or_close(limits, counts, dose, partial) == CLOSED
    keep(limits, counts, partial)
    return closed


@kernel
def sure_to_deescalate(limits: np.ndarray, counts: np.ndarray, dose: int, to_come: int) -> bool:
    """Whether the dose says de-escalate, and still will if `to_come` more patients have no DLT."""
    n, dlt = counts[dose, EVALUABLE], counts[dose, DLTS]
    more = 0
    while more <= to_come and decision(limits, n + more, dlt) >= DEESCALATE:
        more += 1
    return more > to_come


@kernel
def cohort_closes(
    limits: np.ndarray, counts: np.ndarray, dose: int, own_dlts: int, to_come: int
) -> bool:
    """The safeguard on a cohort with places left. The lowest dose has nowhere to go down to."""
    return dose > 0 and own_dlts > 0 and sure_to_deescalate(limits, counts, dose, to_come)


@kernel
def is_capped(rules: Rules, counts: np.ndarray, dose: int) -> bool:
    return counts[dose, ASSIGNED] >= rules.n_cap


@kernel
def backfill_states(
    rules: Rules,
    limits: np.ndarray,
    counts: np.ndarray,
    first_response: np.ndarray,
    now: float,
    current: int,
    top: int,
    states: np.ndarray,
    partial: Partial | None,
) -> int:
    """Write each dose's state for backfill into `states`, as far as it goes. Counts the open."""
    n_open = 0
    responded = not rules.needs_response
    closed = not rules.backfill
    for dose in range(len(states)):
        responded |= first_response[dose] <= now
        closed = closed or dose >= current or is_closed(rules, limits, counts, dose, partial)
        if dose > top:
            states[dose] = ELIMINATED
        elif closed:
            states[dose] = CLOSED
        elif is_capped(rules, counts, dose):
            states[dose] = CAPPED
        else:
            active = responded and counts[dose, EVALUABLE] > 0
            states[dose] = OPEN if active else INACTIVE
            n_open += active
    keep(limits, counts, first_response, states, partial)
    return n_open


@kernel
def backfill_begins(rules: Rules, first_response: np.ndarray, current: int) -> float:
    """Before this time `backfill_states` finds no open dose, whatever the outcomes."""
    begins = np.inf
    if rules.backfill:
        for dose in range(current):
            seen = first_response[dose] if rules.needs_response else 0.0
            begins = seen if seen < begins else begins
    return begins


def backfill_draws(seed: int, block: int = 0) -> np.random.Generator:
    """The stream whose k-th draw places the k-th backfill patient when `assign` is "random"."""
    return stream(seed, block, 1)


def nth_draw(seed: int, number: int) -> float:
    """The draw for that backfill patient, or in BOIN12 for the decision after that cohort."""
    return float(backfill_draws(seed).random(max(number, 1))[-1])


@kernel
def backfill_dose(states: np.ndarray, n_open: int, assign: int, draw: float) -> int:
    """The highest or lowest open dose, or the one that a uniform `draw` picks."""
    skip = n_open - 1 if assign == HIGHEST else 0 if assign == LOWEST else int(draw * n_open)
    for dose in range(len(states)):
        if states[dose] == OPEN:
            if skip == 0:
                return dose
            skip -= 1
    return NONE


@kernel
def eliminate(limits: np.ndarray, counts: np.ndarray, up_to: int, top: int) -> int:
    """The highest dose that remains once those as far as `up_to` are judged."""
    if counts[0, DLTS] >= limits[counts[0, EVALUABLE], STOP_MIN]:
        return NONE
    for dose in range(min(up_to, top) + 1):
        if counts[dose, DLTS] >= limits[counts[dose, EVALUABLE], ELIMINATE_MIN]:
            return dose - 1
    return top


@kernel
def conflict(limits: np.ndarray, counts: np.ndarray, current: int, partial: Partial | None) -> int:
    """The highest lower dose whose data are at odds with the current one's, or `NONE`."""
    own = pooled_decision(limits, counts, current, current, partial)
    at_odds = STAY if own == ESCALATE else DEESCALATE
    for dose in range(current - 1, -1, -1):
        if pooled_decision(limits, counts, dose, dose, partial) >= at_odds:
            return dose
    return NONE


@kernel
def merged_decision(
    limits: np.ndarray, counts: np.ndarray, current: int, conflicting: int, partial: Partial | None
) -> int:
    """The dose that the data point to, which may lie outside the doses that remain."""
    low = current if conflicting == NONE else conflicting
    verdict = pooled_decision(limits, counts, low, current, partial)
    dose = current + (verdict == ESCALATE)
    if verdict >= DEESCALATE:
        dose -= 1
        while dose >= low and pooled_decision(limits, counts, low, dose, partial) >= DEESCALATE:
            dose -= 1
    keep(limits, counts, partial)
    return dose


@kernel
def lowest_called_for(
    limits: np.ndarray, counts: np.ndarray, current: int, partial: Partial | None
) -> tuple[int, int]:
    """The lowest dose that the current one alone, or the pool from any in conflict, points to.

    Also returns the dose in conflict: the one that settled it, or else the highest.
    """
    wanted = merged_decision(limits, counts, current, NONE, partial)
    conflicting = conflict(limits, counts, current, partial)
    for dose in range(conflicting, -1, -1):
        says = pooled_decision(limits, counts, dose, dose, partial)
        if says >= STAY:
            called = merged_decision(limits, counts, current, dose, partial)
            if says == STAY:  # it may bar an escalation only, or a DLT could end its conflict
                called = max(called, current)
            if called < wanted:
                wanted, conflicting = called, dose
    keep(limits, counts, partial)
    return wanted, conflicting


@kernel
def places(rules: Rules, sizes: np.ndarray, dose: int, patients: int) -> int:
    """What so many cohort patients at a dose take of `cohort_places`."""
    whole = sizes[dose]
    return (
        rules.places_per_cohort
        if patients == whole
        else patients * rules.places_per_cohort // whole
    )


@kernel
def first_cohort(rules: Rules, sizes: np.ndarray) -> Decision:
    """`sizes` has the size of a whole cohort at each dose."""
    top = rules.n_doses - 1
    titrating = rules.titration and rules.places_per_cohort > 1 and rules.start < top
    size = 1 if titrating else sizes[rules.start]
    return Decision(rules.start, size, top, NONE, titrating, GO_ON, rules.start)


@kernel
def interval_dose(
    rules: Rules,
    sizes: np.ndarray,
    limits: np.ndarray,
    counts: np.ndarray,
    current: int,
    top: int,
    titrating: bool,
    partial: Partial | None,
) -> tuple[int, int, int, bool, int]:
    """The `dose`, `size`, `conflict`, `titrating` and `wanted` of the next `Decision`."""
    if rules.backfill and rules.safeguards:
        wanted, conflicting = lowest_called_for(limits, counts, current, partial)
    else:
        conflicting = conflict(limits, counts, current, partial) if rules.backfill else NONE
        wanted = merged_decision(limits, counts, current, conflicting, partial)
    dose = max(0, min(wanted, top))
    size = sizes[dose]
    if titrating:
        dlts = 0
        for each in range(rules.n_doses):
            dlts += counts[each, DLTS]
        titrating = dlts == 0 and dose < top
        short_by = sizes[current] - counts[current, EVALUABLE]
        driven_down = current > top or (conflicting != NONE and dose < current)
        if titrating:
            size = 1
        elif dlts > 0 and short_by > 0 and not driven_down:
            dose, size = current, short_by
    keep(sizes, limits, counts, partial)
    return dose, size, conflicting, titrating, wanted
