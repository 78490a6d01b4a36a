"""Whether each size gives its power: `python -m tests.smart.sizes [TRIALS]`.

For the formulas, trials are drawn and analysed here, by path means, with none of the package's
code. The sizes by simulation are each confirmed on 6,400 fresh trials.
"""

import itertools
import sys

import numpy as np

from trialkit import smart

RATE = 0.4
OUTCOMES = {"continuous": {"effect": 0.3}, "binary": {"effect": 0.15, "baseline": 0.3}}
DESIGNS, AIMS = ("responders", "non_responders", "all"), ("first", "second", "regimes")
SURVIVAL = {
    "first": {"A": 14, "B": 9},
    "second": {"maintain": 30, "observe": 16},
    "response_rate": {"A": 0.5, "B": 0.4},
    "response_time": 3,
    "time": 18,
    "accrual_time": 24,
    "follow_up": 12,
    "dropout": 0.1,
    "compare": [("A", "maintain"), ("B", "observe")],
}


def simulated_power(n, trials, aim, rerandomise, effect, baseline=None, response_gap=0.0):
    rng = np.random.default_rng(1)
    first, second, responds = rng.random((3, trials, n), np.float32) < np.reshape(
        [0.5, 0.5, RATE], (3, 1, 1)
    )
    again = {"responders": responds, "non_responders": ~responds}.get(rerandomise, first | True)
    mean = effect * (second & again if aim == "second" else first) + response_gap * (
        responds - RATE
    )
    if baseline is None:
        y = mean + np.sqrt(1 - RATE * (1 - RATE) * response_gap**2) * rng.normal(size=mean.shape)
    else:
        y = 1.0 * (rng.random(mean.shape) < baseline + mean)

    def average(values, among):
        count = np.maximum(among.sum(axis=1), 1)
        return (values * among).sum(axis=1) / count, count

    def group(among):
        centre, count = average(y, among)
        return centre, average((y - centre[:, None]) ** 2, among)[0] / count

    def regime(arm):
        share, count = average(responds, arm)
        (a, va), (b, vb) = (group(arm & g & (second | ~again)) for g in (responds, ~responds))
        variance = (
            share**2 * va + (1 - share) ** 2 * vb + share * (1 - share) * (a - b) ** 2 / count
        )
        return share * a + (1 - share) * b, variance

    if aim == "second":
        pair = group(again & second), group(again & ~second)
    else:
        pair = map(group if aim == "first" else regime, (first, ~first))
    (a, va), (b, vb) = pair
    return np.mean((a - b) / np.sqrt(va + vb) > 1.959964)


def checked(trials, sized_without_gap=False, **stated):
    """The size for 80% power, and the power that it has in simulation."""
    sized = stated | {"response_gap": 0} if sized_without_gap else stated
    n = smart.size(response_rate=RATE, **sized).n_patients
    return n, simulated_power(n, trials, **stated)


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 10_000
    for (name, outcome), design in itertools.product(OUTCOMES.items(), DESIGNS):
        cells = (checked(trials, aim=aim, rerandomise=design, **outcome) for aim in AIMS)
        print(f"| {name} | {design} |", *(f"{n}, {p:.1%} |" for n, p in cells), flush=True)
    gaps = (
        {"effect": 0.3, "response_gap": 1},
        {"effect": 0.1, "baseline": 0.1, "response_gap": 0.25},
    )
    for stated, ignored in itertools.product(gaps, (True, False)):
        found = checked(trials, ignored, aim="regimes", rerandomise="responders", **stated)
        print(stated, "ignoring the gap" if ignored else "allowing for it", found)
    for aim in (*AIMS, "best"):
        compare = SURVIVAL["compare"] if aim == "regimes" else None
        print(
            smart.size_by_simulation(**SURVIVAL | {"compare": compare}, aim=aim, seed=1).sentence()
        )
