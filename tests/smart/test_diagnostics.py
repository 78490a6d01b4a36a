import warnings

import polars as pl
import pytest

from trialkit import TrialkitWarning, smart


def messages(*arguments, **options):
    with pytest.warns(TrialkitWarning) as caught:
        smart.regime_risk(*arguments, **options)
    assert {warning.filename for warning in caught} == {__file__}
    return "\n".join(str(warning.message) for warning in caught)


@pytest.fixture(scope="module")
def trial():
    return smart.simulate(1000, seed=1)


def test_a_sound_analysis_is_silent_and_counts_its_subjects(trial):
    with warnings.catch_warnings(action="error"):
        fit = smart.regime_risk(
            trial, 2, augment_first="X01", augment_censoring="X01 + X11 + TR", second_prob=0.5
        )
    subjects = trial.subjects().with_columns(late=pl.col("response_time").fill_null(9) > 2)
    followers = subjects.filter(pl.col("first") == 1, pl.col("late") | (pl.col("second") == 1))
    assert fit.regimes.row(0) == (1, "1", followers.height, (~followers["late"]).sum())
    assert fit.censoring.row(0)[:3] == (
        "all",
        1000,
        subjects.filter(pl.col("time") < 2, status=0).height,
    )


def test_the_reference_data_shows_each_weakness_with_its_numbers(reference):
    path, strata = reference / "smart" / "smart_200.csv", {"censoring_strata": ["A0"]}
    covariates = "X01 + X02 + A11t + A12t + X11 + X12 + TR"
    text = messages(path, 2, augment_censoring=covariates, **strata)
    assert "augment_censoring has 7" in text
    assert "1 → 1 from 0.97 to 0.57" in text
    assert "0 to 2: 2.166 for 2 → 1 (simple)" in messages(path, 2, outcome="rmst", **strata)
    thin = messages(path, 2, second="A1_three", response="response")
    assert "1 → 2|1 (2 of 12 randomised again after response 0)" in thin


def test_tiny_and_vanished_chances_of_staying_uncensored():
    trial = smart.simulate(2000, censoring_hazard=2, seed=2)
    assert "until time 2 is 0.0203 in stratum all" in messages(trial, 2)  # exp(-4) is 0.018
    assert "is 0 in stratum all: follow-up ends too soon" in messages(trial, 50)


def test_a_regime_with_few_followers():
    assert " in all)" in messages(smart.simulate(30, seed=3), 1)


def test_known_probabilities_that_the_data_contradict(trial):
    assert "treatment 1 probability 0.3, but" in messages(trial, 2, first_prob={1: 0.3, 2: 0.7})
    assert "treatment 1 probability 0.8, but" in messages(trial, 2, second_prob=[0.8, 0.2])


def test_a_treatment_model_that_separates(trial):
    assert "no chance of some treatment" in messages(trial, 2, second_model="A11t")


def test_a_baseline_covariate_that_changes(trial):
    assert "'X11' in augment_first changes after" in messages(trial, 2, augment_first="X11")


def test_no_events_and_no_responses(trial):
    assert "cause 5 by time 2" in messages(trial, 2, cause=5)
    assert "marks a response" in messages(smart.simulate(100, response_rate=0, seed=4), 1)
