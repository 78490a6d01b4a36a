import json
import pickle
import re

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm, t

from tests.cluster.oracles import best_choice, example, figures
from tests.said import warns
from trialkit import DesignError, cluster
from trialkit.contracts import cluster as contracts
from trialkit.contracts import enforce

PLANNED = {"k2": 2, "m2": 20}


@pytest.fixture(scope="module")
def plan():
    return example().plan(power=0.8, alpha=0.05, planned=PLANNED)


def test_the_worked_example(plan):
    found = figures(plan)
    for name, value, last_digit in [
        ("power", 0.8, 1e-9),
        ("type1_error", 0.05, 1e-9),
        ("w1", 0.802827, 1e-6),
        ("critical_value", 1.999248, 1e-6),
        ("efficacy_boundary", 2.490260, 1e-6),
        ("lambda", 1.8801e-4, 1e-8),
        ("p_efficacy", 0.3830, 1e-4),
        ("p_futility", 0.0431, 1e-4),
        ("expected_n", 1033.8, 0.1),
        ("expected_cost", 2058.4, 0.1),
    ]:
        assert found[name] == pytest.approx(value, abs=last_digit / 2), name
    # The reference is the first of 100,000 points that continues, so up to a step too high.
    assert 0.4765 - 1e-4 < plan.rules.filter(decision="continue")["z1_lower"][0] <= 0.4765
    other = figures(example().plan(planned={"k2": 0, "m2": 10}))
    assert other["critical_value"] == pytest.approx(2.020496, abs=5e-7)
    assert other["expected_cost"] == pytest.approx(2113.3, abs=0.05)


def test_characteristics_match_a_fine_grid(plan):
    found, models = figures(plan), plan.design.models()
    w1, c, b = found["w1"], found["critical_value"], found["efficacy_boundary"]
    edges = np.linspace(-b, b, 40_001)
    z = (edges[1:] + edges[:-1]) / 2
    rows, power = best_choice(models, w1, c, found["lambda"], z)
    mean = 0.25 * models["I1_eff"][0] ** 0.5
    for suffix, centre in (("", mean), ("_h0", 0)):
        chance = np.diff(norm.cdf(edges - centre)) * (rows >= 0)
        assert found[f"p_continue{suffix}"] == pytest.approx(chance.sum(), abs=5e-5)
        n = 600 + chance @ models["n_s2"].to_numpy()[rows]
        assert found[f"expected_n{suffix}"] == pytest.approx(n, abs=0.05)
    assert norm.sf(b - mean) + np.diff(norm.cdf(edges - mean)) @ power == pytest.approx(
        0.8, abs=1e-5
    )
    rejects = norm.sf((c - w1 * z) / found["w2"]) + norm.sf((c + w1 * z) / found["w2"])
    assert found["type1_error_binding"] == pytest.approx(
        2 * norm.sf(b) + chance @ rejects, abs=1e-5
    )
    assert found["max_cost"] == models["total_cost"].to_numpy()[rows[rows >= 0]].max()


def test_the_distribution_gives_the_expected_values(plan):
    table, found = plan.distribution, figures(plan)
    assert table["n"].dot(table["probability"]) == pytest.approx(found["expected_n"])
    assert table["total_cost"].dot(table["probability_h0"]) == pytest.approx(
        found["expected_cost_h0"]
    )


def test_default_weights_cost_less_than_those_of_any_candidate():
    design = example()
    costs = [
        figures(design.plan(planned=row))["expected_cost"]
        for row in design.models().select("k2", "m2").to_dicts()
    ]
    assert min(costs) - 1 < figures(design.plan())["expected_cost"] <= min(costs)


def test_the_cost_cap_is_the_least_that_reaches_the_power():
    design = example()
    capped = design.plan(method="cost_cap")
    found = figures(capped)
    assert found["power"] == pytest.approx(0.8, abs=1e-9)
    assert found["max_cost"] == 1500 + found["cost_cap"] < figures(design.plan())["max_cost"]
    allowed = design.models().filter(pl.col("cost") <= found["cost_cap"]).sort("I2_eff")
    chosen = capped.rules.filter(decision="continue").select("k2", "m2")
    assert chosen.equals(allowed.tail(1).select("k2", "m2"))
    runner_up = allowed.filter(pl.col("cost") < found["cost_cap"]).row(-1, named=True)
    with pytest.raises(DesignError, match="out of reach"):
        example(k2=runner_up["k2"], m2=runner_up["m2"]).plan()


@pytest.mark.parametrize("options", [{}, {"planned": PLANNED}, {"method": "cost_cap"}])
def test_an_unreachable_power_states_the_best_reachable(options):
    with pytest.raises(DesignError, match=r"0\.95 is out of reach") as caught:
        example().plan(0.95, **options)
    best = float(re.search(r"best reachable is (0\.\d+)", str(caught.value))[1])
    assert figures(example().plan(best, **options))["power"] == pytest.approx(best)
    with pytest.raises(DesignError):
        example().plan(best + 2e-4, **options)


@pytest.mark.parametrize("method", ["lambda", "cost_cap"])
def test_a_stage_1_that_is_enough_becomes_a_single_test(method):
    with warns("never-reached"):
        plan = example(k1=40).plan(method=method)
    found = figures(plan)
    assert (found["w1"], found["p_continue"]) == (1, 0)
    assert found["power"] == pytest.approx(norm.cdf(0.25 * (20 / 0.0975) ** 0.5 - norm.isf(0.025)))
    assert plan.interim(1.9, icc=0.2).decision == "futility"
    simulated = figures(plan.simulate(4000, seed=1))
    assert abs(simulated["type1_error"] - 0.05) < 4 * simulated["type1_error_se"]


def test_tables_keep_their_contracts(plan):
    exploration = example(k1=[8, 15]).explore(small_sample=True)
    small = exploration.plan()
    for contract, table in [
        (contracts.MODELS, plan.design.models()),
        (contracts.SUMMARY, plan.summary()),
        (contracts.RULES, small.rules),
        (contracts.DISTRIBUTION, plan.distribution),
        (contracts.INTERIM, small.interim(0.0).summary()),
        (contracts.EXPLORATION, exploration.table),
        (contracts.COMPARISON, exploration.compare_to_fixed()),
        (contracts.SIMULATION, plan.simulate(1, seed=1).summary()),
    ]:
        enforce(contract, table, source="A test")
        assert not any(column.is_nan().any() for column in table.select(pl.col(pl.Float64)))
        listed = {column.name for column in contract.columns}
        assert set(table.columns) - listed <= {"k1", "m1", "k2", "m2"}


def test_a_plan_is_described_shown_and_pickled(plan):
    description = json.loads(json.dumps(plan.describe(), allow_nan=False))
    assert (description["stage1"], description["planned"]) == ({"k1": 15, "m1": 20}, PLANNED)
    assert "expected n 1,034" in repr(plan)
    assert pickle.loads(pickle.dumps(plan)).rules.equals(plan.rules)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power": 80}, "power must be"),
        ({"alpha": 0}, "alpha must be"),
        ({"method": "cap"}, "Unknown method"),
        ({"small_sample": "no"}, "True or False"),
        ({"planned": {"k2": 9, "m2": 20}}, r"k2=9, but the grid has k2 in \[0, 1, 2, 3, 4\]"),
        ({"planned": {"k2": 2}}, "matches 4"),
        ({"planned": {"m": 20}}, "Did you mean 'm2'"),
        ({"planned": (2, 20)}, "must be a dict"),
    ],
)
def test_bad_requests_name_the_cause(options, message):
    with pytest.raises(DesignError, match=message):
        example().plan(**options)


def test_a_plan_needs_one_stage_1_and_t_statistics_need_clusters():
    with pytest.raises(DesignError, match="explore"):
        example(k1=[14, 15]).plan()
    with pytest.raises(DesignError, match="degree of freedom"):
        example(k1=1).plan(small_sample=True)


@pytest.mark.parametrize("icc", [0.005, 0.05, 0.08, 0.2])
def test_the_interim_reprices_stage_2_under_the_locked_test(plan, icc):
    locked, models = figures(plan), example(icc=icc).models()
    z1 = [-1, 0.6, 1.4, 2.3]
    rows, powers = best_choice(models, locked["w1"], locked["critical_value"], locked["lambda"], z1)
    for z, row, power in zip(z1, rows.tolist(), powers, strict=True):
        interim = plan.interim(z1=z, icc=icc)
        assert interim.stage2 == (models["k2", "m2"].row(row, named=True) if row >= 0 else None)
        assert interim.decision == ("continue" if row >= 0 else "futility")
        assert interim.conditional_power == pytest.approx(power)
        found = figures(interim)
        for name in ("w1", "w2", "critical_value", "efficacy_boundary", "lambda"):
            assert found[name] == locked[name]
        if row >= 0:
            final = found["w1"] * z + found["w2"] * found["z2_needed"]
            assert final == pytest.approx(locked["critical_value"])


def test_the_interim_stops_only_past_a_boundary(plan):
    b = figures(plan)["efficacy_boundary"]
    decisions = [plan.interim(z).decision for z in (-b - 1e-9, -b, b, b + 1e-9)]
    assert decisions == ["harm", "futility", "continue", "efficacy"]
    assert "against the direction" in repr(plan.interim(-3))


def test_recalibrating_restores_the_power_and_keeps_the_test(plan):
    interim = plan.interim(1.4, icc=0.06, recalibrate=True)
    assert interim._solution.figures["power"] == pytest.approx(0.8)
    assert figures(interim)["lambda"] < figures(plan)["lambda"]
    assert figures(interim)["critical_value"] == figures(plan)["critical_value"]
    with warns("target-missed"):
        assert plan.interim(1.4, icc=0.3, recalibrate=True).stage2 == {"k2": 4, "m2": 40}


def test_a_small_sample_interim_takes_t_statistics():
    plan = example(k1=6, delta=0.4).plan(small_sample=True)
    found = figures(plan.interim(1.5))
    assert found["z1"] == pytest.approx(norm.ppf(t.cdf(1.5, 10)))
    adjusted = found["t_needed"] / np.sqrt(1 + 1.5**2 / 10)
    assert norm.ppf(t.cdf(adjusted, 10 + 2 * found["k2"])) == pytest.approx(found["z2_needed"])
    boundary = plan.rules["t_lower"][-1]
    assert [plan.interim(boundary + d).decision for d in (-1e-6, 1e-6)] == ["continue", "efficacy"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"z1": float("nan")}, "z1 must be a number"),
        ({"z1": 1, "icc": 1.5}, "icc must be"),
        ({"z1": 1, "ICC": 0.1}, "Did you mean 'icc'"),
        ({"z1": 1, "rho": 20}, "Unknown parameter 'rho'"),
        ({"z1": 1, "delta": -0.25}, "direction of the effect"),
    ],
)
def test_bad_interims_name_the_cause(plan, given, message):
    with pytest.raises(DesignError, match=message):
        plan.interim(**given)


def test_power_is_reached_when_stage_2_is_sure_to_reject():
    """Power then jumps with λ, and on one side of the jump the plan never continues."""
    design = cluster.parallel(icc=0, delta=4, k1=1, m1=1, k2=[0, 2, 9], m2=20)
    plan = design.plan(0.5, alpha=0.001)
    assert plan.summary()["power"][0] >= 0.5
    assert plan.simulate(4000, seed=1).summary()["power"][0] == pytest.approx(0.5, abs=0.03)
