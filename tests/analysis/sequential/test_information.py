"""Statistics whose variance does not grow with their events."""

from functools import partial

import numpy as np
import polars as pl
import pytest
from scipy.stats import multivariate_normal

import trialkit as tk

SIDES = {"control": "pbo", "alternative": "less"}
LATE = partial(tk.logrank, weights=tk.fleming_harrington(0, 1))
PLAN = tk.GroupSequential(400, spending="pocock")


def null_locks(rng, events=(200, 400)):
    entry, time = np.linspace(0, 20, 500), rng.exponential(17, 500)
    arm = pl.Series(["drug", "pbo"] * 250)
    return [
        pl.DataFrame(
            {"arm": arm, "os": np.minimum(time, now - entry), "os_event": entry + time <= now}
        ).filter(pl.col("os") > 0)
        for now in np.sort(entry + time)[np.array(events) - 1]
    ]


@pytest.fixture(scope="module")
def locks():
    return null_locks(np.random.default_rng(1))


def rows(test, locks):
    return pl.concat(test(data, "os", **SIDES) for data in locks)


def level(critical, variances):
    r = np.sqrt(variances[0] / variances[1])
    return 1 - multivariate_normal(cov=[[1, r], [r, 1]]).cdf(list(critical))


@pytest.mark.parametrize(("test", "power"), [(LATE, 2), (partial(tk.rmst, tau=10), -2)])
def test_boundaries_hold_the_level_under_the_statistics_own_correlation(locks, test, power):
    table = rows(test, locks)
    variances = table["se"].to_numpy() ** power
    found = PLAN.test(table)
    assert level(found["critical_z"], variances) == pytest.approx(0.025, abs=5e-5)
    assert abs(level(PLAN.critical_z([200, 400]), variances) - 0.025) > 0.001
    assert found["alpha_spent"].equals(PLAN.boundaries([200, 400])["alpha_spent"])
    critical = found["critical_z"].to_list()
    assert PLAN.critical_z([200, 400], score_variance=variances) == pytest.approx(critical)
    assert PLAN.test(table.to_pandas())["critical_z"].to_list() == pytest.approx(critical)
    assert PLAN.test(table[:1])["critical_z"][0] == pytest.approx(critical[0])

    graph = tk.HypothesisGraph({"os": 0.025}, {}, max_info={"os": 400}, spending="pocock")
    tried = graph.test(table.with_columns(hypothesis=pl.lit("os"), look=pl.Series([1, 2])))
    assert tried.trajectory["critical_p"].equals(found["critical_p"])

    scores = table["z"].to_numpy() * np.sqrt(variances)
    combined = tk.combination_test(locks, "os", **SIDES, planned_info=[1, 2], test=test)
    increment = np.diff(scores) / np.sqrt(np.diff(variances))
    assert combined.stages["stage_z"][1] == pytest.approx(increment[0])


def test_the_weighted_score_has_the_reported_standard_error():
    rng = np.random.default_rng(2)
    found = pl.concat(rows(LATE, null_locks(rng)) for _ in range(300))
    z, se = (found[name].to_numpy().reshape(-1, 2) for name in ("z", "se"))
    assert np.corrcoef(z.T)[0, 1] == pytest.approx((se[:, 0] / se[:, 1]).mean(), abs=0.14)
    np.testing.assert_allclose((z * se).std(axis=0), se.mean(axis=0), rtol=0.12)


@pytest.mark.parametrize("test", [tk.logrank, tk.cox])
def test_events_remain_the_information_of_the_usual_tests(locks, test):
    assert tuple(PLAN.test(rows(test, locks))["critical_z"]) == PLAN.critical_z([200, 400])


def test_statistics_without_independent_increments_are_refused(locks):
    with pytest.raises(tk.DataError, match="MaxCombo"):
        PLAN.test(rows(tk.maxcombo, locks))
    assert PLAN.test(rows(tk.maxcombo, locks[1:])).height == 1
    with pytest.raises(tk.DataError, match="MaxCombo"):
        tk.combination_test(locks, "os", **SIDES, test=lambda *a, **k: tk.maxcombo(*a, **k))
    with pytest.raises(tk.DataError, match="same test"):
        PLAN.test(pl.concat([rows(tk.logrank, locks[:1]), rows(LATE, locks[1:])]))


def test_a_horizon_that_grows_is_reported_and_conservative(locks):
    table = pl.concat(tk.rmst(d, "os", **SIDES, tau=t) for d, t in zip(locks, (8, 24), strict=True))
    with pytest.warns(tk.TrialkitWarning, match="count as independent"):
        found = PLAN.test(table)
    assert level(found["critical_z"], [0, 1]) == pytest.approx(0.025, abs=1e-4)


def test_a_changed_allocation_is_reported():
    arms = ["drug", "pbo"] * 50 + ["drug", "drug", "pbo"] * 50
    final = pl.DataFrame({"arm": arms, "y": np.arange(250) % 5 == 0})
    stages = [final[:100], final]
    with pytest.warns(tk.TrialkitWarning, match="allocation"):
        tk.combination_test(stages, "y", **SIDES, test=tk.farrington_manning)
