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
    backfill_begins,
    backfill_dose,
    backfill_states,
    cohort_closes,
    decide,
    eliminate,
    first_cohort,
    places,
)
from trialkit.dose.rules.boundaries import DEESCALATE_MIN, STOP_MIN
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


def workspace(n_doses: int, most_patients: int) -> Workspace:
    figures, totals, squares = (np.zeros(_PER_DOSE * n_doses + len(OVERALL)) for _ in range(3))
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


@kernel
def add_up(figures: np.ndarray, totals: np.ndarray, squares: np.ndarray) -> None:
    """Move a trial's figures into the totals."""
    for place in range(len(figures)):
        totals[place] += figures[place]
        squares[place] += figures[place] * figures[place]
        figures[place] = 0.0


@kernel
def count_response(figures: np.ndarray, dose: int, responds: bool) -> None:
    figures[_PER_DOSE * dose + _RESPONSES] += responds


@kernel
def arrival_gap(conditions: Conditions, random: np.random.Generator) -> float:
    gap = 2 * random.random() if conditions.uniform_arrivals else random.standard_exponential()
    return gap * conditions.mean_gap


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
    patients, queue, due, counts, first_response, states, blocks, figures, totals, squares = space
    window = conditions.window
    in_order = rules.backfill or rules.safeguards  # or else no outcome is read before it is known
    enrolled, stopped = 0, 0.0
    for _ in range(n_trials):
        for dose in range(rules.n_doses):
            counts[dose, EVALUABLE] = counts[dose, DLTS] = counts[dose, ASSIGNED] = 0
            first_response[dose] = np.inf
        cohort = first_cohort(rules, sizes)
        run, vacancies, top = 1, cohort.size, cohort.top
        places_used = places(rules, sizes, cohort.dose, cohort.size)
        enrolled = known = turned_away = own_dlts = 0
        now = cohort_ends = duration = 0.0
        due[0], to_judge, backfill_from = np.inf, False, np.inf
        while True:
            # Outcomes wait while nothing depends on them, which saves time.
            needed = rules.safeguards or (vacancies == 0 and now >= min(backfill_from, cohort_ends))
            while (needed or cohort.stop != GO_ON) and due[known] <= now:
                patient = queue[known]
                dose, dlt = int(patients[patient, LEVEL]), int(patients[patient, HAS_DLT])
                counts[dose, EVALUABLE] += 1
                counts[dose, DLTS] += dlt
                known += 1
                if rules.safeguards:
                    own_dlts += dlt & (patients[patient, RUN] == run) & (dose == cohort.dose)
                    # No dose is eliminated with fewer DLTs than would stop a trial at its lowest.
                    to_judge |= counts[dose, DLTS] >= limits[counts[dose, EVALUABLE], STOP_MIN]
                    if to_judge and due[known] > due[known - 1]:
                        top, to_judge = eliminate(limits, counts, top, top), False
            if cohort.stop != GO_ON:
                break
            dose, is_backfill = cohort.dose, False
            if rules.safeguards:
                fewest_to_close = limits[counts[dose, ASSIGNED] + vacancies, DEESCALATE_MIN]
                if dose > top:
                    vacancies, cohort_ends = 0, now
                elif (own_dlts > 0) & (vacancies > 0) & (counts[dose, DLTS] >= fewest_to_close):
                    to_come = counts[dose, ASSIGNED] - counts[dose, EVALUABLE] + vacancies
                    if cohort_closes(limits, counts, dose, own_dlts, to_come):
                        vacancies = 0
            if vacancies == 0 and now >= cohort_ends:
                cohort = decide(
                    rules, sizes, limits, counts, dose, top, cohort.titrating, places_used, enrolled
                )
                dose, vacancies, top, own_dlts = cohort.dose, cohort.size, cohort.top, 0
                if cohort.stop != GO_ON:
                    stopped, now = now, max(now, duration)  # everyone is followed to the end
                    continue
                places_used += places(rules, sizes, dose, cohort.size)
                backfill_from = backfill_begins(rules, first_response, dose)
                run += 1
            elif vacancies == 0:
                dose, is_backfill = NONE, True
                if now >= backfill_from and enrolled < rules.n_max:
                    below = states[: cohort.dose]
                    n_open = backfill_states(
                        rules, limits, counts, first_response, now, cohort.dose, top, below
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
                if seen < first_response[dose]:
                    for higher in range(dose, rules.n_doses):
                        first_response[higher] = min(first_response[higher], seen)

                limit = now + min(time_dlt, window)
                patients[enrolled, LEVEL] = dose
                patients[enrolled, RUN] = run
                patients[enrolled, HAS_DLT] = has_dlt
                if conditions.latent_times:
                    patients[enrolled, ARRIVAL] = now
                    patients[enrolled, LIMIT] = limit
                    patients[enrolled, IS_BACKFILL] = is_backfill
                    patients[enrolled, TIME_DLT] = time_dlt
                    patients[enrolled, TIME_RESPONSE] = time_response
                if in_order:
                    place = enrolled
                    while place > 0 and due[place - 1] > limit:
                        queue[place], due[place] = queue[place - 1], due[place - 1]
                        place -= 1
                    queue[place], due[place], due[enrolled + 1] = enrolled, limit, np.inf
                else:
                    counts[dose, EVALUABLE] += 1
                    counts[dose, DLTS] += has_dlt
                enrolled += 1
                counts[dose, ASSIGNED] += 1
                figures[_PER_DOSE * dose + _BACKFILLED] += is_backfill
                count_response(figures, dose, responds)
                duration = max(duration, limit)
                if not is_backfill:
                    vacancies -= 1
                    cohort_ends = max(cohort_ends, limit)

            now += arrival_gap(conditions, random)
            if vacancies == 0:  # until something changes, each arrival is turned away
                idle_until = min(
                    backfill_from, cohort_ends, due[known] if rules.safeguards else np.inf
                )
                while now < idle_until:
                    turned_away += enrolled < rules.n_max
                    now += arrival_gap(conditions, random)

        top = eliminate(limits, counts, top, top)
        mtd = choose_mtd(counts, top, conditions.target, conditions.bound, blocks)
        score(conditions, counts, figures, top, mtd, cohort.stop, turned_away, duration)
        add_up(figures, totals, squares)
    return enrolled, stopped
