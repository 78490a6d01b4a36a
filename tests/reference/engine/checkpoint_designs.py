"""The designs of the stored checkpoints. Any edit to their code makes them other designs.

`python checkpoint_designs.py FOLDER` stores five trials of each.
"""

import sys
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from scipy import stats

import trialkit as tk
from trialkit import logrank

LESS = {"control": "a", "alternative": "less"}


@dataclass
class Delayed:
    scale: float
    delay: float = 1.0

    def __call__(self, rng, n):
        return self.delay + rng.exponential(self.scale, n)


def uniform(rng, n, high=1.0):
    return rng.uniform(0, high, n)


def pair(rng, n):
    return {"score": rng.normal(size=n), "site": np.where(rng.random(n) < 0.5, "x", "y")}


def distributions():
    """Each of trialkit's distributions, endpoints and conditions."""
    mixture = tk.exponential_mixture(shares=[0.4, 0.6], medians=[5, 12])

    def arm(name, time):
        return tk.Arm(
            name,
            tk.TimeToEvent("os", time),
            tk.TimeToEvent("late", Delayed(4.0)),
            tk.TimeToEvent("mixed", mixture),
            tk.Readout("response", tk.bernoulli(0.3), at=2),
            tk.Baseline("age", stats.norm(60, 8)),
            tk.Baseline("one", uniform),
            tk.Baseline("other", uniform),
            tk.Baseline("wide", partial(uniform, high=3)),
            tk.Joint(pair, readouts={"score": 1}, baselines="site"),
            mixture.with_subgroup("relapse", "group", labels=["low", "high"]),
        )

    arms = [
        arm("a", tk.exponential(median=9)),
        arm("b", tk.weibull(1.2, 14)),
        arm("c", tk.piecewise_exponential([0.1, 0.05], until=[4])),
    ]
    milestones = [
        tk.Milestone("first", tk.enrolled(30, min_followup=1) | tk.calendar(20)),
        tk.Milestone("second", tk.events("os", 25, arms=["a", "b"]) & tk.calendar(9)),
        tk.Milestone("last", tk.after("second", 3)),
    ]
    return tk.Design(
        arms,
        90,
        tk.Accrual([5, 10], until=[3]),
        milestones,
        ratio=[1, 2, 2],
        dropout=tk.weibull_dropout(times=[12, 24], rates=[0.05, 0.12]),
        duration=80,
        stratify_by="site",
    )


def analyses():
    """Plans, weights and constants that actions read."""
    plan = tk.GroupSequential(50, spending=tk.kim_demets(2))
    usual = tk.GroupSequential(50, alpha=0.05)
    graph = tk.HypothesisGraph({"os": 0.01, "pfs": 0.015}, [[0, 1], [1, 0]])
    weights = [tk.fleming_harrington(0, 1), tk.modestly_weighted(delay=6)]

    def final(trial):
        data = trial.locked_data()
        z = logrank(data, "os", **LESS)["z"][0]
        trial.save(z=z, rejected=z < -plan.critical_z([25, 50])[1], cut=trial.get("cut"))
        trial.save(plain=usual.critical_z([50])[0], has_graph=graph is not None)
        for number, each in enumerate(weights):
            trial.save(**{f"z{number}": tk.logrank(data, "os", weights=each, **LESS)["z"][0]})

    arms = [
        tk.Arm("a", tk.illness_death(0.1, 0.03, 0.1)),
        tk.Arm("b", tk.gumbel_pfs_os(median_pfs=6, median_os=14, kendall=0.6)),
    ]
    milestones = [tk.Milestone("final", tk.events("os", 50), final)]
    return tk.Design(arms, 80, tk.Accrual(8), milestones, constants={"cut": 0.5, "set": {1, 2}})


def switching():
    """A regimen."""

    def what(patients):
        return patients.filter(pl.col("arm") == "a").select("patient_id", new_treatment=pl.lit("b"))

    def how(patients):
        return patients.select("patient_id", os=pl.col("os") * 1.5)

    time = tk.TimeToEvent("os", tk.exponential(median=9))
    steps = [[0.7, 0.1, 0.1, 0.1], [0, 0.8, 0.1, 0.1], [0, 0, 0.8, 0.2], [0, 0, 0, 1]]
    chain = tk.response_chain(steps, names=["responded", "progressed", "died"])
    arms = [tk.Arm("a", time, chain), tk.Arm("b", time, chain)]
    milestones = [tk.Milestone("final", tk.events("os", 20))]
    return tk.Design(arms, 40, tk.Accrual(8), milestones, regimens=tk.Regimen(what, None, how))


DESIGNS = {"distributions": distributions, "analyses": analyses, "switching": switching}

if __name__ == "__main__":
    for name, make in DESIGNS.items():
        tk.simulate(make(), 5, seed=1, checkpoint=f"{sys.argv[1]}/{name}")
