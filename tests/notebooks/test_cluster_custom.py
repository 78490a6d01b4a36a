import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to, notebook

NAME = "cluster_custom"


@pytest.mark.parametrize(("available", "enrolled"), [(40, 32), (30, 30)])
def test_the_builder_gives_the_design_effects_information(available, enrolled):
    fixed = {"first periods": 4, "clusters a period": 4, "people a cluster": 25, "icc": 0.05}
    fixed |= {"effect": 0.35, "clusters available": available, "cache": {}}
    built = notebook(NAME).model_builder({"more periods": 2, "new clusters a period": 8}, fixed)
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
