import numpy as np
import polars as pl
import pytest
from scipy.linalg import expm

import trialkit as tk
from trialkit.simulation.report import phrases

LATE = tk.illness_death([0.2, 0.05], 0.03, [0.3, 0.06], until=[4])


def rates(h01, h02, h12):
    return np.array([[-h01 - h02, h01, h02], [0, -h12, h12], [0, 0, 0]])


@pytest.mark.parametrize("time", [2, 6, 20])
def test_survival_is_that_of_the_markov_chain(time):
    drawn = LATE.generator(np.random.default_rng(1), 200_000)
    early, late = rates(0.2, 0.03, 0.3) * min(time, 4), rates(0.05, 0.03, 0.06) * max(time - 4, 0)
    well, ill, _ = (expm(early) @ expm(late))[0]
    assert (drawn["pfs"] > time).mean() == pytest.approx(well, abs=0.005)
    assert (drawn["os"] > time).mean() == pytest.approx(well + ill, abs=0.005)


def test_distributions_and_expressions_give_the_same_model():
    ill = tk.piecewise_exponential([0.2, 0.05], until=[4])
    same = tk.illness_death(ill, tk.exponential(rate=0.03), np.array([0.3, 0.06]), until=4)
    assert same.generator == LATE.generator
    by_risk = tk.illness_death([0.2, 0.05 * pl.col("risk")], 0.03, [0.3, 0.06], until=[4])
    drawn = by_risk.generator.draw(np.random.default_rng(1), 50, {"risk": np.ones(50)})
    assert drawn["os"] == pytest.approx(LATE.generator(np.random.default_rng(1), 50)["os"])


def test_it_is_worded_and_checked():
    assert "0.2 until time 4, then 0.05" in phrases.distribution(LATE.generator)
    with pytest.raises(tk.DesignError, match="one more than until"):
        tk.illness_death([0.2, 0.05], 0.03, 0.1)
