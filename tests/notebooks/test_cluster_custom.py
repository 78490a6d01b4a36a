import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to, notebook

NAME = "cluster_custom"


@pytest.mark.parametrize(("available", "enrolled"), [(40, 32), (30, 30)])
def test_the_builder_gives_the_design_effects_information(available, enrolled):
    fixed = {"t1": 4, "r1": 4, "m": 25, "icc": 0.05, "delta": 0.35, "available": available}
    built = notebook(NAME).model_builder({"t2": 2, "r2": 8}, fixed | {"cache": {}})
    each = 25 / (1 + 24 * 0.05) / 4
    assert [built["I1_eff"], built["I_eff"]] == pytest.approx([16 * each, enrolled * each])


def test_the_wrong_builder_is_refused_in_a_fold():
    assert "w1 is the square root" in answer_to(NAME).details["When a builder is wrong"][1]


@pytest.mark.parametrize(
    ("typed", "words"),
    [({"delta": "0.1"}, "at most 17.3% power"), ({"available": "16"}, "Clusters available")],
)
def test_a_trial_that_cannot_be_is_refused_in_the_pages_words(typed, words):
    with pytest.raises(tk.DesignError, match=words):
        answer_to(NAME, **typed)
