"""The multinomial logit model of who received which treatment."""

from __future__ import annotations

import numpy as np

from trialkit.analysis.models.fitting import identified_basis, maximise
from trialkit.smart.algebra import inverse_root


def fit_multinomial(
    received: np.ndarray, covariates: np.ndarray, offered: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Fitted probabilities, and scores scaled to unit information; None if the search fails.

    `offered` says which treatments each subject could have had. Every treatment has its own
    coefficients, and the redundant directions drop out with those of collinear covariates.
    """
    n, options = offered.shape
    x = np.column_stack([np.ones(n), covariates - covariates.mean(axis=0)])
    x = x @ inverse_root(x.T @ x / n)
    chosen = received[:, None] == np.arange(options)
    same_treatment = np.kron(np.eye(options), np.ones((x.shape[1], x.shape[1])))

    def log_probabilities(coefficients: np.ndarray) -> np.ndarray:
        linear = np.where(offered, x @ (basis @ coefficients).reshape(options, -1).T, -np.inf)
        return linear - np.logaddexp.reduce(linear, axis=1, keepdims=True)

    def by_coefficient(values: np.ndarray) -> np.ndarray:
        return (values[:, :, None] * x[:, None, :]).reshape(n, -1)

    def likelihood(coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        log_p = log_probabilities(coefficients)
        fitted = np.exp(log_p)
        spread = by_coefficient(fitted)
        information = same_treatment * (spread.T @ np.tile(x, options)) - spread.T @ spread
        score = ((chosen - fitted).T @ x).ravel()
        return log_p[chosen].sum(), score @ basis, basis.T @ information @ basis

    basis = np.eye(len(same_treatment))
    basis = identified_basis(likelihood(np.zeros(len(basis)))[2])
    found = maximise(likelihood, basis.shape[1])
    if found is None:
        return None
    fitted = np.exp(log_probabilities(found.coefficients))
    sizes, directions = np.linalg.eigh(found.covariance)
    return fitted, by_coefficient(chosen - fitted) @ basis @ (directions * np.sqrt(np.abs(sizes)))
