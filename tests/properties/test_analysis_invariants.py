"""On any small, ragged table an analysis keeps its contract and explains each null."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trialkit as tk
from tests.analysis.trials import ANALYSES
from trialkit.cautions import held
from trialkit.contracts import enforce
from trialkit.contracts.analysis import COMPARISON

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SCHEMA = {
    "arm": pl.Enum(["pbo", "drug"]),
    "x": pl.Float64,
    "site": pl.String,
    "pfs": pl.Float64,
    "pfs_event": pl.Int64,
    "score": pl.Float64,
    "response": pl.Boolean,
}
patient = st.tuples(
    st.sampled_from(["pbo", "drug"]),
    st.sampled_from([0, 1, -0.5, 2.5, 40, None]),
    st.sampled_from(["a", "b"]),
    st.sampled_from([1, 0.5, 2, 3, 0, None]),
    st.sampled_from([1, 0]),
    st.sampled_from([0.1, 0.2, -3, None]),
    st.sampled_from([True, False, None]),
)
tables = st.lists(patient, max_size=25).map(lambda rows: pl.DataFrame(rows, SCHEMA, orient="row"))


@given(tables)
def test_no_crash_and_no_unexplained_null(table):
    for name, analysis in ANALYSES.items():
        with held() as causes:
            result = enforce(COMPARISON, analysis(table), source=name, fused=True)
        assert causes or (result.height and not result["p"].has_nulls())


@given(tables.filter(lambda table: table["arm"].n_unique() == 2))
def test_row_order_is_nothing_and_swapping_arms_flips_the_sign(table):
    for name, analysis in ANALYSES.items():
        with held():
            z = analysis(table)["z"][0]
            swapped = analysis(table.reverse(), control="drug", alternative="greater")["z"][0]
        assert swapped == (None if z is None else pytest.approx(-z, abs=1e-4, rel=1e-4)), name


@given(
    st.lists(st.integers(0, 450), min_size=1, max_size=5).map(sorted),
    st.sampled_from([tk.obrien_fleming(), tk.pocock(), tk.hwang_shih_decani(-8)]),
    st.sampled_from([1e-9, 0.025, 0.3]),
)
def test_a_boundary_once_used_never_changes(info, spending, alpha):
    plan = tk.GroupSequential(400, alpha=alpha, spending=spending)
    whole = plan.boundaries(info, final=True)
    assert (whole["critical_p"] <= whole["alpha_spent"] * (1 + 1e-6)).all()
    for looks in range(1, len(info)):
        assert plan.critical_z(info[:looks]) == tuple(whole["critical_z"][:looks])


@given(
    st.lists(st.sampled_from([0, 1e-12, 1, 2]), min_size=16, max_size=16),
    st.lists(st.sampled_from([0.001, 0.01, 0.02, 0.5]), min_size=4, max_size=4),
)
def test_a_graph_creates_no_alpha_and_ignores_the_order_of_hypotheses(edges, p):
    edges = np.reshape(edges, (4, 4)) * (1 - np.eye(4))
    edges /= np.maximum(edges.sum(axis=1, keepdims=True), 1)
    alpha = {"a": 0.012, "b": 0.007, "c": 0.006, "d": 0}
    table = pl.DataFrame({"hypothesis": list(alpha), "look": 1, "p": p, "info": 1})
    result = tk.HypothesisGraph(alpha, edges).test(table)
    mirrored = tk.HypothesisGraph(dict(reversed(alpha.items())), edges[::-1, ::-1]).test(table)
    assert set(result.rejected) == set(mirrored.rejected)
    assert result.summary().filter(rejected=False)["alpha"].sum() <= 0.025 + 1e-12
