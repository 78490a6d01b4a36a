"""Each analysis under a simulated null."""

import numpy as np
import pytest

import trialkit as tk
from tests.analysis.trials import ANALYSES, counts, holds_level, null_trial

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def null_trials():
    rng = np.random.default_rng(1)
    return [null_trial(rng) for _ in range(1000)]


@pytest.mark.parametrize("name", ANALYSES)
def test_level(null_trials, name):
    p = np.array([ANALYSES[name](trial)["p"][0] for trial in null_trials])
    for alpha in (0.025, 0.1, 0.25):
        assert holds_level(p <= alpha, alpha)


def test_farrington_manning_level_at_a_margin():
    rng = np.random.default_rng(2)
    drawn = zip(rng.binomial(150, 0.6, 2000), rng.binomial(100, 0.7, 2000), strict=True)
    options = {"control": "pbo", "alternative": "greater", "margin": -0.1}
    p = [tk.farrington_manning(counts(a, 150, b, 100), "y", **options)["p"][0] for a, b in drawn]
    assert holds_level(np.array(p) <= 0.025, 0.025)
