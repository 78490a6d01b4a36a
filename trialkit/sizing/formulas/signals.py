"""How the power of a single analysis grows with its events or patients."""

from __future__ import annotations

import math
from dataclasses import dataclass

from trialkit.analysis.normal import upper_quantile, upper_tail

FEWEST_FOR_T = 2.5  # patients; two leave no degree of freedom


@dataclass(frozen=True)
class Signal:
    """The benefit beyond the margin, and its estimate's deviation from one event or patient.

    Levels and powers are given as normal quantiles. `kept` is the share of patients analysed.
    """

    benefit: float
    null_sd: float
    sd: float
    kept: float = 1.0

    def z_beta(self, z_alpha: float, size: float) -> float:
        return (self.benefit * math.sqrt(size * self.kept) - z_alpha * self.null_sd) / self.sd

    def size_for(self, z_alpha: float, z_beta: float) -> float:
        return ((z_alpha * self.null_sd + z_beta * self.sd) / self.benefit) ** 2 / self.kept


class StudentSignal(Signal):
    """For the t test, which estimates the deviation from the two arms."""

    def z_beta(self, z_alpha: float, size: float) -> float:
        from scipy.special import nctdtr

        size *= self.kept
        df, shift = max(size, FEWEST_FOR_T) - 2, self.benefit * math.sqrt(size) / self.sd
        critical = t_for(z_alpha, df)
        if 1e-12 < (missed := nctdtr(df, shift, critical)) < 1 - 1e-12:
            return upper_quantile(float(missed))
        # So far out SciPy may give NaN, and the power is all but 0 or 1.
        return (shift - critical) / math.sqrt(1 + critical**2 / (2 * df))

    def size_for(self, z_alpha: float, z_beta: float) -> float:
        from scipy.optimize import brentq

        def surplus(size: float) -> float:
            return self.z_beta(z_alpha, size) - z_beta

        if surplus(FEWEST_FOR_T) >= 0:
            return FEWEST_FOR_T
        most = 2 * super().size_for(z_alpha, z_beta) + (z_alpha**2 + 20) / self.kept
        return float(brentq(surplus, FEWEST_FOR_T, most, rtol=1e-12))


def t_for(z: float, df: float) -> float:
    """The t statistic that has the same p-value."""
    from scipy.special import stdtrit

    return math.copysign(stdtrit(df, upper_tail(abs(z))), z)
