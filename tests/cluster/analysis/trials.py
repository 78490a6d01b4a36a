"""Patients of a trial with unequal clusters, drawn without the package's layouts or model."""

import numpy as np
import polars as pl
from scipy.special import expit, logit


class Trial:
    """`effect` is on the link scale. A cluster keeps its relative size, give or take chance."""

    def __init__(self, plan, seed, effect=0.0, cv=0.6, icc=None):
        described = plan.describe()
        self.design, self.first = described["design"], described["stage1"]
        self.fixed, self.effect = described["fixed_params"], effect
        self.icc = self.fixed["icc"] if icc is None else icc
        self.rng = np.random.default_rng(seed)
        clusters = self.first.get("k") or 2 * self.first["k1"] + 20
        self.relative = self.rng.gamma(cv**-2, cv**2, clusters)
        lasting, passing = self.rng.normal(size=(clusters, 1)), self.rng.normal(size=(clusters, 20))
        self.effects = self.fixed["cac"] ** 0.5 * lasting + (1 - self.fixed["cac"]) ** 0.5 * passing

    def stage1(self):
        first = self.first
        if self.design == "stepped_wedge":
            clusters, periods = range(first["k"]), range(first["t1"])
            cells = [(i, t, i < first["r1"] * t) for i in clusters for t in periods]
        else:
            periods = range(1 + (self.design == "crossover"))
            cells = [(i, t, (i + t) % 2) for i in range(2 * first["k1"]) for t in periods]
        return self._patients(cells, first["m1"])

    def stage2(self, m2, k2=0, t2=0, r2=0):
        first = self.first
        if self.design == "stepped_wedge":
            t1, clusters = first["t1"], range(first["k"])
            done = first["r1"] * (t1 - 1)
            cells = [(i, t1 + t, i < done + r2 * (t + 1)) for i in clusters for t in range(t2)]
            return self._patients(cells, m2)
        everyone = range(2 * (first["k1"] + k2))
        if self.design == "parallel":
            return self._patients([(i, 1, i % 2) for i in everyone], m2)
        fourth = [(i, 3, 1 - i % 2) for i in everyone[2 * first["k1"] :]]
        return self._patients([(i, 2, i % 2) for i in everyone] + fourth, m2)

    def whole(self, **stage2):
        return pl.concat([self.stage1(), self.stage2(**stage2)])

    def _patients(self, cells, m):
        rng, icc, base, cells = self.rng, self.icc, self.fixed["baseline"], np.array(cells)
        sizes = 1 + rng.poisson((m - 1) * self.relative[cells[:, 0]])
        cluster, period, treated = cells.repeat(sizes, axis=0).T
        shift, random = self.effect * treated + 0.05 * period, self.effects[cluster, period]
        odds = icc / (1 - icc)
        if self.fixed["family"] == "gaussian":
            y = rng.normal(shift + icc**0.5 * random, (1 - icc) ** 0.5)
        elif self.fixed["family"] == "binomial":
            y = rng.binomial(
                1, expit(logit(base) + shift + (odds / base / (1 - base)) ** 0.5 * random)
            )
        else:
            y = rng.poisson(base * np.exp(shift + (odds / base) ** 0.5 * random))
        return pl.DataFrame(
            {"cluster": cluster, "period": period + 1, "treated": treated, "outcome": y}
        )


def summaries(patients, sd=True):
    outcome = pl.col("outcome")
    table = patients.group_by("cluster", "period", "treated", maintain_order=True).agg(
        outcome.mean(), n=pl.len(), sd=outcome.std()
    )
    return table if sd else table.drop("sd")
