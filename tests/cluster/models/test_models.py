import pickle
import warnings
from functools import partial

import numpy as np
import polars as pl
import pytest

from tests.cluster.oracles import ROWS, dense_model, example, stepped_wedge_rows
from tests.said import warns
from trialkit import DesignError, cluster


def test_information_matches_acrt(reference):
    for row in pl.read_csv(reference / "cluster/parallel_information.csv").to_dicts():
        given = {name: row[name] for name in list(row)[:9]}
        ours = cluster.parallel(**given).models().row(0, named=True)
        assert ours["I_eff"] == pytest.approx(row["I_eff"], rel=1e-8)
        assert ours["b1"] == pytest.approx(row["b1"], rel=1e-8)
        tolerance = 1e-8 if row["family"] == "gaussian" else 0.01
        assert ours["I1_eff"] == pytest.approx(row["I1_eff"], rel=tolerance)


def test_a_large_stepped_wedge_matches_hussey_and_hughes():
    k, periods, m, icc = 300, 20, 10, 0.05
    design = cluster.stepped_wedge(
        icc=icc, cac=1, delta=0.1, k=k, t1=10, r1=16, m1=m, t2=10, r2=16, m2=m
    )
    x = np.array(stepped_wedge_rows(k, 10, 16, m, 10, 16, m))[:, 2].reshape(periods, k)
    u, w, v, s = x.sum(), (x.sum(axis=1) ** 2).sum(), (x.sum(axis=0) ** 2).sum(), (1 - icc) / m
    denominator = (k * u - w) * s + (u**2 + k * periods * u - periods * w - k * v) * icc
    variance = k * s * (s + periods * icc) / denominator
    assert design.models()["I_eff"][0] == pytest.approx(1 / variance, rel=1e-9)

    unit, period = np.tile(np.arange(k), periods), np.arange(periods).repeat(k)
    X = np.column_stack([x.ravel(), np.eye(periods)[period]])
    V = cluster.covariance(unit, period, m, icc=icc, cac=1, sparse=True)
    split = cluster.efficient_score_decomposition(X, V, period < 10, period >= 10, 0)
    assert split["I_eff"] == pytest.approx(1 / variance, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "params", "overheads"),
    [
        ("parallel", {"k1": 5, "m1": 7, "k2": 2, "m2": 3}, (10, 4)),
        ("crossover", {"k1": 5, "m1": 7, "k2": 2, "m2": 3}, (10, 4)),
        ("stepped_wedge", {"k": 9, "t1": 3, "r1": 2, "m1": 7, "t2": 2, "r2": 3, "m2": 4}, (12, 2)),
    ],
)
def test_resources_count_the_rows_of_the_trial(name, params, overheads):
    model = getattr(cluster, name)(icc=0.1, delta=0.3, rho=11, **params).models().row(0, named=True)
    people = [sum(row[3] for row in ROWS[name](**params) if row[4] == stage) for stage in (1, 2)]
    assert [model["n_s1"], model["n_s2"]] == people
    assert model["cost_s1"] == people[0] + 11 * overheads[0]
    assert model["cost"] == people[1] + 11 * overheads[1]
    assert model["total_cost"] == model["cost_s1"] + model["cost"]


def test_default_and_dependent_stage_2_grids():
    models = cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=[2, 10, 25]).models()
    sizes = dict(models.group_by("m1").agg(pl.col("m2").unique().sort()).rows())
    assert sizes == {2: [5], 10: [5, 15], 25: [12, 22, 32, 42]}
    assert set(models["k2"]) == {0, 1, 2, 3, 4}
    models = example(m1=[10, 20], k2=0, m2=lambda first: 3 * first["m1"]).models()
    assert models["m2"].to_list() == [30, 60]


def test_a_design_survives_pickling():
    design = example()
    assert pickle.loads(pickle.dumps(design)).models().equals(design.models())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"icc": 1}, "icc must be at least 0 and below 1"),
        ({"icc": -0.1}, "icc must be"),
        ({"icc": float("nan")}, "icc must be a number"),
        ({"cac": 1.2}, "cac must be"),
        ({"delta": 0}, "delta must not be 0"),
        ({"family": "binomial"}, "needs baseline"),
        ({"family": "binomial", "baseline": 1}, "baseline must be above 0 and below 1"),
        ({"family": "binomial", "baseline": 0.8}, r"baseline \+ delta must be"),
        ({"family": "poisson", "baseline": 0.2, "delta": -0.2}, r"baseline \+ delta must be"),
        ({"family": "binomal"}, "Did you mean 'binomial'"),
        ({"correlation": "ar1"}, "Unknown correlation"),
        ({"k1": 0}, "k1 must be at least 1"),
        ({"m2": [10.5]}, "m2 must be a whole number"),
        ({"k2": []}, "k2 is empty"),
        ({"rho": -1}, "rho must be at least 0"),
    ],
)
def test_bad_designs_name_the_cause(changes, message):
    with pytest.raises(DesignError, match=message):
        example(**changes)


@pytest.mark.parametrize("changes", [{"t1": 1}, {"t1": 3, "r1": 12}])
def test_a_roll_out_confounded_with_time_is_refused(changes):
    with pytest.raises(DesignError, match="rank-deficient at k=12"):
        cluster.stepped_wedge(icc=0.05, delta=0.3, k=12, m1=10, **changes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X, V: {"X": np.column_stack([X, np.ones(len(X))])}, "4 columns but rank 3"),
        (lambda X, V: {"X": X * [0, 1, 1]}, "rank-deficient"),
        (lambda X, V: {"X": X * np.nan}, "X must be finite"),
        (lambda X, V: {"idx1": [0, 2]}, "stage-1 model is rank-deficient"),
        (lambda X, V: {"idx1": []}, "idx1 is empty"),
        (lambda X, V: {"idx2": range(3, 10)}, "share one"),
        (lambda X, V: {"idx2": range(5, 11)}, "from 0 to 9"),
        (lambda X, V: {"j": 3}, "0-based"),
        (lambda X, V: {"V": -V}, "positive definite"),
        (lambda X, V: {"V": np.triu(V)}, "symmetric"),
        (lambda X, V: {"V": V[1:, 1:]}, "10 by 10"),
    ],
)
def test_the_decomposition_refuses_what_it_cannot_solve(change, message):
    X, V = dense_model(ROWS["parallel"](2, 5, 1, 5), icc=0.1, cac=0.8, delta=0.3)
    given = {"X": X, "V": V, "idx1": range(4), "idx2": range(4, 10), "j": 0}
    with pytest.raises(DesignError, match=message):
        cluster.efficient_score_decomposition(**given | change(X, V))


def test_helpers_check_their_arguments():
    assert cluster.link_effect(0.1, family="binomial", baseline=0.3) == pytest.approx(
        np.log(14 / 9)
    )
    with pytest.raises(DesignError, match="mean must be above 0 and below 1"):
        cluster.covariance([1, 2], 0, 5, icc=0.1, family="binomial", baseline=0.5, mean=[0.5, 1])
    with pytest.raises(DesignError, match="each of the 2 rows"):
        cluster.covariance([1, 2], 0, [5, 5, 5], icc=0.1)


@pytest.mark.parametrize(
    "call",
    [
        partial(cluster.parallel, icc=0.05, delta=0.1, k1=15, m1=20),
        partial(cluster.crossover, icc=0.05, delta=0.1, k1=5, m1=20),
        partial(cluster.stepped_wedge, icc=0.05, delta=0.1, k=12, t1=3, m1=20),
        partial(cluster.link_effect, 0.1),
        partial(cluster.covariance, [1, 2], 0, 20, icc=0.05),
    ],
)
def test_a_forgotten_or_misnamed_family_is_pointed_out(call):
    with warns("no-effect") as caught:
        call(baseline=0.3)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        call()
        call(baseline=0)
        call(baseline=0.3, family="gaussian")
        call(baseline=0.3, family="binomial")
    with pytest.raises(DesignError, match="Did you mean 'gaussian'"):
        call(family="normal")
