import math

import polars as pl
import pytest
from scipy.stats import norm

import trialkit as tk
from tests.simulation.designs import BENCHMARKS, seamless, two_looks


@pytest.mark.parametrize("name", BENCHMARKS)
@pytest.mark.slow
def test_agrees_with_trialsimulator(name, reference):
    summary = tk.simulate(BENCHMARKS[name](), 2000, seed=1).summary()
    ours = {row["quantity"]: row for row in summary.iter_rows(named=True)}
    for theirs in pl.read_csv(reference / "engine" / f"{name}.csv").iter_rows(named=True):
        row = ours[theirs["quantity"]]
        combined = math.hypot(row["se"], theirs["sd"] / theirs["replicates"] ** 0.5)
        assert abs(row["mean"] - theirs["mean"]) <= 4 * combined, theirs["quantity"]
        assert row["sd"] == pytest.approx(theirs["sd"], rel=0.15), theirs["quantity"]


@pytest.mark.slow
def test_dose_selection_holds_its_level():
    null = (5, 14, 0.05)
    table = tk.simulate(seamless(null, null), 2000, seed=2).table
    assert (table["reject_low"] | table["reject_high"]).mean() < 0.025 + 3 * 0.0035


@pytest.mark.slow
def test_two_look_trial_has_its_level_and_schoenfeld_power():
    null = tk.simulate(two_looks(1.0), 4000, seed=3).table
    assert (null["crossed_0"] | null["crossed_1"]).mean() == pytest.approx(0.025, abs=3 * 0.0025)
    critical = tk.GroupSequential(400).critical_z([250, 400])[1]
    power = norm.cdf(-math.log(0.75) * math.sqrt(400 / 4) - critical)
    crossed = tk.simulate(two_looks(), 2000, seed=4).table["crossed_1"]
    assert crossed.mean() == pytest.approx(power, abs=3 * 0.009)
