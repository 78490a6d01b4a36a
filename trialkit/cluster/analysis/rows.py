"""The rows that are fitted, and the mixed model of cluster-periods which they reduce to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from trialkit.cluster.analysis.cells import Cells
from trialkit.cluster.models.reml import MixedModel

_ALIASED = 1e-9  # the share of a covariate's variation that the others leave


@dataclass(frozen=True, eq=False)
class Rows:
    """People, or whole cluster-periods, each with its place in the flattened `cells`.

    A row stands for `size` people, or is left out if that is 0. `y` and `exposure` are for one
    person. `person` numbers the members of a cohort.
    """

    cells: Cells
    place: np.ndarray
    size: np.ndarray
    y: np.ndarray
    covariates: np.ndarray
    exposure: np.ndarray | None = None
    person: np.ndarray | None = None
    are_people: bool = False

    @classmethod
    def of(cls, cells: Cells) -> Rows:
        place = np.flatnonzero(cells.size)
        size, mean = cells.size.ravel()[place], cells.mean.ravel()[place]
        return cls(cells, place, size, mean, np.empty((len(place), 0)))

    @cached_property
    def period(self) -> np.ndarray:
        return self.place % self.cells.size.shape[1]

    @cached_property
    def treated(self) -> np.ndarray:
        return self.cells.treated.ravel()[self.place]

    @cached_property
    def _summing(self) -> sparse.csr_array:
        return _indicator(self.place, self.cells.size.size)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Over each cluster-period, flattened."""
        return self._summing @ values

    def only(self, kept: np.ndarray) -> Rows:
        """Without the other rows, or the covariates that periods and earlier ones then explain."""
        rows = replace(self, size=self.size * kept)
        if not self.covariates.size:
            return rows
        left, columns = rows.products(self.covariates), []
        whole = rows.size @ self.covariates**2
        for column in range(len(left)):
            if left[column, column] > _ALIASED * whole[column]:
                left = left - np.outer(left[column], left[column]) / left[column, column]
                columns.append(column)
        return replace(rows, covariates=self.covariates[:, columns])

    def products(self, values: np.ndarray) -> np.ndarray:
        """Sums of squares and products about each period's means."""
        centred = values - _means(values, self.size, self.period)[self.period]
        return centred.T * self.size @ centred

    @cached_property
    def df(self) -> int:
        """The clusters less 2, and less each covariate that varies only between clusters."""
        cluster = self.place // self.cells.size.shape[1]
        within = self.covariates - _means(self.covariates, self.size, cluster)[cluster]
        varying = np.linalg.eigvalsh(within.T * self.size @ within) > _ALIASED * self.size.sum()
        return len(self.cells.size) - 2 - int((~varying).sum())

    def predicted(self, model: MixedModel, coefficients: np.ndarray) -> np.ndarray:
        fixed = len(coefficients) - self.covariates.shape[1]
        cells = model.design[..., :fixed] @ coefficients[:fixed]
        return cells.ravel()[self.place] + self.covariates @ coefficients[fixed:]


@dataclass(frozen=True, eq=False)
class Working:
    """A linear model of the rows. One person's `y` has a residual variance of scale / `weight`."""

    rows: Rows
    y: np.ndarray
    weight: np.ndarray | float = 1.0
    known_scale: float | None = None

    def until(self, periods: int) -> Working:
        return replace(self, rows=self.rows.only(self.rows.period < periods))

    @cached_property
    def _split(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row's root precision; the cells' means of covariates and y; and what is left."""
        rows, precision = self.rows, self.rows.size * self.weight
        values = np.column_stack([rows.covariates, self.y])
        total = rows.totals(precision)[:, None]
        means = rows.totals(precision[:, None] * values) / np.where(total > 0, total, 1)
        root = np.sqrt(precision)
        return root, means, root[:, None] * (values - means[rows.place])

    @cached_property
    def _people(self) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """Who is in each cell; each one's periods and summed deviations; and number of rows."""
        rows, (root, _, deviations) = self.rows, self._split
        assert rows.person is not None
        summing = _indicator(rows.person, rows.person.max() + 1)
        periods = np.zeros((summing.shape[0], rows.cells.size.shape[1]))
        periods[rows.person, rows.period] = root
        shape = (rows.cells.size.size, len(periods))
        members = sparse.csr_array((root, (rows.place, rows.person)), shape=shape)
        return members, np.hstack([periods, summing @ deviations]), summing @ (root > 0).astype(int)

    def model(self, correlation: np.ndarray, iac: float) -> MixedModel:
        """`correlation` is that of a cluster's effects, and `iac` of a person's residuals."""
        rows, cells, (root, means, deviations) = self.rows, self.rows.cells, self._split
        precision = rows.totals(root**2).reshape(cells.size.shape)
        means, within = means.reshape(*precision.shape, -1), deviations.T @ deviations
        identity = np.eye(len(correlation))
        roots, log_determinant = np.sqrt(precision)[:, :, None] * identity, 0.0
        if rows.person is not None:
            # A person's inverse correlation matrix is (I − share · J) / (1 − iac).
            members, sums, visits = self._people
            share, periods = iac / (1 + (visits - 1) * iac), len(identity)
            shared = (members @ (share[:, None] * sums)).reshape(*precision.shape, -1) / (1 - iac)
            unseen = (precision == 0)[:, :, None] * identity
            information = roots**2 / (1 - iac) - shared[..., :periods] + unseen
            shift = np.linalg.solve(information, shared[..., periods:])
            own = sums[:, periods:]
            within = (within - own.T * share @ own) / (1 - iac)
            within -= np.einsum("kti,ktj->ij", shared[..., periods:], shift)
            means = means - shift
            roots = np.linalg.cholesky(information).transpose(0, 2, 1) - unseen
            again = np.maximum(visits - 1, 0)
            log_determinant = again.sum() * np.log1p(-iac) + np.log1p(again * iac).sum()
        within_df = np.count_nonzero(root) - np.count_nonzero(precision)
        squares = 0.0
        if not rows.are_people and cells.squares is not None and self.known_scale is None:
            squares, within_df = cells.squares.sum(), np.maximum(cells.size - 1, 0).sum()
        return MixedModel(
            means,
            cells.treated,
            precision,
            roots,
            correlation,
            within,
            log_determinant,
            self.known_scale,
            float(squares),
            float(within_df),
        )


def _indicator(groups: np.ndarray, count: int) -> sparse.csr_array:
    rows = np.arange(len(groups))
    return sparse.csr_array((np.ones(len(rows)), (groups, rows)), shape=(count, len(rows)))


def _means(values: np.ndarray, weights: np.ndarray, groups: np.ndarray) -> np.ndarray:
    summing = _indicator(groups, groups.max() + 1)
    return summing @ (weights[:, None] * values) / np.maximum(summing @ weights, 1)[:, None]
