"""The score test and its limits, against numerical maximisation."""

import numpy as np
import pytest
from scipy import optimize, stats

import trialkit as tk
from tests.analysis.trials import counts

LESS = {"control": "pbo", "alternative": "less"}


@pytest.mark.parametrize("margin", [-0.6, -0.1, 0.05, 0.4])
@pytest.mark.parametrize("table", [(12, 40, 9, 25), (0, 10, 0, 30), (10, 10, 3, 8), (5, 10, 5, 10)])
def test_farrington_manning_against_a_numerical_restricted_maximum(table, margin):
    x1, n1, x0, n0 = table
    rate = optimize.minimize_scalar(
        lambda p: -stats.binom.logpmf(x1, n1, p) - stats.binom.logpmf(x0, n0, p - margin),
        bounds=(max(margin, 0), min(1, 1 + margin)),
        options={"xatol": 1e-10},
    ).x
    se = np.sqrt(rate * (1 - rate) / n1 + (rate - margin) * (1 - rate + margin) / n0)
    found = tk.farrington_manning(counts(*table), "y", **LESS, margin=margin)
    assert found["z"][0] == pytest.approx((x1 / n1 - x0 / n0 - margin) / se, abs=1e-6)


def test_farrington_manning_limits_are_where_the_test_turns():
    data = counts(12, 40, 0, 25)
    lower, upper = (
        tk.farrington_manning(data, "y", **LESS, level=0.9).select("lower", "upper").row(0)
    )
    at_limits = [tk.farrington_manning(data, "y", **LESS, margin=m)["p"][0] for m in (lower, upper)]
    assert at_limits == pytest.approx([0.95, 0.05])
