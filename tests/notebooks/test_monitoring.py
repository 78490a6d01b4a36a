import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to
from tests.plan.conftest import as_adtte
from tests.plan.trial import make_design, make_plan

NAME = "monitoring"


def test_the_example_is_called_invented():
    assert "invented" in answer_to(NAME).sentence


@pytest.mark.filterwarnings("ignore::trialkit.TrialkitWarning")
def test_an_uploaded_trial_gets_the_plans_advice_and_its_next_date(tmp_path):
    plan = make_plan()
    plan.save(tmp_path / "plan.toml")
    cut = as_adtte(make_design(plan.milestones()).run(seed=2).locked_data("IA1"))
    cut.write_csv(tmp_path / "cut.csv")
    files = {"plan_file": str(tmp_path / "plan.toml"), "first": str(tmp_path / "cut.csv")}
    found = answer_to(NAME, source="In its file", predict="Yes", **files)
    assert (found.sentence, *found.points) == plan.monitor({"IA1": cut}).advice
    expected = tk.predict_events(cut, "OS", events=170, where="PDL1 = 'POS'").table
    assert found.details["The next look"][0].equals(expected)
