from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import ttest_ind

from tests.cluster.oracles import ROWS, dense_model, example, figures
from tests.cluster.staggered import staggered
from trialkit import DegenerateDataWarning, DesignError, cluster
from trialkit.cluster.models import layouts
from trialkit.cluster.models.gls import Regression
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.cluster.simulation.trials import DataTrials

STAGE1 = {
    "parallel": {"k1": 15, "m1": 20},
    "crossover": {"k1": 4, "m1": 20},
    "stepped_wedge": {"k": 14, "t1": 3, "m1": 20},
}
OUTCOMES = {
    "gaussian": {"delta": 0.25},
    "binomial": {"delta": -0.11, "baseline": 0.3, "correlation": "decay"},
    "poisson": {"delta": 0.35, "baseline": 1.5},
}


def assert_agrees(simulation, names=None):
    for name, calculated, simulated, se in simulation.comparison().rows():
        if names is None or name in names:
            assert abs(simulated - calculated) < 4 * se, name


@pytest.mark.parametrize("family", OUTCOMES)
@pytest.mark.parametrize("name", STAGE1)
@pytest.mark.slow
def test_gls_fits_confirm_level_and_power(name, family):
    design = getattr(cluster, name)(icc=0.05, family=family, **OUTCOMES[family], **STAGE1[name])
    assert_agrees(design.plan().simulate(40_000, seed=1))


def test_gls_fits_confirm_a_cost_cap():
    assert_agrees(example().plan(method="cost_cap").simulate(20_000, seed=2))


@pytest.mark.parametrize("name", STAGE1)
@pytest.mark.slow
def test_the_level_holds_when_a_reestimated_icc_picks_stage_2(name):
    plan = getattr(cluster, name)(icc=0.05, delta=0.25, m2=[10, 40], **STAGE1[name]).plan()
    simulation = plan.simulate(40_000, seed=3, reestimate_icc=True, truth={"icc": 0.1})
    assert_agrees(simulation, ["type1_error", "p_efficacy_h0"])
    assert figures(simulation)["power"] < 0.78


@pytest.mark.slow
def test_the_simulation_catches_a_wrong_plan():
    plan = example().plan()
    policy = plan._solution.policy._replace(critical_value=1.96)
    uncalibrated = replace(plan, _solution=replace(plan._solution, policy=policy))
    found = figures(uncalibrated.simulate(80_000, seed=4))
    assert found["type1_error"] > 0.05 + 4 * found["type1_error_se"]
    # With overstated information the plan's own sums are wrong, and the data say so.
    models = plan.design.models()
    models = models.with_columns(I2_eff=1.5 * models["I2_eff"])
    inflated = cluster.Design(replace(plan.design._candidates, models=models))
    found = figures(inflated.plan().simulate(10_000, seed=4))
    assert found["power"] < 0.8 - 4 * found["power_se"]


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("parallel", {"k1": 5, "delta": 0.5}),
        ("crossover", {"k1": 4, "delta": 0.14, "family": "binomial", "baseline": 0.3}),
    ],
)
@pytest.mark.slow
def test_normal_scores_mend_the_level_when_variances_are_estimated(name, given):
    design = getattr(cluster, name)(icc=0.05, m1=20, **given)
    naive = figures(design.plan().simulate(10_000, seed=5, variance="estimated"))
    simulation = design.plan(small_sample=True).simulate(10_000, seed=5)
    assert naive["type1_error"] > 0.08
    assert_agrees(simulation, ["type1_error", "p_efficacy_h0"])
    assert figures(simulation)["power"] > 0.78


def test_custom_designs_are_simulated_from_their_statistics():
    assert_agrees(staggered().plan().simulate(40_000, seed=6))
    small = staggered().plan(small_sample=True).simulate(40_000, seed=6)
    assert_agrees(small, ["type1_error", "type1_error_binding"])
    assert "drawn from the builder" in repr(small)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("parallel", {"k1": 4, "m1": 9, "k2": 2, "m2": 20}),
        ("crossover", {"k1": 4, "m1": 9, "k2": 2, "m2": 20}),
        ("stepped_wedge", {"k": 9, "t1": 3, "r1": 2, "m1": 7, "t2": 2, "r2": 1, "m2": 4}),
    ],
)
def test_a_fit_equals_dense_gls_and_dense_reml(name, params):
    layout = getattr(layouts, name)(**params)
    treated, size = (each.repeat(layout.clusters, axis=0) for each in layout[1:])
    seen = size > 0
    rows = [(c, t, treated[c, t], size[c, t], 0) for c, t in np.argwhere(seen)]
    assert sorted(row[1:4] for row in rows) == sorted(row[1:4] for row in ROWS[name](**params))
    X, V = dense_model(rows, icc=0.2, cac=0.6, delta=1)
    rng = np.random.default_rng(7)
    values = rng.multivariate_normal(X @ rng.normal(size=X.shape[1]), V)
    y = np.full((1, *size.shape), 99.0)
    y[0, seen] = values

    outcome = OutcomeModel("gaussian", 0, 1, 0.2, 0.6, "exchangeable")
    correlation = outcome.correlation_matrix(size.shape[1])
    regression = Regression(layout, outcome.precision(*layout[1:]), correlation)
    data = regression.reduce(y)

    def dense(scales):
        D = np.diag(0.8 / size[seen])
        inverse = np.linalg.inv(scales[0] * D + scales[1] * (V - D) / 0.2)
        information = X.T @ inverse @ X
        beta = np.linalg.solve(information, X.T @ inverse @ values)
        deviance = (values - X @ beta) @ inverse @ (values - X @ beta)
        deviance += np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
        return beta[0], 1 / np.linalg.inv(information)[0, 0], deviance

    np.testing.assert_allclose(np.ravel(regression.fit(data, 1, 0.2)), dense([1, 0.2])[:2])
    best = minimize(lambda s: dense(s)[2], [1, 0.2], method="Nelder-Mead", tol=1e-7)
    np.testing.assert_allclose(np.ravel(regression.variances(data)), best.x, atol=2e-3)


def test_stage_1_of_a_parallel_trial_is_the_t_test_of_cluster_means():
    regression = Regression(layouts.parallel(5, 20), np.full((2, 1), 20.0), np.eye(1))
    y = np.random.default_rng(8).normal(size=(3, 10, 1))
    data = regression.reduce(y)
    estimate, information = regression.fit(data, *regression.variances(data))
    expected = ttest_ind(y[:, 5:, 0], y[:, :5, 0], axis=1).statistic
    np.testing.assert_allclose(estimate * np.sqrt(information), expected)


@pytest.mark.parametrize("estimated", [False, True])
@pytest.mark.parametrize("family", OUTCOMES)
def test_the_reestimated_icc_is_about_right(family, estimated):
    design = example(k1=50, k2=0, m2=5, family=family, **OUTCOMES[family])
    grid, fixed = design._candidates.grid, design._candidates.fixed
    trials = DataTrials(layouts.parallel, grid, OutcomeModel.checked(fixed), estimated)
    icc = trials.start(np.random.default_rng(9), 500, True).icc
    assert icc.mean() == pytest.approx(0.05, abs=0.008)


class Client(ThreadPoolExecutor):
    """Stands in for Dask: each chunk gets its own pickled copy of the work."""

    def nthreads(self):
        return {"worker": 2}

    def submit(self, function, *given, pure):
        return super().submit(function, *given)


@pytest.mark.slow
def test_a_seed_replays_wherever_the_chunks_run():
    plan = example().plan()
    first = plan.simulate(14_000)
    assert first.n == 14_000
    with Client(2) as client:
        again = plan.simulate(14_000, seed=first.seed, client=client)
    assert again.summary().equals(first.summary())
    assert not plan.simulate(14_000, seed=first.seed + 1).summary().equals(first.summary())


def test_trials_without_events_warn_and_give_no_nan():
    design = example(family="binomial", baseline=0.001, delta=0.1, icc=0.001, k1=3, m1=20, m2=200)
    plan = design.plan(0.5)
    with pytest.warns(DegenerateDataWarning):
        found = figures(plan.simulate(500, seed=1, variance="estimated", reestimate_icc=True))
    assert np.isfinite(list(found.values())).all()
    assert found["type1_error"] < 0.1


def test_bad_simulations_name_the_cause():
    plan = example().plan()
    for options, message in [
        ({"n": 0}, "n must be at least 1"),
        ({"variance": "reml"}, "Unknown variance"),
        ({"truth": 0.1}, "truth must be a dict"),
        ({"truth": {"icc": 2}}, "icc must be"),
    ]:
        with pytest.raises(DesignError, match=message):
            plan.simulate(**{"n": 10} | options)
    with pytest.raises(DesignError, match="built-in design"):
        staggered().plan().simulate(10, reestimate_icc=True)
