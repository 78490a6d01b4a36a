"""Normal cluster effects on the link scale that give counts their stated means and ICC."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from trialkit.cluster.models.outcome import OutcomeModel

_NODES = np.linspace(-9, 9, 721)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_WIDEST = 20.0  # at this SD of the log odds, nearly every cluster has a risk of 0 or 1


class Mixing(NamedTuple):
    """The median cluster's linear predictor and effect, and the variance of clusters about it."""

    intercept: float
    effect: float
    variance: float


def linearised(outcome: OutcomeModel) -> Mixing:
    return Mixing(outcome.link(outcome.baseline), outcome.effect, outcome.cluster_variance)


def of_counts(outcome: OutcomeModel) -> Mixing:
    """The link is curved, so the plan's own values would miss the means and the ICC."""
    plain, mean = linearised(outcome), outcome.baseline
    if plain.variance < 1e-9:
        return plain
    if outcome.family == "poisson":
        variance = math.log1p(plain.variance)
        return Mixing(plain.intercept - variance / 2, plain.effect, variance)

    def excess(sd: float) -> float:
        risks = expit(_log_odds(mean, sd) + sd * _NODES)
        return float(_WEIGHTS @ (risks - mean) ** 2) - plain.variance * (mean * (1 - mean)) ** 2

    sd = brentq(excess, 0, _WIDEST) if excess(_WIDEST) > 0 else _WIDEST
    intercept = _log_odds(mean, sd)
    return Mixing(intercept, _log_odds(mean + outcome.delta, sd) - intercept, sd**2)


def _log_odds(mean: float, sd: float) -> float:
    return float(brentq(lambda centre: _WEIGHTS @ expit(centre + sd * _NODES) - mean, -999, 999))
