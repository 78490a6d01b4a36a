import numpy as np
import polars as pl
import pytest

from trialkit import DesignError, smart

RICH = {
    "first_hazard": {"drug": 0.3, "placebo": 0.5},
    "response_rate": {"drug": 1.2, "placebo": 0.6},
    "second_hazard": {"drug": {"keep": 0.2, "stop": 0.6}, "placebo": {"keep": 0.5, "stop": 0.4}},
    "response_types": {"full": 0.6, "partial": 1.5},
    "first_prob": {"drug": 0.6, "placebo": 0.4},
    "second_prob": {"full": {"keep": 0.3, "stop": 0.7}, "partial": {"keep": 1}},
    "competing_hazard": 0.15,
}


def test_truth_has_the_closed_form_of_one_constant_hazard():
    rates = {"first_hazard": {1: 0.4}, "second_hazard": {1: 0.4}, "competing_hazard": 0.1}
    trial = smart.simulate(1, covariate_effect=1, seed=1, **rates)
    survival, mean = np.exp(-1), (1 - np.exp(-1)) / 0.5
    expected = {"survival": survival, "risk": 0.8 * (1 - survival), "rmst": mean}
    for outcome, value in (expected | {"years_lost": 0.8 * (2 - mean)}).items():
        assert trial.truth(2, outcome=outcome)["truth"][0] == pytest.approx(value)
    assert trial.truth(2, cause=[1, 3])["truth"][0] == pytest.approx(1 - survival)


@pytest.mark.parametrize("round_to", [None, 0.4])
def test_a_large_trial_recovers_its_truth(round_to):
    trial = smart.simulate(40_000, round_to=round_to, seed=2, **RICH)
    known = {name: RICH[name] for name in ("first_prob", "second_prob")}
    for asked in [{}, {"cause": 3}, {"outcome": "rmst"}, {"outcome": "years_lost"}]:
        fit = smart.regime_risk(trial, 1.5, **asked, **known).table.filter(estimator="both")
        truth = trial.truth(1.5, **asked)
        assert fit["first", "second"].equals(truth["first", "second"])
        assert ((fit["estimate"] - truth["truth"]).abs() < 3.5 * fit["se"]).all()
    assert truth["second"].to_list() == ["keep|keep", "stop|keep"] * 2


def test_the_recorded_seed_and_arguments_repeat_a_trial():
    trial = smart.simulate(50, **RICH)
    assert smart.simulate(trial.n, seed=trial.seed, **trial.arguments).table.equals(trial.table)
    assert not smart.simulate(50, seed=trial.seed + 1, **RICH).table.equals(trial.table)


def test_nothing_of_the_second_stage_shows_before_a_response():
    table = smart.simulate(200, censoring_hazard=0, round_to=1, seed=3, **RICH).table
    early = table.filter(start=0).select("A1", "response", "X11", "X12", "TR", "A11t", "A12t")
    assert early.unique().rows() == [(None, None, 0, 0, 0, 0, 0)]
    assert table.select((pl.col("stop") % 1 == 0).all() & (pl.col("status") > 0).all()).item()


@pytest.mark.parametrize(
    "arguments",
    [
        {"n": 0},
        {"first_hazard": {1: -1}},
        {"first_hazard": {1: 1, "b": 1}},
        {"second_hazard": 0.5},
        {"second_hazard": {1: {"a": 1}, 2: {"b": 1}}},
        {"response_rate": {1: 1}},
        {"first_prob": {1: 1}},
        {"second_prob": {1: 0.5, 3: 0.5}},
        {"round_to": 0},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(DesignError, match=next(iter(arguments))):
        smart.simulate(**{"n": 10} | arguments)
