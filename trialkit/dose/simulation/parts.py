"""What the compiled loops share: their inputs, their draws, and the figures of a trial."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from trialkit.dose.rules.counts import ASSIGNED, DLTS, NONE, keep
from trialkit.fast.compiled import kernel

# Columns of `curves`, which has a row per dose.
P_DLT, DLT_SHAPE, DLT_SCALE, P_RESPONSE, RESPONSE_SHAPE, RESPONSE_SCALE = range(6)
RESPONSE_WITHOUT_DLT, RESPONSE_WITH_DLT, IS_BEST, IS_OVERDOSE = range(6, 10)
# Columns of `patients`, which has a row per patient of the latest trial.
ARRIVAL, LIMIT, LEVEL, RUN, IS_BACKFILL, HAS_DLT, TIME_DLT, TIME_RESPONSE = range(8)

# A trial's figures are these for each dose, one after the other, and then those for the whole.
BY_DOSE = ("selected_pct", "patients", "backfilled", "dlts", "responses", "eliminated_pct")
_SELECTED, _PATIENTS, _BACKFILLED, _DLTS, _RESPONSES, _ELIMINATED = range(len(BY_DOSE))
OVERALL = (
    "correct_pct",
    "underdose_selection_pct",
    "overdose_selection_pct",
    "no_mtd_pct",
    "n_below",
    "n_at",
    "n_above",
    "n_total",
    "n_backfilled",
    "n_dlts",
    "n_responses",
    "n_turned_away",
    "duration",
    "stop_safety_pct",
    "stop_n_stop_pct",
    "stop_size_pct",
)
# These follow where a best dose is sought.
OF_THE_BEST = ("stop_futility_pct", "best_pct", "n_at_best", "n_overdosed")
_BEST, _AT_BEST, _OVERDOSED = range(len(OVERALL) + 1, len(OVERALL) + 4)
_CORRECT, _UNDERDOSE, _OVERDOSE, _NO_MTD, _BELOW, _AT, _ABOVE, _TOTAL = range(8)
_ALL_BACKFILLED, _ALL_DLTS, _ALL_RESPONSES, _TURNED_AWAY, _DURATION = range(8, 13)
_PER_DOSE = len(BY_DOSE)


class Conditions(NamedTuple):
    """The scenario's scalars, and what is needed to select and judge the MTD."""

    window: float
    mean_gap: float
    uniform_arrivals: bool
    response_at_window: bool
    target: float
    bound: float
    lowest_correct: int  # the true MTD and the doses tied with it; both NONE if there is none
    highest_correct: int
    correlated: bool
    seeks_best: bool
    latent_times: bool  # fill all of `patients`, with times beyond the window too


class Workspace(NamedTuple):
    """Arrays that the loop reuses from trial to trial."""

    patients: np.ndarray
    queue: np.ndarray  # the patients, in the order in which they become evaluable
    due: np.ndarray  # when each of `queue` does, and then infinity
    counts: np.ndarray
    first_response: np.ndarray  # at each dose or below it, since either opens it for backfill
    states: np.ndarray
    blocks: np.ndarray
    figures: np.ndarray
    totals: np.ndarray
    squares: np.ndarray


def workspace(n_doses: int, most_patients: int, seeks_best: bool) -> Workspace:
    length = _PER_DOSE * n_doses + len(OVERALL) + len(OF_THE_BEST) * seeks_best
    figures, totals, squares = (np.zeros(length) for _ in range(3))
    return Workspace(
        patients=np.zeros((most_patients, 8)),
        queue=np.zeros(most_patients, np.int64),
        due=np.zeros(most_patients + 1),
        counts=np.zeros((n_doses, 3), np.int64),
        first_response=np.zeros(n_doses),
        states=np.zeros(n_doses, np.int64),
        blocks=np.zeros((n_doses, 3)),
        figures=figures,
        totals=totals,
        squares=squares,
    )


@kernel
def event_time(draw: float, p: float, shape: float, scale: float, window: float) -> float:
    """The Weibull quantile, kept on the side of the window that `draw < p` puts it on."""
    time = scale * math.pow(-math.log1p(-draw), 1 / shape)
    if draw < p:
        return min(time, window)
    return time if time > window else window * (1 + 1e-12)


@kernel
def score(
    conditions: Conditions,
    curves: np.ndarray,
    counts: np.ndarray,
    figures: np.ndarray,
    top: int,
    mtd: int,
    stop: int,
    turned_away: int,
    duration: float,
) -> None:
    """Complete the figures of a finished trial."""
    whole = _PER_DOSE * len(counts)
    low, high = conditions.lowest_correct, conditions.highest_correct
    for dose in range(len(counts)):
        row = _PER_DOSE * dose
        treated = counts[dose, ASSIGNED]
        figures[row + _SELECTED] = 100 * (dose == mtd)
        figures[row + _PATIENTS] = treated
        figures[row + _DLTS] = counts[dose, DLTS]
        figures[row + _ELIMINATED] = 100 * (dose > top)
        figures[whole + _AT + (dose > high) - (dose < low)] += treated
        figures[whole + _TOTAL] += treated
        figures[whole + _ALL_BACKFILLED] += figures[row + _BACKFILLED]
        figures[whole + _ALL_DLTS] += counts[dose, DLTS]
        figures[whole + _ALL_RESPONSES] += figures[row + _RESPONSES]
    figures[whole + _CORRECT] = 100 * (low <= mtd <= high)
    figures[whole + _UNDERDOSE] = 100 * (NONE < mtd < low)
    figures[whole + _OVERDOSE] = 100 * (mtd > high)
    figures[whole + _NO_MTD] = 100 * (mtd == NONE)
    figures[whole + _DURATION + stop] = 100  # the stops follow the duration, in their own order
    figures[whole + _TURNED_AWAY] = turned_away
    figures[whole + _DURATION] = duration
    if conditions.seeks_best:
        has_best = False
        for dose in range(len(counts)):
            has_best |= curves[dose, IS_BEST] > 0
            figures[whole + _AT_BEST] += counts[dose, ASSIGNED] * curves[dose, IS_BEST]
            figures[whole + _OVERDOSED] += counts[dose, ASSIGNED] * curves[dose, IS_OVERDOSE]
        figures[whole + _OVERDOSE] = 0.0 if mtd == NONE else 100 * curves[mtd, IS_OVERDOSE]
        figures[whole + _BEST] = 100 * (1.0 - has_best if mtd == NONE else curves[mtd, IS_BEST])
    keep(curves, counts, figures)


@kernel
def add_up(figures: np.ndarray, totals: np.ndarray, squares: np.ndarray) -> None:
    """Move a trial's figures into the totals."""
    for place in range(len(figures)):
        totals[place] += figures[place]
        squares[place] += figures[place] * figures[place]
        figures[place] = 0.0


@kernel
def count_backfill(figures: np.ndarray, dose: int, is_backfill: bool) -> None:
    figures[_PER_DOSE * dose + _BACKFILLED] += is_backfill


@kernel
def count_response(figures: np.ndarray, dose: int, responds: bool) -> None:
    figures[_PER_DOSE * dose + _RESPONSES] += responds


@kernel
def response_draw(
    conditions: Conditions, curves: np.ndarray, dose: int, has_dlt: bool, draw: float
) -> float:
    """A uniform draw, moved so that it is under `p_response` as often as the DLT implies."""
    p, given = curves[dose, P_RESPONSE], curves[dose, RESPONSE_WITHOUT_DLT + int(has_dlt)]
    if not conditions.correlated:
        return draw
    return p * draw / given if draw < given else p + (1 - p) * (draw - given) / (1 - given)


@kernel
def arrival_gap(conditions: Conditions, random: np.random.Generator) -> float:
    gap = 2 * random.random() if conditions.uniform_arrivals else random.standard_exponential()
    return gap * conditions.mean_gap
