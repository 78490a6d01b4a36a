import numpy as np
import polars as pl
import pytest

from tests.said import warns
from tests.smart import slow
from trialkit import DegenerateDataWarning, DesignError, smart

pytestmark = pytest.mark.filterwarnings(
    "ignore::trialkit.cautions.TrialkitWarning['few-followers']"
)


@pytest.mark.parametrize(("round_to", "ties"), [(None, "efron"), (0.5, "efron"), (0.5, "breslow")])
def test_curves_and_errors_match_a_slow_jackknife(round_to, ties):
    n, times = 50, [0.5, 1.2, 2.0]
    table = slow.split_rows(smart.simulate(n, round_to=round_to, seed=1).table, 0.7)
    on_regime = ((table["A0"] == 1) & (table["A1"] == 2).fill_null(True)).to_numpy()

    def survival(case_weight):
        second = slow.row_weights(table, case_weight, [], ["X11"])[1]
        weight = case_weight[table["id"] - 1] * second * on_regime
        return np.exp(-slow.cumulative_hazard(table, weight, times, efron=ties == "efron"))

    curve = smart.regime_survival(table, times, second_model="X11", ties=ties)
    curve = curve.filter(first=1, second="2")
    np.testing.assert_allclose(curve["estimate"], survival(np.ones(n)), atol=1e-9)
    se = np.linalg.norm(slow.jackknife(survival, n), axis=0)
    np.testing.assert_allclose(curve["se"], se, atol=1e-7)
    at_risk = [
        (on_regime & ((table["start"] < t) & (t <= table["stop"])).to_numpy()).sum() for t in times
    ]
    assert curve["at_risk"].to_list() == at_risk


def test_only_the_tie_correction_finds_the_truth_in_coarse_times():
    trial = smart.simulate(30_000, round_to=1, seed=2)
    truth = trial.truth(2, outcome="survival")["truth"]
    efron, breslow = (smart.regime_survival(trial, 2, ties=ties) for ties in ("efron", "breslow"))
    assert ((efron["estimate"] - truth).abs() < 3 * efron["se"]).all()
    assert (breslow["estimate"] - truth > 3 * breslow["se"]).all()


def test_the_whole_curve_holds_the_same_values_as_single_times():
    trial = smart.simulate(300, seed=3)
    whole = smart.regime_survival(trial)
    assert whole.filter(time=0).select("estimate", "se", "lower").unique().rows() == [(1, 0, 1)]
    assert whole["estimate"].null_count() == 0
    times = whole["time"].gather([40, 7])
    expected = whole.filter(pl.col("time").is_in(times.to_list())).drop("second")
    np.testing.assert_allclose(smart.regime_survival(trial, times).drop("second"), expected)


def test_simultaneous_band_is_wider_seeded_and_within_bonferroni():
    trial, times = smart.simulate(300, seed=4), [0.25, 0.5, 1, 1.5, 2]
    curve = smart.regime_survival(trial, times, simultaneous=True)
    assert curve.equals(smart.regime_survival(trial, times, simultaneous=True))
    bonferroni = smart.regime_survival(trial, times, level=0.99)
    assert (bonferroni["lower"] < curve["band_lower"]).all()
    assert (curve["band_lower"] < curve["lower"]).all()
    assert (curve["upper"] < curve["band_upper"]).all()
    alone = smart.regime_survival(trial, 1, simultaneous=True)
    np.testing.assert_allclose(alone["band_lower"], alone["lower"], atol=0.005)


def test_survival_is_null_once_the_last_subject_is_censored():
    trial = smart.simulate(200, first_hazard={1: 0.01}, second_hazard={1: 0.01}, seed=5)
    with pytest.warns(DegenerateDataWarning, match="Follow-up ends.*1 → 1"):
        curve = smart.regime_survival(trial, [1, 1000])
    assert curve["estimate"].is_null().to_list() == [False, True]
    assert curve["se"].is_null().to_list() == [False, True]


def test_any_event_ends_survival_unless_a_cause_is_named():
    table = smart.simulate(300, competing_hazard=0.3, seed=6).table
    for cause, recoded in [(None, 1), (1, 0)]:
        expected = smart.regime_survival(
            table.with_columns(pl.col("status").replace(3, recoded)), 1
        )
        assert smart.regime_survival(table, 1, cause=cause).equals(expected)


def test_no_events_gives_flat_curves_and_a_warning():
    with warns("no-events"):
        curve = smart.regime_survival(smart.simulate(200, seed=7), 1, cause=7, simultaneous=True)
    assert curve.select("estimate", "se", "band_lower").unique().rows() == [(1, 0, 1)]


@pytest.mark.parametrize("arguments", [{"times": []}, {"times": [-1]}, {"ties": "exact"}])
def test_bad_arguments_are_named(arguments):
    with pytest.raises(DesignError, match=next(iter(arguments))):
        smart.regime_survival(smart.simulate(100, seed=8), **arguments)


def test_first_prob_is_checked_and_cancels():
    trial = smart.simulate(300, first_prob={1: 0.4, 2: 0.6}, seed=1)
    known = smart.regime_survival(trial, 1, first_prob={1: 0.4, 2: 0.6})
    assert known.equals(smart.regime_survival(trial, 1))
    with pytest.raises(DesignError, match="first_prob must sum to 1"):
        smart.regime_survival(trial, 1, first_prob=0.4)
