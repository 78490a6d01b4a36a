import numpy as np
import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to, notebook, settings_of

SHOWN = "Survival benefit shown"


def design(**typed):
    assumed = settings_of("crossover", **typed)
    del assumed["n"], assumed["seed"]
    return notebook("crossover").make_design(**assumed)


@pytest.mark.slow
def test_crossover_costs_power_and_false_claims_are_rare():
    answer = answer_to("crossover")
    assert "a loss of" in answer.sentence
    assert answer.subject["Without crossover", SHOWN].mean > 0.75
    assert answer.subject["No effect", SHOWN].interval[0] <= 0.025


def test_the_wrong_rule_is_refused_in_a_fold():
    assert "lies after the switch" in answer_to("crossover").details["When a rule is wrong"][0]


def test_the_triplet_is_the_standard_rule():
    arms = design().arms
    switch = tk.Switch("control", "treated", at="pfs", stretch={"os": 1.67}, delay=3)
    milestones = [
        tk.Milestone("interim", tk.events("pfs", 250), switch),
        tk.Milestone("final", tk.events("os", 400)),
    ]
    standard = tk.Design(arms, 600, tk.Accrual(25), milestones, death="os")
    ours, theirs = (
        each.run(seed=1).locked_data().collect()
        for each in (design(factor="1.67", delay="3", lost="0"), standard)
    )
    assert ours["n_switches"].sum() > 100
    assert np.allclose(ours["os"], theirs["os"])


@pytest.mark.slow
def test_a_crossover_that_would_open_after_the_end_changes_nothing():
    answer = answer_to("crossover", patients="80", interim="80", deaths="30")
    assert "no clear change" in answer.sentence
    assert answer.subject["With crossover", "Per cent of controls who cross over"].mean == 0


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"deaths": "601"}, "outnumber"),
        ({"kendall": "0.2"}, "control arm .* at least their ratio, 0.375"),
        ({"pfs_ratio": "0.2"}, "treated arm .* PFS must be the shorter"),
    ],
)
def test_what_cannot_be_is_refused_in_the_words_of_the_page(typed, words):
    with pytest.raises(tk.DesignError, match=words):
        answer_to("crossover", **typed)
