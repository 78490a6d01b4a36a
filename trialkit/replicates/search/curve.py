"""The monotone curve fitted near the answer: a straight line, for a flag on the probit scale."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from trialkit.replicates.search.runs import Run, standard_error

_NORMAL = NormalDist()
_Z_95 = _NORMAL.inv_cdf(0.975)


@dataclass(frozen=True)
class Curve:
    """It passes through `level` at `centre`. The two errors are independent."""

    is_flag: bool
    centre: float
    level: float
    level_se: float
    slope: float
    slope_se: float

    @classmethod
    def fitted(cls, is_flag: bool, pair: tuple[Run, Run], near: Sequence[Run]) -> Curve:
        """The slope from a `pair` on common random numbers, and the level from the `near` runs.

        Those lie so close to the answer that an error in the slope or the shape hardly moves it.
        """
        low, high = (_linearised(is_flag, run.outputs) for run in pair)
        slopes = (high - low) / (pair[1].value - pair[0].value)
        levels = np.concatenate([_linearised(is_flag, run.outputs) for run in near])
        centre = np.average([run.value for run in near], weights=[run.n for run in near])
        level, slope = float(levels.mean()), float(slopes.mean())
        return cls(
            is_flag, float(centre), level, standard_error(levels), slope, standard_error(slopes)
        )

    def mean_at(self, value: float, errors: float = 0.0) -> float:
        """On the curve, or that many standard errors above it."""
        step = value - self.centre
        error = math.hypot(self.level_se, step * self.slope_se)
        level = self.level + self.slope * step + errors * error
        return _NORMAL.cdf(level) if self.is_flag else level

    def value_for(self, mean: float) -> float:
        return self.centre + self._gap(mean) / self.slope

    def interval_for(self, mean: float) -> tuple[float, float]:
        """Fieller's 95% interval, which allows for the error in the slope."""
        gap, firmness = self._gap(mean), self.slope**2 - (_Z_95 * self.slope_se) ** 2
        reach = _Z_95 * math.sqrt((gap * self.slope_se) ** 2 + firmness * self.level_se**2)
        middle = self.centre + gap * self.slope / firmness
        return middle - reach / firmness, middle + reach / firmness

    def _gap(self, mean: float) -> float:
        return (_NORMAL.inv_cdf(mean) if self.is_flag else mean) - self.level


def _linearised(is_flag: bool, outputs: np.ndarray) -> np.ndarray:
    """Values whose mean and standard error are those of the mean output on the curve's scale."""
    if not is_flag:
        return outputs
    mean, least = float(outputs.mean()), 0.5 / len(outputs)
    probit = _NORMAL.inv_cdf(min(max(mean, least), 1 - least))
    return probit + (outputs - mean) / _NORMAL.pdf(probit)
