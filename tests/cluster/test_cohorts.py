"""Closed cohorts in planning and simulation."""

import numpy as np
import pytest

from tests.cluster.oracles import ROWS, dense_model
from tests.export.reports.wording import said
from tests.said import refuses, warns
from trialkit import cluster

WEDGE = {"icc": 0.05, "delta": 0.25, "k": 12, "t1": 3, "m1": 20, "iac": 0.6}
ARMS = {"icc": 0.05, "k1": 10, "m1": 20, "iac": 0.4}


@pytest.mark.parametrize(
    ("kind", "sizes"),
    [
        ("parallel", {"k1": 3, "m1": 4, "k2": 2}),
        ("crossover", {"k1": 2, "m1": 4, "k2": 1}),
        ("stepped_wedge", {"k": 6, "t1": 3, "r1": 1, "m1": 4, "t2": 2, "r2": 2}),
    ],
)
def test_the_information_is_that_of_a_dense_model_of_each_person(kind, sizes):
    model = {"icc": 0.1, "cac": 0.7, "delta": 0.3, "correlation": "decay"}
    cells = ROWS[kind](**sizes, m2=4)
    X, V = dense_model([(*row[:3], 1, row[4]) for row in cells for _ in range(4)], **model)
    person = np.array([4 * row[0] + each for row in cells for each in range(4)])
    V += 0.9 * 0.5 * (np.equal.outer(person, person) ^ np.eye(len(V), dtype=bool))
    found = getattr(cluster, kind)(**model, **sizes, iac=0.5).models()["I_eff"].item()
    assert found == pytest.approx(1 / np.linalg.inv(X.T @ np.linalg.solve(V, X))[0, 0])


def test_a_cohort_keeps_its_people():
    plan = cluster.stepped_wedge(**WEDGE).plan(small_sample=True)
    assert set(plan.design.models()["m2"]) == {20}
    assert "closed cohort" in said(plan)
    assert plan.interim(1.4, iac=0.3).decision == "continue"
    with refuses("bad-argument"):
        cluster.stepped_wedge(**WEDGE, m2=[20, 30])
    with refuses("out-of-range"):
        cluster.stepped_wedge(**WEDGE | {"iac": 60})
    with refuses("bad-argument"):
        cluster.size(icc=0.05, delta=0.25, m=20, iac=0.5)


@pytest.mark.parametrize(
    "design", [cluster.stepped_wedge(**WEDGE), cluster.parallel(**ARMS, delta=0.35)]
)
def test_simulated_cohorts_have_the_calculated_figures(design):
    with warns("level-not-held"):
        table = design.plan().simulate(20_000, seed=1).comparison()
    assert ((table["simulated"] - table["calculated"]).abs() <= 4 * table["simulated_se"]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "outcome",
    [
        {"delta": 0.35},
        {"delta": 0.17, "family": "binomial", "baseline": 0.3},
        {"delta": 0.5, "family": "poisson", "baseline": 1.5},
    ],
)
def test_the_level_holds_with_estimated_variances(outcome):
    plan = cluster.parallel(**ARMS, **outcome).plan(small_sample=True)
    found = plan.simulate(4000, seed=1).summary()
    assert found["type1_error"][0] == pytest.approx(0.05, abs=0.014)  # 4 standard errors
    assert found["power"][0] == pytest.approx(0.8, abs=0.035)
