import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to, notebook, settings_of
from trialkit import dose

NAME = "dose_design"
ONE = {"scenarios": "1"}


def compared(**typed):
    return notebook(NAME).compare(**settings_of(NAME, **typed))


def test_the_defaults_give_the_papers_boundaries_and_figures():
    assert "at most **0.197**, and de-escalate above **0.298**" in answer_to(NAME).points[0]
    table = answer_to(NAME).files["Decision table (CSV)"][1]
    assert [table.row(n - 1) for n in (3, 6)] == [(3, 0, 2, 3), (6, 1, 2, 4)]
    found = compared(**ONE, dlt1="0.04, 0.12, 0.25, 0.43, 0.63", n="10000").summary()
    assert list(found["design"]) == [
        "Backfill BOIN",
        "BOIN",
        "Backfill BOIN with safeguards",
        "3+3",
    ]
    assert found["correct_pct"][0] == pytest.approx(57.6, abs=1.5)


def test_the_users_own_trial_reaches_the_library():
    typed = {"doses": "5 mg, 9 mg", "start_dose": "9 mg", "cohort_size": "2, 4", "n_max": "20"}
    typed |= {"further": "My own", "offset": "0.1", "arrivals": "Poisson", "target": "0.33"}
    found = compared(**ONE, **typed, dlt1="0.1, 0.3", response1="0.5, 0.6")
    rules = {"n_cohorts": 10, "n_max": 20, "n_stop": 9, "stay_on_one_of_three": False}
    rules |= {"start_dose": "9 mg", "cohort_size": [2, 4], "extra_safe": True, "offset": 0.1}
    assert found.design == dose.BackfillBOIN(0.33, ["5 mg", "9 mg"], **rules)
    truth = dose.Scenario([0.1, 0.3], [0.5, 0.6], accrual_rate=3, response_time="window")
    assert found.scenarios == {"Scenario 1": truth}


def test_the_sentence_is_about_the_design_that_was_chosen():
    answer = answer_to(NAME, **ONE, backfill="No", safeguards="Yes")
    own = answer.subject.summary().row(1, named=True)
    assert answer.sentence.startswith("BOIN with safeguards makes")
    assert f"**{own['correct_pct']:.1f}%** of trials." in answer.sentence


def test_designs_that_cannot_differ_are_not_said_to():
    answer = answer_to(NAME, **ONE, doses="5", dlt1="1", response="0")
    assert "**100.0%**" in answer.sentence
    assert answer.points[1] == "Using BOIN instead makes no clear difference."


def test_a_scenario_of_the_wrong_length_is_named():
    with pytest.raises(tk.DesignError, match=r"Scenario 2 needs .* Doses: 5\. DLT rates: 2\."):
        compared(dlt2="0.1, 0.2")


@pytest.mark.parametrize("name", ["dose_design", "dose_conduct"])
@pytest.mark.parametrize(("target", "stays"), [("0.1", False), ("0.25", True), ("0.5", False)])
def test_one_dlt_in_three_says_stay_only_at_the_targets_it_is_meant_for(name, target, stays):
    subject = answer_to(name, target=target).subject
    assert subject.design.stay_on_one_of_three == stays


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "name", "table"),
    [
        ({"kind": "BOIN12"}, "BOIN12", "Desirability"),
        ({"kind": "Partial follow-up"}, "BE-BOIN", "Decisions with pending patients"),
        ({"select": "The best dose"}, "Backfill BOIN with selection by utility", "By dose"),
    ],
)
def test_each_design_is_set_beside_the_three_plus_three(typed, name, table):
    answer = answer_to(NAME, **typed, further="My own", correlation="0.2")
    assert answer.sentence.startswith(f"{name} makes")
    assert answer.subject.summary()["design"][-1] == "3+3"
    assert answer.subject.scenarios["Scenario 1"].correlation == 0.2
    assert table in answer.details
    assert answer_to("dose_conduct", **typed).subject.design.name == name
