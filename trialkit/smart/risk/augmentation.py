"""The four estimators of one regime's mean outcome, by augmenting for the randomisations."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from trialkit.smart.algebra import inverse_root
from trialkit.smart.treatments.probabilities import Randomisation


def with_intercept(covariates: np.ndarray, among: np.ndarray) -> np.ndarray:
    """A row of ones and the centred covariates, with a column per subject: 0 outside `among`."""
    x = np.zeros((1 + covariates.shape[1], len(among)))
    if among.any():
        x[0] = among
        x[1:, among] = (covariates - covariates.mean(axis=0)).T
    return x


def augmented_means(
    weighted: np.ndarray,
    first_weight: np.ndarray,
    weight: np.ndarray,
    covariates: tuple[np.ndarray, np.ndarray],
    stages: tuple[Randomisation, Randomisation],
) -> Iterator[tuple[float, np.ndarray]]:
    """Each estimator's value, and n times its influence apart from censoring.

    `weighted` is H, `first_weight` is I₀/p₀, and `weight` is that times 1 − R + R I₁/p₁. The value
    is NaN when the augmentation terms reproduce a constant, which leaves no intercept to read.
    """
    n, (x0, x1), (first, second) = len(weighted), covariates, stages
    z = np.concatenate([x0 * (first_weight - 1), x1 * (weight - first_weight)])
    gram, sums, cross = z @ z.T, z.sum(axis=1), z @ weighted
    is_first = np.arange(len(z)) < len(x0)

    for used in (is_first & False, is_first, ~is_first, is_first | True):
        root = inverse_root(gram * np.outer(used, used))
        on_one, on_outcome = root @ (root.T @ (sums * used)), root @ (root.T @ (cross * used))
        unexplained = n - sums @ on_one
        if unexplained < 1e-8 * n:
            yield np.nan, np.full(n, np.nan)
            continue
        intercept = (weighted.sum() - sums @ on_outcome) / unexplained
        slopes = on_outcome - intercept * on_one
        fitted_first, fitted_second = slopes[is_first] @ x0, slopes[~is_first] @ x1
        over_p1 = weighted - weight * fitted_second
        over_p0 = over_p1 + first_weight * (fitted_second - fitted_first)
        residual = over_p0 + fitted_first - intercept
        # The slopes' influence times the column sums of Z, by the Frisch-Waugh theorem.
        through_slopes = residual * (1 - (1 - on_one @ z) * (n / unexplained))
        estimated = first.adjustment(over_p0) + second.adjustment(over_p1)
        yield intercept, residual + through_slopes + estimated
