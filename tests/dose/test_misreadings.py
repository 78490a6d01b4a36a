"""What a user of R or pandas may pass is read rightly, or objected to."""

import pickle
from dataclasses import replace

import pandas as pd
import pytest

from tests.said import codes, warns
from trialkit import DesignError, dose

pytestmark = pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")

DESIGN = dose.BackfillBOIN(0.25, [10, 20, 40], n_cohorts=6)
PLAIN = dose.Scenario([0.05, 0.25, 0.5], [0.1, 0.3, 0.6], accrual_rate=3)


@pytest.mark.parametrize("kind", [dict, pd.Series])
@pytest.mark.parametrize("labels", [(40, 10, 20), ("40 mg", "10 mg", "20 mg"), (40.0, 10.0, 20.0)])
def test_a_scenario_is_matched_to_the_doses(kind, labels):
    p_dlt, p_response = (
        kind(dict(zip(labels, values, strict=True)))
        for values in ([0.5, 0.05, 0.25], [0.6, 0.1, 0.3])
    )
    made = dose.Scenario(p_dlt, p_response, accrual_rate=1)
    scenario = replace(pickle.loads(pickle.dumps(made)), accrual_rate=3)
    assert DESIGN.simulate(scenario, 2, seed=1).scenario == PLAIN
    assert str(labels[0]) in repr(scenario)


def test_labels_reach_a_single_trial_and_a_comparison():
    by_level = replace(PLAIN, p_response={3: 0.6, 1: 0.1, 2: 0.3})
    assert DESIGN.run(by_level, seed=1).doses_info["p_response"].to_list() == [0.1, 0.3, 0.6]
    assert DESIGN.compare(pd.Series({"steep": by_level}), 2, seed=1).scenarios == {"steep": PLAIN}


@pytest.mark.parametrize("index", [[0, 1, 2], [2, 0, 1], [3, 1, 2], [7, 8, 9]])
def test_row_numbers_are_not_doses(index):
    scenario = replace(PLAIN, p_dlt=pd.Series(PLAIN.p_dlt, index))
    assert DESIGN.simulate(scenario, 2, seed=1).scenario == PLAIN


def test_labels_that_are_not_the_doses():
    with pytest.raises(DesignError, match="p_dlt is labelled"):
        DESIGN.run(replace(PLAIN, p_dlt={10: 0.1, 20: 0.2, 30: 0.3}))
    with warns("ignored-labels"):
        trial = DESIGN.run(replace(PLAIN, p_dlt=pd.Series(PLAIN.p_dlt, list("abc"))), seed=1)
    assert trial.scenario == PLAIN


def test_falling_toxicity_is_judged_in_the_order_of_the_doses():
    with warns("falling-toxicity"):
        DESIGN.run(replace(PLAIN, p_dlt={40: 0.1, 20: 0.2, 10: 0.3}))


LOG = pd.DataFrame({"dose": [10] * 3 + [20] * 6 + [40] * 9, "dlt": [0] * 8 + [1] * 5 + [0] * 5})
TABLE = pd.DataFrame({"dose": [40, 10, 20], "n": [9, 3, 6], "dlt": [4, 0, 1]}).sort_values("dose")


@pytest.mark.parametrize(
    ("n", "dlt"),
    [
        ({1: 3, 2: 6, 3: 9}, {1: 0, 2: 1, 3: 4}),
        (LOG["dose"].value_counts(), LOG.groupby("dose")["dlt"].sum()),
        (pd.Series({10: 3, 20: 6, 40: 9}), pd.Series({20: 1, 10: 0, 40: 4})),
        ({"100 mg": 9, "25 mg": 3, "50 mg": 6}, {"100 mg": 4, "25 mg": 0, "50 mg": 1}),
        (pd.Series({"a": 3, "b": 6, "c": 9}), pd.Series({"b": 1, "a": 0, "c": 4})),
        (TABLE["n"], TABLE["dlt"]),
        (LOG.groupby("dose").size(), [0, 1, 4]),
    ],
)
def test_counts_are_matched_by_label(n, dlt):
    selection = dose.select_mtd(0.25, n, dlt)
    assert selection.estimates.select("n", "dlt").rows() == [(3, 0), (6, 1), (9, 4)]
    assert selection.mtd == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dose.select_mtd(0.25, {9, 3, 6}, [0, 1, 2]), "no order"),
        (lambda: dose.select_mtd(0.25, LOG["dose"].value_counts(), [0, 1, 2]), "Label both"),
        (lambda: dose.select_mtd(0.25, {10: 3, 20: 3}, {20: 1}), "no value for 10"),
        (lambda: replace(DESIGN, doses=range(10**10)), "limit is 10,000"),
        (lambda: DESIGN.simulate(PLAIN, 10**9), "at most"),
        (lambda: replace(PLAIN, p_dlt=range(10**9)), "limit is 10,000"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(DesignError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda: replace(DESIGN, doses=["high", "low", "medium"]), "out-of-order"),
        (lambda: replace(DESIGN, doses=["DL1", "DL10", "DL2"]), "out-of-order"),
        (lambda: replace(DESIGN, doses={1: 10, 2: 20}), "ignored-values"),
        (lambda: replace(DESIGN, dlt_window=28).run(PLAIN), "mixed-units"),
        (lambda: dose.select_mtd(0.25, pd.Series({20: 6, 10: 3}), [0, 1]), "ignored-labels"),
    ],
)
def test_warnings_point_at_the_call(call, code):
    with warns(code) as caught:
        call()
    assert caught[0].filename == __file__


def test_results_keep_their_cautions():
    with warns("mixed-units"):
        assert codes(replace(DESIGN, dlt_window=28).simulate(PLAIN, 2)) == ["mixed-units"]
    with pytest.warns(UserWarning, match="mean 0.95"):
        assert dose.select_mtd(0.25, [3], [0], level=0.05).cautions


@pytest.mark.parametrize(
    "names", [("DL-1", "DL1", "DL2"), ("DL-1", "DL-2"), ("DL-2", "DL-1", "DL1"), ("low", "high")]
)
def test_names_in_order_draw_no_warning(names):
    assert replace(DESIGN, doses=names).doses == names


def test_a_printed_design_says_that_its_boundaries_go_on():
    assert f"continues to n = {DESIGN.boundaries().height}" in repr(DESIGN)
