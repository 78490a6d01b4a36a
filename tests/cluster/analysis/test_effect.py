"""The effect that allows for the interim."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.integrate import quad

from tests.cluster.analysis import coverage, level
from tests.cluster.analysis.trials import Trial
from tests.export.reports.wording import said
from trialkit import cluster
from trialkit.cautions import held
from trialkit.cluster.analysis.effect import Stage
from trialkit.cluster.analysis.ordering import Ordering
from trialkit.cluster.planning.calibration import critical_value

SIZES = {"icc": 0.05, "k1": 15, "m1": 20}
PLAN = cluster.parallel(delta=0.25, **SIZES).plan()
SMALL = cluster.parallel(delta=0.25, **SIZES).plan(small_sample=True)


def test_the_limits_have_their_tail_chances_in_the_stagewise_order():
    trial = Trial(PLAN, seed=3, effect=0.15)
    rows = trial.stage1()
    first = PLAN.analyse(rows, stage2={"k2": 4, "m2": 30})
    final = PLAN.analyse(pl.concat([rows, trial.stage2(k2=4, m2=30)]), stage2=first.stage2)
    assert first.effect is None
    w1, edge = PLAN.summary()["w1", "efficacy_boundary"].row(0)
    w2 = (1 - w1**2) ** 0.5
    # Stage 2's own standard error, from how its statistic moves with a shift of the treated.
    shifted = pl.concat([rows, Trial(PLAN, seed=3, effect=0.15).whole(k2=4, m2=30)[len(rows) :]])
    shifted = shifted.with_columns(pl.col("outcome") - 0.1 * pl.col("treated"))
    slope = (final.z - PLAN.analyse(shifted, stage2=first.stage2).z) / 0.1

    def tail(effect):
        mean, z = effect / first.se, final.z - slope * effect
        later = quad(
            lambda x: stats.norm.pdf(x) * stats.norm.sf((z - w1 * x) / w2),
            -edge - mean,
            edge - mean,
        )
        return stats.norm.sf(edge - mean) + later[0]

    estimate, lower, upper, p = final.effect.row(0)
    assert [tail(estimate), tail(lower), tail(upper)] == pytest.approx(
        [0.5, 0.025, 0.975], abs=1e-6
    )
    assert p == pytest.approx(2 * tail(0))
    assert "median-unbiased" in said(final)


@pytest.mark.slow
def test_it_agrees_with_every_decision():
    decisions = set()
    for seed, effect in enumerate(np.linspace(-0.45, 0.45, 16)):
        with held():
            found = (
                SMALL.analyse(Trial(SMALL, seed, effect).stage1()),
                level.run(SMALL, seed, effect=effect),
            )
        for analysis in (each for each in found if each.decision != "continue"):
            _, lower, upper, p = analysis.effect.row(0)
            assert (p < 0.05) == (lower > 0 or upper < 0) == analysis.rejected
            decisions.add((analysis.stage, analysis.decision))
    assert len(decisions) >= 5


@pytest.mark.slow
def test_it_agrees_with_the_test_when_few_clusters_give_stages_that_conflict():
    rng = np.random.default_rng(0)
    for _ in range(600):
        w1, df, se = rng.uniform(0.2, 0.99), rng.choice([2, 10]), rng.choice([0.2, 8])
        c = critical_value(w1, 0.05)
        z1 = rng.uniform(-c, c) / w1
        first = Stage(Stage(0, 1, df).t_at(z1), 1, df)
        second = Stage(rng.normal(0, 5) * se, se, df + 2)

        def spread(t, df=df):
            return (1 + t**2 / df) ** 0.5

        z = w1 * z1 + (1 - w1**2) ** 0.5 * second.score(second.t(0) / spread(first.t(0)))
        estimate, lower, upper, p = Ordering(first, w1, c, 0.05).at_the_end(second, spread)
        assert lower <= estimate <= upper
        assert (p < 0.05) == (lower > 0 or upper < 0) == (abs(z) > c)


@pytest.mark.parametrize("effect", [-0.1, 0.2, 0.6])
def test_a_negative_delta_mirrors_it(effect):
    mirror = cluster.parallel(delta=-0.25, **SIZES).plan(small_sample=True)
    whole = Trial(SMALL, 2, effect).whole(k2=2, m2=20)
    for rows in (whole, whole.filter(period=1)):
        with held():
            found = SMALL.analyse(rows).effect
            other = mirror.analyse(rows.with_columns(-pl.col("outcome"))).effect
        assert (found is None) == (other is None)
        if found is not None:
            estimate, lower, upper, p = found.row(0)
            assert other.row(0) == pytest.approx((-estimate, -upper, -lower, p))


def test_after_a_stop_for_efficacy_it_is_that_of_stage_1():
    whole = Trial(SMALL, 1, 0.7).whole(k2=2, m2=20)
    first = SMALL.analyse(whole.filter(period=1))
    limits = stats.t.interval(0.95, 28, first.estimate, first.se)
    assert first.effect.row(0)[:3] == pytest.approx((first.estimate, *limits))
    with held():
        assert SMALL.analyse(whole).effect.equals(first.effect)


def test_a_binary_outcome_has_an_odds_ratio_and_a_risk_difference():
    plan = cluster.parallel(delta=0.14, **SIZES, **level.BINOMIAL).plan(small_sample=True)
    with held():
        final = plan.analyse(Trial(plan, 2, 0.3).whole(k2=2, m2=20))
    found, cells = final.effect.row(0, named=True), final.cluster_periods
    risks = [cells.filter(treated=arm)["mean"].mean() for arm in (0, 1)]
    assert np.log(found["estimate"]) == pytest.approx(final.estimate, abs=0.1)
    assert found["risk_difference"] == pytest.approx(risks[1] - risks[0], abs=0.03)
    assert (found["risk_difference_lower"] > 0) == (found["lower"] > 1)


@pytest.mark.slow
@pytest.mark.parametrize("obeyed", [False, True])
def test_it_covers_and_is_median_unbiased(obeyed):
    covered, above = coverage.from_statistics(PLAN, 0.25, 3000, obeyed)
    assert covered == pytest.approx(0.95, abs=0.012)  # 3 standard errors
    assert above == pytest.approx(0.5, abs=0.028)
