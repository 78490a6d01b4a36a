"""Coverage of 95% intervals in simulated trials of 1,000 subjects.

The tests run a little of this. `python -m tests.smart.coverage [TRIALS]` prints all of it.
"""

import sys
import warnings

import numpy as np

from trialkit import TrialkitWarning, smart

AUGMENTED = {
    "augment_first": "X01 + X02",
    "augment_second": "X11 + X12 + TR",
    "augment_censoring": "X01 + X02 + A11t + A12t + X11 + X12 + TR",
    "censoring_strata": "A0",
}
# Times are in months: about 10 whole units pass before the analysis.
MONTHS = {
    "first_hazard": {1: 0.1, 2: 0.06},
    "response_rate": 0.2,
    "second_hazard": {1: 0.1, 2: 0.05},
    "competing_hazard": 0.01,
    "censoring_hazard": 0.06,
}
TIME = 10


def covered(analyses, trials, **design):
    """For each analysis, the share of trials in which each interval holds its true value."""
    first = smart.simulate(1, seed=0, **MONTHS | design)
    hits = {name: [] for name in analyses}
    checks = {name: analysis(first) for name, analysis in analyses.items()}
    with warnings.catch_warnings(action="ignore", category=TrialkitWarning):
        for seed in range(trials):
            trial = smart.simulate(1000, seed=seed, **MONTHS | design)
            for name, check in checks.items():
                hits[name].append(check(trial))
    return {name: np.mean(each, axis=0) for name, each in hits.items()}


def inside(table, truth, prefix=""):
    return (table[f"{prefix}lower"].to_numpy() <= truth) & (
        truth <= table[f"{prefix}upper"].to_numpy()
    )


def risk(outcome="risk", **options):
    def prepare(example):
        truth = np.tile(example.truth(TIME, outcome=outcome)["truth"], 4)
        arguments = AUGMENTED | {"outcome": outcome} | options
        return lambda trial: inside(smart.regime_risk(trial, TIME, **arguments).table, truth)

    return prepare


def contrast(example):
    def function(p):
        return [p[0] / p[1], p[1] - p[3]]

    truth = np.array(function(example.truth(TIME)["truth"]))
    return lambda trial: inside(
        smart.regime_risk(trial, TIME, **AUGMENTED).contrast(function), truth
    )


def survival(**options):
    def prepare(example):
        truth = example.truth(TIME, outcome="survival")["truth"].to_numpy()
        return lambda trial: inside(smart.regime_survival(trial, TIME, **options), truth)

    return prepare


def band(example):
    times = range(1, 16)
    truth = np.array([example.truth(t, outcome="survival")["truth"] for t in times]).T

    def check(trial):
        table = smart.regime_survival(trial, times, simultaneous=True, seed=trial.seed)
        return inside(table, truth.ravel(), "band_").reshape(truth.shape).all(axis=1)

    return check


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 2000
    analyses = {
        "risk": risk(),
        "risk, known probabilities": risk(first_prob=0.5, second_prob=0.5),
        "restricted mean": risk("rmst"),
        "restricted mean, debias=False": risk("rmst", debias=False),
        "years lost": risk("years_lost"),
        "contrasts": contrast,
        "survival": survival(),
        "survival, ties='breslow'": survival(ties="breslow"),
        "simultaneous band": band,
    }
    for round_to in (None, 1):
        shares = covered(analyses, trials, round_to=round_to)
        for name, share in shares.items():
            print(
                f"round_to={round_to}, {name}: {share.min():.1%} to {share.max():.1%}", flush=True
            )
