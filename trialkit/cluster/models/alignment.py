"""pandas columns and matrices that describe the same rows, put in one order."""

from __future__ import annotations

from typing import Any

from trialkit.cautions import warn
from trialkit.errors import DesignError


def index_of(values: Any) -> Any:
    """The row labels of a pandas Series or table; None for anything else."""
    index = getattr(values, "index", None)
    return index if hasattr(index, "get_indexer") else None


def is_numbered(index: Any) -> bool:
    """Whether it is the index that pandas gives when nobody labels the rows."""
    return index.name is None and list(index) == list(range(len(index)))


def aligned(name: str, values: Any, rows: Any, whose: str) -> Any:
    """A Series or table with its rows in the order of the index `rows`, if both have labels."""
    index = index_of(values)
    if index is None or rows is None or len(index) != len(rows) or index.equals(rows):
        return values
    unlabelled = is_numbered(index) or is_numbered(rows)
    if set(index) == set(rows) and not unlabelled:
        if not index.is_unique:
            raise DesignError(
                f"{name} repeats labels, in another order than {whose}, so its rows cannot be "
                "matched. Put both in one order."
            )
        return values.loc[rows]
    # Rows that were shuffled and rows numbered afresh look alike, so either may be meant.
    if set(index) == set(rows) or not unlabelled:
        warn(
            "ignored-labels",
            f"{name} and {whose} have different indexes, and are paired by position. "
            "Give them one index, or pass .to_numpy() if their rows are in the same order.",
        )
    return values


def by_cluster(values: Any, clusters: list[Any]) -> Any:
    """A Series that is labelled by the clusters, one row each, in their order; else None."""
    index = index_of(values)
    if index is None or is_numbered(index) or not index.is_unique or len(index) != len(clusters):
        return None
    return values.loc[clusters] if set(index) == set(clusters) else None


def square(name: str, matrix: Any, rows: Any, whose: str) -> Any:
    """A labelled matrix with its rows in the order of `rows`, and its columns in the same."""
    index = index_of(matrix)
    if index is None or matrix.ndim != 2:
        return matrix
    ordered = aligned(name, matrix, rows, whose)
    if index.is_unique and set(matrix.columns) == set(index):
        return ordered.loc[:, ordered.index]
    return ordered if ordered is matrix else ordered.iloc[:, index.get_indexer(ordered.index)]
