"""The compiled loop over arrivals, for one trial or a block of them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from trialkit.dose.rules.assignment import (
    ASSIGNED,
    DLTS,
    EVALUABLE,
    GO_ON,
    NONE,
    RANDOM,
    Rules,
    backfill_dose,
    backfill_states,
    cohort_closes,
    decide,
    eliminate,
    first_cohort,
    places,
)
from trialkit.dose.rules.isotonic import choose_mtd
from trialkit.fast.compiled import kernel

# Columns of `curves`, which has a row per dose.
P_DLT, DLT_SHAPE, DLT_SCALE, P_RESPONSE, RESPONSE_SHAPE, RESPONSE_SCALE = range(6)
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
    latent_times: bool  # also work out times beyond the window, which change no decision


class Workspace(NamedTuple):
    """Arrays that the loop reuses from trial to trial."""

    patients: np.ndarray
    pending: np.ndarray
    counts: np.ndarray
    first_response: np.ndarray
    states: np.ndarray
    blocks: np.ndarray
    figures: np.ndarray
    totals: np.ndarray
    squares: np.ndarray


def workspace(n_doses: int, most_patients: int) -> Workspace:
    figures, totals, squares = (np.zeros(_PER_DOSE * n_doses + len(OVERALL)) for _ in range(3))
    return Workspace(
        patients=np.zeros((most_patients, 8)),
        pending=np.zeros(most_patients, np.int64),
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
def _reveal(
    patients: np.ndarray, pending: np.ndarray, n_pending: int, counts: np.ndarray, now: float
) -> int:
    """Move the patients who are evaluable by `now` into `counts`; say how many still wait."""
    waiting = 0
    for place in range(n_pending):
        patient = pending[place]
        known = patients[patient, LIMIT] <= now
        dose = int(patients[patient, LEVEL])
        counts[dose, EVALUABLE] += known
        counts[dose, DLTS] += known * int(patients[patient, HAS_DLT])
        pending[waiting] = patient
        waiting += not known
    return waiting


@kernel
def _reveal_in_turn(
    limits: np.ndarray,
    patients: np.ndarray,
    pending: np.ndarray,
    n_pending: int,
    counts: np.ndarray,
    now: float,
    top: int,
) -> tuple[int, int]:
    """`_reveal`, judging elimination at each outcome. Also returns the highest dose left."""
    while n_pending:
        first = np.inf
        for place in range(n_pending):
            first = min(first, patients[pending[place], LIMIT])
        if first > now:
            break
        n_pending = _reveal(patients, pending, n_pending, counts, first)
        top = eliminate(limits, counts, top, top)
    return n_pending, top


@kernel
def _dlts_of_cohort(patients: np.ndarray, enrolled: int, members: int, now: float) -> int:
    """Nobody is backfilled while a cohort has places, so its members are the latest patients."""
    dlts = 0
    for patient in range(enrolled - members, enrolled):
        dlts += patients[patient, HAS_DLT] > 0 and patients[patient, LIMIT] <= now
    return dlts


@kernel
def next_gap(conditions: Conditions, random: np.random.Generator) -> float:
    gap = 2 * random.random() if conditions.uniform_arrivals else random.standard_exponential()
    return gap * conditions.mean_gap


@kernel
def score(
    conditions: Conditions,
    space: Workspace,
    top: int,
    mtd: int,
    stop: int,
    turned_away: int,
    duration: float,
) -> None:
    """Add a finished trial to the totals, and clear its figures."""
    counts, figures, totals, squares = space.counts, space.figures, space.totals, space.squares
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
    for place in range(len(figures)):
        totals[place] += figures[place]
        squares[place] += figures[place] * figures[place]
        figures[place] = 0.0


@kernel
def count_response(figures: np.ndarray, dose: int, responds: bool) -> None:
    figures[_PER_DOSE * dose + _RESPONSES] += responds


@kernel
def run_trials(
    rules: Rules,
    sizes: np.ndarray,
    limits: np.ndarray,
    conditions: Conditions,
    curves: np.ndarray,
    space: Workspace,
    random: np.random.Generator,
    picks: np.random.Generator,
    n_trials: int,
) -> tuple[int, float]:
    """Add each trial's figures to the totals. Returns the last trial's size and stopping time.

    `picks` serves random backfill alone, so that a real trial can make the same draws.
    """
    patients, pending, counts, first_response, states, blocks, figures, _, _ = space
    window = conditions.window
    enrolled, now = 0, 0.0
    for _ in range(n_trials):
        for dose in range(rules.n_doses):
            counts[dose, EVALUABLE] = counts[dose, DLTS] = counts[dose, ASSIGNED] = 0
            first_response[dose] = np.inf
        cohort = first_cohort(rules, sizes)
        run, vacancies, top = 1, cohort.size, cohort.top
        places_used = places(rules, sizes, cohort.dose, cohort.size)
        enrolled = n_pending = turned_away = 0
        now = cohort_ends = duration = 0.0
        while True:
            dose, is_backfill = cohort.dose, False
            if rules.safeguards:
                n_pending, top = _reveal_in_turn(
                    limits, patients, pending, n_pending, counts, now, top
                )
                if dose > top:
                    vacancies, cohort_ends = 0, now
                elif vacancies:
                    own = _dlts_of_cohort(patients, enrolled, cohort.size - vacancies, now)
                    to_come = counts[dose, ASSIGNED] - counts[dose, EVALUABLE] + vacancies
                    if cohort_closes(limits, counts, dose, own, to_come):
                        vacancies = 0
            if vacancies == 0 and now >= cohort_ends:
                n_pending = _reveal(patients, pending, n_pending, counts, now)
                cohort = decide(
                    rules, sizes, limits, counts, dose, top, cohort.titrating, places_used, enrolled
                )
                dose, vacancies, top = cohort.dose, cohort.size, cohort.top
                if cohort.stop != GO_ON:
                    break
                places_used += places(rules, sizes, dose, cohort.size)
                run += 1
            elif vacancies == 0:
                dose, is_backfill = NONE, True
                if rules.backfill and cohort.dose > 0 and enrolled < rules.n_max:
                    n_pending = _reveal(patients, pending, n_pending, counts, now)
                    n_open = backfill_states(
                        rules, limits, counts, first_response, now, cohort.dose, top, states
                    )
                    if n_open > 0:
                        draw = picks.random() if rules.assign == RANDOM else 0.0
                        dose = backfill_dose(states, n_open, rules.assign, draw)

            if dose == NONE:
                turned_away += enrolled < rules.n_max
            else:
                draw, p = random.random(), curves[dose, P_DLT]
                has_dlt, time_dlt = draw < p, np.inf
                if has_dlt or (conditions.latent_times and p > 0):
                    shape, scale = curves[dose, DLT_SHAPE], curves[dose, DLT_SCALE]
                    time_dlt = event_time(draw, p, shape, scale, window)
                draw, p = random.random(), curves[dose, P_RESPONSE]
                responds, time_response = draw < p, np.inf
                if conditions.response_at_window:
                    time_response = window if responds else np.inf
                elif (conditions.latent_times and p > 0) or (
                    rules.backfill and first_response[dose] > now and responds
                ):
                    shape, scale = curves[dose, RESPONSE_SHAPE], curves[dose, RESPONSE_SCALE]
                    time_response = event_time(draw, p, shape, scale, window)
                seen = now + time_response if responds else np.inf
                first_response[dose] = min(first_response[dose], seen)

                limit = now + min(time_dlt, window)
                patients[enrolled, ARRIVAL] = now
                patients[enrolled, LIMIT] = limit
                patients[enrolled, LEVEL] = dose
                patients[enrolled, RUN] = run
                patients[enrolled, IS_BACKFILL] = is_backfill
                patients[enrolled, HAS_DLT] = has_dlt
                patients[enrolled, TIME_DLT] = time_dlt
                patients[enrolled, TIME_RESPONSE] = time_response
                pending[n_pending] = enrolled
                n_pending += 1
                enrolled += 1
                counts[dose, ASSIGNED] += 1
                figures[_PER_DOSE * dose + _BACKFILLED] += is_backfill
                count_response(figures, dose, responds)
                duration = max(duration, limit)
                if not is_backfill:
                    vacancies -= 1
                    cohort_ends = max(cohort_ends, limit)

            now += next_gap(conditions, random)

        if rules.safeguards:
            n_pending, top = _reveal_in_turn(
                limits, patients, pending, n_pending, counts, np.inf, top
            )
        _reveal(patients, pending, n_pending, counts, np.inf)
        top = eliminate(limits, counts, top, top)
        mtd = choose_mtd(counts, top, conditions.target, conditions.bound, blocks)
        score(conditions, space, top, mtd, cohort.stop, turned_away, duration)
    return enrolled, now
