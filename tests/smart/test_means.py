import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.said import warns
from tests.smart import slow
from tests.smart.refusal import measured
from trialkit import DataError, DesignError, TrialkitWarning, smart

PEOPLE = measured(300, seed=1)
AUGMENT = {"augment_first": "x", "augment_second": "z"}


def test_a_binary_outcome_is_a_risk_without_censoring():
    timed = PEOPLE.with_columns(
        response_time=pl.when(pl.col("A1").is_not_null()).then(1.0),
        time=pl.when("high").then(2.0).otherwise(4.0),
        status="high",
    )
    options = AUGMENT | {"response": "kind", "first_model": "x"}
    risk = smart.regime_risk(smart.read_subjects(timed, response="kind"), 3, **options)
    words = PEOPLE.with_columns(high=pl.when("high").then(pl.lit("Yes")).otherwise(pl.lit("No")))
    fit = smart.regime_mean(words, "high", **options)
    assert_frame_equal(fit.table, risk.table)
    assert_frame_equal(fit.joint_test(), risk.joint_test())


def test_the_simple_estimate_is_the_mean_over_paths_with_its_jackknife_error():
    a, b, y = (PEOPLE[name].to_numpy() for name in ("A0", "A1", "score"))

    def mean(weight):
        arm, responds = a == 1, ~np.isnan(b)
        share = np.average(responds, weights=weight * arm)
        paths = [np.average(y, weights=weight * arm * on) for on in (b == 0, ~responds)]
        return share * paths[0] + (1 - share) * paths[1]

    row = smart.regime_mean(PEOPLE, "score").table.filter(estimator="simple", first=1, second="0")
    expected = [mean(np.ones(300)), np.linalg.norm(slow.jackknife(mean, 300))]
    np.testing.assert_allclose(row["estimate", "se"].row(0), expected, rtol=1e-7)


def test_each_estimator_finds_the_truth_and_covariates_help():
    fit = smart.regime_mean(measured(30_000, seed=2), "score", **AUGMENT)
    error = fit.table["estimate"].to_numpy() - np.tile([50, 50.4, 51, 51.6], 4)
    assert (np.abs(error) < 3 * fit.table["se"].to_numpy()).all()
    assert (fit.summary().filter(estimator="both")["efficiency"] > 1.2).all()
    assert "Mean of score under each regime" in repr(fit)
    assert fit.plot().to_dict()


def test_shifting_a_score_only_shifts_the_estimates():
    low, high = (
        smart.regime_mean(PEOPLE.with_columns(pl.col("score") + shift), "score", **AUGMENT).table
        for shift in (-50, 1000)
    )
    np.testing.assert_allclose(high["estimate"] - low["estimate"], 1050, atol=1e-8)
    np.testing.assert_allclose(high["se"], low["se"], atol=1e-8)


def test_faults_are_loud():
    def without(name):
        return PEOPLE.with_columns(pl.when(pl.int_range(pl.len()) != 4).then(name))

    with pytest.raises(DataError, match="finite outcome"):
        smart.regime_mean(without("score"), "score")
    with pytest.raises(DataError, match="'x' has a value"):
        smart.regime_mean(without("x"), "score", **AUGMENT)
    bracketed = PEOPLE.with_columns(pl.col("x").cast(pl.String).str.replace("-(.*)", "($1)"))
    with pytest.raises(DataError, match="may be a negative number"):
        smart.regime_mean(bracketed, "score", **AUGMENT)
    with pytest.raises(DesignError, match="cannot also be a covariate"):
        smart.regime_mean(PEOPLE, "score", augment_second="score")
    with pytest.raises(DataError, match="one row"):
        smart.regime_mean(smart.simulate(50, seed=1).table, "stop")
    with pytest.raises(DataError, match="all are randomised again or none"):
        smart.regime_mean(PEOPLE.with_columns(R=1), "score", response="R")
    with warns("not-randomised"):
        smart.regime_mean(PEOPLE.with_columns((pl.col("A1") + 1).fill_null(0)), "score")


def test_a_dot_is_no_treatment():
    with warns("not-randomised"):
        smart.regime_mean(PEOPLE.with_columns(pl.col("A1").cast(str).fill_null(".")), "score")


def test_refusers_need_no_outcome_and_non_responders_are_not_refusers():
    people = PEOPLE.with_columns(R=pl.col("A1").is_not_null()).with_columns(
        declined=pl.col("R") & (pl.int_range(pl.len()) % 15 == 0)
    )
    expected = smart.regime_mean(people, "score", refused="declined", **AUGMENT).table
    left = people.with_columns(pl.when(~pl.col("declined")).then(name) for name in ("score", "A1"))
    fit = smart.regime_mean(left, "score", refused="declined", **AUGMENT)
    assert_frame_equal(fit.table, expected)
    unconsented = pl.col("declined") | ~pl.col("R")
    fit = smart.regime_mean(left, "score", responded="R", refused=unconsented, **AUGMENT)
    assert_frame_equal(fit.table, expected)
    with pytest.warns(TrialkitWarning) as caught:
        smart.regime_mean(left, "score", refused=unconsented)
    assert "nobody counts as a non-responder" in str(caught[0].message)
    with pytest.raises(DataError, match="mark them with refused="):
        smart.regime_mean(left, "x", responded="R")
