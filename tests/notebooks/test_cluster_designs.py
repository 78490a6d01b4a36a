import re
import warnings

import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to, notebook, settings_of

NAME = "cluster_designs"


def test_without_clustering_the_rival_is_a_trial_that_can_be_analysed():
    answer = answer_to(NAME, icc="0", effect="0.5")
    people, clusters = re.search(r"for (\d+) people in (\d+) clusters", answer.sentence).groups()
    assert int(clusters) >= 4
    assert int(people) >= 126  # what individual randomisation needs
    assert answer.sentence.endswith(".")


def test_the_start_is_the_librarys_cheapest_and_unequal_sizes_cost_more():
    grid = tk.cluster.parallel(
        icc=0.05, delta=0.25, k1=range(14, 26), m1=[10, 15, 20, 30, 40], k2=[0, 2, 4, 8]
    )
    least = grid.explore(small_sample=True).summary()["expected_cost"][0]
    equal, unequal = (
        int(re.search(r"cost, ([\d,]+),", answer.sentence)[1].replace(",", ""))
        for answer in (answer_to(NAME), answer_to(NAME, cv="0.67"))
    )
    assert equal == pytest.approx(least, rel=0.01)
    assert unequal > 1.03 * equal


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"effect": "3"}, "no stage 2 follows"),
        ({"kind": "Stepped wedge", "seen": "0"}, "stop for futility."),
        ({"kind": "Crossover", "family": "Binary", "treated": "0.2", "seen": "-1.4"}, "go on"),
    ],
)
def test_it_says_what_follows_stage_1(typed, words):
    answer = notebook(NAME).answer
    with warnings.catch_warnings(action="ignore"):
        assert words in answer(**settings_of(NAME, **typed)).points[0]


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"effect": "0"}, "no effect"),
        ({"clusters": "4"}, "at most 52.0% power"),
        ({"clusters": "31"}, "must be even"),
        ({"family": "Binary", "treated": "42"}, "below 1"),
    ],
)
def test_a_trial_that_cannot_be_is_refused_in_the_pages_words(typed, words):
    with pytest.raises(tk.DesignError, match=words):
        answer_to(NAME, **typed)


def test_it_says_when_the_simulation_belies_the_calculated_power():
    assert "too low" in answer_to(NAME, kind="Crossover", n="2000").points[-1]


def test_no_chart_names_a_parameter():
    answer = answer_to(NAME)
    grid = tk.cluster.parallel(icc=0.05, delta=0.25, k1=[15, 20], m1=[20, 30]).explore()
    for chart in [answer.chart, *map(grid.plot, ["heatmap", "pareto", "saving"])]:
        assert not re.findall(r"\b[km][12]\b", chart.to_json())
    assert "New clusters in each arm: " in answer.chart.to_json()
