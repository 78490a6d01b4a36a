"""The compiled loop over arrivals, for one trial or a block of them."""

from __future__ import annotations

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
    eliminate,
    first_cohort,
    places,
)
from trialkit.dose.rules.boundaries import DEESCALATE_MIN, STOP_MIN
from trialkit.dose.rules.interface import decide, held_by, selected, sure_to_wait
from trialkit.dose.rules.isotonic import choose_mtd
from trialkit.dose.rules.partial import PENDING, READY, Partial, add_pending, clear
from trialkit.dose.rules.utility import Utility, outcome
from trialkit.dose.simulation.parts import (
    ARRIVAL,
    DLT_SCALE,
    DLT_SHAPE,
    HAS_DLT,
    IS_BACKFILL,
    LEVEL,
    LIMIT,
    P_DLT,
    P_RESPONSE,
    RESPONSE_SCALE,
    RESPONSE_SHAPE,
    RUN,
    TIME_DLT,
    TIME_RESPONSE,
    Conditions,
    Workspace,
    add_up,
    arrival_gap,
    count_backfill,
    count_response,
    event_time,
    response_draw,
    score,
)
from trialkit.fast.compiled import kernel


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
    partial: Partial | None,
    utility: Utility | None,
) -> tuple[int, float]:
    """Add each trial's figures to the totals. Returns the last trial's size and stopping time.

    `picks` serves random backfill and ties alone, so that a real trial can make the same draws.
    """
    patients, queue, due, counts, first_response, states, blocks, figures, totals, squares = space
    window = conditions.window
    if partial is not None:
        pending = partial.pending
    # Unless they are queued in order, no outcome is read before it is known.
    in_order = rules.backfill or rules.safeguards or partial is not None
    enrolled, stopped = 0, 0.0
    for _ in range(n_trials):
        for dose in range(rules.n_doses):
            counts[dose, EVALUABLE] = counts[dose, DLTS] = counts[dose, ASSIGNED] = 0
            first_response[dose] = np.inf
        if utility is not None:
            utility.outcomes[:] = 0
        cohort = following = first_cohort(rules, sizes)
        run, vacancies, top = 1, cohort.size, cohort.top
        places_used = places(rules, sizes, cohort.dose, cohort.size)
        enrolled = known = turned_away = own_dlts = 0
        now = cohort_ends = duration = 0.0
        due[0], to_judge, backfill_from = np.inf, False, np.inf
        while True:
            # Outcomes wait while nothing depends on them, which saves time.
            needed = rules.safeguards or (vacancies == 0 and now >= min(backfill_from, cohort_ends))
            if partial is not None:
                needed = vacancies == 0
            while (needed or cohort.stop != GO_ON) and due[known] <= now:
                patient = queue[known]
                dose, dlt = int(patients[patient, LEVEL]), int(patients[patient, HAS_DLT])
                if partial is None:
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
            is_due, blocked = vacancies == 0 and (partial is not None or now >= cohort_ends), False
            if partial is not None and is_due:
                clear(pending)
                for place in range(known, enrolled):
                    patient = queue[place]
                    followed = (now - patients[patient, ARRIVAL]) / window
                    add_pending(pending, int(patients[patient, LEVEL]), followed)
                blocked = sure_to_wait(limits, counts, dose, top, pending[dose, PENDING], partial)
                is_due = not blocked
            if is_due:
                draw = picks.random() if utility is not None and rules.by_utility else 0.0
                following = decide(
                    rules,
                    sizes,
                    limits,
                    counts,
                    dose,
                    top,
                    cohort.titrating,
                    places_used,
                    enrolled,
                    partial,
                    utility,
                    draw,
                )
                is_due = held_by(limits, counts, dose, following, partial) == READY
            if is_due:
                cohort = following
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
                        rules, limits, counts, first_response, now, cohort.dose, top, below, partial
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
                draw = response_draw(conditions, curves, dose, has_dlt, random.random())
                p = curves[dose, P_RESPONSE]
                responds, time_response = draw < p, np.inf
                if conditions.response_at_window:
                    time_response = window if responds else np.inf
                elif (conditions.latent_times and p > 0) or (
                    responds
                    and (utility is not None or (rules.backfill and first_response[dose] > now))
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
                patients[enrolled, ARRIVAL] = now
                if conditions.latent_times:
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
                    if partial is not None:
                        counts[dose, EVALUABLE] += 1
                else:
                    counts[dose, EVALUABLE] += 1
                    counts[dose, DLTS] += has_dlt
                enrolled += 1
                counts[dose, ASSIGNED] += 1
                count_backfill(figures, dose, is_backfill)
                count_response(figures, dose, responds)
                if utility is not None:
                    utility.outcomes[dose, outcome(has_dlt, responds)] += 1
                    assessed = now + min(time_response, window)
                    duration = max(duration, assessed)
                    limit = max(limit, assessed) if rules.by_utility else limit
                duration = max(duration, limit)
                if not is_backfill:
                    vacancies -= 1
                    cohort_ends = max(cohort_ends, limit)

            now += arrival_gap(conditions, random)
            if vacancies == 0:  # until something changes, each arrival is turned away
                idle_until = min(
                    backfill_from, cohort_ends, due[known] if rules.safeguards else np.inf
                )
                if partial is not None:  # only an outcome lowers the share of pending patients
                    idle_until = min(backfill_from, due[known]) if blocked else now
                while now < idle_until:
                    turned_away += enrolled < rules.n_max
                    now += arrival_gap(conditions, random)

        top = eliminate(limits, counts, top, top)
        mtd = choose_mtd(counts, top, conditions.target, conditions.bound, blocks)
        chosen = selected(mtd, cohort.stop, utility)
        score(conditions, curves, counts, figures, top, chosen, cohort.stop, turned_away, duration)
        add_up(figures, totals, squares)
    return enrolled, stopped
