"""The 3+3 design, simulated under the same arrivals as BOIN so that the two can be compared."""

from __future__ import annotations

import numpy as np

from trialkit.dose.rules.assignment import ASSIGNED, DLTS, NONE, STOP_N_STOP, STOP_SAFETY
from trialkit.dose.simulation.parts import (
    DLT_SCALE,
    DLT_SHAPE,
    P_DLT,
    P_RESPONSE,
    Conditions,
    Workspace,
    add_up,
    arrival_gap,
    count_response,
    event_time,
    response_draw,
    score,
)
from trialkit.fast.compiled import kernel


@kernel
def run_trials(
    start: int,
    conditions: Conditions,
    curves: np.ndarray,
    space: Workspace,
    random: np.random.Generator,
    n_trials: int,
) -> None:
    """Two DLTs rule out a dose and all above. The MTD is the highest left, once six have had it."""
    counts, window = space.counts, conditions.window
    for _ in range(n_trials):
        counts[:] = 0
        dose, top, turned_away = start, len(counts) - 1, 0
        now = ends = 0.0
        while dose != NONE and counts[dose, ASSIGNED] < 6:
            for _patient in range(3):
                draw, p, followed = random.random(), curves[dose, P_DLT], window
                if draw < p:
                    shape, scale = curves[dose, DLT_SHAPE], curves[dose, DLT_SCALE]
                    followed = event_time(draw, p, shape, scale, window)
                    counts[dose, DLTS] += 1
                draw = response_draw(conditions, curves, dose, draw < p, random.random())
                count_response(space.figures, dose, draw < curves[dose, P_RESPONSE])
                ends = max(ends, now + followed)
                now += arrival_gap(conditions, random)
            counts[dose, ASSIGNED] += 3
            while now < ends:
                turned_away += 1
                now += arrival_gap(conditions, random)
            if counts[dose, DLTS] >= 2:
                dose = top = dose - 1
            elif counts[dose, DLTS] == 0 or counts[dose, ASSIGNED] == 6:
                dose = min(dose + 1, top)
        stop = STOP_SAFETY if dose == NONE else STOP_N_STOP
        score(conditions, curves, counts, space.figures, top, dose, stop, turned_away, ends)
        add_up(space.figures, space.totals, space.squares)
