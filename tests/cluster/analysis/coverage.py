"""How `effect` covers: `python -m tests.cluster.analysis.coverage TRIALS`.

It draws the stages' statistics, with known variances. With `patients` after the number, it draws
patients in unequal clusters and calls `analyse`.
"""

import sys

import numpy as np
import polars as pl

from tests.cluster.analysis import level
from trialkit import cluster
from trialkit.cautions import held
from trialkit.cluster.analysis.effect import Stage, of_one_stage
from trialkit.cluster.analysis.ordering import Ordering


def from_statistics(plan, effect, trials, obeyed, seed=1):
    """The share of intervals that cover, and of estimates that are above the truth."""
    rng, figures, models = np.random.default_rng(seed), plan.summary(), plan.design.models()
    rules = plan.rules.join(models["k2", "m2", "I2_eff"], on=["k2", "m2"], how="left")
    rules = rules.sort("z1_lower").to_dicts()
    se, found = models["I1_eff"][0] ** -0.5, []
    for _ in range(trials):
        first = Stage(rng.normal(effect, se), se, None)
        rule = next(row for row in rules if first.t(0) < row["z1_upper"])
        ordering = Ordering(first, figures["w1"][0], figures["critical_value"][0], 0.05)
        if rule["decision"] in ("efficacy", "harm"):
            found.append(of_one_stage(first, 0.05))
        elif rule["decision"] == "futility" and obeyed:
            found.append(ordering.after_futility(rule["z1_upper"]))
        else:
            later = (rule["I2_eff"] or models["I2_eff"].max()) ** -0.5
            second = Stage(rng.normal(effect, later), later, None)
            found.append(ordering.at_the_end(second, lambda _: 1))
    return _shares(np.array(found), effect)


def from_patients(plan, effect, trials, seed=1):
    """Each stop for futility is overruled."""
    with held():
        runs = [level.run(plan, [seed, each], effect=effect).effect for each in range(trials)]
    return _shares(pl.concat(runs).to_numpy(), effect)


def _shares(found, effect):
    estimate, lower, upper = found.T[:3]
    return np.mean((lower <= effect) & (effect <= upper)), np.mean(estimate > effect)


def main(trials, patients=False):
    form = "covers {:.3f}, above {:.3f}"
    if patients:
        for seed, (place, effect) in enumerate([(0, 0.14), (0, 0.35), (4, 0.3)]):
            kind, values = level.DESIGNS[place]
            plan = getattr(cluster, kind)(icc=0.05, m1=20, **values).plan(small_sample=True)
            print(kind, effect, form.format(*from_patients(plan, effect, trials, seed)), flush=True)
        return
    plan = cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20).plan()
    for seed, effect in enumerate([-0.125, 0, 0.06, 0.125, 0.25, 0.375, 0.5]):
        for obeyed in (False, True):
            shares = from_statistics(plan, effect, trials, obeyed, seed)
            print(effect, "obeyed" if obeyed else "overruled", form.format(*shares), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), patients="patients" in sys.argv)
