"""Agreement with mets 1.3.9, on simulated data and on the CALGB 8923 trial."""

import numpy as np
import polars as pl
import pytest

from trialkit import smart

pytestmark = pytest.mark.filterwarnings("ignore::trialkit.TrialkitWarning")

HALVES = {1: 0.5, 2: 0.5}
KNOWN = {"first_prob": HALVES, "second_prob": HALVES}
DYNAMIC = {"augment_censoring": "X01 + X02 + A11t + A12t + X11 + X12 + TR"}
TYPED = DYNAMIC | {"response": "response"}
CASES = {
    "one_response": DYNAMIC | {"augment_second": "X11 + X12 + TR"},
    "two_by_two": TYPED,
    "two_by_two_known": TYPED | KNOWN,
    "three_by_two": TYPED | {"second": "A1_three"},
    "two_by_one": TYPED | {"second": "A1_one"},
    "two_by_one_known": TYPED | {"second": "A1_one", "second_prob": {0: HALVES, 1: {1: 1}}},
    "plain": {},
    "plain_known": KNOWN,
    "plain_rmst": {"outcome": "rmst"},
    "plain_years_lost": {"outcome": "years_lost"},
}


def fit_case(reference, case, **changes):
    common = {
        "augment_first": "X01 + X02",
        "augment_second": "X11 + X12",
        "censoring_strata": ["A0"],
    }
    path = reference / "smart" / "smart_200.csv"
    return smart.regime_risk(path, time=2, **common | CASES[case] | changes)


def assert_matches(fit, reference, case):
    expected = pl.read_csv(
        reference / "smart" / "smart_200_expected.csv", schema_overrides={"second": pl.String}
    ).filter(case=case)
    labels, numbers = ["estimator", "first", "second"], ["estimate", "se"]
    assert fit.table[labels].rows() == expected[labels].rows()
    np.testing.assert_allclose(fit.table[numbers], expected[numbers], atol=1e-5, rtol=0)


@pytest.mark.parametrize("case", CASES)
def test_estimates_and_errors_match_mets(reference, case):
    assert_matches(fit_case(reference, case), reference, case)


@pytest.mark.parametrize("case", ["two_by_two", "three_by_two", "two_by_one"])
def test_saturated_formula_matches_mets_despite_empty_cells(reference, case):
    assert_matches(fit_case(reference, case, second_model="A0 * response"), reference, case)


def test_contrasts_match_lava(reference):
    fit = fit_case(reference, "one_response")
    table = fit.contrast(lambda p: [p[0] / p[1], p[2] / p[3], p[0] - p[1], p[2] - p[3]])
    np.testing.assert_allclose(table["estimate"], [0.8191, 0.5842, -0.1321, -0.1921], atol=5e-5)
    np.testing.assert_allclose(table["se"], [0.3600, 0.2249, 0.266, 0.129], atol=1e-4)
    np.testing.assert_allclose(table["p"], [0.022884, 0.009399, 0.6194, 0.1365], atol=5e-5)
    np.testing.assert_allclose(table["lower"][2:], [-0.6534, -0.4450], atol=5e-5)


@pytest.fixture
def calgb(outside_reference):
    return outside_reference / "smart" / "calgb8923.csv"


def test_calgb_survival(calgb):
    table = smart.regime_survival(calgb, times=[12], first="A0", second="A1", stop="time")
    table = table.sort("second", "first")
    survival = [0.3950461, 0.4279272, 0.4556676, 0.5029214]
    np.testing.assert_allclose(table["estimate"], survival, atol=1e-7, rtol=0)
    np.testing.assert_allclose(table["se"], [0.04304, 0.04387, 0.04516, 0.04367], atol=5e-6, rtol=0)


def test_calgb_stratified_cox_gives_the_regime_curves(calgb):
    cox = smart.iptw_cox(calgb, strata=["A11", "A0"], stop="time").survival(12).tail(2)
    assert cox["stratum"].to_list() == ["A11=1, A0=0", "A11=1, A0=1"]
    np.testing.assert_allclose(cox["estimate"], [0.4556676, 0.5029214], atol=1e-7, rtol=0)
    np.testing.assert_allclose(cox["se"], [0.04516, 0.04367], atol=5e-6, rtol=0)
