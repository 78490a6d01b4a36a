import numpy as np
import pytest
from scipy.special import expit

from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.cluster.simulation import mixing


@pytest.mark.parametrize(
    ("family", "baseline", "delta"),
    [("poisson", 0.3, 0.12), ("binomial", 0.02, -0.01), ("binomial", 0.7, 0.1)],
)
def test_simulated_counts_have_the_stated_means_and_icc(family, baseline, delta):
    found = mixing.of_counts(OutcomeModel(family, baseline, delta, 0.05, 0.8, "exchangeable"))
    linear = np.random.default_rng(1).normal(found.intercept, found.variance**0.5, 1_000_000)
    inverse = np.exp if family == "poisson" else expit
    control, treated = inverse(linear), inverse(linear + found.effect)
    person = baseline if family == "poisson" else baseline * (1 - baseline)
    assert [control.mean(), treated.mean()] == pytest.approx([baseline, baseline + delta], rel=0.01)
    assert control.var() / (control.var() + person) == pytest.approx(0.05, rel=0.03)
