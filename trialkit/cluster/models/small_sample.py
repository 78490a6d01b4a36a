"""t statistics of trials with few clusters, and their normal scores."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from scipy.special import beta, ndtr, ndtri, stdtr, stdtrit

from trialkit.errors import DesignError

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def degrees_of_freedom(models: pl.DataFrame, name: str) -> np.ndarray:
    if name not in models.columns or models[name].has_nulls():
        raise DesignError(f"t statistics need {name}: have model_builder return df_s1 and df_s2.")
    values = models[name].to_numpy()
    if (values < 1).any():
        raise DesignError(
            f"t statistics need at least 1 degree of freedom, but {name} is {values.min():g}. "
            "Use more clusters."
        )
    return values


def shrinkage(df: Any, alpha: float) -> Any:
    """How much of a t statistic's noncentrality its normal score keeps, near the critical value."""
    return 1 / np.sqrt(1 + stdtrit(df, alpha / 2) ** 2 / (2 * df))


def normal_score(t: Any, df: Any) -> Any:
    """Through the lower tail, where small probabilities keep their precision."""
    return -np.sign(t) * ndtri(np.maximum(stdtr(df, -np.abs(t)), np.finfo(float).tiny))


def t_value(z: Any, df: Any) -> Any:
    tail = ndtr(-np.abs(z))
    return np.copysign(np.where(tail > 0, stdtrit(df, tail), np.inf), z)


def uncorrected_level(w1: float, c: float, df1: float, df2: float, spread: Callable) -> float:
    """The type I error when t statistics meet the limits of normal ones.

    The second is `spread(t1)` times a t variable that is independent of the first.
    """
    early = stdtr(df1, -c / w1)
    if w1 == 1:
        return float(2 * early)
    reach = np.arcsinh(c / w1)  # on this scale the nodes cover heavy tails too
    t1 = np.sinh(reach * _NODES)
    density = np.exp(-(df1 + 1) / 2 * np.log1p(t1**2 / df1)) / (df1**0.5 * beta(0.5, df1 / 2))
    later = stdtr(df2, (w1 * t1 - c) / ((1 - w1**2) ** 0.5 * spread(t1)))
    return float(2 * (early + reach * _WEIGHTS @ (np.hypot(1, t1) * density * later)))
