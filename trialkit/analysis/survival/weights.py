"""Weights of the log-rank test, as functions of the two arms' pooled Kaplan-Meier curve."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from trialkit.analysis.survival.risk_sets import (
    AT_RISK_0,
    AT_RISK_1,
    EVENTS_0,
    EVENTS_1,
    STRATUM,
    TIME,
)
from trialkit.arguments import number
from trialkit.errors import DesignError


class Weights:
    def at_events(self, rows: np.ndarray) -> np.ndarray:
        """The weight of each row of a risk table. Each stratum has its own curve."""
        parts = []
        for stratum in np.split(rows, np.flatnonzero(np.diff(rows[:, STRATUM])) + 1):
            events = stratum[:, EVENTS_0] + stratum[:, EVENTS_1]
            at_risk = stratum[:, AT_RISK_0] + stratum[:, AT_RISK_1]
            survival = np.concatenate([[1.0], np.cumprod(1 - events / at_risk)])
            parts.append(self._weigh(stratum[:, TIME], survival))
        return np.concatenate(parts)

    def _weigh(self, time: np.ndarray, survival: np.ndarray) -> np.ndarray:
        """`survival[i]` holds just before `time[i]`, and `survival[i + 1]` from then on."""
        raise NotImplementedError


@dataclass(frozen=True)
class FlemingHarrington(Weights):
    rho: float
    gamma: float

    def _weigh(self, time: np.ndarray, survival: np.ndarray) -> np.ndarray:
        return survival[:-1] ** self.rho * (1 - survival[:-1]) ** self.gamma


UNWEIGHTED = FlemingHarrington(0, 0)


@dataclass(frozen=True)
class ModestlyWeighted(Weights):
    delay: float
    max_weight: float

    def _weigh(self, time: np.ndarray, survival: np.ndarray) -> np.ndarray:
        floor = max(survival[np.searchsorted(time, self.delay, "right")], 1 / self.max_weight)
        return 1 / np.maximum(survival[:-1], floor)


def fleming_harrington(rho: float, gamma: float) -> Weights:
    """The log-rank weights S(t-)^rho (1 - S(t-))^gamma, where S is the two arms' pooled survival.

    Args:
        rho: 0 or more; a larger one stresses early differences.
        gamma: 0 or more; a larger one stresses late differences.

    Returns:
        Weights for `tk.logrank` or `tk.maxcombo`.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 6 + ["drug"] * 6,
        ...     "os": [2, 3, 5, 7, 9, 14, 4, 8, 11, 13, 16, 18],
        ...     "os_event": [1, 1, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0],
        ... })
        >>> late = tk.fleming_harrington(0, 1)
        >>> result = tk.logrank(data, "os", control="placebo", alternative="less", weights=late)
        >>> result.select(pl.col("z", "p").round(3)).row(0, named=True)
        {'z': -0.872, 'p': 0.192}
    """
    return FlemingHarrington(number("rho", rho, at_least=0), number("gamma", gamma, at_least=0))


def modestly_weighted(*, delay: float | None = None, max_weight: float | None = None) -> Weights:
    """Magirr and Burman's log-rank weights: 1 / S(t-) of the pooled arms, up to a cap.

    Give `delay`, `max_weight` or both; the cap reached first holds.

    Args:
        delay: The time at which the weights stop growing, in the endpoint's unit.
        max_weight: The largest weight, 1 or more; 2 stops the growth at the pooled median.

    Returns:
        Weights for `tk.logrank` or `tk.maxcombo`.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 6 + ["drug"] * 6,
        ...     "os": [2, 3, 5, 7, 9, 14, 4, 8, 11, 13, 16, 18],
        ...     "os_event": [1, 1, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0],
        ... })
        >>> modest = tk.modestly_weighted(delay=6)
        >>> result = tk.logrank(data, "os", control="placebo", alternative="less", weights=modest)
        >>> result.select(pl.col("z", "p").round(3)).row(0, named=True)
        {'z': -1.384, 'p': 0.083}
    """
    if delay is None and max_weight is None:
        raise DesignError("modestly_weighted needs delay=, max_weight= or both.")
    return ModestlyWeighted(
        math.inf if delay is None else number("delay", delay, at_least=0),
        math.inf if max_weight is None else number("max_weight", max_weight, at_least=1),
    )


def checked_weights(weights: Any) -> Weights:
    if not isinstance(weights, Weights):
        raise DesignError(
            "weights must come from tk.fleming_harrington(rho, gamma) or "
            f"tk.modestly_weighted(...), not {weights!r}."
        )
    return weights
