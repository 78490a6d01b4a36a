"""Searches on curves whose answer is known, with the trials drawn directly.

`python -m tests.sizing.known_curves` prints the coverage of the interval on each.
"""

import warnings
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import polars as pl
from scipy.special import ndtri

import trialkit as tk
from trialkit.sizing.search import runs


def solved(output, bounds, target, **options):
    """`output(x, noise)` gives each trial's output. One seed correlates the noise by 0.9."""

    def design(self, x):
        return SimpleNamespace(x=x, milestones=(), _blueprint=None, summary=pl.DataFrame)

    def simulate(design, n, seed, **_):
        shared = np.random.default_rng(seed).standard_normal(n)
        own = np.random.default_rng([seed, abs(hash(design.x))]).standard_normal(n)
        values = output(design.x, 0.9**0.5 * shared + 0.1**0.5 * own)
        return SimpleNamespace(table=pl.DataFrame({"replicate": np.arange(n), "y": values}))

    with patch.object(runs.Simulator, "design", design), patch.object(runs, "simulate", simulate):
        return tk.solve(lambda x: None, {"x": bounds}, target={"y": target}, **options)


def power(x, noise):
    return noise + 2.8016 * (x / 400) ** 0.5 > 1.96


def plateau(x, noise):
    return noise < ndtri(0.84 * (1 - np.exp(-x / 100)))


CURVES = {
    "power": (power, (300, 560), 0.8, 400),
    "wide bounds": (power, (5, 20_000), 0.8, 400),
    "narrow bounds": (power, (370, 430), 0.8, 400),
    "near a bound": (power, (100, 425), 0.8, 400),
    "plateau": (plateau, (50, 2000), 0.8, -100 * np.log(1 - 0.8 / 0.84)),
    "level": (lambda x, noise: noise > x, (1.0, 4.0), 0.025, 1.96),
    "level, by p": (lambda x, noise: noise < ndtri(x), (0.001, 0.2), 0.025, 0.025),
    "duration": (lambda x, noise: 10 + 600 / x + noise, (5.0, 200.0), 30, 30),
}


def coverage(name, searches):
    """The share of intervals that hold the answer, and the trials run on average."""
    *problem, answer = CURVES[name]
    found = [solved(*problem, seed=seed) for seed in range(searches)]
    covered = [each.interval[0] <= answer <= each.interval[1] for each in found]
    return np.mean(covered), np.mean([each.table["n"].sum() for each in found])


if __name__ == "__main__":
    warnings.simplefilter("always")
    for name in CURVES:
        try:
            print("{}: covers {:.1%}, on {:,.0f} trials".format(name, *coverage(name, 300)))
        except tk.DesignError as error:
            print(f"{name}: {error}")
