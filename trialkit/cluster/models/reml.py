"""The REML fit of one real trial, in which each cluster-period has a size of its own."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from trialkit.cluster.models.information import ROUNDING

# Where the search looks first: the cluster variance over that of a typical cell's sampling error.
_RATIOS = np.append(0, np.logspace(-2, 8, 21))


class Solved(NamedTuple):
    """GLS at one variance ratio, with a residual variance of 1."""

    coefficients: np.ndarray
    covariance: np.ndarray
    weights: np.ndarray
    residuals: np.ndarray


@dataclass(frozen=True, eq=False)
class MixedModel:
    """Means on treatment, period and covariates, with V = scale · ((root′ root)⁻¹ + ratio · C).

    The arrays are clusters by periods, and `precision` is 0 where nobody is seen. The last axis of
    `means` has the covariates and then the outcome, whose products within cells are `within`.
    `log_determinant` is that of the people's correlation matrix. The scale is `known_scale`, or
    else estimated, with the help of the `squares` about the means that summaries come with.
    """

    means: np.ndarray
    treated: np.ndarray
    precision: np.ndarray
    root: np.ndarray
    correlation: np.ndarray
    within: np.ndarray
    log_determinant: float
    known_scale: float | None
    squares: float
    squares_df: float

    @cached_property
    def design(self) -> np.ndarray:
        """Clusters by periods by columns: the treatment, each period that is seen, covariates."""
        periods = np.eye(self.treated.shape[1])[:, self.precision.any(axis=0)]
        effects = np.broadcast_to(periods, (len(self.treated), *periods.shape))
        return np.dstack([self.treated, effects, self.means[..., :-1]])

    @cached_property
    def _rotated(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """X, y and eigenvalues of independent rows, each of variance 1 + ratio · eigenvalue."""
        root = self.root
        values, vectors = np.linalg.eigh(root @ self.correlation @ root.transpose(0, 2, 1))
        rows = vectors.transpose(0, 2, 1) @ (root @ np.dstack([self.design, self.means[..., -1]]))
        rows = rows.reshape(values.size, -1)
        values = np.where(values > ROUNDING * values.max(axis=1, keepdims=True), values, 0)
        # Further rows with the products of `within`, scaled so that units cost no precision.
        units = np.full(
            len(self.within), self.precision.sum() ** 0.5
        )  # covariates are standardised
        units[-1] = max(self.within[-1, -1], 1e-300) ** 0.5
        sizes, axes = np.linalg.eigh(self.within / units / units[:, None])
        extra = np.zeros((len(units), rows.shape[1]))
        extra[:, -len(units) :] = np.sqrt(sizes.clip(0))[:, None] * axes.T * units
        rows, values = np.vstack([rows, extra]), np.append(values, np.zeros(len(units)))
        return np.ascontiguousarray(rows[:, :-1]), rows[:, -1].copy(), values

    @cached_property
    def df(self) -> float:
        return np.count_nonzero(self.precision) + self.squares_df - self.design.shape[2]

    @cached_property
    def typical_precision(self) -> float:
        return float(self.precision[self.precision > 0].mean())

    def solve(self, ratio: float) -> Solved:
        design, y, eigenvalues = self._rotated
        weights = 1 / (1 + ratio * eigenvalues)
        weighted = design.T * weights
        covariance = np.linalg.inv(weighted @ design)
        coefficients = covariance @ (weighted @ y)
        return Solved(coefficients, covariance, weights, y - design @ coefficients)

    def scale(self, solved: Solved) -> float:
        return self.known_scale or self._all_squares(solved) / self.df

    def best_ratio(self, near: float = 0) -> float:
        """Bounded at 0. A coarse search comes first, since unequal sizes can give two peaks.

        One that lies `near` a known ratio is found without it, and just well enough for a deviance.
        """
        if near:
            with suppress(ValueError):  # it lies outside these limits
                return float(brentq(self._slope, near / 2, 2 * near, xtol=1e-5 * near))
        ratios = _RATIOS / self.typical_precision
        best = int(np.argmin([self.deviance(ratio) for ratio in ratios]))
        slope = self._slope(ratios[best])
        other = best + (1 if slope < 0 else -1)
        if not 0 <= other < len(ratios) or slope * self._slope(ratios[other]) >= 0:
            return float(ratios[best])
        return float(brentq(self._slope, ratios[best], ratios[other], xtol=1e-12 * ratios[1]))

    def _all_squares(self, solved: Solved) -> float:
        return self.squares + float(solved.weights @ solved.residuals**2)

    def deviance(self, ratio: float) -> float:
        solved = self.solve(ratio)
        squares = self._all_squares(solved)
        misfit = squares / self.known_scale if self.known_scale else self.df * np.log(squares)
        misfit += self.log_determinant
        return misfit - np.log(solved.weights).sum() - np.linalg.slogdet(solved.covariance)[1]

    def _slope(self, ratio: float) -> float:
        design, _, eigenvalues = self._rotated
        solved = self.solve(ratio)
        leverage = np.einsum("ij,ij->i", design @ solved.covariance, design)
        explained = leverage + solved.residuals**2 / self.scale(solved)
        return float((eigenvalues * solved.weights) @ (1 - solved.weights * explained))
