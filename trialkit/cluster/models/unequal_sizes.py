"""Unequal clusters. Each has a gamma-distributed relative size, which it keeps in all periods."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.special import gammaincinv

from trialkit.cluster.models.layouts import Layout

_NODES = 24
_GOLDEN = (5**0.5 - 1) / 2


@lru_cache(maxsize=16)
def relative_sizes(cv: float) -> tuple[np.ndarray, np.ndarray]:
    """A quadrature of the distribution: sizes with mean 1, and the share of clusters at each."""
    if cv == 0:
        return np.ones(1), np.ones(1)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    sizes, shares = _quantiles((nodes + 1) / 2, cv), weights / 2
    return sizes / (sizes @ shares), shares


def with_unequal_sizes(layout: Layout, first_clusters: int, cv: float) -> Layout:
    """One typical trial. Its `first_clusters`, those of stage 1, never depend on stage 2."""
    if cv == 0:
        return layout
    treated, size = (each.repeat(layout.clusters, axis=0) for each in layout[1:])
    counts = (first_clusters, len(size) - first_clusters)
    relative = np.concatenate([_scattered(count, cv) for count in counts if count])
    people = np.maximum(np.rint(size * relative[:, None]), size > 0).astype(int)
    return Layout(np.ones(len(size), dtype=int), treated, people)


def _scattered(count: int, cv: float) -> np.ndarray:
    """Evenly spaced quantiles, in an order that gives each run of clusters large and small ones."""
    ranks = (np.arange(count) * _GOLDEN % 1).argsort().argsort()
    sizes = _quantiles((ranks + 0.5) / count, cv)
    return sizes / sizes.mean()


def _quantiles(probabilities: np.ndarray, cv: float) -> np.ndarray:
    return gammaincinv(max(cv, 1e-6) ** -2, probabilities)
