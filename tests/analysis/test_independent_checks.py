"""Methods without reference values, against slow and obvious versions of them."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, special, stats

import trialkit as tk
from tests.analysis.trials import counts
from trialkit.analysis.sequential.dunnett import dunnett_z
from trialkit.analysis.survival.maxcombo import tail_of_maximum

LESS = {"control": "pbo", "alternative": "less"}


@pytest.fixture(scope="module")
def two_arm(three_arm):
    return three_arm.filter(pl.col("arm") != "high")


def logrank_steps(data):
    """At each event time: the time, S(t-), S(t), observed less expected, and its variance."""
    time, event = data["pfs"].to_numpy(), data["pfs_event"].to_numpy()
    treated, survival, steps = (data["arm"] != "pbo").to_numpy(), 1.0, []
    for t in np.unique(time[event == 1]):
        at_risk, dying = time >= t, (time == t) & (event == 1)
        draw = stats.hypergeom(at_risk.sum(), (at_risk & treated).sum(), dying.sum())
        after = survival * (1 - dying.sum() / at_risk.sum())
        outcomes = np.arange(dying.sum() + 1)
        mean = outcomes @ draw.pmf(outcomes)
        variance = (outcomes - mean) ** 2 @ draw.pmf(outcomes)
        steps.append((t, survival, after, (dying & treated).sum() - mean, variance))
        survival = after
    return np.array(steps).T


def test_modest_weights(two_arm):
    time, before, after, excess, variance = logrank_steps(two_arm)
    for options, floor in [({"delay": 4}, after[time <= 4][-1]), ({"max_weight": 2}, 0.5)]:
        weight = 1 / np.maximum(before, floor)
        found = tk.logrank(two_arm, "pfs", **LESS, weights=tk.modestly_weighted(**options))
        assert found["z"][0] == pytest.approx(weight @ excess / np.sqrt(weight**2 @ variance))


def test_each_stratum_has_its_own_weights(two_arm):
    parts = [logrank_steps(site) for site in two_arm.partition_by("site")]
    _, before, _, excess, variance = np.hstack(parts)
    found = tk.logrank(two_arm, "pfs", **LESS, strata="site", weights=tk.fleming_harrington(1, 0))
    assert found["z"][0] == pytest.approx(before @ excess / np.sqrt(before**2 @ variance))


@pytest.mark.parametrize(("alternative", "sign"), [("less", -1), ("greater", 1)])
def test_maxcombo(two_arm, alternative, sign):
    _, s, _, excess, variance = logrank_steps(two_arm)
    weight = np.array([s**0, 1 - s, s, s * (1 - s)])
    weight /= np.sqrt(weight**2 @ variance)[:, None]
    extreme = (sign * weight @ excess).max()
    normal = stats.multivariate_normal(
        cov=(weight * variance) @ weight.T, allow_singular=True, seed=1, abseps=2e-6
    )
    found = tk.maxcombo(two_arm, "pfs", control="pbo", alternative=alternative)
    assert found["z"][0] == pytest.approx(sign * extreme)
    assert found["p"][0] == pytest.approx(1 - normal.cdf([extreme] * 4), rel=2e-3)


def test_maxcombo_of_one_test_is_that_test(three_arm):
    weights = tk.fleming_harrington(0, 1)
    one = tk.logrank(three_arm, "pfs", **LESS, weights=weights, strata="site")
    twice = tk.maxcombo(three_arm, "pfs", **LESS, weights=[weights] * 2, strata="site")
    assert twice["p"].to_list() == pytest.approx(one["p"].to_list())


@pytest.mark.parametrize("z", [-1, 0.5, 2, 4])
@pytest.mark.parametrize("loadings", [[0.7, 0.7], [0.5, 0.8, 0.95], [0.9, 0.95, 0.97, 0.99]])
def test_normal_maxima_against_adaptive_quadrature(z, loadings):
    from scipy.integrate import quad

    r = np.array(loadings)

    def integrand(u):
        below = special.ndtr((z - r * u) / np.sqrt(1 - r * r)).prod()
        return np.exp(-u * u / 2) / np.sqrt(2 * np.pi) * (1 - below)

    exact = quad(integrand, -10, 12, points=[z], epsabs=1e-13)[0]
    assert special.ndtr(-dunnett_z(z, loadings)) == pytest.approx(exact, rel=1e-8)
    correlation = np.outer(r, r) + np.diag(1 - r * r)
    assert tail_of_maximum(z, correlation) == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize(
    ("scale", "link"),
    [("risk_difference", lambda p: p), ("risk_ratio", np.log), ("odds_ratio", special.logit)],
)
def test_standardised_logistic_against_the_infinitesimal_jackknife(two_arm, scale, link):
    data = two_arm.drop_nulls("response").head(120)
    y, x, arm = data["response"].to_numpy(), data["x"].to_numpy(), (data["arm"] == "low").to_numpy()

    def matrix(a):
        return np.column_stack([x**0, a * x**0, x, a * x])

    def effect(weight):
        def score(beta):
            return (weight * (y - special.expit(matrix(arm) @ beta))) @ matrix(arm)

        beta = optimize.root(score, np.zeros(4), tol=1e-13).x
        control, treated = (
            np.average(special.expit(matrix(a) @ beta), weights=weight) for a in (0, 1)
        )
        return link(treated) - link(control)

    slopes = [(effect(1 + step) - effect(1 - step)) / 2e-3 for step in 1e-3 * np.eye(len(y))]
    found = tk.logistic(data, "response", **LESS, covariates="arm * x", scale=scale)
    estimate = found["estimate"][0] if scale == "risk_difference" else np.log(found["estimate"][0])
    assert estimate == pytest.approx(effect(np.ones(len(y))))
    assert found["se"][0] == pytest.approx(np.linalg.norm(slopes), rel=1e-5)


@pytest.mark.parametrize("margin", [-0.6, -0.1, 0.05, 0.4])
@pytest.mark.parametrize("table", [(12, 40, 9, 25), (0, 10, 0, 30), (10, 10, 3, 8), (5, 10, 5, 10)])
def test_farrington_manning_against_a_numerical_restricted_maximum(table, margin):
    x1, n1, x0, n0 = table
    rate = optimize.minimize_scalar(
        lambda p: -stats.binom.logpmf(x1, n1, p) - stats.binom.logpmf(x0, n0, p - margin),
        bounds=(max(margin, 0), min(1, 1 + margin)),
        options={"xatol": 1e-10},
    ).x
    se = np.sqrt(rate * (1 - rate) / n1 + (rate - margin) * (1 - rate + margin) / n0)
    found = tk.farrington_manning(counts(*table), "y", **LESS, margin=margin)
    assert found["z"][0] == pytest.approx((x1 / n1 - x0 / n0 - margin) / se, abs=1e-6)


def test_farrington_manning_limits_are_where_the_test_turns():
    data = counts(12, 40, 0, 25)
    lower, upper = (
        tk.farrington_manning(data, "y", **LESS, level=0.9).select("lower", "upper").row(0)
    )
    at_limits = [tk.farrington_manning(data, "y", **LESS, margin=m)["p"][0] for m in (lower, upper)]
    assert at_limits == pytest.approx([0.95, 0.05])


def test_rmst_without_censoring_is_a_mean(two_arm):
    data = two_arm.with_columns(pfs_event=1)
    means = dict(data.group_by("arm").agg(pl.col("pfs").clip(0, 7.25).mean()).rows())
    found = tk.rmst(data, "pfs", **LESS, tau=7.25)
    assert found["estimate"][0] == pytest.approx(means["low"] - means["pbo"])


def test_covariates_units_and_duplicates_do_not_matter(two_arm):
    data = two_arm.with_columns(big=1e9 + 1e6 * pl.col("x"), twin=2 * pl.col("x"), same=0.1)
    for analysis, endpoint in [(tk.cox, "pfs"), (tk.linear, "score"), (tk.logistic, "response")]:
        plain, awkward = (
            analysis(data, endpoint, **LESS, covariates=formula).row(0)
            for formula in ("x", "big + twin + same + C(arm)")
        )
        assert awkward == pytest.approx(plain)
