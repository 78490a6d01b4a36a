import re

import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to, notebook
from trialkit.notebook.messages import on_page

ONE_LOOK = {"looks": "1"}


def test_one_look_gives_the_textbook_sizes():
    assert "**331 events** in **600 patients**" in answer_to("sample_size", **ONE_LOOK).sentence
    assert "**594 patients**" in answer_to("sample_size", endpoint="Mean", **ONE_LOOK).sentence
    assert "**434 patients**" in answer_to("sample_size", endpoint="Rate", **ONE_LOOK).sentence


def test_a_fixed_duration_gives_the_patients():
    size = answer_to("sample_size", months="36", rates="25", until="", power="80%").subject
    assert (round(size.table["time"][-1], 6), round(size.power, 6)) == (36, 0.8)


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"hazard_ratio": "1.3"}, "set “The event is” = “Good”"),
        ({"hazard_ratio": "0.9"}, "give “Months in all, if fixed” in place of “Patients, if"),
        ({"months": "5"}, "“Months in all, if fixed” = 5 is too short"),
        ({"rates": "20"}, "For one rate, leave it empty"),
        ({"endpoint": "Rate", "treated": "0.3", "margin": "10%"}, "to rule out” = -0.1"),
        ({"endpoint": "Mean", "margin": "10%"}, "to rule out” must be a number"),
    ],
)
def test_a_refusal_names_the_boxes(typed, words):
    with pytest.raises(tk.DesignError) as refusal:
        answer_to("sample_size", **typed)
    page = notebook("sample_size").page
    assert words in on_page(refusal.value, {k: page.settings[k] for k in page.read(**typed)})


def test_one_size_is_shown_throughout():
    typed = {"endpoint": "Mean", "difference": "0.6855", "ratio": "2", "looks": "1"}
    text = str(answer_to("sample_size", **typed))
    assert set(re.findall(r"\b2[23]\d\b", text)) == {"230"}
    assert "153 treated and 77 control" in text


def test_interims_imply_the_final_look():
    assert answer_to("sample_size", looks="0.5, 0.75").subject.table.height == 3


def test_the_words_hold_at_extremes():
    answer = answer_to("sample_size", power="0.9999", patients="100000", gamma="")
    assert "99.99% power" in answer.sentence
    assert "before all 100,000 patients enrol" in str(answer)
    assert "futility" not in " ".join(answer.points)


def test_counts_and_single_arms_are_offered():
    assert (
        "**678 patients**"
        in answer_to("sample_size", endpoint="Count of recurrent events", **ONE_LOOK).sentence
    )
    single = answer_to(
        "sample_size", endpoint="Response in a single arm", power="0.8", alpha="0.05", prior="0.1"
    )
    assert "**29 patients**" in single.sentence
    assert "assurance" in single.points[-1]


def test_a_running_trial_is_sized_again_and_an_ended_one_analysed(reference):
    blinded = str(reference / "endpoints" / "visits.csv")
    typed = {"difference": "3", "sd": "6", "blinded": blinded, "outcome": "week8", **ONE_LOOK}
    again = tk.size_means(difference=3, sd=6).reestimate(blinded, "week8")
    assert answer_to("sample_size", endpoint="Mean", **typed).subject.table.equals(again.table)
    ended = {"endpoint": "Response in a single arm", "responses": "9", "evaluable": "44"}
    assert "less is rejected" in answer_to("sample_size", **ended).sentence
