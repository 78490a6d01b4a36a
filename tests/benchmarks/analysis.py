"""Microseconds for each analysis on tables like those locked in the benchmark designs."""

import itertools
from functools import partial

import numpy as np
import polars as pl

import trialkit as tk
from tests.benchmarks.timing import median_time

CALLS = 100


def patients(n, arms, rng):
    return pl.DataFrame(
        {
            "arm": rng.choice(arms, n),
            "enroll_time": np.linspace(0, 24, n),
            "latent": rng.exponential(9, n),
            "x": rng.normal(size=n),
            "site": rng.choice(list("abcd"), n),
            "score": rng.normal(size=n),
            "response": rng.binomial(1, 0.2, n),
        }
    )


def lock(table, time):
    followed = time - pl.col("enroll_time")
    locked = table.filter(followed > 0).with_columns(
        pfs=pl.min_horizontal("latent", followed),
        pfs_event=(pl.col("latent") <= followed).cast(pl.Int64),
    )
    return locked.rechunk().lazy()


def work():
    rng = np.random.default_rng(1)
    two = lock(patients(600, ["control", "treated"], rng), 28)
    trial = patients(1000, ["control", "high", "low"], rng)
    three = lock(trial, 28)
    stages = {"selection": lock(trial, 9), "interim": lock(trial, 17), "final": three}
    less = {"control": "control", "alternative": "less"}
    plan, new = tk.GroupSequential(400), itertools.count()
    graph = tk.HypothesisGraph(
        {"pfs": 0.005, "os": 0.02}, [[0, 1], [1, 0]], max_info={"pfs": 500, "os": 400}
    )
    results = pl.DataFrame(
        {
            "hypothesis": ["pfs", "os"] * 2,
            "look": [1, 1, 2, 2],
            "p": [0.01, 0.1, 0.001, 0.02],
            "info": [380, 250, 500, 400],
        }
    )
    pfs, binary = (two, "pfs"), (three, "response")
    return {
        "logrank, 600 patients": partial(tk.logrank, *pfs, **less),
        "logrank, stratified": partial(tk.logrank, *pfs, **less, strata="site"),
        "logrank, subgroup": partial(tk.logrank, *pfs, **less, where=pl.col("x") > 0),
        "logrank, weighted": partial(tk.logrank, *pfs, **less, weights=tk.fleming_harrington(0, 1)),
        "maxcombo": partial(tk.maxcombo, *pfs, **less),
        "rmst": partial(tk.rmst, *pfs, **less, tau=12),
        "cox, two covariates": partial(tk.cox, *pfs, **less, covariates="x + site"),
        "logrank, 1,000 patients in three arms": partial(tk.logrank, three, "pfs", **less),
        "cox": partial(tk.cox, three, "pfs", **less),
        "farrington_manning": partial(tk.farrington_manning, *binary, **less),
        "logistic": partial(tk.logistic, *binary, **less),
        "logistic, one covariate": partial(tk.logistic, *binary, **less, covariates="x"),
        "linear": partial(tk.linear, three, "score", **less),
        "linear, arm * x": partial(tk.linear, three, "score", **less, covariates="arm * x"),
        "combination_test, three stages": partial(tk.combination_test, stages, "pfs", **less),
        "boundaries, two new looks": lambda: plan.critical_z([250 + next(new) / 100, 400]),
        "boundaries, seen before": lambda: plan.critical_z([250, 400]),
        "graph, two hypotheses at two looks": lambda: graph.test(results),
    }


if __name__ == "__main__":
    for name, call in work().items():
        seconds = median_time(lambda call=call: [call() for _ in range(CALLS)])
        print(f"{name}: {seconds / CALLS * 1e6:.0f} µs")
