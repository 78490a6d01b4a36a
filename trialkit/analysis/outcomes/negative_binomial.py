"""The negative binomial model's maximum likelihood."""

from __future__ import annotations

import math

import numpy as np

from trialkit.analysis.models import fitting
from trialkit.fast.compiled import kernel

_LEAST_DISPERSION = 1e-6


def regular_maximum(
    x: np.ndarray, y: np.ndarray, time: np.ndarray
) -> tuple[fitting.Maximum, float] | None:
    """As `maximum`, in one compiled call. None unless the data plainly determine each term."""
    beta, covariance = np.zeros(size := x.shape[1]), np.zeros((size, size))
    k = _fit_regular(np.ascontiguousarray(x), y, *_prepared(y, time), beta, covariance)
    return None if k < 0 else (fitting.Maximum(beta, covariance, covariance), k)


def _prepared(y: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offset at the overall rate, and how many patients have over 0, 1, 2... events."""
    above = len(y) - np.bincount(y.astype(np.int64)).cumsum(dtype=float)
    return np.log(time * (y.sum() / time.sum())), above


def maximum(x: np.ndarray, y: np.ndarray, time: np.ndarray) -> tuple[fitting.Maximum | None, float]:
    """The coefficients, with the covariance that they have at the fitted dispersion."""
    size, x = x.shape[1], np.ascontiguousarray(x)
    offset, above = _prepared(y, time)

    def likelihood(beta: np.ndarray, k: float) -> tuple[float, np.ndarray, np.ndarray]:
        score, information = np.zeros(size + 1), np.zeros((size + 1, size + 1))
        value = _add_terms(x, y, x @ beta + offset, k, above, score, information)
        return value, score, information

    def poisson(beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, score, information = likelihood(beta, 0.0)
        return value, score[:-1], information[:-1, :-1]

    if (plain := fitting.maximise(poisson, size)) is None:
        return None, 0.0
    mean = np.exp(x @ plain.coefficients + offset)
    k = float(((y - mean) ** 2 - y).sum() / (mean @ mean))  # which has the sign of k's score at 0
    if k <= _LEAST_DISPERSION:
        return plain, 0.0
    found = fitting.maximise(
        lambda step: likelihood(plain.coefficients + step[:-1], k * math.exp(min(step[-1], 30))),
        size + 1,
    )
    if found is None:
        return None, 0.0
    step, *covariances = found
    blocks = (each[:-1, :-1] for each in covariances)
    return fitting.Maximum(plain.coefficients + step[:-1], *blocks), k * math.exp(step[-1])


@kernel
def _fit_regular(
    x: np.ndarray,
    y: np.ndarray,
    offset: np.ndarray,
    above: np.ndarray,
    beta: np.ndarray,
    covariance: np.ndarray,
) -> float:
    """Plain Newton steps, first for Poisson's model. Returns k, or -1 if they do not settle."""
    n, p = x.shape
    k, predictor = 0.0, np.empty(n)
    for _ in range(24):
        for i in range(n):
            predictor[i] = offset[i]
            for j in range(p):
                predictor[i] += x[i, j] * beta[j]
        score, information = np.zeros(p + 1), np.zeros((p + 1, p + 1))
        _add_terms(x, y, predictor, k, above, score, information)
        if not _invert(information, covariance):
            return -1.0
        gain = score[p] ** 2 / information[p, p] if k else 0.0
        for j in range(p):
            for m in range(p):
                beta[j] += covariance[j, m] * score[m]
                gain += score[j] * covariance[j, m] * score[m]
        if k:
            k *= math.exp(score[p] / information[p, p])
        elif gain < 1e-3:
            excess = squares = 0.0
            for i in range(n):
                mean = math.exp(predictor[i])
                excess, squares = excess + (y[i] - mean) ** 2 - y[i], squares + mean**2
            if excess < 0.01 * squares:  # near the edge, where the sign needs the exact fit
                return -1.0
            k, gain = excess / squares, 1.0
        if k and gain < 1e-13:
            return k
    return -1.0


@kernel
def _invert(information: np.ndarray, inverse: np.ndarray) -> bool:
    """Its leading block, by sweeping. False if a term has next to no information of its own."""
    size = len(inverse)
    for j in range(size):
        for m in range(size):
            inverse[j, m] = information[j, m]
    for at in range(size):
        pivot = inverse[at, at]
        if not pivot > max(1e-6 * information[at, at], 0.01):
            return False
        inverse[at, at] = 1.0
        for m in range(size):
            inverse[at, m] /= pivot
        for j in range(size):
            if j != at:
                factor, inverse[j, at] = inverse[j, at], 0.0
                for m in range(size):
                    inverse[j, m] -= factor * inverse[at, m]
    return True


@kernel
def _add_terms(
    x: np.ndarray,
    y: np.ndarray,
    predictor: np.ndarray,
    k: float,
    above: np.ndarray,
    score: np.ndarray,
    information: np.ndarray,
) -> float:
    """Returns the log-likelihood. The last parameter is log k, which is orthogonal to the others.

    `above[j]` counts the patients with over j events, which spares each one its gamma functions.
    """
    n, p = x.shape
    value = slope = curve = 0.0
    for i in range(n):
        mean = math.exp(predictor[i])
        share = 1 / (1 + k * mean)
        for j in range(p):
            score[j] += x[i, j] * (y[i] - mean) * share
            for m in range(p):
                information[j, m] += x[i, j] * x[i, m] * mean * share
        if k:
            log = math.log1p(k * mean)
            value += y[i] * predictor[i] - (y[i] + 1 / k) * log
            slope += log / k - (k * y[i] + 1) * mean * share
            curve += mean * share - log / k - k * mean * (y[i] - mean) * share * share
        else:
            value += y[i] * predictor[i] - mean
    for j in range(1, len(above) if k else 0):
        value += above[j] * math.log1p(k * j)
        slope += above[j] * k * j / (1 + k * j)
        curve += above[j] * k * j / (1 + k * j) ** 2
    score[p], information[p, p] = slope, max(abs(curve), abs(slope) / 2)
    return value
