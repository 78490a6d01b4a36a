import pytest
from scipy.stats import norm

import trialkit as tk
from tests.notebooks.gallery import answer_to, notebook, settings_of
from tests.said import warns


def assumed_with(**typed):
    assumed = settings_of("group_sequential", **typed)
    del assumed["n"], assumed["seed"]
    return assumed


@pytest.mark.slow
def test_false_claims_are_rare_and_true_ones_common():
    figures = answer_to("group_sequential").subject
    assert figures["No effect", "Any claim"].interval[0] <= 0.025
    assert figures["PFS effect only", "Any claim but PFS"].interval[0] <= 0.025
    assert figures["As assumed", "Response benefit shown"].mean > 0.5
    assert figures.trials.filter(Response=True, OS=False).is_empty()


@pytest.mark.slow
def test_the_first_boundary_is_the_alpha_spent_by_then():
    first = answer_to("group_sequential").chart.row(0)
    for alpha, cell in zip((0.005, 0.025), first[-2:], strict=True):
        spent = 2 * norm.sf(norm.isf(alpha / 2) / (330 / 500) ** 0.5)
        assert cell.startswith(f"z ≥ {norm.isf(spent):.3f}, p ≤ {spent:.4f}"[:-1])


@pytest.mark.parametrize(
    ("typed", "rows", "untested"),
    [
        ({"pfs_share": "0"}, 6, 3),
        ({"pfs_share": "1", "passed": "1"}, 6, 4),
        ({"pfs_events": "400", "lost": "0"}, 4, 1),
        ({"pfs_events": "200, 300, 400", "spending": "Pocock"}, 8, 1),
        ({"deaths": "200", "os_ratio": "1"}, 5, 1),
    ],
)
@pytest.mark.filterwarnings("ignore:.*reaches max_info")
def test_the_table_follows_the_looks_and_the_shares(typed, rows, untested):
    page, assumed = notebook("group_sequential"), assumed_with(**typed)
    trials = tk.simulate(page.make_design(**assumed), 8, seed=1).table
    initial = page.boundary_table(trials, **assumed)["At its initial alpha"].to_list()
    assert (len(initial), initial.count("Not tested")) == (rows, untested)


@pytest.mark.parametrize(
    ("typed", "box"),
    [
        ({"kendall": "0.2"}, "Kendall's tau"),
        ({"pfs_events": "500, 330"}, "PFS events at each interim"),
        ({"pfs_events": "330, 601"}, "PFS events"),
        ({"deaths": "590"}, "Deaths"),
    ],
)
def test_a_wrong_combination_names_its_box(typed, box):
    with pytest.raises(tk.DesignError, match=box):
        notebook("group_sequential").make_design(**assumed_with(**typed))


def test_it_says_when_the_final_deaths_come_before_the_last_interim():
    with warns("no-alpha-left"):
        answer = notebook("group_sequential").answer(20, 1, **assumed_with(deaths="140"))
    assert "are reached by the last interim in 100% of trials" in str(answer)
