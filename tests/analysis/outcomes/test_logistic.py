"""Standardised risks, against a slow and obvious version of them."""

import numpy as np
import pytest
from scipy import optimize, special

import trialkit as tk

LESS = {"control": "pbo", "alternative": "less"}


@pytest.mark.parametrize(
    ("scale", "link"),
    [("risk_difference", lambda p: p), ("risk_ratio", np.log), ("odds_ratio", special.logit)],
)
def test_standardised_logistic_against_the_infinitesimal_jackknife(two_arm, scale, link):
    data = two_arm.drop_nulls("response").head(120)
    y, x, arm = data["response"].to_numpy(), data["x"].to_numpy(), (data["arm"] == "low").to_numpy()

    def matrix(a):
        return np.column_stack([x**0, a * x**0, x, a * x])

    def effect(weight):
        def score(beta):
            return (weight * (y - special.expit(matrix(arm) @ beta))) @ matrix(arm)

        beta = optimize.root(score, np.zeros(4), tol=1e-13).x
        control, treated = (
            np.average(special.expit(matrix(a) @ beta), weights=weight) for a in (0, 1)
        )
        return link(treated) - link(control)

    slopes = [(effect(1 + step) - effect(1 - step)) / 2e-3 for step in 1e-3 * np.eye(len(y))]
    found = tk.logistic(data, "response", **LESS, covariates="arm * x", scale=scale)
    estimate = found["estimate"][0] if scale == "risk_difference" else np.log(found["estimate"][0])
    assert estimate == pytest.approx(effect(np.ones(len(y))))
    assert found["se"][0] == pytest.approx(np.linalg.norm(slopes), rel=1e-5)
