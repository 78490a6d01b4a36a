"""Stages of another size than planned, and levels that few clusters do not hold."""

import polars as pl
import pytest
from scipy import integrate, stats

from tests.cluster.analysis.trials import Trial
from tests.export.reports.wording import said
from tests.said import codes, warns
from trialkit import cluster

PLAN = cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20).plan()
WEDGE = cluster.stepped_wedge(icc=0.05, delta=0.3, k=12, t1=3, m1=20)
CHOSEN = {"k2": 2, "m2": 20}
ROWS = Trial(PLAN, seed=1, cv=0.1).whole(**CHOSEN)
EARLY, CLUSTER = pl.col("period") == 1, pl.col("cluster")


def far(analysis):
    [caution] = [each for each in analysis.cautions if each.code == "size-against-plan"]
    return caution.figures["stage"], caution.figures["counted"]


@pytest.mark.parametrize(
    ("rows", "stage2", "expected"),
    [
        (ROWS.filter(EARLY | (CLUSTER < 3)), CHOSEN, (2, "people")),
        (ROWS.filter(EARLY | (CLUSTER < 3)), None, (2, "people")),
        (ROWS, {"k2": 2, "m2": 10}, (2, "people")),
        (ROWS.filter(EARLY).gather_every(2), None, (1, "people")),
        (ROWS.remove(~EARLY, CLUSTER < 12, treated=1), CHOSEN, (2, "treated cluster-periods")),
    ],
)
def test_a_stage_far_from_its_size(rows, stage2, expected):
    with warns("size-against-plan"):
        assert far(PLAN.analyse(rows, stage2=stage2)) == expected


def test_a_stage_near_its_size_draws_nothing():
    assert not PLAN.analyse(ROWS.filter(CLUSTER > 1), stage2=CHOSEN).cautions


def test_a_stepped_wedge_with_a_period_to_go():
    plan, chosen = WEDGE.plan(small_sample=True), {"t2": 5, "r2": 1, "m2": 20}
    rows = Trial(plan, seed=1, cv=0.1).whole(**chosen)
    assert not plan.analyse(rows, stage2=chosen).cautions
    with warns("size-against-plan"):
        assert far(plan.analyse(rows.remove(period=8), stage2=chosen)) == (2, "periods")


def test_an_interim_at_other_sizes():
    with warns("size-against-plan"):
        assert far(PLAN.interim(3, m1=5)) == (1, "people")


def test_twelve_clusters_are_told_both_levels():
    with warns("level-not-held"):
        plan = WEDGE.plan()
    assert plan.summary().select("type1_error", "type1_error_estimated").row(0) == pytest.approx(
        (0.05, 0.082), abs=5e-4
    )
    assert "5% with known variances, and up to 8.2%" in said(plan)
    with warns("level-not-held"):
        assert codes(plan.analyse(Trial(plan, seed=1, cv=0.1).stage1())) == ["level-not-held"]
    with warns("level-not-held"):
        WEDGE.explore().plan()
    assert not WEDGE.plan(small_sample=True).cautions
    assert not PLAN.cautions


@pytest.mark.filterwarnings("ignore::trialkit.TrialkitWarning")
@pytest.mark.parametrize(("k1", "delta"), [(2, 0.8), (6, 0.42)])
def test_the_level_with_estimated_variances_is_that_of_two_t_statistics(k1, delta):
    plan = cluster.parallel(icc=0.05, delta=delta, k1=k1, m1=20, k2=2).plan()
    w1, w2, c, found = plan.summary()["w1", "w2", "critical_value", "type1_error_estimated"].row(0)
    df = 2 * k1 - 2

    def later(t):
        return stats.t.pdf(t, df) * stats.t.sf((c - w1 * t) / w2 / (1 + t**2 / df) ** 0.5, df + 4)

    expected = 2 * stats.t.sf(c / w1, df) + 2 * integrate.quad(later, -c / w1, c / w1)[0]
    assert found == pytest.approx(expected, rel=1e-6)
    simulated = plan.simulate(10_000, seed=1, variance="estimated").summary()
    assert abs(found - simulated["type1_error"][0]) < 4 * simulated["type1_error_se"][0]
