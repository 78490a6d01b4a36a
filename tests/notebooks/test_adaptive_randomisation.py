from unittest import mock

import numpy as np
import polars as pl
import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to, notebook, settings_of
from trialkit.notebook import Figures

NAME = "adaptive_randomisation"


def design(**typed):
    assumed = settings_of(NAME, **typed)
    del assumed["n"], assumed["seed"]
    return notebook(NAME).make_design(**assumed)


@pytest.mark.slow
def test_false_claims_are_rare_and_true_ones_common():
    figures = answer_to(NAME).subject
    assert figures["No effect", "Any claim"].interval[0] <= 0.025
    assert figures["Adaptive allocation", "A shown to work"].interval[0] <= 0.025
    assert figures["Adaptive allocation", "Any claim"].mean > 0.5


@pytest.mark.slow
def test_allocation_favours_the_best_arm():
    answer = answer_to(NAME)
    assert answer.sentence.startswith("The best treatment, B,")
    adaptive, equal = (
        answer.subject.trials.filter(scenario=f"{name} allocation")
        for name in ("Adaptive", "Equal")
    )
    assert np.allclose(equal["B_patients"], 200 / 3 + 2 * 200 / 4, atol=1)
    assert (
        adaptive["A_patients"].mean() < equal["B_patients"].mean() < adaptive["B_patients"].mean()
    )


@pytest.mark.parametrize(
    ("rates", "opening"),
    [
        ("0.3 0.3 0.3", "No treatment beats the control."),
        ("0.1 0.2 0.1", "No treatment beats the control."),
        ("0.5 0.5 0.5", "All treatments are equal."),
        ("0.5 0.4 0.5", "A and C tie"),
    ],
)
def test_it_names_no_best_treatment_unless_there_is_one(rates, opening):
    assumed = settings_of(NAME, **dict(zip("abc", rates.split(), strict=True)))
    with mock.patch.object(Figures, "simulate", return_value=answer_to(NAME).subject):
        assert notebook(NAME).answer(**assumed).sentence.startswith(opening)


def test_drift_fools_the_pooled_test_but_not_the_stagewise_one():
    trials = tk.simulate(design(b="0.3", c="0.3", drift="0.2"), 150, seed=1).table
    any_shown = pl.any_horizontal(f"{arm}_shown" for arm in "ABC")
    quantities = {"stagewise": any_shown, "pooled": "pooled"}
    figures = Figures(trials.with_columns(scenario=pl.lit("drift")), quantities)
    assert (
        figures["drift", "stagewise"].interval[0] < 0.025 < figures["drift", "pooled"].interval[0]
    )


@pytest.mark.parametrize("joins", [1, 4])
def test_the_new_arm_joins_at_its_stage(joins):
    trial = design(stages="4", size="100", joins=str(joins), lost="0.1").run(seed=1)
    arms = trial.locked_data().collect()["arm"].to_list()
    assert (len(arms), arms.index("C") // 100 + 1) == (400, joins)


@pytest.mark.parametrize(
    ("typed", "words"),
    [({"drift": "0.3"}, "outside 0 to 1"), ({"joins": "4"}, "cannot join"), ({"size": "9"}, "12")],
)
def test_what_cannot_be_is_refused_in_the_words_of_the_page(typed, words):
    with pytest.raises(tk.DesignError, match=words):
        answer_to(NAME, **typed)


def test_it_says_when_responses_come_too_late_to_steer():
    assert "cannot adapt" in answer_to("adaptive_randomisation", stages="2", lag="9").sentence
    assert "cannot adapt" not in answer_to("adaptive_randomisation").sentence
