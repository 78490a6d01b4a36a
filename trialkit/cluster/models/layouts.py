"""Who is treated and how many are seen in each cluster-period of the built-in designs."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from trialkit import arguments
from trialkit.errors import DesignError

_MOST_ENTRIES = 50_000_000  # of the sequences' covariance matrices together
_MOST_WORK = 10**12  # some minutes of inverting them
_LARGEST_SIZE = 10**9


class Layout(NamedTuple):
    """One row per group of identical clusters, one column per period.

    The clusters of stage 1 come first, in the same order whatever stage 2 is.
    """

    clusters: np.ndarray
    treated: np.ndarray
    size: np.ndarray  # 0 where the group is not seen


_PARALLEL = np.array([[0, 0], [1, 1], [0, 0], [1, 1]])
_CROSSOVER = np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 0, 0, 1], [0, 0, 1, 0]])


def whole_parameter(name: str, value: Any) -> int:
    least = 0 if name in ("k2", "t2", "r2") else 1
    return arguments.whole(name, value, at_least=least, at_most=_LARGEST_SIZE)


def parallel(k1: int, m1: int, k2: int | None = None, m2: int = 0) -> Layout:
    """Without stage-2 parameters, each of these functions lays out stage 1 alone."""
    if k2 is None:
        return Layout(np.array([k1, k1]), _PARALLEL[:2, :1], np.full((2, 1), m1))
    old, new = (m1, m2), (0, m2)
    return Layout(np.array([k1, k1, k2, k2]), _PARALLEL, np.array([old, old, new, new]))


def crossover(k1: int, m1: int, k2: int | None = None, m2: int = 0) -> Layout:
    if k2 is None:
        return Layout(np.array([k1, k1]), _CROSSOVER[:2, :2], np.full((2, 2), m1))
    old, new = (m1, m1, m2, 0), (0, 0, m2, m2)
    return Layout(np.array([k1, k1, k2, k2]), _CROSSOVER, np.array([old, old, new, new]))


def one_stage(design: str, periods: int, clusters: int, m: float) -> Layout:
    """A trial with no interim, whose clusters are shared among its sequences evenly."""
    time = np.arange(periods)
    if design == "stepped_wedge":
        treated = (time >= time[1:, None]).astype(int)
    else:
        treated = (np.arange(2)[:, None] + time * (design == "crossover")) % 2
    counts = np.diff(np.rint(np.linspace(0, clusters, len(treated) + 1)).astype(int))
    return Layout(counts, treated, np.full(treated.shape, m))


def refuse_long_roll_outs(rows: list[dict[str, int]]) -> None:
    lengths = [(row["k"], row["t1"] + row["t2"]) for row in rows]
    if sum(min(k, periods + 1) * periods**3 for k, periods in lengths) > _MOST_WORK:
        raise DesignError(
            f"These candidates have too many periods: the limit on sequences × periods³, over all "
            f"of them, is {_MOST_WORK:,}. Use longer periods, or fewer candidates.",
            code="too-large",
        )


def stepped_wedge(
    k: int, t1: int, r1: int, m1: int, t2: int = 0, r2: int = 0, m2: int = 0
) -> Layout:
    """All start under control; r1 clusters switch in each later period of stage 1, then r2."""
    sequences = min(k, t1 + t2 + 1)
    if sequences * (t1 + t2) ** 2 > _MOST_ENTRIES:
        raise DesignError(
            f"{t1 + t2:,} periods for up to {sequences:,} sequences are too many: the limit on "
            f"sequences × periods² is {_MOST_ENTRIES:,}. Use longer periods.",
            code="too-large",
        )
    switched = np.minimum(np.cumsum([0] + [r1] * (t1 - 1) + [r2] * t2), k)
    # Group g starts treatment in period g; the last group never does.
    clusters = np.diff(switched, prepend=0, append=k)
    treated = np.arange(t1 + t2) >= np.flatnonzero(clusters)[:, None]
    size = np.broadcast_to([m1] * t1 + [m2] * t2, treated.shape)
    return Layout(clusters[clusters > 0], treated.astype(int), size)
