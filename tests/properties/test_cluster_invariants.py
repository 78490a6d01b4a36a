import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from tests.cluster.analysis.trials import Trial
from tests.cluster.oracles import ROWS, best_choice, dense_information, dense_model, type1_error
from trialkit import TrialkitWarning, cluster

sizes = st.integers(1, 60)


@st.composite
def outcomes(draw):
    family = draw(st.sampled_from(["gaussian", "binomial", "poisson"]))
    return {
        "family": family,
        "baseline": draw(st.floats(0.25, 0.75)),
        "delta": draw(st.floats(0.05, 0.2)) * draw(st.sampled_from([1, -1])),
        "icc": draw(st.floats(0, 0.5)),
        "cac": draw(st.floats(0, 1)),
        "correlation": draw(st.sampled_from(["exchangeable", "decay"])),
    }


@st.composite
def trials(draw):
    name = draw(st.sampled_from(list(ROWS)))
    if name == "stepped_wedge":
        k = draw(st.integers(3, 10))
        counts = {"t1": (2, 4), "r1": (1, k - 1), "t2": (0, 3), "r2": (0, 4), "k": (k, k)}
    else:
        counts = {"k1": (1, 8), "k2": (0, 4)}
    params = {key: draw(st.integers(*limits)) for key, limits in counts.items()}
    return name, params | {"m1": draw(sizes), "m2": draw(sizes)}


@st.composite
def requests(draw):
    """A design, in which stage 1 has a z of mean 1.2 to 2.8, and what is asked of it."""
    name, params = draw(trials())
    params |= {"t2": [0, 1, 3]} if name == "stepped_wedge" else {"k2": [0, 2, 9]}
    params |= {"m2": draw(st.lists(sizes, min_size=1, max_size=4))}
    params |= {"icc": draw(st.floats(0, 0.2)), "rho": draw(st.sampled_from([0, 5, 100]))}
    make = getattr(cluster, name)
    delta = draw(st.floats(1.2, 2.8)) / make(delta=1, **params).models()["I1_eff"][0] ** 0.5
    goal = {
        "power": draw(st.floats(0.5, 0.9)),
        "alpha": draw(st.sampled_from([0.001, 0.01, 0.05, 0.2])),
        "method": draw(st.sampled_from(["lambda", "cost_cap"])),
    }
    return lambda sign=1: make(delta=sign * delta, **params), goal


def model_of(name, params, outcome):
    return getattr(cluster, name)(**params, **outcome).models().row(0, named=True)


@given(trials(), outcomes())
def test_the_fast_information_equals_a_dense_solve(trial, outcome):
    model, rows = model_of(*trial, outcome), ROWS[trial[0]](**trial[1])
    first = dense_information([row for row in rows if row[4] == 1], **outcome)
    assert model["I1_eff"] == pytest.approx(first, rel=1e-8)
    assert model["I_eff"] == pytest.approx(dense_information(rows, **outcome), rel=1e-8)
    assert model["I1_eff"] + model["I2_eff"] == pytest.approx(model["I_eff"], rel=1e-12)


@given(trials(), outcomes(), st.booleans(), st.randoms(use_true_random=True))
def test_the_public_helpers_equal_a_dense_solve_in_any_row_order(trial, outcome, sparse, random):
    rows = ROWS[trial[0]](**trial[1])
    random.shuffle(rows)
    X, dense = dense_model(rows, **outcome)
    unit, period, treated, people, stage = np.array(rows).T
    variances = {name: value for name, value in outcome.items() if name != "delta"}
    mean = outcome["baseline"] + outcome["delta"] * treated
    V = cluster.covariance(unit, period, people, mean=mean, sparse=sparse, **variances)
    np.testing.assert_allclose(V.toarray() if sparse else V, dense, atol=1e-15)
    split = cluster.efficient_score_decomposition(X, V, stage == 1, np.flatnonzero(stage == 2), 0)
    first = dense_information([row for row in rows if row[4] == 1], **outcome)
    assert split["I1_eff"] == pytest.approx(first, rel=1e-8)
    assert split["I_eff"] == pytest.approx(dense_information(rows, **outcome), rel=1e-8)


@given(trials(), outcomes())
def test_z2_is_independent_of_z1_and_of_the_residuals_that_estimate_the_icc(trial, outcome):
    """This is why the level is exact whichever stage 2 those two choose."""
    rows, model = ROWS[trial[0]](**trial[1]), model_of(*trial, outcome)
    assume(model["w2"] > 0.01)
    X, V = dense_model(rows, **outcome)
    early = np.eye(len(rows))[[row[4] == 1 for row in rows]]

    def estimator(X, V):
        weighted = np.linalg.solve(V, X).T
        return np.linalg.solve(weighted @ X, weighted)

    X1 = (early @ X)[:, (early @ X).any(axis=0)]
    first = estimator(X1, early @ V @ early.T) @ early
    z2 = (model["I_eff"] * estimator(X, V)[0] - model["I1_eff"] * first[0]) / model["I2_eff"] ** 0.5
    assert z2 @ V @ z2 == pytest.approx(1, rel=1e-6)
    np.testing.assert_allclose(np.vstack([first[0], early - X1 @ first]) @ V @ z2, 0, atol=1e-7)


@given(trials(), outcomes(), st.data())
def test_more_data_never_lowers_the_information(trial, outcome, data):
    name, params = trial
    grown = data.draw(st.sampled_from(sorted(params.keys() & {"k", "k1", "k2", "m1", "m2", "t2"})))
    if grown == "k":  # one more cluster leaves the others as they were only if none was due next
        assume(params["r1"] * (params["t1"] - 1) + params["r2"] * params["t2"] <= params["k"])
    more = model_of(name, params | {grown: params[grown] + 1}, outcome)
    assert more["I_eff"] >= model_of(name, params, outcome)["I_eff"] * (1 - 1e-9)


@given(requests())
def test_probabilities_sum_to_1_and_the_level_never_exceeds_alpha(request):
    design, goal = request
    row = design().explore(**goal).table.row(0, named=True)
    for suffix in ("", "_h0"):
        outcomes = [row[f"p_{name}{suffix}"] for name in ("efficacy", "futility", "continue")]
        assert min(outcomes) >= 0
        assert sum(outcomes) == pytest.approx(1, abs=1e-12)
    assert row["type1_error_binding"] <= row["type1_error"] + 1e-12
    assert row["type1_error"] <= goal["alpha"]
    if row["w1"] < 1:
        assert type1_error(row["w1"], row["critical_value"]) == pytest.approx(
            goal["alpha"], rel=1e-7
        )
        assert not row["reachable"] or row["power"] == pytest.approx(goal["power"], abs=1e-8)


@given(requests())
def test_the_rule_takes_the_best_candidate_at_each_z1(request):
    design, goal = request
    exploration = design().explore(**goal | {"method": "lambda"})
    row, models = exploration.table.row(0, named=True), exploration.design.models()
    assume(row["reachable"] and row["w1"] < 1)
    rules = exploration.plan().rules[1:-1]
    z1 = np.linspace(-1, 1, 1001)[1:-1] * row["efficacy_boundary"]
    best, _ = best_choice(models, row["w1"], row["critical_value"], row["lambda"], z1)
    costs = np.where(best >= 0, models["total_cost"].to_numpy()[best], row["min_cost"])
    ours = rules["total_cost"].to_numpy()[np.searchsorted(rules["z1_upper"], z1)]
    np.testing.assert_array_equal(ours, costs)


@settings(max_examples=20)
@given(requests())
def test_the_sign_of_delta_only_mirrors_a_gaussian_plan(request):
    design, goal = request
    up, down = design(1).explore(**goal), design(-1).explore(**goal)
    assert_frame_equal(up.table, down.table)
    assume(up.table["reachable"][0] and up.table["w1"][0] < 1)
    mirrored = down.plan().rules.reverse()
    mirrored = mirrored.with_columns(z1_lower=-pl.col("z1_upper"), z1_upper=-pl.col("z1_lower"))
    assert_frame_equal(up.plan().rules, mirrored)
    assert up.plan().interim(1.7).stage2 == down.plan().interim(-1.7).stage2


@settings(max_examples=8)
@given(st.integers(0, 1000), st.floats(0.01, 100), st.floats(0, 0.5))
def test_an_analysis_ignores_units_and_period_effects_and_mirrors_the_arms(seed, unit, icc):
    plan = cluster.crossover(icc=0.05, delta=0.2, k1=8, m1=20, m2=20).plan(power=0.75, alpha=0.03)
    rows = Trial(plan, seed, icc=icc).whole(k2=1, m2=10)
    mirrored = rows.reverse().with_columns(
        outcome=unit * pl.col("outcome") + pl.col("period") ** 2, treated=1 - pl.col("treated")
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=TrialkitWarning["after-stopping"])
        one, other = plan.analyse(rows), plan.analyse(mirrored)
    assert (-other.z1, -other.z2, other.icc) == pytest.approx((one.z1, one.z2, one.icc), abs=1e-7)
