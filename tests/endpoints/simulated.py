"""Each size beside its own simulated trials. Run it for the figures in the manual."""

import math
import sys
from dataclasses import replace
from functools import partial

import trialkit as tk

FLARES = partial(tk.size_counts, control=1.4, dispersion=0.5)
SIZES = {
    "Counts": partial(FLARES, rate_ratio=0.75),
    "Counts, 2:1, two looks, 20% dropout": partial(
        FLARES, rate_ratio=0.6, ratio=2, looks=2, dropout=0.2, power=0.8
    ),
    "Counts, margin 1.4": partial(FLARES, rate_ratio=1, margin=1.4),
    "Means, two looks, 20% dropout": partial(
        tk.size_means, difference=1, sd=1.5, looks=2, dropout=0.2
    ),
    "Proportions, 15% dropout": partial(tk.size_rates, control=0.3, treated=0.5, dropout=0.15),
}


def under_null(size, design):
    null = replace(size._comparison)
    vars(null)["effect"] = null.margin
    return replace(design, arms=list(map(tk.Arm, ("control", "treated"), null.endpoints())))


def rejected(design, n):
    return tk.simulate(design, n, seed=1).table["rejected"].mean()


def within_error(share, expected, n):
    return abs(share - expected) < 3 * math.sqrt(expected * (1 - expected) / n)


def wrongly_planned():
    """Sized for a dispersion of 0.5, where it is 0.9."""
    size = FLARES(rate_ratio=0.7)
    truth = FLARES(rate_ratio=0.7, dispersion=0.9)
    return size, replace(size.design(reestimate_at=0.5), arms=truth.design().arms)


if __name__ == "__main__":
    n = int(sys.argv[1]) if sys.argv[1:] else 10_000
    for name, make in SIZES.items():
        design = (size := make()).design()
        print(name, size.power, rejected(design, n), rejected(under_null(size, design), n))
    size, design = wrongly_planned()
    fixed = replace(size.design(), arms=design.arms)
    print("Re-estimated", *(rejected(d, n) for d in (fixed, design, under_null(size, design))))
