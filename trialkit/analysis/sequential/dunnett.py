"""Dunnett's p-value for the best of several arms that share a control."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from trialkit.analysis.normal import upper_quantile


def dunnett_z(best: float, loadings: Sequence[float]) -> float:
    """The z whose upper tail is P(max Z > best), where corr(Z_i, Z_j) = loading_i * loading_j.

    Given the control's share of the noise the arms are independent, which leaves one integral.
    Its integrand is smooth and dies away, so the trapezoid rule is exact to rounding.
    """
    from scipy.special import log_ndtr

    if len(loadings) == 1 or abs(best) > 25:  # so far out, the correction cannot matter
        return best
    shared = np.minimum(loadings, 0.9999)[:, None]
    own = np.sqrt(1 - shared * shared)
    step = 0.75 / math.sqrt(1 + float((shared * shared / (own * own)).sum()))
    noise = np.arange(min(1.5 * best, 0) - 8, max(best, 0) + 8, step)
    mass = np.exp(-0.5 * noise * noise) * (step / math.sqrt(2 * math.pi))
    log_all_below = log_ndtr((best - shared * noise) / own).sum(axis=0)
    p = -float(np.expm1(log_all_below) @ mass)
    if p < 0.5:
        return upper_quantile(p)
    return -upper_quantile(float(np.exp(log_all_below) @ mass))
