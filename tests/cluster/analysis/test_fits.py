"""`plan.analyse` against nlme, lme4, closed forms and a dense fit of the patients."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import optimize, special, stats

from tests.cluster.analysis import level
from tests.cluster.analysis.trials import Trial, summaries
from tests.said import warns
from trialkit import cluster

pytestmark = pytest.mark.filterwarnings(
    "ignore::trialkit.cautions.TrialkitWarning['level-not-held']",
    "ignore::trialkit.cautions.TrialkitWarning['size-against-plan']",
)

REFERENCE = Path(__file__).parents[2] / "reference" / "cluster"
SMALL = {
    "parallel": ({"k1": 5, "delta": 0.8}, {"k2": 2, "m2": 5}),
    "crossover": ({"k1": 3, "delta": 0.6}, {"k2": 1, "m2": 5}),
    "stepped_wedge": ({"k": 6, "t1": 3, "delta": 0.8}, {"t2": 2, "r2": 1, "m2": 5}),
}


@pytest.fixture(scope="module")
def plan():
    return cluster.parallel(icc=0.05, cac=1, delta=0.25, k1=15, m1=20).plan()


def test_reml_matches_nlme(plan):
    patients = pl.read_csv(REFERENCE / "patients.csv")
    first = plan.analyse(patients.filter(period=1).to_pandas(), outcome="score")
    final = plan.analyse(REFERENCE / "patients.csv", outcome="score")
    expected = pl.read_csv(REFERENCE / "patients_expected.csv").select("estimate", "se", "icc")
    for found, row in zip((first, final), expected.rows(), strict=True):
        assert (found.estimate, found.se, found.icc) == pytest.approx(row, rel=1e-8)
    assert first.z1 == final.z1 == pytest.approx(first.estimate / first.se)
    assert (first.stage, first.decision, first.z2) == ("interim", "futility", None)
    assert (final.stage, final.decision, final.rejected) == ("final", "not rejected", False)
    assert first.interim.summary()["n"][0] == pytest.approx(633)
    assert "if that is overruled" in repr(first)
    assert all(final.plot(kind).to_dict() for kind in ("clusters", "decision"))


def test_a_cac_below_1_matches_lme4():
    """lme4 1.1.31, with the variances of cluster and cluster-period held at 4 to 1."""
    plan = cluster.parallel(icc=0.05, cac=0.8, delta=0.25, k1=15, m1=20).plan()
    found = plan.analyse(REFERENCE / "patients.csv", outcome="score")
    expected = (0.590575738, 0.818588517, 0.069772808)
    assert (found.estimate, found.se, found.icc) == pytest.approx(expected, rel=1e-6)


def dense(rows, icc, cac):
    """GLS on the patients, with unit variance: estimate, information, scale and REML deviance."""
    ids, period, treated, y = rows.select("cluster", "period", "treated", "outcome").to_numpy().T
    X = np.column_stack([treated, period[:, None] == np.unique(period)])
    V = icc * (ids[:, None] == ids) * cac ** abs(period[:, None] - period)
    V += (1 - icc) * np.eye(len(y))
    W = np.linalg.inv(V)
    M, df = X.T @ W @ X, len(y) - X.shape[1]
    beta = np.linalg.solve(M, X.T @ W @ y)
    scale = (y - X @ beta) @ W @ (y - X @ beta) / df
    deviance = df * np.log(scale) + np.linalg.slogdet(V)[1] + np.linalg.slogdet(M)[1]
    return beta[0], 1 / np.linalg.inv(M)[0, 0], scale, deviance


def dense_icc(rows, cac):
    return optimize.minimize_scalar(
        lambda icc: dense(rows, icc, cac)[3], bounds=(0, 0.9), options={"xatol": 1e-7}
    ).x


@pytest.mark.parametrize("kind", SMALL)
def test_both_stages_match_a_dense_fit_of_the_patients(kind):
    values, stage2 = SMALL[kind]
    design = getattr(cluster, kind)(icc=0.1, m1=6, cac=0.7, correlation="decay", **values)
    plan = design.plan(power=0.52 if kind == "stepped_wedge" else 0.7, small_sample=True)
    trial = Trial(plan, seed=3, icc=0.3)
    first = trial.stage1()
    rows = pl.concat([first, trial.stage2(**stage2)])
    df1, df2 = (each["cluster"].n_unique() - 2 for each in (first, rows))

    icc1, icc = dense_icc(first, 0.7), dense_icc(rows, 0.7)
    estimate1, information1, scale1, _ = dense(first, icc1, 0.7)
    t1 = estimate1 * (information1 / scale1) ** 0.5
    (before, known, _, _), (estimate, total, scale, _) = (dense(r, icc, 0.7) for r in (first, rows))
    t2 = (estimate * total - before * known) / (scale * (total - known)) ** 0.5
    t2 /= (1 + t1**2 / df1) ** 0.5 if kind == "parallel" else 1
    z1, z2 = stats.norm.ppf(stats.t.cdf([t1, t2], [df1, df2]))
    w1, w2, c = plan.summary().select("w1", "w2", "critical_value").row(0)
    expected = (estimate, (scale / total) ** 0.5, icc, z1, z2, w1 * z1 + w2 * z2)
    for data in (rows.sample(fraction=1, shuffle=True, seed=1), summaries(rows)):
        found = plan.analyse(data)
        figures = (found.estimate, found.se, found.icc, found.z1, found.z2, found.z)
        assert figures == pytest.approx(expected, abs=1e-5)
        assert found.rejected == (abs(found.z) > c)


@pytest.mark.parametrize("kind", SMALL)
def test_at_the_planned_sizes_the_decision_is_that_of_interim(kind):
    values, stage2 = SMALL[kind]
    plan = getattr(cluster, kind)(icc=0.1, m1=6, **values).plan()
    cells = summaries(Trial(plan, seed=3, icc=0.3).stage1()).with_columns(n=6, sd=1)
    for chosen in (None, stage2):
        found = plan.analyse(cells, stage2=chosen)
        expected = plan.interim(found.z1, icc=found.icc, stage2=chosen).summary().row(0)
        assert found.interim.summary().row(0) == pytest.approx(expected)


@pytest.mark.parametrize(
    "family", [level.BINOMIAL, level.POISSON | {"baseline": 0.3}], ids=["binomial", "poisson"]
)
def test_counts_in_equal_clusters_match_the_closed_form(family):
    """Each arm's fitted mean is its pooled one, so REML has one unknown and a short formula."""
    binomial = family["family"] == "binomial"
    plan = cluster.parallel(icc=0.05, delta=0.22 if binomial else 0.3, k1=5, m1=20, **family).plan()
    events = np.array([[2, 9, 4, 11, 5], [8, 15, 6, 13, 9]])
    means = events.mean(axis=1) / 20
    slope = means * (1 - means) if binomial else means
    squares = events.var(axis=1, ddof=1) / (20 * slope) ** 2
    sampling = 1 / (20 * slope)
    tau2 = optimize.brentq(lambda t: ((squares - sampling - t) / (sampling + t) ** 2).sum(), 0, 5)
    effect = np.diff(special.logit(means) if binomial else np.log(means))[0]
    expected = (effect, ((sampling + tau2).sum() / 5) ** 0.5, tau2 / (tau2 + 1 / slope[0]))

    cells = pl.DataFrame({"cluster": range(10), "treated": [0] * 5 + [1] * 5})
    cells = cells.with_columns(period=1, n=20, outcome=events.ravel())
    people = cells.with_columns(place=pl.int_ranges(0, "n")).explode("place")
    people = people.with_columns(outcome=pl.col("place") < pl.col("outcome"))
    for data in (cells, cells.with_columns(pl.col("outcome") / 20), people):
        found = plan.analyse(data)
        assert (found.estimate, found.se, found.icc) == pytest.approx(expected, rel=1e-6)


def test_an_icc_below_0_is_taken_as_0(plan):
    rows = Trial(plan, seed=1).stage1()
    noise = pl.col("outcome") - 0.9 * pl.col("outcome").mean().over("cluster")
    rows = rows.with_columns(outcome=noise + 0.1 * pl.col("treated"))
    found = plan.analyse(rows)
    arms = [rows.filter(treated=arm)["outcome"] for arm in (1, 0)]
    assert found.icc == 0
    assert found.z1 == pytest.approx(stats.ttest_ind(*arms).statistic)


def test_periods_with_all_treated_still_give_z2_at_an_icc_of_0():
    plan = cluster.stepped_wedge(icc=0.1, m1=6, **SMALL["stepped_wedge"][0]).plan()
    cells = summaries(Trial(plan, seed=1).whole(t2=1, r2=6, m2=6)).with_columns(n=6, sd=9)
    with warns("outcome-against-plan"):
        found = plan.analyse(cells)
    assert found.icc == 0
    assert 0 < abs(found.z2) < 1


def test_means_alone_give_the_t_test_of_equal_clusters(plan):
    cells = summaries(Trial(plan, seed=2).stage1(), sd=False).with_columns(n=20)
    found = plan.analyse(cells)
    arms = [cells.filter(treated=arm)["outcome"] for arm in (1, 0)]
    assert found.icc is None
    assert found.z1 == pytest.approx(stats.ttest_ind(*arms).statistic)


def test_an_arm_without_events_gets_the_score_test():
    plan = cluster.parallel(icc=0.05, delta=-0.1, k1=15, m1=20, **level.BINOMIAL).plan(power=0.7)
    rows = Trial(plan, seed=1).stage1().with_columns(pl.col("outcome") * (1 - pl.col("treated")))
    with warns("infinite-estimate"):
        assert plan.analyse(rows).decision == "efficacy"


def test_overdispersed_counts_widen_the_standard_error():
    plan = cluster.crossover(icc=0.05, k1=6, m1=20, delta=0.3, **level.POISSON).plan()
    rows = Trial(plan, seed=1).stage1()
    with warns("overdispersion"):
        tripled = plan.analyse(rows.with_columns(pl.col("outcome") * 3))
    assert tripled.se == pytest.approx(plan.analyse(rows).se, rel=0.1)


def test_the_final_test_is_two_sided_and_an_interim_stop_stands(plan):
    rows = Trial(plan, seed=1).whole(k2=4, m2=20)

    def shifted(period, by):
        shift = by * pl.col("treated") * (pl.col("period") == period)
        return plan.analyse(rows.with_columns(pl.col("outcome") + shift))

    assert [shifted(2, by).decision for by in (1, -1)] == ["efficacy", "harm"]
    with warns("after-stopping"):
        assert shifted(1, 1).rejected


@pytest.mark.slow
def test_z_is_standard_normal_under_no_effect():
    """A quick form of `level`, which counts rejections."""
    plan = cluster.parallel(icc=0.1, delta=0.5, k1=8, m1=10, m2=10).plan(small_sample=True)
    found = [level.run(plan, seed) for seed in range(40)]
    scores = [z for each in found for z in (each.z1, each.z2) if z is not None]
    assert stats.kstest(scores, "norm").pvalue > 0.01
    assert np.std(scores) == pytest.approx(1, abs=3 / (2 * len(scores)) ** 0.5)
