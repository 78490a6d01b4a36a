"""The covariances of a patient's visits, in the order in which they are tried."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

Shaped = tuple[np.ndarray, np.ndarray]  # a matrix, and its derivative in each parameter


class Structure(NamedTuple):
    """`start` gives the parameters that come near a covariance matrix."""

    name: str
    start: Callable[[np.ndarray], np.ndarray]
    shaped: Callable[[np.ndarray, int], Shaped]
    is_linear: bool = False


@cache
def _cells(size: int) -> np.ndarray:
    rows, columns = np.triu_indices(size)
    found = np.zeros((len(rows), size, size))
    found[np.arange(len(rows)), rows, columns] = found[np.arange(len(rows)), columns, rows] = 1
    return found


def _unstructured(values: np.ndarray, size: int) -> Shaped:
    return (values @ _cells(size).reshape(len(values), -1)).reshape(size, size), _cells(size)


def _lags(size: int) -> np.ndarray:
    return np.asarray(abs(np.subtract.outer(np.arange(size), np.arange(size))))


def _scaled(sd: np.ndarray, correlation: np.ndarray, slopes: np.ndarray) -> Shaped:
    """Each visit has its own standard deviation."""
    halves = np.eye(len(sd))[:, :, None] * (sd * correlation)
    outer = np.outer(sd, sd)
    return outer * correlation, np.concatenate([halves + halves.transpose(0, 2, 1), outer * slopes])


def _toeplitz(values: np.ndarray, size: int) -> Shaped:
    bands = _lags(size) == np.arange(1, size)[:, None, None]
    return _scaled(values[:size], np.append(1, values[size:])[_lags(size)], bands)


def _autoregressive(values: np.ndarray, size: int) -> Shaped:
    lags, rho = _lags(size), values[-1]
    return _scaled(values[:size], rho**lags, (lags * rho ** np.maximum(lags - 1, 0))[None])


def _compound(values: np.ndarray, size: int) -> Shaped:
    parts = np.array([np.eye(size), np.ones((size, size))])
    return values[0] * parts[0] + values[1], parts


def _sd(matrix: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(matrix.diagonal()))


UNSTRUCTURED = Structure("unstructured", lambda s: s[np.triu_indices(len(s))], _unstructured, True)
STRUCTURES = (
    UNSTRUCTURED,
    Structure(
        "heterogeneous Toeplitz",
        lambda s: np.append(_sd(s), 0.5 ** np.arange(1, len(s))),
        _toeplitz,
    ),
    Structure("heterogeneous autoregressive", lambda s: np.append(_sd(s), 0.5), _autoregressive),
    Structure("compound symmetry", lambda s: np.full(2, s.diagonal().mean() / 2), _compound, True),
)
