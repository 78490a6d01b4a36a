"""GLS fits of many simulated trials at once. Nothing here is shared with the planning sums."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

from trialkit.cluster.models.layouts import Layout


class Data(NamedTuple):
    """Sufficient statistics, one row per trial: each cell's mean and sum of squares about it."""

    means: np.ndarray
    squares: np.ndarray


class EffectEstimate(NamedTuple):
    estimate: np.ndarray
    information: np.ndarray


class Regression:
    """Cluster-period means on period and treatment, with V = within · diag(v) + between · C.

    Each group of identical clusters is rotated so that diag(v) becomes I and C diagonal. That
    leaves independent "cells" with variance within + between · eigenvalue, whatever those two are.
    In a closed cohort the errors of a cluster's means also have the correlation `iac`.
    """

    def __init__(
        self, layout: Layout, precision: np.ndarray, correlation: np.ndarray, iac: float = 0
    ) -> None:
        seen = (layout.size > 0) & (layout.clusters > 0)[:, None]
        period_effects = np.eye(seen.shape[1])[:, seen.any(axis=0)]
        stops = np.cumsum(layout.clusters)
        self._groups = []
        designs, eigenvalues, counts = [], [], []
        for group in np.flatnonzero(seen.any(axis=1)):
            periods, count = np.flatnonzero(seen[group]), layout.clusters[group]
            root = np.sqrt(precision[group, periods])
            between = np.outer(root, root) * correlation[periods][:, periods]
            values, vectors = (
                eigh(between, iac + (1 - iac) * np.eye(len(periods)))
                if iac
                else np.linalg.eigh(between)
            )
            rotation = np.zeros((seen.shape[1], len(periods)))
            rotation[periods] = root[:, None] * vectors
            self._groups.append((slice(stops[group] - count, stops[group]), rotation))
            designs.append(rotation.T @ np.column_stack([layout.treated[group], period_effects]))
            eigenvalues.append(np.maximum(values, 0))
            counts.append(np.full(len(periods), count))
        self._design, self._eigenvalues = np.vstack(designs), np.concatenate(eigenvalues)
        self._counts = np.concatenate(counts)
        self._products = np.einsum("ri,rj->rij", self._design, self._design).reshape(
            len(self._design), -1
        )

    def reduce(self, y: np.ndarray) -> Data:
        """`y` is trials by clusters by periods."""
        means, squares = [], []
        for clusters, rotation in self._groups:
            block = y[:, clusters]
            rotated = (block.reshape(-1, len(rotation)) @ rotation).reshape(*block.shape[:2], -1)
            mean = np.einsum("nkt->nt", rotated) / block.shape[1]
            rotated -= mean[:, None]
            means.append(mean)
            squares.append(np.einsum("nkt,nkt->nt", rotated, rotated))
        return Data(np.hstack(means), np.hstack(squares))

    def fit(self, data: Data, within: Any, between: Any) -> EffectEstimate:
        """The variances are numbers, or columns with one per trial."""
        variances = np.atleast_2d(within + between * self._eigenvalues)
        coefficients, inverse = self._solve(data.means, self._counts / variances)
        return EffectEstimate(coefficients[:, 0], 1 / inverse[:, 0, 0])

    def variances(self, data: Data) -> tuple[np.ndarray, np.ndarray]:
        """REML estimates of `within` and `between`, bounded only by V being positive definite.

        The unknowns are the variances of the two extreme cells, updated by ratios, which keeps
        them positive. If all cells are alike there is one variance, and it counts as `within`.
        """
        least, spread = self._eigenvalues.min(), np.ptp(self._eigenvalues)
        share = (self._eigenvalues - least) / spread if spread > 1e-6 * least else None
        mix = np.ones((1, len(self._counts))) if share is None else np.array([1 - share, share])
        floor = 1e-12 * (data.means**2).mean(axis=1, keepdims=True) + 1e-100
        extremes = np.ones((len(data.means), len(mix)))
        active = np.arange(len(extremes))
        for _ in range(50):
            variances = extremes[active] @ mix
            squares, free = self._residuals(data, active, variances)
            expected = (np.maximum(free, 1e-9) / variances) @ mix.T
            updated = extremes[active] * ((squares / variances**2) @ mix.T) / expected
            limit = np.maximum(floor[active], 1e-6 * updated.max(axis=1, keepdims=True))
            updated = np.maximum(updated, limit)
            moving = np.abs(updated / extremes[active] - 1).max(axis=1) > 1e-4
            extremes[active] = updated
            active = active[moving]
            if not len(active):
                break
        if share is None:
            return extremes, np.zeros_like(extremes)
        between = (extremes[:, 1:] - extremes[:, :1]) / spread
        return extremes[:, :1] - between * least, between

    def between(self, data: Data, within: np.ndarray) -> np.ndarray:
        """Its REML estimate given `within`, bounded at 0, by Fisher scoring."""
        between, active = np.zeros_like(within), np.arange(len(within))
        for _ in range(50):
            variances = within[active] + between[active] * self._eigenvalues
            squares, free = self._residuals(data, active, variances)
            score = ((squares - free * variances) / variances**2) @ self._eigenvalues
            step = score / ((free / variances**2) @ self._eigenvalues**2)
            step = np.maximum(step, -between[active, 0])
            between[active, 0] += step
            active = active[np.abs(step) * self._eigenvalues.max() > 1e-4 * variances.max(axis=1)]
            if not len(active):
                break
        return between

    def _residuals(
        self, data: Data, trials: np.ndarray, variances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's squares about the fit, and their degrees of freedom."""
        means, weights = data.means[trials], self._counts / variances
        coefficients, inverse = self._solve(means, weights)
        squares = data.squares[trials] + self._counts * (means - coefficients @ self._design.T) ** 2
        free = self._counts - weights * (inverse.reshape(len(trials), -1) @ self._products.T)
        return squares, free

    def _solve(self, means: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        columns = self._design.shape[1]
        inverse = np.linalg.inv((weights @ self._products).reshape(-1, columns, columns))
        scores = (weights * means) @ self._design
        return np.einsum("...ij,...j->...i", inverse, scores), inverse
