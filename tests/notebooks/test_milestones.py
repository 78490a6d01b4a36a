import polars as pl
import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to, notebook, settings_of


def design_with(**typed):
    assumed = settings_of("milestones", **typed)
    del assumed["n"], assumed["seed"]
    return notebook("milestones").make_design(**assumed)


def test_false_claims_are_rare_and_true_ones_common():
    figures = answer_to("milestones").subject
    assert figures["No effect, overruled", "PFS benefit shown"].interval[0] <= 0.025
    assert figures["No effect, overruled", "Stopped for futility"].mean == 0
    assert figures["No effect", "Stopped for futility"].mean > 0.5
    assert figures["As assumed", "PFS benefit shown"].mean > 0.5


def test_the_review_falls_when_its_last_patient_is_due():
    assert f"review falls in month **{120 / 20 + 2:.1f}**" in answer_to("milestones").sentence


def test_an_encouraging_response_averts_the_futility_stop():
    assert design_with(hazard_ratio="2", treated_response="0.1").run(1).stop_reason == "futility"
    assert design_with(hazard_ratio="2", treated_response="0.9").run(1).stop_reason is None


def test_an_interim_with_all_the_events_ends_the_trial():
    trial = design_with(hazard_ratio="2", earliest="60").run(seed=1)
    assert (trial.stop_reason, trial.now) == ("all events seen", 60)


def test_a_late_review_delays_the_interim():
    design = design_with(reviewed="400", hazard_ratio="1", futility="0", wait="1")
    assert design.run(seed=1).summary().select(pl.nth(1)).to_series().to_list() == [22, 22, 23]


@pytest.mark.parametrize(
    ("typed", "box"),
    [
        ({"events": "150"}, "Events at the final"),
        ({"events": "401"}, "Events at the final"),
        ({"reviewed": "401"}, "Patients at the review"),
        ({"lost": "0.9"}, "Events at the interim"),
    ],
)
def test_a_wrong_combination_names_its_box(typed, box):
    with pytest.raises(tk.DesignError, match=box):
        design_with(**typed)
