"""Each size's simulated power and coverage: `python -m tests.cluster.size_power TRIALS`.

Further numbers pick cases, counted from 0.
"""

import sys

import numpy as np
import polars as pl

from tests.cluster.patients import draw
from trialkit import cluster
from trialkit.cautions import held

WEDGE = {"design": "stepped_wedge", "periods": 5}
CASES = [
    {"delta": 0.25},
    {"delta": 0.6},
    {"delta": 0.3, "cv": 0.6},
    {"delta": 0.13, "family": "binomial", "baseline": 0.3},
    {"delta": 0.4, "family": "poisson", "baseline": 1.5},
    {"delta": 0.25, "design": "crossover"},
    {"delta": 0.42, "design": "crossover"},
    {"delta": 0.3, **WEDGE},
    {"delta": 0.42, **WEDGE},
    {"delta": 0.13, "family": "binomial", "baseline": 0.3, **WEDGE},
    {"delta": 0.25, "iac": 0.6, **WEDGE},
    {"delta": 0.1, "family": "binomial", "baseline": 0.3, "iac": 0.4, **WEDGE},
    {"delta": 0.45, "icc": 0.005},
]


def simulated(size, trials, seed=0):
    """The power, and the coverage of `delta`: of the ratio that it makes, for counts."""
    with held():
        found = [size.analyse(draw(size, [seed, each])) for each in range(trials)]
    fixed, effects = size.describe()["fixed_params"], pl.concat(each.effect for each in found)
    truth = (
        1 + fixed["delta"] / fixed["baseline"] if fixed["family"] == "poisson" else fixed["delta"]
    )
    lower, upper = effects[:, -2:] if fixed["family"] == "binomial" else effects[:, 1:3]
    covered = (lower <= truth) & (truth <= upper)
    return np.mean([each.decision == "efficacy" for each in found]), covered.mean()


def main(trials, *places):
    for place in places or range(len(CASES)):
        size = cluster.size(**{"icc": 0.05, "m": 20} | CASES[place])
        power, coverage = simulated(size, trials, place)
        figures = f"power {size.power:.3f}, simulated {power:.3f}; coverage {coverage:.3f}"
        print(CASES[place], f"{size.clusters} clusters: {figures}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
