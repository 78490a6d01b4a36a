"""Coverage of `GroupSequential.estimate`: python -m tests.analysis.sequential.coverage"""

import math
from functools import partial

import numpy as np
import polars as pl

import trialkit as tk


def survival_looks(rng, ratio, **options):
    """400 patients enter over 20 months, and are analysed at 100, 200 and 300 events."""
    entry, arm = rng.uniform(0, 20, 400), pl.Series(["drug", "pbo"] * 200)
    end = entry + rng.exponential(np.tile([15 / ratio, 15], 200))
    for now in np.sort(end)[[99, 199, 299]]:
        time = np.where(entry < now, np.minimum(end, now) - entry, np.nan)
        data = pl.DataFrame({"arm": arm, "os": time, "os_event": end <= now})
        yield tk.cox(data, "os", control="pbo", alternative="less", scale="hazard_ratio", **options)


def mean_looks(rng, difference):
    """A small trial, in which the t distribution matters: 12, 24 and 36 patients."""
    score = rng.normal(np.tile([difference, 0], 18))
    data = pl.DataFrame({"arm": ["drug", "pbo"] * 18, "y": score})
    for n in (12, 24, 36):
        yield tk.linear(data.head(n), "y", control="pbo", alternative="less")


def rate_looks(rng, difference):
    """Non-inferiority of a rate to one of 0.85, at 150, 300 and 450 patients."""
    cured = rng.random(450) < np.tile([0.85 - difference, 0.85], 225)
    data = pl.DataFrame({"arm": ["drug", "pbo"] * 225, "failed": ~cured})
    for n in (150, 300, 450):
        yield tk.farrington_manning(
            data.head(n), "failed", control="pbo", alternative="less", margin=0.1
        )


CASES = {
    "Cox, hazard ratio 1": (tk.GroupSequential(300), survival_looks, 1.0),
    "Cox, 0.7": (tk.GroupSequential(300), survival_looks, 0.7),
    "Cox, 0.6, Pocock": (tk.GroupSequential(300, spending="pocock"), survival_looks, 0.6),
    "Cox, 0.9, margin 1.3": (tk.GroupSequential(300), partial(survival_looks, margin=1.3), 0.9),
    "t test, -1, Pocock": (tk.GroupSequential(36, spending="pocock"), mean_looks, -1.0),
    "Rates, 0, margin 0.1": (tk.GroupSequential(450), rate_looks, 0.0),
}


def simulate(case, trials, seed=1):
    """Shares of trials: adjusted interval covers, all repeated ones do, estimate is too low."""
    plan, looks, truth = CASES[case]
    rng, found = np.random.default_rng(seed), []
    for _ in range(trials):
        table = plan.estimate(pl.concat(looks(rng, truth)), alternative="less").to_dicts()
        (end,) = (row for row in table if row["adjusted_p"] is not None)
        repeated = all(row["repeated_lower"] < truth < row["repeated_upper"] for row in table)
        found.append(
            (end["lower"] < truth < end["upper"], repeated, end["median_unbiased"] < truth)
        )
    return np.mean(found, axis=0)


if __name__ == "__main__":
    n = 4000
    print(f"{n} trials each; errors {math.sqrt(0.95 * 0.05 / n):.4f} and {0.5 / math.sqrt(n):.4f}")
    for seed, name in enumerate(CASES):
        print(
            name,
            "adjusted {:.4f}, repeated {:.4f}, too low {:.4f}".format(*simulate(name, n, seed)),
        )
