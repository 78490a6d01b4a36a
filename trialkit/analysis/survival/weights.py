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
    """S(t-)^rho (1 - S(t-))^gamma: `rho` stresses early differences and `gamma` late ones."""
    return FlemingHarrington(number("rho", rho, at_least=0), number("gamma", gamma, at_least=0))


def modestly_weighted(*, delay: float | None = None, max_weight: float | None = None) -> Weights:
    """1 / S(t-), which stops growing at time `delay` or at `max_weight` (Magirr and Burman)."""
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
