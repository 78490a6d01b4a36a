"""Weighted log-rank tests and MaxCombo, against slow and obvious versions of them."""

import numpy as np
import pytest
from scipy import special, stats

import trialkit as tk
from trialkit.analysis.sequential.dunnett import dunnett_z
from trialkit.analysis.survival.maxcombo import tail_of_maximum

LESS = {"control": "pbo", "alternative": "less"}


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
