import re
import warnings

import pytest

import trialkit as tk
from tests.cluster.patients import draw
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


def test_it_sizes_a_trial_with_no_interim():
    assert "**52 clusters**" in answer_to(NAME, interim="None").sentence
    wedge = answer_to(NAME, interim="None", kind="Stepped wedge", total="12", iac="0.6")
    size = tk.cluster.size(
        "stepped_wedge", periods=5, icc=0.05, delta=0.25, m=20, clusters=12, iac=0.6
    )
    assert f"{size.power:.1%}" in wedge.sentence


def test_it_analyses_an_uploaded_trial(tmp_path):
    size, path = tk.cluster.size(icc=0.05, delta=0.25, m=20, clusters=36), str(tmp_path / "a.csv")
    rows = draw(size, 1, delta=0.6)
    rows.write_csv(path)
    given = {"task": "Analyse my trial", "path": path}
    expected = size.analyse(rows).effect
    assert answer_to(NAME, **given, interim="None", total="36").subject.effect.equals(expected)
    assert "shows efficacy" in answer_to(NAME, **given, clusters="36", people="20").sentence
    with pytest.raises(tk.DesignError, match="depends on the plan"):
        answer_to(NAME, **given)
