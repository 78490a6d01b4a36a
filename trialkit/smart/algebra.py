"""Linear algebra that copes with collinear columns, whatever their units."""

from __future__ import annotations

import numpy as np


def inverse_root(gram: np.ndarray) -> np.ndarray:
    """A matrix R, as wide as `gram` has rank, for which R Rᵀ is a generalised inverse of it."""
    scale = np.sqrt(np.diag(gram))
    scale = np.where(scale > 0, scale, 1.0)
    sizes, directions = np.linalg.eigh(gram / np.outer(scale, scale))
    kept = sizes > 1e-11
    return directions[:, kept] / np.sqrt(sizes[kept]) / scale[:, None]
