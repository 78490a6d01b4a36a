"""Helpers for writing a `model_builder`: the covariance V and the split of the information."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, issparse
from scipy.sparse.csgraph import connected_components

from trialkit import arguments
from trialkit.cautions import warn
from trialkit.cluster.models import alignment
from trialkit.cluster.models.grids import plain
from trialkit.cluster.models.information import ROUNDING, split
from trialkit.cluster.models.outcome import (
    Correlation,
    Family,
    OutcomeModel,
    family_or_default,
    mean_limits,
)
from trialkit.errors import DesignError

_MISSING = ("None", "nan", "<NA>")
_MOST_DENSE_ROWS = 30_000
_MOST_PAIRS = 100_000_000  # of rows that share a cluster


def link_effect(
    delta: float, *, family: Family | None = None, baseline: float | None = None
) -> float:
    """An effect on the link scale, for the `b1` of a `model_builder`.

    Args:
        delta: The treated mean less the control mean, on the natural scale.
        family: "gaussian" (the default), "binomial" or "poisson".
        baseline: The risk or rate under control, which "binomial" and "poisson" need.

    Returns:
        `delta` itself, a log odds ratio or a log rate ratio.

    Example:
        >>> import trialkit as tk
        >>> round(tk.cluster.link_effect(0.1, family="binomial", baseline=0.3), 3)
        0.442
    """
    family = family_or_default(family, baseline)
    given = {"family": family, "baseline": baseline, "delta": delta}
    return OutcomeModel.checked(given | {"icc": 0, "cac": 1, "correlation": "exchangeable"}).effect


def covariance(
    clusters: Any,
    periods: Any,
    m: Any,
    *,
    icc: float,
    cac: float = 0.8,
    correlation: Correlation = "exchangeable",
    family: Family | None = None,
    baseline: float | None = None,
    mean: Any = None,
    sparse: bool = False,
) -> Any:
    """The covariance V of cluster-period means on the link scale, for a `model_builder`.

    pandas Series are matched by their index.

    Args:
        clusters: The cluster of each row; a row is one cluster-period.
        periods: The period of each row as a number, or one for all.
        m: The people in each row, or one number for all.
        icc: The correlation of two people in one cluster-period, from 0 to below 1.
        cac: The correlation of a cluster's effects in two periods (cluster autocorrelation).
        correlation: "exchangeable" for `cac` between any two periods, or "decay" for `cac` to the
            power of the lag.
        family: "gaussian" (the default), "binomial" or "poisson".
        baseline: The risk or rate under control, which "binomial" and "poisson" need.
        mean: The risk or rate in each row, or one for all; by default `baseline`.
        sparse: Give a SciPy sparse array, which saves memory from a few thousand rows.

    Returns:
        A square array with a row and a column for each row. A gaussian outcome has variance 1.

    Example:
        >>> import trialkit as tk
        >>> tk.cluster.covariance(["a", "a"], [1, 2], m=19, icc=0.05).round(3).tolist()
        [[0.1, 0.04], [0.04, 0.1]]
    """
    family = family_or_default(family, baseline)
    given = {"family": family, "baseline": baseline, "icc": icc, "cac": cac}
    outcome = OutcomeModel.checked(given | {"delta": 0, "correlation": correlation})
    labels = np.asarray(clusters)
    if labels.ndim != 1 or not len(labels):
        raise DesignError("clusters must hold one label for each row of the model.")
    if labels.dtype.kind in "fO" and any(repr(plain(each)) in _MISSING for each in labels):
        raise DesignError("clusters has missing labels: each row needs its cluster.")
    rows, sparse = len(labels), arguments.flag("sparse", sparse)
    codes = np.unique(labels, return_inverse=True)[1]
    _refuse_too_large(codes, sparse)
    periods, m, mean = _in_row_order(clusters, periods=periods, m=m, mean=mean)
    if correlation == "decay" and np.asarray(periods).dtype.kind in "mM":
        raise DesignError("With decay, cac applies per period: number the periods 1, 2, 3, ...")
    period = _per_row("periods", periods, rows)
    size = _per_row("m", m, rows, above=0)
    means = _per_row(
        "mean", outcome.baseline if mean is None else mean, rows, **mean_limits(family)
    )

    membership = csr_array((np.ones(rows), (np.arange(rows), codes)))
    row, column = (membership @ membership.T).nonzero()
    values = outcome.cluster_variance * outcome.correlation_at(period[row] - period[column])
    values += (row == column) * (outcome.person_variance(means) / size)[row]
    matrix = csr_array((values, (row, column)), shape=(rows, rows))
    return matrix if sparse else matrix.toarray()


def efficient_score_decomposition(X: Any, V: Any, idx1: Any, idx2: Any, j: int) -> dict[str, float]:
    """Split the GLS information on an effect between the stages, for a `model_builder`.

    If `X` is a pandas table, a labelled `V`, a mask or a part of its index is matched to its rows.

    Args:
        X: The design matrix of both stages.
        V: The covariance of its rows, dense or sparse; see `covariance`.
        idx1: The rows of stage 1, as positions counted from 0 or as a true/false for each row.
        idx2: The rows of stage 2, in the same way.
        j: The column of `X` that holds the treatment, counted from 0.

    Returns:
        A dict: `I1_eff` from the stage-1 rows alone, `I_eff` from both stages, their difference
        `I2_eff`, and the weights `w1` and `w2`, each the root of its stage's share.

    Example:
        >>> import trialkit as tk
        >>> X = [[1, 0], [1, 1], [1, 0], [1, 1]]
        >>> V = tk.cluster.covariance([1, 2, 3, 4], periods=1, m=19, icc=0.05)
        >>> split = tk.cluster.efficient_score_decomposition(X, V, [0, 1], [2, 3], j=1)
        >>> round(split["I1_eff"], 2), round(split["w1"], 3)
        (5.0, 0.707)
    """
    design = _numbers("X", X)
    if design.ndim != 2 or not design.size:
        raise DesignError(f"X must be a matrix with rows and columns, not of shape {design.shape}.")
    rows, columns = design.shape
    j = arguments.whole("j (0-based)", j, at_least=0, at_most=columns - 1)
    index = alignment.index_of(X)
    matrix = _symmetric(alignment.square("V", V, index, "X"), rows)
    first, second = _positions("idx1", idx1, rows, index), _positions("idx2", idx2, rows, index)
    both = np.concatenate([first, second])
    if not len(first):
        raise DesignError("idx1 is empty: stage 1 needs rows.")
    if len(np.unique(both)) < len(both):
        raise DesignError("idx1 and idx2 must not repeat a row or share one.")
    if both.min() == 1 and both.max() == len(both) and np.asarray(idx1).dtype != bool:
        message = f"idx1 and idx2 hold rows 1 to {len(both)}, but rows are counted from 0."
        warn("counted-from-one", message)

    total, rank = _information(design[both], matrix[both][:, both], j)
    if rank < np.count_nonzero(design[both].any(axis=0)) or total == 0:
        raise DesignError(
            f"The model is rank-deficient: X has {columns} columns but rank {rank}. Drop the "
            "columns that others determine, such as an intercept beside an effect for each period."
        )
    stage1, _ = _information(design[first], matrix[first][:, first], j)
    if stage1 == 0:
        raise DesignError(
            f"The stage-1 model is rank-deficient: in the rows of idx1 the other columns of X "
            f"determine column {j}, so stage 1 says nothing about the effect."
        )
    return {name: float(value) for name, value in split(stage1, total).items()}


def _refuse_too_large(codes: np.ndarray, sparse: bool) -> None:
    if (pairs := int((np.bincount(codes) ** 2).sum())) > _MOST_PAIRS:
        raise DesignError(
            f"{pairs:,} pairs of rows share a cluster; the limit is {_MOST_PAIRS:,}. "
            "Give a row for each cluster-period, with its number of people as m.",
            code="too-large",
        )
    if not sparse and len(codes) > _MOST_DENSE_ROWS:
        raise DesignError(
            f"V has {len(codes):,} rows; the limit is {_MOST_DENSE_ROWS:,} without sparse=True.",
            code="too-large",
        )


def _in_row_order(clusters: Any, **columns: Any) -> list[Any]:
    """Each Series follows the index of the first, unless the clusters are its labels."""
    index, whose, ordered = alignment.index_of(clusters), "clusters", []
    for name, values in columns.items():
        own = alignment.index_of(values)
        same_rows = own is not None and index is not None and set(own) == set(index)
        found = None if same_rows else alignment.by_cluster(values, list(clusters))
        if found is None and index is None:
            index, whose = own, name
        ordered.append(alignment.aligned(name, values, index, whose) if found is None else found)
    return ordered


def _information(design: np.ndarray, matrix: csr_array, j: int) -> tuple[float, int]:
    """The information on column `j`, and the rank of the design."""
    white = _whitened(design, matrix)
    effect, others = white[:, j], np.delete(white, j, axis=1)
    lengths = np.linalg.norm(others, axis=0)
    others = others[:, lengths > 0] / lengths[lengths > 0]  # later periods are absent in stage 1
    fitted, _, rank, _ = np.linalg.lstsq(others, effect, rcond=ROUNDING)
    left = float(np.sum((effect - others @ fitted) ** 2))
    return (left, int(rank) + 1) if left > ROUNDING * (effect @ effect) else (0.0, int(rank))


def _whitened(design: np.ndarray, matrix: csr_array) -> np.ndarray:
    """L⁻¹X for V = LL', solving V's independent blocks side by side, size by size."""
    _, block = connected_components(matrix, directed=False)
    sizes = np.bincount(block)[block]
    white = np.empty_like(design)
    for size in np.unique(sizes):
        rows = np.flatnonzero(sizes == size)
        rows = rows[np.argsort(block[rows], kind="stable")]
        entries = coo_array(matrix[rows][:, rows])
        blocks = np.zeros((len(rows) // size, size, size))
        blocks[entries.row // size, entries.row % size, entries.col % size] = entries.data
        try:
            roots = np.linalg.cholesky(blocks)
        except np.linalg.LinAlgError:
            raise DesignError("V must be positive definite.") from None
        solved = np.linalg.solve(roots, design[rows].reshape(len(blocks), size, -1))
        white[rows] = solved.reshape(len(rows), -1)
    return white


def _numbers(name: str, values: Any) -> np.ndarray:
    try:
        array = np.asarray(values.toarray() if issparse(values) else values, dtype=float)
    except (TypeError, ValueError):
        raise DesignError(f"{name} must hold numbers only.") from None
    if not np.isfinite(array).all():
        raise DesignError(f"{name} must be finite, with no missing values.")
    return array


def _per_row(name: str, values: Any, rows: int, **limits: Any) -> np.ndarray:
    array = _numbers(name, values)
    if array.shape not in ((), (rows,)):
        raise DesignError(f"{name} needs one number, or one for each of the {rows} rows.")
    for extreme in (array.min(), array.max()):
        arguments.number(name, extreme, **limits)
    return np.broadcast_to(array, rows)


def _symmetric(values: Any, rows: int) -> csr_array:
    given = values if issparse(values) else _numbers("V", values)
    if given.shape != (rows, rows):
        raise DesignError(f"V must be {rows} by {rows}, as X has {rows} rows, not {given.shape}.")
    matrix = csr_array(given, dtype=float, copy=True)
    matrix.sum_duplicates()
    _numbers("V", matrix.data)
    if abs(matrix - matrix.T).max() > 1e-8 * abs(matrix).max():
        raise DesignError("V must be symmetric.")
    return matrix


def _positions(name: str, values: Any, rows: int, index: Any) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype == bool:
        array = np.asarray(alignment.aligned(name, values, index, "X"))
    elif index is not None and hasattr(values, "get_indexer"):
        if not index.is_unique or not values.isin(index).all():
            raise DesignError(
                f"{name} is a pandas index, but does not pick rows of X by their labels. "
                "Give a true/false for each row."
            )
        array = index.get_indexer(values)
    if array.dtype == bool and array.shape == (rows,):
        return np.flatnonzero(array)
    if not array.size:
        return np.empty(0, dtype=int)
    if array.ndim != 1 or array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= rows:
        raise DesignError(
            f"{name} must hold row positions from 0 to {rows - 1}, or a true/false for each row."
        )
    return array.astype(int)
