"""What a user of R or pandas may pass is read rightly, or objected to."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tests.said import warns
from trialkit import DesignError, cluster

pytestmark = pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")

SITES = list("abcdef")
SIZES = pd.Series([5, 10, 20, 40, 80, 160], SITES)
VARIANCES = 0.05 + 0.95 / SIZES
X = pd.DataFrame({"one": 1, "treated": [0, 1, 0, 1, 0, 1]}, SITES)
V = pd.DataFrame(np.diag(VARIANCES), SITES, SITES)
EARLY = pd.Series([True] * 4 + [False] * 2, SITES)
BACK = SITES[::-1]


def parallel(**changes):
    return cluster.parallel(**{"icc": 0.05, "delta": 0.25, "k1": 15, "m1": 20} | changes)


@pytest.mark.parametrize("clusters", [SITES, pd.Series(SITES), pd.Series(range(6), SITES)])
def test_sizes_are_matched_by_label(clusters):
    made = cluster.covariance(clusters, 0, SIZES[BACK], icc=0.05)
    assert made == pytest.approx(V.to_numpy())


def test_columns_of_one_shuffled_table_stay_together():
    table = pd.DataFrame({"site": range(6), "m": SIZES.to_numpy()}, [5, 3, 4, 0, 2, 1])
    made = cluster.covariance(table["site"], 0, table["m"], icc=0.05)
    assert made == pytest.approx(V.to_numpy())


@pytest.mark.parametrize(
    ("matrix", "first", "second"),
    [
        (V.loc[BACK, BACK], EARLY, ~EARLY),
        (V.loc[:, BACK], EARLY, ~EARLY),
        (V, EARLY[BACK], ~EARLY[BACK]),
        (V, X.index[:4], X.index[4:]),
    ],
)
def test_a_labelled_model_is_matched_to_the_rows_of_x(matrix, first, second):
    by_arm = (1 / VARIANCES[EARLY]).groupby(X["treated"]).sum()
    split = cluster.efficient_score_decomposition(X, matrix, first, second, 1)
    assert split["I1_eff"] == pytest.approx(1 / (1 / by_arm).sum())


def test_an_index_of_row_numbers_picks_rows_by_label():
    table = X.set_axis([5, 4, 3, 2, 1, 0])
    split, expected = (
        cluster.efficient_score_decomposition(table, V.to_numpy(), rows[:4], rows[4:], 1)
        for rows in (table.index, np.arange(6))
    )
    assert split == expected


def custom(**changes):
    def builder(design_params, fixed_params):
        first, second = 80, 20 * design_params["k2"]
        total = first + second
        weights = {"w1": (first / total) ** 0.5, "w2": (second / total) ** 0.5}
        return {"I1_eff": first, "I2_eff": second, "I_eff": total, "b1": 0.25} | weights

    settings = {"stage1_grid": {"k1": 10}, "stage2_grid": {"k2": [2, 4, 8]}} | changes
    resources = {"n_s1": 100, "n_s2": 10 * pl.col("k2")}
    return cluster.custom(model_builder=builder, resources=resources, **settings)


def test_sizes_from_a_sorted_pandas_table_go_to_their_own_rules():
    def sizes(rules, models, rho):
        return {"n_stage1": 100, "n_stage2": (pd.Series(rules["n"].to_list()) - 100).sort_values()}

    assert custom(sample_size_fn=sizes).plan().summary().equals(custom().plan().summary())


DATES = pd.to_datetime(["2026-01-01", "2026-02-01"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: parallel(m2={15: 30}), "not a dict"),
        (lambda: custom(stage2_grid=pd.DataFrame({"k2": [2, 4, 8]}).to_dict()), "not a dict"),
        (lambda: cluster.covariance([1, np.nan, np.nan], 0, 20, icc=0.05), "missing"),
        (lambda: cluster.covariance([1, 1], DATES, 20, icc=0.05, correlation="decay"), "number"),
        (lambda: cluster.covariance([1, 2], 0, 20, icc=0.05, sparse="no"), "True or False"),
        (lambda: cluster.covariance(np.arange(10**5), 0, 20, icc=0.05), "sparse=True"),
        (lambda: cluster.covariance(np.zeros(10**5, int), 0, 1, icc=0.05, sparse=True), "pairs"),
        (lambda: parallel(k1=range(1, 2000), m1=range(1, 2000)), "limit is 2,000,000"),
        (lambda: parallel(m1=10**9), "over a million values"),
        (lambda: parallel(k1=10**30), "at most"),
        (lambda: parallel(m2=range(10**30)), "over a million values"),
        (lambda: parallel().plan().plot("sensitivity", icc=range(10**12)), "over a million"),
        (lambda: cluster.stepped_wedge(icc=0.05, delta=0.2, k=900, t1=900, m1=5), "periods"),
        (
            lambda: cluster.stepped_wedge(icc=0, delta=0.2, k=12, t1=3, m1=5, t2=range(2000)),
            "too many periods",
        ),
        (lambda: parallel().plan().simulate(10**14), "at most"),
        (lambda: parallel(k1=10**8, k2=10**8, delta=8e-5).plan().simulate(1), "too many"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(DesignError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda: parallel(rho=0.8), "wrong-scale"),
        (lambda: parallel(m2=pd.Series({"control": 20, "treated": 40})), "ignored-labels"),
        (lambda: parallel(delta=0.1).plan(0.2), "wrong-scale"),
        (lambda: parallel().explore().compare_to_fixed(parallel(icc=0.01)), "other-assumptions"),
        (
            lambda: cluster.efficient_score_decomposition(X, V, [1, 2, 3], [4], 1),
            "counted-from-one",
        ),
        (
            lambda: cluster.covariance(pd.Series([1, 2], [1, 0]), 0, pd.Series([5, 9]), icc=0.05),
            "ignored-labels",
        ),
    ],
)
def test_warnings(call, code):
    with warns(code):
        call()


def test_headings_show_the_scale_of_alpha_and_z1():
    plan = parallel().plan()
    assert "two-sided type I error 5%" in repr(plan)
    assert "z1 = 0.03 is a two-sided p of 0.9761" in repr(plan.interim(0.03))
