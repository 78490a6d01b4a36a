import numpy as np
import polars as pl
import pytest

from tests.export.reports.wording import said, tables
from tests.said import warns
from trialkit import cluster, export
from trialkit.errors import DesignError

DESIGN = cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20)


@pytest.fixture(scope="module")
def plan():
    return DESIGN.plan(planned={"k2": 2, "m2": 20})


def test_the_decision_table_gives_the_interims_decisions(plan):
    for interval, decision, clusters, people in tables(plan, "The decision at")[0].rows()[1:-1]:
        ends = interval.replace("−", "-").split("\xa0to\xa0")
        stage2 = plan.interim(z1=sum(map(float, ends)) / 2).stage2
        if decision == "Continue":
            assert stage2 == {"k2": int(clusters), "m2": int(people)}
        else:
            assert stage2 is None
    assert "beyond ±1.999" in said(plan)


def test_each_layout_outcome_and_direction():
    wedge = cluster.stepped_wedge(icc=0.05, delta=-0.3, k=12, t1=3, m1=20, correlation="decay")
    text = said(wedge.plan(method="cost_cap"))
    for words in ("efficacy if it is below −", "3 switch to", "costs at most", "Decays"):
        assert words in text
    crossover = cluster.crossover(
        icc=0.05, delta=0.13, baseline=0.3, family="binomial", k1=5, m1=20, cv=0.4
    )
    text = said(crossover.plan(small_sample=True))
    for words in ("Risk under control: 0.3", "a mean of 20 people", "As a t statistic", "logit"):
        assert words in text


def test_a_plan_that_never_continues():
    with warns("never-reached"):
        plan = cluster.parallel(icc=0, delta=0.5, k1=15, m1=20).plan()
    text = said(plan)
    assert "600 people whatever the interim shows" in text
    assert "ends with stage 1" in text
    assert "final statistic" not in text
    assert "The trial ends." in said(plan.interim(z1=1))


def test_a_custom_design_keeps_its_users_names():
    def builder(design, fixed):
        first, second = 80.0, 20.0 * design["more"]
        total = first + second
        weights = {"w1": (first / total) ** 0.5, "w2": (second / total) ** 0.5}
        return {"I1_eff": first, "I2_eff": second, "I_eff": total, "b1": fixed["gain"], **weights}

    plan = cluster.custom(
        model_builder=builder,
        stage1_grid={"wards": 16},
        stage2_grid={"more": range(6)},
        fixed_params={"gain": 0.25},
        resources={"n_s1": pl.col("wards") * 20, "n_s2": pl.col("more") * 80},
    ).plan()
    assert "Stage 1 has wards = 16" in said(plan.simulate(20, seed=1))
    assert "continues with more = " in said(plan.interim(z1=1.6))


def test_a_simulation_states_its_truth(plan):
    results = plan.simulate(500, seed=7, truth={"icc": 0.125})
    power = tables(results, "Operating")[0].row(0)
    assert power[1] == "80.0%"
    assert power[2].startswith(f"{results.summary()['power'].item():.1%}\xa0±")
    assert "(ICC): 0.125" in said(results)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"z1": 3}, "stops for efficacy. The null hypothesis is rejected"),
        ({"z1": -3}, "stops for harm"),
        ({"z1": 0}, "If the trial went on with 4 new clusters"),
        ({"z1": 0, "stage2": {"k2": 0, "m2": 20}}, "overruled. The trial continues with no new"),
        ({"z1": 1.4, "icc": 0.08, "m1": 17.5}, "took the place of those planned"),
    ],
)
def test_each_interim_decision(plan, given, words):
    assert words in said(plan.interim(**given))


def test_an_analysis_has_its_test_cautions_and_data(plan):
    rng = np.random.default_rng(1)
    wards = pl.DataFrame({"cluster": [*range(28)] * 2, "period": [1] * 28 + [2] * 28})
    wards = wards.with_columns(
        treated=pl.col("cluster") % 2, n=20, sd=8, outcome=rng.normal(50, 2, 56)
    )
    final = plan.analyse(wards)
    text = said(final)
    assert f"final statistic is {final.z:.3f}".replace("-", "−") in text
    assert "Stage 1 has 28 clusters, for a planned 30." in text
    assert tables(final, "Each cluster")[0].height == 56
    assert "Final statistic" not in said(plan.analyse(wards.filter(period=1)))


def test_candidates_are_refused():
    with pytest.raises(DesignError, match=r"\.plan\(\)"):
        export.report(DESIGN, "never.html")


def test_clusters_are_listed_by_their_numbers(plan):
    wards = pl.DataFrame({"cluster": [f"W{i}" for i in range(30)], "treated": [0, 1] * 15})
    wards = wards.with_columns(period=1, n=20, sd=8, outcome=np.arange(30) % 7)
    assert tables(plan.analyse(wards), "Each cluster")[0]["Cluster"].equals(wards["cluster"])


def test_a_plan_is_set_against_the_ordinary_trial(plan):
    size = cluster.size(icc=0.05, delta=0.25, m=20, small_sample=False)
    rows = tables(plan, "The plan against")[0].rows()
    cost = size.people + 30 * size.clusters
    assert rows[0][1:3] == (f"{size.people:,}", f"{cost:,}")
    assert rows[1][3] == f"{1 - plan.summary()['expected_cost'][0] / cost:.0%} less"
    wedge = cluster.stepped_wedge(icc=0.05, delta=0.3, k=12, t1=3, m1=20).plan(small_sample=True)
    assert "The likeliest stage 2" in said(wedge)
    assert "12 clusters in all (3 switching at each of 4 steps)" in said(wedge)
