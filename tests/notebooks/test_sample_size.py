import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to

ONE_LOOK = {"looks": "1"}


def test_one_look_gives_the_textbook_sizes():
    assert "**331 events** in **600 patients**" in answer_to("sample_size", **ONE_LOOK).sentence
    assert "**592 patients**" in answer_to("sample_size", endpoint="Mean", **ONE_LOOK).sentence
    assert "**434 patients**" in answer_to("sample_size", endpoint="Rate", **ONE_LOOK).sentence


def test_a_fixed_duration_gives_the_patients():
    size = answer_to("sample_size", months="36", rates="25", until="", power="80%").subject
    assert (round(size.table["time"][-1], 6), round(size.power, 6)) == (36, 0.8)


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"hazard_ratio": "1.3"}, "change “The event is”"),
        ({"hazard_ratio": "0.9"}, "fill in “Months in all”"),
        ({"months": "5"}, "An end at month 5 is too soon"),
        ({"rates": "20"}, "For one rate, leave it empty"),
        ({"endpoint": "Rate", "treated": "0.3", "margin": "0.1"}, "to rule out” to -0.1"),
    ],
)
def test_a_refusal_names_the_boxes(typed, words):
    with pytest.raises(tk.DesignError, match=words) as refusal:
        answer_to("sample_size", **typed)
    assert "=" not in str(refusal.value)


def test_the_words_hold_at_extremes():
    answer = answer_to("sample_size", power="0.9999", patients="100000", gamma="")
    assert "99.99% power" in answer.sentence
    assert "before all 100,000 patients enrol" in str(answer)
    assert "futility" not in " ".join(answer.points)
