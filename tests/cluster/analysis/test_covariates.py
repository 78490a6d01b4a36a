"""Covariates, person-time, estimated correlations and closed cohorts in a real trial's analysis."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar
from scipy.special import expit

from tests.cluster.analysis.adjusted import WEDGE, cohort
from tests.cluster.analysis.trials import Trial
from tests.export.reports.wording import said
from tests.said import codes, refuses, warns
from trialkit import cluster
from trialkit.cautions import held
from trialkit.errors import DataError

COHORT = cohort()
ROWS, FORMULA = COHORT.drop("person"), "age + beds + ill"
SIZE = cluster.size(**WEDGE, delta=0.3, cac=1)
RISKS = cluster.size(**WEDGE, delta=0.1, family="binomial", baseline=0.3)
RATES = cluster.size(**WEDGE, delta=0.2, family="poisson", baseline=1.2, cac=1)
PLAN = cluster.parallel(icc=0.05, delta=0.3, k1=15, m1=20, cv=0.6).plan(small_sample=True)
col, FIRST = pl.col, pl.int_range(pl.len()) == 0


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (2.4707920, 1.2056040, 0.2143261, 1.000000, 0.000000)),
        ({"estimate_cac": True}, (2.4531476, 1.2504878, 0.2187502, 0.972975, 0.000000)),
        ({"person": "person"}, (2.6299079, 0.9160453, 0.1896065, 1.000000, 0.468225)),
        (
            {"estimate_cac": True, "person": "person"},
            (2.5485880, 1.1535751, 0.2101739, 0.873194, 0.485012),
        ),
    ],
)
def test_it_matches_lme4(options, expected):
    """With random effects of the cluster, and of its periods or its people as the options ask."""
    found = SIZE.analyse(COHORT if "person" in options else ROWS, covariates=FORMULA, **options)
    assert (found.estimate, found.se, found.icc) == pytest.approx(expected[:3], rel=1e-4)
    assert (found.cac or 1, found.iac or 0) == pytest.approx(expected[3:], abs=1e-4)
    limits = stats.t.interval(0.95, 12 - 2 - 1, found.estimate, found.se)  # beds takes one
    assert found.effect.row(0)[1:3] == pytest.approx(limits)


def dense(rows, columns):
    X = np.column_stack([rows["treated"], rows["period"].to_dummies(), *(rows[x] for x in columns)])
    same = (np.equal.outer(*[rows[x].to_numpy()] * 2) for x in ("cluster", "period", "person"))
    return X, *same


def gls(X, V, y):
    solved = np.linalg.solve(V, X)
    covariance = np.linalg.inv(X.T @ solved)
    return covariance @ solved.T @ y, covariance


@pytest.mark.parametrize(("size", "outcome", "cac"), [(RISKS, "event", 0.8), (RATES, "falls", 1)])
def test_counts_match_a_dense_quasi_likelihood_fit(size, outcome, cac):
    rows = COHORT.filter(col("person") % 3 == 0)
    X, together, at_once, _ = dense(rows, ["age"])
    C, y, binary = together * np.where(at_once, 1, cac), rows[outcome].to_numpy(), size is RISKS
    offset, beta = 0 if binary else np.log(rows["years"].to_numpy()), np.zeros(X.shape[1])
    for _ in range(9):
        mean = expit(X @ beta) if binary else np.exp(X @ beta + offset)
        weight = mean * (1 - mean) if binary else mean
        working = X @ beta + (y - mean) / weight

        def deviance(variance, weight=weight, working=working):
            V = np.diag(1 / weight) + variance * C
            beta, covariance = gls(X, V, working)
            left = working - X @ beta
            logs = np.linalg.slogdet(V)[1] - np.linalg.slogdet(covariance)[1]
            return logs + left @ np.linalg.solve(V, left)

        best = minimize_scalar(deviance, bounds=(0, 3), options={"xatol": 1e-6}).x
        beta, covariance = gls(X, np.diag(1 / weight) + best * C, working)
    with held():
        found = size.analyse(rows, outcome, covariates="age", exposure=None if binary else "years")
    assert (found.estimate, found.se) == pytest.approx((beta[0], covariance[0, 0] ** 0.5), abs=1e-5)
    if binary:
        control = X[:, 1:] @ beta[1:]
        difference = np.mean(expit(control + beta[0]) - expit(control))
        assert found.effect["risk_difference"][0] == pytest.approx(difference, rel=1e-4)


def test_a_rate_ratio_is_near_glmers_in_any_unit_of_time():
    found = RATES.analyse(ROWS, "falls", covariates="age + ill", exposure="years")
    assert (found.estimate, found.se) == pytest.approx((0.0823, 0.1195), abs=0.01)
    days = ROWS.with_columns(col("years") * 365)
    assert RATES.analyse(
        days, "falls", covariates="age + ill", exposure="years"
    ).estimate == pytest.approx(found.estimate)


def test_summaries_take_person_time_and_covariates_of_clusters():
    cells = ROWS.group_by("cluster", "period", "treated", "beds").agg(
        col("falls", "years").sum(), col("outcome").mean(), n=pl.len(), sd=col("outcome").std()
    )
    for size, options in [(SIZE, {}), (RATES, {"outcome": "falls", "exposure": "years"})]:
        found = (size.analyse(each, covariates=["beds"], **options) for each in (cells, ROWS))
        assert next(found).effect.row(0) == pytest.approx(next(found).effect.row(0))


def test_stage_2_of_a_cohort_matches_dense_fits_and_leaves_stage_1_alone():
    design = cluster.stepped_wedge(icc=0.15, delta=0.35, k=12, t1=2, r1=4, m1=12, iac=0.5, cv=0.4)
    with held():
        plan = design.plan()
        first, final = (
            plan.analyse(rows, covariates="age")
            for rows in (COHORT.filter(col("period") < 3), COHORT)
        )
    X, together, at_once, same = dense(COHORT, ["age"])
    V = final.icc * together * np.where(at_once, 1, 0.8)
    V += (1 - final.icc) * same * np.where(at_once, 1, final.iac)
    y, early = COHORT["outcome"].to_numpy(), COHORT["period"].to_numpy() < 3
    whole, covariance = gls(X, V, y)
    part, earlier = gls(X[early][:, X[early].any(axis=0)], V[early][:, early], y[early])
    after, before, scale = 1 / covariance[0, 0], 1 / earlier[0, 0], final.se**2 / covariance[0, 0]
    z2 = (whole[0] * after - part[0] * before) / (scale * (after - before)) ** 0.5
    assert (final.z1, final.estimate, final.z2) == pytest.approx((first.z1, whole[0], z2))
    assert final.used.people == COHORT["person"].n_unique()
    assert "adjusts for age" in said(final)


def test_a_level_seen_only_in_stage_2_and_a_covariate_of_clusters():
    rows = Trial(PLAN, 1, 0.15).whole(k2=2, m2=20)
    rows = rows.with_columns(region=pl.format("R{}", col("cluster") // 10))
    with held():
        first, final = (PLAN.analyse(x, covariates="region") for x in (rows.filter(period=1), rows))
    expected = stats.norm.ppf(stats.t.cdf(first.estimate / first.se, 30 - 2 - 2))
    assert final.z1 == first.z1 == pytest.approx(expected)


def test_a_level_with_no_events_does_not_spoil_the_effect():
    spared = col("person") % 10 == 0
    rows = COHORT.with_columns(spared=spared, event=col("event") * ~spared)
    with held():
        found, without = (
            RISKS.analyse(rows, "event", covariates="spared"),
            RISKS.analyse(rows.remove(spared), "event"),
        )
    assert "infinite-estimate" not in codes(found)
    assert found.estimate == pytest.approx(without.estimate, rel=1e-5)


@pytest.mark.parametrize(
    ("changed", "options", "code"),
    [
        ({}, {"covariates": "age + treated"}, "treatment-as-covariate"),
        (
            {"arm": pl.format("A{}", "treated")},
            {"covariates": "age + arm"},
            "treatment-as-covariate",
        ),
        ({"dose": 50 * col("treated") + FIRST}, {"covariates": "dose"}, "treatment-as-covariate"),
        ({}, {"covariates": "outcome"}, "bad-argument"),
        ({"ward": pl.format("W{}", "cluster")}, {"covariates": "ward"}, "too-few"),
        ({"beds": col("beds") + FIRST}, {"covariates": "beds"}, "changes-within-cluster"),
        ({"age": pl.when(~FIRST).then("age")}, {"covariates": "age"}, "missing-value"),
        ({}, {"exposure": "years"}, "bad-argument"),
        ({"row": pl.int_range(pl.len())}, {"person": "row"}, "no-cohort"),
    ],
)
def test_mistakes_are_refused(changed, options, code):
    with refuses(code):
        SIZE.analyse(ROWS.with_columns(**changed), **options)


def test_their_harmless_likenesses_are_not():
    assert SIZE.analyse(ROWS, covariates="~ 1").effect.equals(SIZE.analyse(ROWS).effect)
    rows = ROWS.with_columns(col("beds") + FIRST, rare=FIRST, twice=2 * col("age"))
    found = SIZE.analyse(rows, covariates="I(beds) + rare + age + twice")
    assert found.estimate == pytest.approx(
        SIZE.analyse(rows, covariates="I(beds) + rare + age").estimate
    )


def test_further_mistakes():
    with refuses("no-cohort"):
        cluster.size(**WEDGE, delta=0.3, iac=0.5).analyse(ROWS)
    with pytest.raises(DataError, match="at most one row"):
        SIZE.analyse(pl.concat([COHORT, COHORT[:1]]), person="person")
    with pytest.raises(DataError, match="logarithm"):
        RATES.analyse(ROWS.with_columns(col("years").log()), "falls", exposure="years")
    with warns("missing-code"):
        SIZE.analyse(
            ROWS.with_columns(age=pl.when(FIRST).then(-999).otherwise("age")), covariates="age"
        )
    means = ROWS.group_by("cluster", "period", "treated").agg(col("outcome").mean(), n=pl.len())
    with refuses("not-given"):
        SIZE.analyse(means, estimate_cac=True)
