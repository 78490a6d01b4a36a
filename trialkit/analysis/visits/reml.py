"""A linear model of correlated visits, by REML, with Kenward and Roger's (1997) adjustment.

Patients who were seen at the same visits share a weight matrix W. So the data enter only as
cross-products for each such pattern, and no iteration touches a patient.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from trialkit.analysis.visits.covariances import Structure

_MOST_STEPS = 60


class Patterns(NamedTuple):
    """`products[g, a, b]` sums, over pattern g, the outer product of (x, y) at visits a and b."""

    seen: np.ndarray  # for each pattern, 1 in the cells of the visits that it has
    sizes: np.ndarray
    products: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray) -> Patterns:
        """`x` is patients by visits by terms, and `y` is NaN at a missed visit."""
        known = ~np.isnan(y)
        values = np.where(known[:, :, None], np.concatenate([x, y[:, :, None]], axis=2), 0.0)
        codes = known @ 2.0 ** np.arange(y.shape[1])
        order = codes.argsort(kind="stable")
        _, firsts, sizes = np.unique(codes[order], return_index=True, return_counts=True)
        n, visits, terms = values.shape
        rows = values[order].reshape(n, -1)
        sums = np.array([part.T @ part for part in np.split(rows, firsts[1:])])
        products = sums.reshape(-1, visits, terms, visits, terms).transpose(0, 1, 3, 2, 4)
        has = known[order[firsts]].astype(float)
        return cls(has[:, :, None] * has[:, None, :], sizes, np.ascontiguousarray(products))


class _Point:
    """The fit at one covariance. It raises LinAlgError unless that is positive definite."""

    def __init__(self, data: Patterns, covariance: np.ndarray) -> None:
        groups, visits, _, terms, _ = data.products.shape
        np.linalg.cholesky(covariance)
        padded = covariance * data.seen + np.eye(visits) * (1 - data.seen)
        self.data, self.weights = data, np.linalg.inv(padded) * data.seen
        self.flat = data.products.reshape(groups * visits**2, terms**2)
        total = (self.weights.ravel() @ self.flat).reshape(terms, terms)
        root = np.linalg.cholesky(total)
        self.phi = np.linalg.inv(total[:-1, :-1])
        self.beta = self.phi @ total[:-1, -1]
        logs = data.sizes @ np.linalg.slogdet(padded)[1] + 2 * np.log(root.diagonal()[:-1]).sum()
        self.deviance = float(logs + root[-1, -1] ** 2)

    def derivatives(self, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The deviance's gradient, and its expected and observed Hessian in a linear structure."""
        w, sizes, terms = self.weights, self.data.sizes[:, None, None], len(self.beta) + 1
        contrast, padded = np.append(-self.beta, 1), np.zeros((terms, terms))
        padded[:-1, :-1] = self.phi
        inner = np.array([np.outer(contrast, contrast).ravel(), padded.ravel()])
        residual, leverage = w @ (inner @ self.flat.T).reshape(2, *w.shape) @ w
        flat = slopes.reshape(len(slopes), -1)
        gradient = flat @ (sizes * w - residual - leverage).sum(axis=0).ravel()

        def traces(other: np.ndarray) -> np.ndarray:
            """Of W E_j other E_k, summed over the patterns."""
            visits = w.shape[1]
            pairs = (w.reshape(len(w), -1).T @ other.reshape(len(w), -1)).reshape((visits,) * 4)
            return np.asarray(flat @ pairs.transpose(0, 2, 1, 3).reshape(visits**2, -1) @ flat.T)

        self.spread = w @ slopes[:, None] @ w  # W E_j W, by parameter and pattern
        moved = (self.spread.reshape(len(slopes), -1) @ self.flat).reshape(-1, terms, terms)
        self.moved, pulls = moved[:, :-1, :-1], moved[:, :-1] @ contrast
        scaled = self.phi @ self.moved
        crossed = (
            scaled.reshape(len(slopes), -1) @ scaled.transpose(0, 2, 1).reshape(len(slopes), -1).T
        )
        expected = traces(sizes * w - 2 * leverage) + crossed
        return gradient, expected, 2 * (traces(residual) - pulls @ self.phi @ pulls.T) - expected


class Fit(NamedTuple):
    point: _Point
    slopes: np.ndarray
    uncertainty: np.ndarray  # the covariance of the structure's parameters

    def contrast(self, weights: np.ndarray, covariance: np.ndarray) -> tuple[float, float, float]:
        """Its estimate, its standard error under that `covariance`, and Satterthwaite's degrees of
        freedom, which for one contrast are also Kenward and Roger's."""
        point = self.point
        direction = point.phi @ weights
        slope = point.moved @ direction @ direction
        df = 2 * (weights @ direction) ** 2 / (slope @ self.uncertainty @ slope)
        return float(weights @ point.beta), math.sqrt(weights @ covariance @ weights), float(df)

    def adjusted_covariance(self) -> np.ndarray:
        """In the linear form, which leaves out the structure's second derivatives."""
        point, terms = self.point, len(self.point.beta) + 1
        blended = np.tensordot(self.uncertainty, self.slopes, 1)
        middle = (point.spread @ blended[:, None]).sum(axis=0) @ point.weights
        q = (middle.ravel() @ point.flat).reshape(terms, terms)[:-1, :-1]
        p = (point.moved @ point.phi @ np.tensordot(self.uncertainty, point.moved, 1)).sum(axis=0)
        return np.asarray(point.phi + 2 * point.phi @ (q - p) @ point.phi)


def first_guess(data: Patterns) -> np.ndarray | None:
    """From the least-squares residuals; None if the model fits exactly."""
    try:
        contrast = np.append(-_Point(data, np.eye(data.seen.shape[1])).beta, 1)
    except np.linalg.LinAlgError:
        return None
    pairs = np.tensordot(data.sizes, data.seen, 1)
    guess = data.products.sum(axis=0) @ contrast @ contrast / np.maximum(pairs, 1)
    variances = np.maximum(guess.diagonal(), 1e-3 * guess.diagonal().mean())
    for share in (0.95, 0.7, 0.4, 0):
        shrunk = share * (guess - np.diag(guess.diagonal())) + np.diag(variances)
        if np.linalg.eigvalsh(shrunk)[0] > 1e-3 * variances.min():
            break
    return np.asarray(shrunk) if variances.min() > 1e-20 else None


def fit(data: Patterns, structure: Structure, guess: np.ndarray) -> Fit | None:
    """Newton's method, or scoring where that would not descend; None if it finds no maximum."""
    visits, values = len(guess), structure.start(guess)
    try:
        covariance, slopes = structure.shaped(values, visits)
        point = _Point(data, covariance)
        for _ in range(_MOST_STEPS):
            gradient, expected, observed = point.derivatives(slopes)
            hessian = observed if structure.is_linear and _is_definite(observed) else expected
            if hessian is expected and not _is_definite(expected):
                return None
            step = -np.linalg.solve(hessian, gradient)
            if -step @ gradient < 1e-12:
                return Fit(point, slopes, 2 * np.linalg.inv(hessian))
            if (reached := _descend(data, structure, values, step, point)) is None:
                return None
            values, slopes, point = reached
    except np.linalg.LinAlgError:
        pass
    return None


def _descend(
    data: Patterns, structure: Structure, values: np.ndarray, step: np.ndarray, point: _Point
) -> tuple[np.ndarray, np.ndarray, _Point] | None:
    for halvings in range(20):
        tried = values + step / 2**halvings
        covariance, slopes = structure.shaped(tried, data.seen.shape[1])
        with suppress(np.linalg.LinAlgError):
            if (reached := _Point(data, covariance)).deviance <= point.deviance + 1e-9:
                return tried, slopes, reached
    return None


def _is_definite(matrix: np.ndarray) -> bool:
    """With room to spare, whatever the parameters' scales."""
    if not (matrix.diagonal() > 0).all():
        return False
    try:
        root = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return bool((root.diagonal() ** 2 > 1e-11 * matrix.diagonal()).all())
