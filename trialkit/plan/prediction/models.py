"""Models of the pooled time to event, fitted by maximum likelihood.

Parameters have a row for each draw, so that one model stands for many plausible ones.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from trialkit.arguments import refusal
from trialkit.display.words import as_given, in_words, joined

NAMES = ("exponential", "weibull", "piecewise")
_EVENTS_A_PIECE, _MOST_PIECES = 30, 4
_LOG_SHAPES = np.linspace(-3, 3, 601)


@dataclass(frozen=True, eq=False)
class Piecewise:
    """A hazard that is constant from each of `starts`. With one start it is the exponential."""

    starts: np.ndarray
    events: np.ndarray
    exposure: np.ndarray
    rates: np.ndarray

    @classmethod
    def fitted(cls, time: np.ndarray, event: np.ndarray, until: tuple[float, ...]) -> Self:
        starts = np.array([0.0, *until])
        exposure = np.clip(time[:, None] - starts, 0, np.diff(starts, append=np.inf)).sum(axis=0)
        events = np.bincount(starts[1:].searchsorted(time[event]), minlength=len(starts))
        if not (events.all() and exposure.all()):
            counts = joined(events)
            raise refusal("empty-period", "until", f"leaves a period with no events: {counts}.")
        return cls(starts, events, exposure, (events / exposure)[None])

    @property
    def aic(self) -> float:
        return float(2 * len(self.starts) - 2 * self.events @ (np.log(self.rates[0]) - 1))

    @property
    def words(self) -> str:
        rates = f"hazard {joined(in_words(rate) for rate in self.rates[0])}"
        changes = joined(as_given(start) for start in self.starts[1:])
        return f"{rates}, changing at {changes}" if changes else rates

    def drawn(self, rng: np.random.Generator, n: int) -> Self:
        return replace(self, rates=rng.gamma(self.events, 1 / self.exposure, (n, len(self.starts))))

    def total(self, time: np.ndarray) -> np.ndarray:
        """The cumulative hazard."""
        widths = np.diff(self.starts, append=np.inf)
        return np.asarray(self.rates @ np.clip(time - self.starts[:, None], 0, widths[:, None]))

    def time_of(self, total: np.ndarray) -> np.ndarray:
        time = np.zeros_like(total)
        for rate, width in zip(self.rates.T, np.diff(self.starts, append=np.inf), strict=True):
            time += np.clip(total / rate[:, None], 0, width)
            total = total - rate[:, None] * width
        return time


@dataclass(frozen=True, eq=False)
class WeibullFit:
    """The cumulative hazard is `rate * (time / longest) ** shape`."""

    shape: np.ndarray
    rate: np.ndarray
    longest: float
    events: int
    aic: float
    log_exposures: np.ndarray  # at each of _LOG_SHAPES
    chances: np.ndarray  # the profile likelihood there, summing to 1

    @classmethod
    def fitted(cls, time: np.ndarray, event: np.ndarray) -> Self:
        from scipy.optimize import minimize_scalar

        longest, events = float(time.max()), int(event.sum())
        logs = np.log(np.maximum(time, time[time > 0].min() / 2) / longest)
        of_events = logs[event].sum()

        def log_exposure(log_shape: float) -> float:
            return float(np.log(np.exp(np.exp(log_shape) * logs).sum()))

        def profile(log_shape: np.ndarray, exposure: np.ndarray | float) -> np.ndarray:
            level = log_shape + np.log(events / longest) - exposure - 1
            return np.asarray(events * level + np.expm1(log_shape) * of_events)

        best = minimize_scalar(
            lambda at: -profile(at, log_exposure(at)), bounds=(-3, 3), options={"xatol": 1e-9}
        )
        exposures = np.array([log_exposure(at) for at in _LOG_SHAPES])
        chances = np.exp(profile(_LOG_SHAPES, exposures) + best.fun)
        shape, rate = np.exp([[[best.x]], [[np.log(events) - log_exposure(best.x)]]])
        aic = 4 + 2 * float(best.fun)
        return cls(shape, rate, longest, events, aic, exposures, chances / chances.sum())

    @property
    def words(self) -> str:
        scale = self.time_of(np.ones((1, 1))).item()
        return f"shape {in_words(self.shape.item())} and scale {in_words(scale)}"

    def drawn(self, rng: np.random.Generator, n: int) -> Self:
        at = rng.choice(len(_LOG_SHAPES), (n, 1), p=self.chances)
        rate = rng.gamma(self.events, np.exp(-self.log_exposures[at]))
        return replace(self, shape=np.exp(_LOG_SHAPES[at]), rate=rate)

    def total(self, time: np.ndarray) -> np.ndarray:
        return np.asarray(self.rate * (time / self.longest) ** self.shape)

    def time_of(self, total: np.ndarray) -> np.ndarray:
        return np.asarray(self.longest * (total / self.rate) ** (1 / self.shape))


Model = Piecewise | WeibullFit


def fitted(time: np.ndarray, event: np.ndarray, until: tuple[float, ...] | None) -> list[Model]:
    """In the order of `NAMES`. By default the periods share the events equally."""
    if until is None:
        pieces = int(np.clip(event.sum() // _EVENTS_A_PIECE, 2, _MOST_PIECES))
        points = np.quantile(time[event], np.arange(1, pieces) / pieces, method="lower")
        until = tuple(np.unique(points[(points > 0) & (points < time[event].max())]).tolist())
    return [
        Piecewise.fitted(time, event, ()),
        WeibullFit.fitted(time, event),
        Piecewise.fitted(time, event, until),
    ]


def akaike_weights(models: list[Model]) -> np.ndarray:
    scores = np.array([model.aic for model in models])
    weights = np.exp((scores.min() - scores) / 2)
    return np.asarray(weights / weights.sum())
