"""A rate that is constant between breakpoints: the shape of both hazards and accrual."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.simulation.design.labels import in_place


def breakpoints(name: str, times: Any) -> tuple[float, ...]:
    """Positive, increasing times."""
    points = tuple(arguments.number(name, t, above=0) for t in arguments.listed(name, times))
    if any(later <= earlier for earlier, later in pairwise(points)):
        raise DesignError(f"{name} must increase, not {list(points)}.")
    return points


def in_periods(name: str, values: Any, until: tuple[float, ...]) -> list[Any]:
    """Items in order of time, or labelled by when each period starts or ends."""
    if isinstance(values, pl.Expr):
        return [values]
    return in_place(name, values, (0.0, *until), (*until, np.inf))


def per_period(name: str, values: Any, until: tuple[float, ...]) -> list[float]:
    return [arguments.number(name, value, at_least=0) for value in in_periods(name, values, until)]


def time_of_event(
    rng: np.random.Generator, since: np.ndarray, rates: Sequence[Any], until: Sequence[float]
) -> np.ndarray:
    """For patients at risk from the times `since`. A rate may have a value for each of them."""
    left, times = rng.standard_exponential(len(since)), np.full(len(since), np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        for start, end, rate in zip([0.0, *until], [*until, np.inf], rates, strict=True):
            begin = np.maximum(since, start)
            time = begin + left / np.abs(rate)  # abs, as 1 / -0.0 is -inf
            times = np.where(np.isinf(times) & (time <= end), time, times)
            left = left - rate * np.maximum(end - begin, 0)
    return times


@dataclass(frozen=True)
class PiecewiseRate:
    rates: tuple[float, ...]
    until: tuple[float, ...]

    @classmethod
    def checked(cls, name: str, rates: Any, until: Any) -> PiecewiseRate:
        points = breakpoints("until", until)
        values = tuple(per_period(name, rates, points))
        if len(values) != len(points) + 1:
            raise DesignError(
                f"{name} needs one more value than until, since the last has no end: "
                f"got {len(values)} and {len(points)}."
            )
        return cls(values, points)

    def rates_between(self, times: Sequence[float]) -> tuple[float, ...]:
        """In the finer periods that end at these times."""
        return tuple(self.rates[k] for k in np.searchsorted(self.until, [0, *times], "right"))

    def total_by(self, time: float) -> float:
        """The integral of the rate from 0 to `time`."""
        starts, totals = self._knots
        piece = int(starts.searchsorted(time, side="right")) - 1
        return round(float(totals[piece] + self.rates[piece] * (time - starts[piece])), 9)

    def time_to_reach(self, total: np.ndarray) -> np.ndarray:
        """When the integral first reaches each positive `total`; infinite if it never does."""
        starts, totals = self._knots
        piece = totals[1:].searchsorted(total)
        with np.errstate(divide="ignore"):
            times = starts[piece] + (total - totals[piece]) / np.array(self.rates)[piece]
        return np.minimum(times, np.array([*self.until, np.inf])[piece])

    @cached_property
    def _knots(self) -> tuple[np.ndarray, np.ndarray]:
        starts = np.array([0.0, *self.until])
        totals = np.cumsum([0.0, *(np.diff(starts) * self.rates[:-1])])
        # Rounded, so that the patient due just as a pause begins is not held over to its end.
        return starts, totals.round(9)
