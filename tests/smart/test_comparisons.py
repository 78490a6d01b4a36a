import pickle

import numpy as np
import pytest
from scipy.stats import chi2, f

from tests.said import warns
from tests.smart import level, slow
from trialkit import DesignError, smart
from trialkit.smart.inference import small_sample_p

pytestmark = pytest.mark.filterwarnings(
    "ignore::trialkit.cautions.TrialkitWarning['few-followers']"
)

TRIAL = smart.simulate(500, seed=1)


def wald(estimate, covariance):
    """Each regime against the first."""
    against = np.c_[-np.ones(len(estimate) - 1), np.eye(len(estimate) - 1)]
    gap = against @ np.array(estimate)
    statistic = gap @ np.linalg.solve(against @ covariance @ against.T, gap)
    return statistic, len(gap), chi2.sf(statistic, len(gap))


def test_survival_contrasts_and_their_joint_test_match_a_slow_jackknife():
    n = 50
    table = smart.simulate(n, round_to=0.25, seed=1).table
    regimes = [
        ((table["A0"] == a) & (table["A1"] == b).fill_null(True)).to_numpy()
        for a in (1, 2)
        for b in (1, 2)
    ]

    def survival(case_weight):
        weight = case_weight[table["id"] - 1] * slow.row_weights(table, case_weight, [], ["X11"])[1]
        return np.exp([-slow.cumulative_hazard(table, weight * on, [1.5])[0] for on in regimes])

    s, influence = survival(np.ones(n)), slow.jackknife(survival, n)
    curves = smart.regime_survival(table, [0.5, 1.5], second_model="X11")
    contrasts = curves.contrast(lambda s: [s[0] - s[1], s[0] - s[3]]).filter(time=1.5)
    np.testing.assert_allclose(contrasts["estimate"], s[0] - s[[1, 3]], atol=1e-9)
    se = np.linalg.norm(influence[:, [0]] - influence[:, [1, 3]], axis=0)
    np.testing.assert_allclose(contrasts["se"], se, atol=1e-7)
    expected = (1.5, *wald(s, influence.T @ influence))
    np.testing.assert_allclose(curves.joint_test(1.5).row(0), expected, rtol=1e-5)


def test_joint_tests_of_risks_and_hazards_are_the_usual_wald_tests():
    fit = smart.regime_risk(TRIAL, 1, augment_first="X01")
    expected = wald(fit.table.filter(estimator="first")["estimate"], fit.vcov("first"))
    np.testing.assert_allclose(fit.joint_test("first").row(0), expected)
    cox = smart.iptw_cox(TRIAL, "X01", compare_regimes=True)
    b = cox.table["estimate"].to_numpy()[:3]
    assert cox.joint_test()["statistic"].item() == pytest.approx(
        b @ np.linalg.solve(cox.vcov()[:3, :3], b)
    )
    with pytest.raises(DesignError, match="compare_regimes=True"):
        smart.iptw_cox(TRIAL, "X01").joint_test()


def test_eight_regimes_of_two_response_types_differ_in_five_ways():
    typed = smart.simulate(600, response_types={"full": 0.6, "partial": 1.5}, seed=2)
    fits = [
        smart.regime_risk(typed, 1, augment_second="X11"),
        smart.regime_survival(typed, 1),
        smart.iptw_cox(typed, compare_regimes=True),
    ]
    assert [fit.joint_test()["df"].item() for fit in fits] == [5, 5, 5]


def test_the_small_sample_p_is_hotellings_for_normal_data():
    x = np.random.default_rng(1).normal(size=(400, 60, 3))
    found = [small_sample_p(9.0, 3, each - each.mean(axis=0)) for each in x]
    assert np.mean(found) == pytest.approx(f.sf(9 * 57 / (59 * 3), 3, 57), abs=0.002)
    assert chi2.sf(9, 3) < np.mean(found) - 0.008


@pytest.mark.slow
def test_the_cox_joint_test_keeps_its_level_with_eight_regimes():
    corrected, plain = level.rejected(200, 600, **level.EIGHT)
    assert 0.03 < corrected < 0.065 < plain


def test_what_cannot_be_compared_says_so():
    curves = smart.regime_survival(TRIAL)
    with pytest.raises(DesignError, match="times=12"):
        curves.joint_test()
    assert curves.joint_test(0).row(0) == (0, None, 0, None)
    with warns("past-follow-up"):
        assert curves.joint_test(99)["p"].item() is None
    assert pickle.loads(pickle.dumps(curves)).equals(curves)
    with pytest.raises(DesignError, match="not a part"):
        curves.head(3).joint_test(1)
