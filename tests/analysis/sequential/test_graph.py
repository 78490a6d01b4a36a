import json
import pickle

import numpy as np
import polars as pl
import pytest
from scipy.special import ndtr

import trialkit as tk
from tests.analysis.trials import holds_level

SWAP = {"pfs": {"os": 1}, "os": {"pfs": 1}}
MAX_INFO = {"pfs": 500, "os": 387}


def results(*rows):
    return pl.DataFrame(rows, ["hypothesis", "look", "p", "info"], orient="row")


def test_single_look_graphs_against_gmcp(reference):
    for row in pl.read_csv(reference / "analysis" / "graphs.csv").rows():
        weights, transitions, p, rejected, left = (np.array(cell.split(), float) for cell in row)
        graph = tk.HypothesisGraph(
            dict(zip("abcd", 0.025 * weights, strict=True)), transitions.reshape(4, 4)
        )
        table = pl.DataFrame({"hypothesis": list("abcd"), "look": 1, "p": p, "info": 100})
        found = graph.test(table).summary()
        assert found["rejected"].to_list() == rejected.astype(bool).tolist()
        assert (found["alpha"] * ~found["rejected"]).to_list() == pytest.approx(0.025 * left)


def test_a_hypothesis_with_no_alpha_until_the_last_look():
    graph = tk.HypothesisGraph({"pfs": 0.025, "os": 0}, SWAP, max_info=MAX_INFO)
    result = graph.test(
        results(
            *[("os", "first", 0.001, 205), ("pfs", "first", 0.2, 300), ("os", "second", 0.1, 285)],
            *[("os", "last", 0.022, 393), ("pfs", "last", 0.001, 500)],
        )
    )
    assert result.summary().rows() == [("pfs", True, "last", 0.025), ("os", True, "last", 0.025)]
    steps = result.trajectory
    assert steps.select("look", "hypothesis", "rejected").rows() == [
        ("first", "pfs", False),
        ("last", "pfs", True),
        ("last", "os", True),
    ]
    assert steps["critical_p"][-1] == pytest.approx(ndtr(-2.013686), abs=1e-7)


def test_late_alpha_reaches_a_hypothesis_whose_data_ended_earlier():
    graph = tk.HypothesisGraph({"pfs": 0.005, "os": 0.02}, SWAP, max_info=MAX_INFO)
    table = results(("os", 2, 0.001, 390), ("pfs", 1, 0.02, 500), ("os", 1, 0.3, 200))
    assert graph.test(table.filter(look=1)).rejected == ()
    assert graph.test(table).rejected == ("os", "pfs")


@pytest.mark.parametrize(("look_back", "rejected"), [(False, ("pfs",)), (True, ("pfs", "os"))])
def test_look_back(look_back, rejected):
    graph = tk.HypothesisGraph(
        {"pfs": 0.025, "os": 0}, SWAP, max_info=MAX_INFO, look_back=look_back
    )
    table = results(("os", 1, 0.002, 205), ("os", 2, 0.1, 393), ("pfs", 2, 0.01, 500))
    assert graph.test(table).rejected == rejected


def test_under_running_and_own_spending():
    graph = tk.HypothesisGraph({"os": 0.025}, {}, max_info={"os": 387}, spending={"os": "pocock"})
    table = results(("os", 1, None, 205), ("os", 2, 0.5, 300))
    expected = tk.GroupSequential(387, spending="pocock").boundaries([205, 300], final=True)
    flagged = table.with_columns(final=pl.col("look") == 2)
    for result in (graph.test(table, final=True), graph.test(flagged)):
        assert result.trajectory["critical_p"].to_list() == expected["critical_p"].to_list()


def test_a_p_value_of_exactly_alpha_is_rejected():
    graph = tk.HypothesisGraph({"pfs": 0.01, "os": 0.015}, SWAP, max_info=MAX_INFO)
    assert len(graph.test(results(("pfs", 1, 0.01, 500), ("os", 1, 0.025, 387))).rejected) == 2


@pytest.mark.parametrize("drift", [0, 6])
def test_familywise_level(drift):
    """With a large drift the first hypothesis is false, and the others inherit all the alpha."""
    names, info = ["a", "b", "c"], np.array([100, 200, 300])
    graph = tk.HypothesisGraph(
        {"a": 0.1, "b": 0.05, "c": 0},
        (1 - np.eye(3)) / 2,
        max_info=dict.fromkeys(names, 300),
        spending="pocock",
        look_back=True,
    )
    table = pl.DataFrame({"hypothesis": np.repeat(names, 3), "look": [1, 2, 3] * 3})
    table = table.with_columns(info=np.tile(info, 3))
    z = np.random.default_rng(5).normal(size=(1500, 3, 3)).cumsum(axis=2) / np.sqrt([1, 2, 3])
    z[:, 0] += drift
    true = {"b", "c"} if drift else set(names)
    errors = [
        bool(true & {*graph.test(table.with_columns(p=ndtr(-each.ravel()))).rejected}) for each in z
    ]
    assert holds_level(errors, 1 - 0.9 * 0.95)


@pytest.mark.parametrize(
    ("alpha", "transitions", "options", "message"),
    [
        ({"a": 0.5, "b": 0.5}, {}, {}, "levels, not weights"),
        ([0.01, 0.01], {}, {}, "must map"),
        ({"a": 0.01, "b": 0}, {"a": {"B": 1}}, {}, "Did you mean 'b'"),
        ({"a": 0.01, "b": 0}, {"a": {"a": 1}}, {}, "to itself"),
        ({"a": 0.01, "b": 0, "c": 0}, {"a": {"b": 0.6, "c": 0.6}}, {}, "add up to 1.2"),
        ({"a": 0.01, "b": 0}, [[0, 1]], {}, "2 by 2"),
        ({"a": 0.01}, {}, {"max_info": {"A": 100}}, "hypothesis in max_info"),
    ],
)
def test_bad_graphs(alpha, transitions, options, message):
    with pytest.raises(tk.DesignError, match=message):
        tk.HypothesisGraph(alpha, transitions, **options)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("OS", 1, 0.1, 100)], "Did you mean 'os'"),
        ([("os", 1, 0.1, 100), ("os", 1, 0.2, 100)], "more than one row"),
        ([("os", 1, 0.1, 100), ("os", 2, 0.2, 90)], "falls from 100 to 90"),
        ([("pfs", 1, 0.1, 100), ("pfs", 2, 0.2, 200)], "needs a max_info"),
        ([("os", 1, 0.1, 100), ("os", None, 0.2, 200)], "look"),
    ],
)
def test_bad_results(rows, message):
    graph = tk.HypothesisGraph({"pfs": 0.01, "os": 0.015}, SWAP, max_info={"os": 387})
    with pytest.raises((tk.DesignError, tk.DataError), match=message):
        graph.test(results(*rows))


def test_a_graph_pickles_prints_and_plots():
    graph = tk.HypothesisGraph({"<b>": 0.01, "os": 0.015}, [[0, 1], [1, 0]])
    assert pickle.loads(pickle.dumps(graph)) == graph
    result = graph.test(results(("<b>", 1, 0.001, 100)))
    assert "&lt;b&gt;" in graph._repr_html_()
    assert "1 of 2 rejected" in repr(result)
    assert "α = 0.015" in json.dumps(graph.plot().to_dict(), ensure_ascii=False)
    assert "α = 0.025" in json.dumps(result.plot().to_dict(), ensure_ascii=False)
