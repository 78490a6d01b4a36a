"""When patients enrol."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.simulation.design.piecewise import PiecewiseRate


@dataclass(frozen=True, init=False)
class Accrual:
    """How fast patients enrol, in all arms together.

    Args:
        rate: Patients per unit of time: one rate, or one for each period. 0 is a pause; the last
            rate runs until the trial is full, and must be above 0.
        until: The calendar times at which each rate but the last ends.
        random: Patients arrive as a Poisson process. By default they are evenly spaced: patient k
            enrols when cumulative accrual reaches k.
    """

    rate: tuple[float, ...]
    until: tuple[float, ...]
    random: bool

    def __init__(
        self, rate: float | Sequence[float], until: Sequence[float] = (), *, random: bool = False
    ) -> None:
        curve = PiecewiseRate.checked("rate", rate, until)
        if curve.rates[-1] == 0:
            raise DesignError(
                "The last accrual rate must be above 0, or recruitment would never finish. "
                "To end it early, use trial.resize()."
            )
        random = arguments.flag("random", random)
        vars(self).update(rate=curve.rates, until=curve.until, random=random, _curve=curve)


def time_to_enrol(accrual: Accrual, n: int) -> float:
    return float(vars(accrual)["_curve"].time_to_reach(np.array([n], dtype=float))[0])


def random_enrolments(
    accrual: Accrual, rng: np.random.Generator, n: int, after: float
) -> np.ndarray:
    """The next `n` arrivals of a Poisson process, after the time `after` on its clock."""
    curve: PiecewiseRate = vars(accrual)["_curve"]
    return curve.time_to_reach(curve.total_by(after) + rng.standard_exponential(n).cumsum())


@lru_cache(maxsize=16)
def even_enrolments(accrual: Accrual, n: int, after: float) -> np.ndarray:
    """The same, evenly spaced. Trials share the array."""
    curve: PiecewiseRate = vars(accrual)["_curve"]
    times = curve.time_to_reach(curve.total_by(after) + np.arange(1.0, n + 1))
    # 21 / 1.4 is a rounding error above 15, and would miss a trial that ends at 15.
    tidy = times.round(6)
    return np.where(np.abs(times - tidy) <= 1e-15 * times, tidy, times)
