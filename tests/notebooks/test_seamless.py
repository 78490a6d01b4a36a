import polars as pl
import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to, notebook, settings_of


def design_with(**typed):
    assumed = settings_of("seamless", **typed)
    del assumed["n"], assumed["seed"]
    return notebook("seamless").make_design(**assumed)


@pytest.mark.slow
def test_false_claims_are_rare_and_true_ones_common():
    figures = answer_to("seamless").subject
    assert figures["No effect", "Kept dose confirmed"].interval[0] <= 0.025
    assert figures["Low dose misleads", "Low dose confirmed"].interval[0] <= 0.025
    assert figures["Low dose misleads", "High dose kept"].mean < 0.5
    assert figures["As assumed", "Kept dose confirmed"].mean > 0.5


def test_the_second_stage_is_the_test_of_its_own_patients():
    design = design_with()
    for replicate in range(10):
        trial = design.run(seed=1, replicate=replicate)
        kept, later = trial.output("kept"), pl.col("enroll_time") > trial.get("selected at")
        data = trial.locked_data().filter(later).with_columns(pl.col("arm").cast(pl.String))
        own = tk.logrank(data, "PFS", control="Placebo", alternative="less")["z"].item()
        increment = trial.get("result").stages.filter(arm=kept)["stage_z"][-1]
        assert increment == pytest.approx(own, abs=0.25)


@pytest.mark.parametrize("typed", [{}, {"month": "14"}, {"lost": "0.4", "read_at": "3"}])
def test_the_weights_follow_the_patients_that_each_stage_gets(typed):
    trial = design_with(**typed).run(seed=1)
    enrolled = trial.locked_data().collect().filter(arm="Placebo")["enroll_time"]
    found = [(enrolled <= trial.get("selected at")).sum(), len(enrolled)]
    assert found == pytest.approx(trial.get("planned on placebo"), rel=0.05)


@pytest.mark.parametrize(
    ("typed", "box"), [({"responses": "700"}, "“Patients”"), ({"month": "8"}, "Month of the final")]
)
def test_a_selection_that_leaves_no_second_stage_is_refused(typed, box):
    with pytest.raises(tk.DesignError, match=box):
        design_with(**typed)
