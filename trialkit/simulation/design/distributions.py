"""Distributions in a statistician's terms. Each is a function `f(rng, n)`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.cautions import named, warn
from trialkit.errors import DesignError
from trialkit.simulation.design.by_baselines import ByBaselines, Parameter, varies
from trialkit.simulation.design.labels import in_place
from trialkit.simulation.design.piecewise import (
    PiecewiseRate,
    breakpoints,
    in_periods,
    per_period,
    time_of_event,
)

LOG_2 = math.log(2)
_LIKELY_THETA = 4  # trials seldom see a dispersion above 3


def _put_off(family: Any, at_once: Any, **given: Any) -> Any:
    """Typed as anything, so that a distribution given numbers keeps its own type and fields."""
    return ByBaselines(family, at_once, **given)


@dataclass(frozen=True)
class Exponential:
    rate: float

    def __call__(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return rng.exponential(1 / self.rate, n) if self.rate else np.full(n, np.inf)

    @property
    def median(self) -> float:
        return LOG_2 / self.rate if self.rate else math.inf


def exponential_times(rng: np.random.Generator, n: int, rate: Any, median: Any = None) -> Any:
    """Times at a rate, or with a median, that may differ between patients."""
    with np.errstate(divide="ignore"):
        mean = 1 / np.abs(LOG_2 / median if rate is None else rate)  # abs, as 1 / -0.0 is -inf
    return rng.standard_exponential(n) * mean


def exponential(*, median: Parameter | None = None, rate: Parameter | None = None) -> Exponential:
    """Exponential times. Give `median` or `rate`.

    Each number may be a Polars expression of baselines.

    Args:
        median: The median time.
        rate: The hazard per unit of time, log(2) / median. At 0 nothing ever happens.

    Returns:
        A distribution `f(rng, n)` with a `.median`, for a `TimeToEvent` or for `dropout`.

    Example:
        >>> import trialkit as tk
        >>> round(tk.exponential(median=12).rate, 4)
        0.0578
        >>> import polars as pl
        >>> by_risk = tk.exponential(rate=0.05 * (0.7 * pl.col("risk")).exp())
    """
    if (median is None) == (rate is None):
        raise DesignError("Give exponential() either median= or rate=.")
    if varies(median, rate):
        return _put_off(exponential, exponential_times, median=median, rate=rate)
    if median is not None:
        return Exponential(LOG_2 / arguments.number("median", median, above=0))
    return Exponential(arguments.number("rate", rate, at_least=0))


@dataclass(frozen=True)
class Weibull:
    shape: float
    scale: float

    def __call__(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return self.scale * rng.standard_exponential(n) ** (1 / self.shape)

    @property
    def median(self) -> float:
        return self.scale * LOG_2 ** (1 / self.shape)


def _drawn(kind: Any, rng: np.random.Generator, n: int, **parameters: Any) -> Any:
    """For a distribution that takes arrays just as it takes numbers."""
    return kind(**parameters)(rng, n)


def weibull(shape: Parameter, scale: Parameter) -> Weibull:
    """Weibull times with survival exp(-(t / scale) ** shape), as in R's `rweibull`.

    Each number may be a Polars expression of baselines.

    Args:
        shape: Above 1 the hazard rises over time; below 1 it falls.
        scale: The time by which 63.2% have had the event.

    Returns:
        A distribution `f(rng, n)` with a `.median`, for a `TimeToEvent` or for `dropout`.
    """
    if varies(shape, scale):
        return _put_off(weibull, partial(_drawn, Weibull), shape=shape, scale=scale)
    return Weibull(
        arguments.number("shape", shape, above=0), arguments.number("scale", scale, above=0)
    )


def weibull_dropout(*, times: Sequence[Parameter], rates: Sequence[Parameter]) -> Weibull:
    """The Weibull distribution that passes through two cumulative dropout rates.

    Each number may be a Polars expression of baselines.

    Args:
        times: Two increasing times from enrolment.
        rates: The share, between 0 and 1, that has dropped out by each time. These are not hazards.

    Returns:
        A distribution `f(rng, n)` with a `.median`, for a `TimeToEvent` or for `dropout`.
    """
    if varies(times, rates):
        return _put_off(weibull_dropout, None, times=times, rates=rates)
    when = breakpoints("times", times)
    shares = [
        arguments.number("rates", rate, above=0, below=1) for rate in in_place("rates", rates, when)
    ]
    if len(when) != 2 or len(shares) != 2 or shares[0] >= shares[1]:
        raise DesignError("weibull_dropout needs two times and two rates, both increasing.")
    early, late = (-math.log1p(-share) for share in shares)
    shape = math.log(late / early) / math.log(when[1] / when[0])
    return Weibull(shape, when[0] / early ** (1 / shape))


@dataclass(frozen=True)
class Bernoulli:
    p: float

    def __call__(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return (rng.random(n) < self.p).astype(np.int64)


def bernoulli(p: Parameter) -> Bernoulli:
    """A binary outcome, coded 1 or 0.

    Each number may be a Polars expression of baselines.

    Args:
        p: The probability of 1.

    Returns:
        A distribution `f(rng, n)`, for a `Readout` or `Baseline`.
    """
    if varies(p):
        return _put_off(bernoulli, partial(_drawn, Bernoulli), p=p)
    return Bernoulli(arguments.probability("p", p))


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float

    def __call__(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return self.mean + self.sd * rng.standard_normal(n)


def normal(mean: Parameter, sd: Parameter) -> Normal:
    """A normally distributed measurement.

    Each number may be a Polars expression of baselines.

    Args:
        mean: Its mean.
        sd: Its standard deviation, not its variance.

    Returns:
        A distribution `f(rng, n)`, for a `Readout` or `Baseline`.

    Example:
        >>> import trialkit as tk
        >>> tk.Baseline("age", tk.normal(62, 9)).dist
        Normal(mean=62.0, sd=9.0)
    """
    if varies(mean, sd):
        return _put_off(normal, partial(_drawn, Normal), mean=mean, sd=sd)
    return Normal(arguments.number("mean", mean), arguments.number("sd", sd, at_least=0))


@dataclass(frozen=True)
class NegativeBinomial:
    mean: float
    dispersion: float

    def __call__(self, rng: np.random.Generator, n: int) -> np.ndarray:
        spread = np.maximum(self.dispersion, 1e-12)  # as good as Poisson at 0
        return rng.poisson(self.mean * rng.gamma(1 / spread, spread, n))


def negative_binomial(*, mean: Parameter, dispersion: Parameter) -> NegativeBinomial:
    """A count whose variance is mean + dispersion × mean².

    Each number may be a Polars expression of baselines.

    Args:
        mean: The mean count. For `RecurrentEvents`, it is the rate times the whole period.
        dispersion: 0 for a Poisson count. It is the reciprocal of R's theta or size.

    Returns:
        A distribution `f(rng, n)`, for `RecurrentEvents`, a `Readout` or a `Baseline`.
    """
    if varies(mean, dispersion):
        drawn = partial(_drawn, NegativeBinomial)
        return _put_off(negative_binomial, drawn, mean=mean, dispersion=dispersion)
    mean = arguments.number("mean", mean, at_least=0, at_most=1e9)
    return NegativeBinomial(mean, checked_dispersion(dispersion))


def checked_dispersion(given: Any) -> float:
    dispersion = arguments.number("dispersion", given, at_least=0, at_most=1e4)
    if dispersion >= _LIKELY_THETA:
        warn(
            "theta-for-dispersion",
            f"{named('dispersion', dispersion)} is very large for k in variance = mu + k mu². "
            f"If it is R's theta, give its reciprocal, {1 / dispersion:.3g}.",
        )
    return dispersion


@dataclass(frozen=True)
class PiecewiseExponential:
    hazard: PiecewiseRate

    def __call__(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return self.hazard.time_to_reach(rng.standard_exponential(n))

    @property
    def median(self) -> float:
        return float(self.hazard.time_to_reach(np.array([LOG_2]))[0])


def _piecewise_times(
    rng: np.random.Generator, n: int, hazards: list[Any], until: list[float], hazard_ratio: Any
) -> np.ndarray:
    ratios = hazard_ratio * len(hazards) if len(hazard_ratio) == 1 else hazard_ratio
    rates = [hazard * ratio for hazard, ratio in zip(hazards, ratios, strict=True)]
    return time_of_event(rng, np.zeros(n), rates, until)


def piecewise_exponential(
    hazards: Sequence[Parameter] | None = None,
    *,
    survival: Sequence[Parameter] | None = None,
    until: Sequence[Parameter] = (),
    hazard_ratio: Parameter | Sequence[Parameter] = 1.0,
) -> PiecewiseExponential:
    """Times under a hazard that is constant within periods. Give `hazards` or `survival`.

    Each number may be a Polars expression of baselines.

    Args:
        hazards: The hazard in each period: one more than `until`. The last runs on for ever, so a
            last hazard of 0 leaves a cured fraction.
        survival: The probability of being event-free at each time in `until`. The last period's
            hazard runs on.
        until: The increasing times from enrolment at which periods end.
        hazard_ratio: Multiplies the hazards: one number, or one per hazard. 1 is no effect.

    Returns:
        A distribution `f(rng, n)` with a `.median`, for a `TimeToEvent` or for `dropout`.

    Example:
        >>> import trialkit as tk
        >>> delayed = tk.piecewise_exponential([0.06, 0.06], until=[4], hazard_ratio=[1, 0.6])
        >>> round(delayed.median, 1)
        16.6
    """
    if (hazards is None) == (survival is None):
        raise DesignError("Give piecewise_exponential() either hazards or survival=.")
    if varies(survival, until):
        curve: dict[str, Any] = {"hazards": hazards, "survival": survival, "until": until}
        return _put_off(piecewise_exponential, None, **curve, hazard_ratio=hazard_ratio)
    times = breakpoints("until", until)
    if survival is not None:
        hazards, times = _hazards_from_survival(survival, times), times[:-1]
    if varies(hazards, hazard_ratio):
        return _put_off(
            piecewise_exponential,
            _piecewise_times,
            hazards=in_periods("hazards", hazards, times),
            until=times,
            hazard_ratio=in_periods("hazard_ratio", hazard_ratio, times),
        )
    base = PiecewiseRate.checked("hazards", hazards, times)
    ratios = per_period("hazard_ratio", hazard_ratio, times)
    if ratios and not any(ratios):
        warn(
            "wrong-scale",
            f"{named('hazard_ratio', 0)} means no events. It is not a logarithm: no effect is 1.",
        )
    if len(ratios) not in (1, len(base.rates)):
        raise DesignError(f"hazard_ratio needs 1 or {len(base.rates)} values, not {len(ratios)}.")
    rates = tuple(np.multiply(base.rates, ratios).tolist())
    return PiecewiseExponential(PiecewiseRate(rates, base.until))


def _hazards_from_survival(survival: Any, times: tuple[float, ...]) -> list[float]:
    shares = [
        arguments.number("survival", share, above=0, at_most=1)
        for share in in_place("survival", survival, times)
    ]
    if not shares or len(shares) != len(times):
        raise DesignError("survival needs one probability for each time in until.")
    drops = -np.diff(np.log([1.0, *shares]))
    if (drops < 0).any():
        raise DesignError(f"survival cannot rise over time: {shares}.")
    return (np.abs(drops) / np.diff([0.0, *times])).tolist()
