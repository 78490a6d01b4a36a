import polars as pl
import pytest
from scipy.stats import nct, norm, t

from tests.cluster.oracles import dense_information, example, figures, stepped_wedge_rows
from tests.cluster.staggered import staggered
from trialkit import DesignError, cluster


@pytest.fixture(scope="module")
def exploration():
    return example(k1=range(12, 17), m1=range(10, 51, 5), m2=None).explore(power=0.8)


def test_each_row_is_the_plan_of_its_stage_1(exploration):
    assert exploration.table.height == 45
    row = exploration.table.filter(k1=14, m1=30).drop("k1", "m1", "reachable").row(0, named=True)
    assert row == pytest.approx(figures(example(k1=14, m1=30, m2=None).plan()))
    assert figures(exploration.plan(k1=14, m1=30)) == row
    assert figures(exploration.plan())["expected_cost"] == exploration.summary()["expected_cost"][0]


def test_unreachable_rows_are_kept_and_flagged(exploration):
    table = exploration.table
    assert 0 < table["reachable"].sum() < 45
    assert (table["reachable"] == (table["power"] >= 0.8)).all()
    assert not any(table.null_count().row(0))
    with pytest.raises(DesignError, match="best reachable"):
        exploration.plan(k1=12, m1=10)


def test_nothing_reachable_is_said_plainly():
    exploration = example(k1=[3, 4]).explore()
    assert exploration.pareto().is_empty()
    assert exploration.compare_to_fixed()["saving"].is_null().all()
    assert exploration.plot().to_dict()
    for action in (exploration.plan, lambda: exploration.plot("pareto")):
        with pytest.raises(DesignError, match="best reachable"):
            action()


@pytest.mark.parametrize("objectives", [["expected_cost", "max_cost"], ["max_n", "-p_efficacy"]])
def test_the_pareto_front_is_what_nothing_beats(exploration, objectives):
    scores = {
        (row["k1"], row["m1"]): [-row[o[1:]] if o[0] == "-" else row[o] for o in objectives]
        for row in exploration.table.filter("reachable").to_dicts()
    }
    unbeaten = {
        key
        for key, own in scores.items()
        if not any(x <= own[0] and y <= own[1] and [x, y] != own for x, y in scores.values())
    }
    assert set(exploration.pareto(objectives)["k1", "m1"].rows()) == unbeaten


@pytest.mark.parametrize("small_sample", [False, True])
def test_the_best_one_stage_design_matches_a_search(small_sample):
    def power(k, m):
        mean, df = 0.25 * (k / (2 * (0.05 + 0.95 / m))) ** 0.5, 2 * k - 2
        return nct.sf(t.isf(0.025, df), df, mean) if small_sample else norm.sf(1.959964 - mean)

    pairs = pl.int_range(2, 60, eager=True).to_frame("k")
    k, m = pairs.join(pairs.rename({"k": "m"}), how="cross").to_numpy().T
    least = (2 * k * (m + 30))[power(k, m) >= 0.8].min()
    row = example(m2=60).explore(small_sample=small_sample).compare_to_fixed().row(0, named=True)
    assert row["fixed_cost"] == least
    assert row["saving"] == pytest.approx(1 - row["expected_cost"] / least)


def test_a_candidate_run_straight_through_can_be_the_best_fixed_design(exploration):
    models = exploration.design.models()
    enough = models.filter(0.25 * pl.col("I_eff").sqrt() >= norm.isf(0.025) + norm.ppf(0.8))
    assert exploration.compare_to_fixed()["fixed_cost"][0] == enough["total_cost"].min()


def test_the_fixed_stepped_wedge_has_the_power_that_it_claims():
    outcome = {"icc": 0.05, "cac": 0.8, "delta": 0.3}
    best = cluster.stepped_wedge(k=12, t1=3, m1=20, **outcome).explore().compare_to_fixed()
    params = {k: int(v) for k, v in (p.split("=") for p in best["fixed_design"][0].split(", "))}
    rows = stepped_wedge_rows(**{"t2": 0, "r2": 0, "m2": 0} | params)
    power = norm.sf(norm.isf(0.025) - 0.3 * dense_information(rows, **outcome) ** 0.5)
    assert best["fixed_power"][0] == pytest.approx(power)
    assert power >= 0.8


def test_a_custom_design_can_be_given_its_rivals():
    exploration = staggered(delta=0.3).explore()
    with pytest.raises(DesignError, match=r"best reachable is 0\.79"):
        exploration.compare_to_fixed()
    rivals = staggered(delta=0.3, stage1_grid={"K": [30, 32, 34], "t1": 1, "r1": 40, "m": 25})
    assert exploration.compare_to_fixed(rivals)["fixed_design"][0] == "K=32, t1=1, r1=40, m=25"


@pytest.mark.slow
def test_every_chart_is_valid_and_has_data(exploration):
    plan = exploration.plan()
    charts = [
        *map(exploration.plot, ("heatmap", "pareto", "saving")),
        *map(plan.plot, ("decision", "sample_size", "cost", "sensitivity")),
        plan.interim(1.4, icc=0.08).plot(),
        plan.simulate(100, seed=1).plot(),
        staggered().explore().plot(value="w1"),
    ]
    for chart in charts:
        assert 0 < sum(map(len, chart.to_dict()["datasets"].values())) < 5000
    with pytest.raises(DesignError, match="Did you mean 'pareto'"):
        exploration.plot("paretto")
    with pytest.raises(DesignError, match="Unknown objective 'E_N'"):
        exploration.pareto(["E_N"])
