"""Sizes other than those planned: achieved, chosen and unequal."""

import numpy as np
import pytest
from scipy import stats

from tests.cluster.analysis.trials import Trial
from tests.said import warns
from trialkit import cluster
from trialkit.errors import DesignError

MANUAL = {"icc": 0.05, "delta": 0.25, "k1": 15, "m1": 20, "m2": [10, 20, 30, 40]}
CHOSEN = {"k2": 4, "m2": 20}


@pytest.fixture(scope="module")
def plan():
    return cluster.parallel(**MANUAL).plan(planned={"k2": 2, "m2": 20})


def power_with(plan, z1, information):
    w1, w2, c = plan.summary().select("w1", "w2", "critical_value").row(0)
    return stats.norm.cdf(0.25 * information**0.5 - (c - w1 * z1) / w2)


def test_futility_can_be_overruled(plan):
    for overruled in (plan.interim(0.46, stage2=CHOSEN), plan.interim(0.46, **CHOSEN)):
        assert (overruled.decision, overruled.stage2) == ("futility", CHOSEN)
        assert round(overruled.conditional_power, 3) == 0.179
        assert overruled.summary().select("z2_needed", "n").row(0) == pytest.approx(
            (2.73, 1360), abs=0.005
        )
    obeyed = plan.interim(0.46)
    assert (obeyed.stage2, obeyed.stage2_if_overruled) == (None, {"k2": 4, "m2": 40})
    most = plan.design.models()["I2_eff"].max()
    assert obeyed.conditional_power_if_overruled == pytest.approx(power_with(plan, 0.46, most))
    assert round(obeyed.summary()["z2_needed"][0], 2) == 2.73
    with warns("no-effect"):
        assert plan.interim(3, stage2=CHOSEN).stage2 is None


def test_achieved_sizes_change_the_information_and_keep_the_test(plan):
    off_grid = {"k2": 7, "m2": 33}
    models = cluster.parallel(**MANUAL | {"k1": 13, "m1": 17} | off_grid).models()
    found = plan.interim(1.4, k1=13, m1=17, stage2=off_grid)
    assert found.conditional_power == pytest.approx(power_with(plan, 1.4, models["I2_eff"][0]))
    assert found.summary()["total_cost"][0] == models["total_cost"][0]
    listed = plan.interim(1.4, m1=[10, 25] * 15).summary()
    assert listed.row(0) == pytest.approx(plan.interim(1.4, m1=17.5, cv=3 / 7).summary().row(0))


def test_analyse_prices_stage_2_after_each_clusters_own_size(plan):
    rows = Trial(plan, seed=1).stage1()
    found = plan.analyse(rows, stage2=CHOSEN, reestimate_icc=False)
    ids, periods = np.r_[:30, :38], np.repeat([0, 1], [30, 38])
    V = cluster.covariance(ids, periods, np.r_[found.cluster_periods["n"], [20] * 38], icc=0.05)
    X = np.column_stack([ids % 2, periods, 1 - periods])
    split = cluster.efficient_score_decomposition(X, V, periods == 0, periods == 1, j=0)
    assert found.conditional_power == pytest.approx(power_with(plan, found.z1, split["I2_eff"]))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"stage2": {"k2": 4}}, "must pick one row"),
        ({"stage2": {"k2": 1.5, "m2": 20}}, "whole number"),
        ({"stage2": (4, 20)}, "must be a dict"),
        ({"stage2": CHOSEN, "m2": 10}, "inside stage2"),
        ({"m1": [20, 18]}, "has 30 clusters"),
        ({"k1": 0}, "k1 must be"),
        ({"cv": 60}, "at most 3"),
    ],
)
def test_bad_sizes_name_the_cause(plan, given, message):
    with pytest.raises(DesignError, match=message):
        plan.interim(1.4, **given)


@pytest.mark.parametrize("cv", [0.01, 0.4, 1.0])
def test_unequal_clusters_give_the_mean_information_of_gamma_sizes(cv):
    sizes = stats.gamma(cv**-2, scale=20 * cv**2)
    each = sizes.expect(lambda m: m / (0.95 + 0.05 * m), lb=sizes.ppf(1e-12), ub=sizes.isf(1e-12))
    models = cluster.parallel(**MANUAL, cv=cv).models()
    assert models["I1_eff"][0] == pytest.approx(15 / 2 * each, rel=1e-3)


def test_a_plan_for_unequal_clusters_has_its_power_and_level():
    plan = cluster.parallel(**MANUAL | {"delta": 0.28}, cv=0.7).plan()
    found = plan.simulate(10_000, seed=1, progress=False).summary().row(0, named=True)
    for name, target in (("power", 0.8), ("type1_error", 0.05)):
        assert abs(found[name] - target) < 4 * found[f"{name}_se"]
