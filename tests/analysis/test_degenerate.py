"""Data that do not determine a statistic give nulls or a stated limit, and say so."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import trialkit as tk
from tests.analysis.trials import ANALYSES, SURVIVAL, counts

LESS = {"control": "pbo", "alternative": "less"}
STATISTICS = ["estimate", "se", "lower", "upper", "z", "p"]
IS_HIGH = pl.col("arm") == "high"


def warns(message):
    return pytest.warns(tk.DegenerateDataWarning, match=message)


def is_null(result):
    return set(result.select(STATISTICS).row(0)) == {None}


@pytest.mark.parametrize("name", ANALYSES)
def test_an_empty_arm_keeps_its_row(three_arm, name):
    with warns("no patients"):
        result = ANALYSES[name](three_arm.with_columns(keep=~IS_HIGH), where=pl.col("keep"))
    assert is_null(result)
    assert_frame_equal(result[1:], ANALYSES[name](three_arm)[1:], rel_tol=1e-12)


@pytest.mark.parametrize("name", ANALYSES)
def test_no_patients(three_arm, name):
    with warns("no patients"):
        assert is_null(ANALYSES[name](three_arm, where=pl.lit(False)))
    with warns("no patients"):
        assert is_null(ANALYSES[name](three_arm, where=pl.col("arm") != "pbo"))
    with warns("no arm besides the control"):
        assert ANALYSES[name](three_arm.clear()).shape == (0, 9)


@pytest.mark.parametrize("name", SURVIVAL)
def test_no_events(three_arm, name):
    with warns("no events"):
        result = ANALYSES[name](three_arm.with_columns(pfs_event=0))
    assert result.select("z", "p", "info").row(0) == (None, None, 0)


@pytest.mark.parametrize("covariates", [None, "x"])
def test_monotone_likelihood(three_arm, covariates):
    data = three_arm.with_columns(pl.col("pfs_event") * ~IS_HIGH)
    with warns("monotone"):
        assert is_null(tk.cox(data, "pfs", **LESS, covariates=covariates))
    assert tk.logrank(data, "pfs", **LESS)["z"][0] < -5


def test_a_site_without_events_gives_the_limit(three_arm):
    others = pl.col("site") != "b"
    data = three_arm.with_columns(pl.col("pfs_event", "response") * others)
    for analysis, endpoint, options in [
        (tk.cox, "pfs", {}),
        (tk.logistic, "response", {"scale": "coefficient"}),
    ]:
        with warns("the arm's effect is the limit"):
            found = analysis(data, endpoint, **LESS, covariates="site", **options)
        limit = analysis(data, endpoint, **LESS, covariates="site", where=others, **options)
        assert found["z"].to_list() == pytest.approx(limit["z"].to_list(), abs=1e-6)


@pytest.mark.parametrize(
    "scale", ["log_odds_ratio", "risk_ratio", "risk_difference", "coefficient"]
)
@pytest.mark.parametrize("response", [pl.col("response") * ~IS_HIGH, pl.col("x") > 0])
def test_separation(three_arm, scale, response):
    data = three_arm.with_columns(response=response)
    with warns("separated"):
        assert is_null(tk.logistic(data, "response", **LESS, covariates="x", scale=scale))


def test_an_arm_without_responders():
    data = counts(0, 20, 5, 20)
    with warns("separated"):
        assert is_null(tk.logistic(data, "y", **LESS))
    with warns("adds nothing to the variance"):
        assert tk.logistic(data, "y", **LESS, scale="risk_difference")["estimate"][0] == -0.25


def test_no_responders_at_all_still_bound_the_difference():
    with warns("same outcome"):
        row = tk.farrington_manning(counts(0, 20, 0, 20), "y", **LESS).row(0, named=True)
    wilson = 1.959964**2 / (20 + 1.959964**2)
    assert (row["estimate"], row["z"], row["p"]) == (0, None, None)
    assert (row["lower"], row["upper"]) == pytest.approx((-wilson, wilson))


@pytest.mark.parametrize(
    ("analysis", "endpoint"), [(tk.cox, "pfs"), (tk.linear, "score"), (tk.logistic, "response")]
)
def test_a_covariate_that_repeats_the_arm(three_arm, analysis, endpoint):
    data = three_arm.with_columns(dose=10 * (pl.col("arm") != "pbo"))
    with warns("undetermined"):
        assert is_null(analysis(data, endpoint, **LESS, covariates="x + dose"))


@pytest.mark.parametrize("covariates", [None, "x"])
def test_an_exact_fit_has_no_test(three_arm, covariates):
    data = three_arm.with_columns(score=0.1 + 0.2 * IS_HIGH)
    with warns("exactly"):
        result = tk.linear(data, "score", **LESS, covariates=covariates)
    assert result.select("estimate", "z").row(0) == pytest.approx((0.2, None))


def test_curves_are_not_extrapolated(three_arm):
    with warns("follow-up ends before time 40"):
        assert is_null(tk.rmst(three_arm, "pfs", **LESS, tau=40))
    with warns("follow-up ends before time 40"):
        assert is_null(tk.survival_difference(three_arm, "pfs", **LESS, at=40))
    all_dead = three_arm.with_columns(pfs_event=1)
    assert tk.rmst(all_dead, "pfs", **LESS, tau=40)["z"].null_count() == 0
