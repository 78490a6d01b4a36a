"""The level of `analyse` with unequal sizes: `python -m tests.cluster.analysis.level TRIALS`.

Further numbers pick cases, counted from 0.
"""

import sys
from functools import partial

import polars as pl

from tests.cluster.analysis.trials import Trial, summaries
from trialkit import cluster

BINOMIAL = {"family": "binomial", "baseline": 0.3}
POISSON = {"family": "poisson", "baseline": 1.5}
DESIGNS = [
    ("parallel", {"k1": 15, "delta": 0.28}),
    ("parallel", {"k1": 6, "delta": 0.45}),
    ("parallel", {"k1": 15, "delta": 0.14, **BINOMIAL}),
    ("crossover", {"k1": 6, "delta": 0.3, **POISSON}),
    ("stepped_wedge", {"k": 12, "t1": 3, "delta": 0.3}),
]
WITH_CV = [(kind, values | {"delta": 1.1 * values["delta"]}) for kind, values in DESIGNS]


def run(plan, seed, given=lambda rows: rows, **truth):
    """One trial, in which stage 2 follows the interim analysis and futility is overruled."""
    trial = Trial(plan, seed, **truth)
    first = trial.stage1()
    analysis = plan.analyse(given(first))
    if analysis.rejected:
        return analysis
    later = trial.stage2(**(analysis.stage2 or analysis.interim.stage2_if_overruled))
    return plan.analyse(given(pl.concat([first, later])))


def main(trials, *places):
    cases = [(*design, {}) for design in DESIGNS]
    cases.append((*DESIGNS[0], {"given": partial(summaries, sd=False)}))
    for place in places or range(len(cases)):
        kind, values, options = cases[place]
        plan = getattr(cluster, kind)(icc=0.05, m1=20, **values).plan(small_sample=True)
        runs = (run(plan, [place, seed], **options) for seed in range(trials))
        found = pl.concat(each.summary() for each in runs)
        level, z1, z2 = found["rejected"].mean(), found["z1"].std(), found["z2"].std()
        error = (level * (1 - level) / trials) ** 0.5
        print(kind, values, "means alone" * bool(options), f"{level:.4f} ± {error:.4f}")
        print(f"  sd of z1 {z1:.3f}, of z2 {z2:.3f}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
