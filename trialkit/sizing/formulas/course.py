"""The expected course of a survival trial: enrolment and events by calendar time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from numbers import Real
from typing import Any

import numpy as np

from trialkit.errors import DesignError
from trialkit.simulation.design.accrual import Accrual
from trialkit.simulation.design.distributions import Exponential, PiecewiseExponential, Weibull
from trialkit.simulation.design.piecewise import PiecewiseRate
from trialkit.sizing.formulas.signals import Signal

Times = Exponential | Weibull | PiecewiseExponential

NEVER = 1e12  # a time by which all that can happen has happened
# Panels that double in cumulative hazard follow a Weibull's cusp at 0, and any scale of time.
_DOUBLINGS = 2.0 ** np.arange(-20, 12)


@dataclass(frozen=True)
class _Integral:
    """The integral from 0 of a piecewise constant rate to the power `shape`, and its inverse."""

    rate: PiecewiseRate
    shape: float = 1.0

    def by(self, time: Any) -> Any:
        short_of_overflow = 1e100 ** min(1, 1 / self.shape)
        return np.minimum(np.interp(time, *self._corners), short_of_overflow) ** self.shape

    def time_of(self, total: np.ndarray) -> np.ndarray:
        return np.interp(total ** (1 / self.shape), *self._corners[::-1])

    @cached_property
    def _corners(self) -> tuple[np.ndarray, np.ndarray]:
        times = np.array([0.0, *self.rate.until, NEVER])
        return times, np.append(0.0, np.cumsum(np.diff(times) * self.rate.rates))


@lru_cache(maxsize=16)
def _cumulative_hazard(times: Times) -> _Integral:
    if isinstance(times, Weibull):
        return _Integral(PiecewiseRate((1 / times.scale,), ()), times.shape)
    if isinstance(times, Exponential):
        return _Integral(PiecewiseRate((times.rate,), ()))
    return _Integral(times.hazard)


def checked_times(name: str, times: Any) -> Times:
    if not isinstance(times, Times):
        if name == "dropout" and isinstance(times, Real):
            fix = "For 5% lost by time 12, write tk.exponential(rate=-math.log(0.95) / 12)."
        elif isinstance(times, Real):
            fix = f"For a median, write tk.exponential(median={times})."
        else:
            fix = "For any other distribution, build the design and use tk.solve."
        raise DesignError(
            f"{name} must be a tk.exponential, tk.piecewise_exponential or tk.weibull that is the "
            f"same for all patients, not {times!r}. {fix}"
        )
    return times


def with_hazard_ratio(times: Times, ratio: float) -> Times:
    if isinstance(times, Weibull):
        return Weibull(times.shape, times.scale * ratio ** (-1 / times.shape))
    if isinstance(times, Exponential):
        return Exponential(times.rate * ratio)
    rates = tuple(rate * ratio for rate in times.hazard.rates)
    return PiecewiseExponential(PiecewiseRate(rates, times.hazard.until))


@dataclass(frozen=True)
class Course:
    """`n_patients` is infinite for a trial that never stops enrolling.

    `treated` takes the place of `hazard_ratio`, if it is given.
    """

    control: Times
    hazard_ratio: float
    treated_share: float
    accrual: Accrual
    dropout: Times | None
    n_patients: float
    treated: Times | None = None

    def enrolled(self, time: Any) -> Any:
        return np.minimum(self._accrued.by(time), self.n_patients)

    def events(self, time: float) -> float:
        if self.treated is not None:
            control, treated = (arm.events(time) for arm in self._arms)
            return control + self.treated_share * (treated - control)
        return float(self._events_by_hazard(time)[1].sum())

    def cumulative_hazards(self, time: np.ndarray) -> np.ndarray:
        """The control's, and the treated arm's."""
        control = self._hazard.by(time)
        if self.treated is None:
            return np.array([control, self.hazard_ratio * control])
        return np.array([control, _cumulative_hazard(self.treated).by(time)])

    def retained(self, time: np.ndarray) -> Any:
        return 1.0 if self._loss is None else np.exp(-self._loss.by(time))

    def faster(self, factor: float) -> Course:
        """With that many times the patients, in the same time."""
        rates = [rate * factor for rate in self.accrual.rate]
        accrual = Accrual(rates, until=self.accrual.until, random=self.accrual.random)
        return replace(self, accrual=accrual, n_patients=self.n_patients * factor)

    @cached_property
    def _arms(self) -> list[Course]:
        """As if all patients were in one arm."""
        arms = (self.control, self.treated or self.control)
        return [replace(self, control=arm, hazard_ratio=1, treated=None) for arm in arms]

    def logrank_signal(self, time: float, margin: float) -> Signal:
        """The score's mean and deviations for each event, as the arms' shares at risk drift apart.

        Schoenfeld's formula keeps those shares as they were randomised.
        """
        from scipy.special import expit, logit

        totals, events = self._events_by_hazard(time)
        at_risk = logit(self.treated_share) + (1 - self.hazard_ratio) * totals
        null, true = (expit(at_risk + math.log(ratio)) for ratio in (margin, self.hazard_ratio))
        terms = (abs(true - null), null * (1 - null), true * (1 - true))
        mean, null_variance, variance = (np.average(term, weights=events) for term in terms)
        return Signal(float(mean), math.sqrt(null_variance), math.sqrt(variance))

    def _events_by_hazard(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """Nodes of the control's cumulative hazard, and the events expected at each by `time`."""
        hazard, (nodes, weights) = self._hazard, _gauss_legendre()
        corners = np.concatenate([self._hazard_corners, hazard.by(time - self._accrual_corners)])
        edges = np.unique(np.minimum(corners, hazard.by(time)))
        widths = np.diff(edges)[:, None]
        totals = edges[:-1, None] + widths * nodes
        follow_up = hazard.time_of(totals)
        ratio, share = self.hazard_ratio, self.treated_share
        density = (1 - share) * np.exp(-totals) + share * ratio * np.exp(-ratio * totals)
        density *= self.retained(follow_up)
        return totals, density * self.enrolled(time - follow_up) * widths * weights

    def time_of(self, events: float) -> float:
        """When that many events are expected; infinite if they never are."""
        from scipy.optimize import brentq

        early = late = float(self._accrued.time_of(np.array(events)))
        while self.events(late) < events:
            early, late = late, 3 * late
            if late > NEVER:
                return math.inf
        if early == late:
            return late
        return float(brentq(lambda time: self.events(time) - events, early, late, rtol=1e-10))

    def enrolling_for(self, events: float, time: float) -> Course:
        """The trial with just the patients who give `events` by `time`, which must be in reach."""
        from scipy.optimize import brentq

        def surplus(n_patients: float) -> float:
            return replace(self, n_patients=n_patients).events(time) - events

        return replace(self, n_patients=brentq(surplus, 0, self.enrolled(time), rtol=1e-12))

    @property
    def end_of_accrual(self) -> float:
        return float(self._accrued.rate.time_to_reach(np.array([self.n_patients]))[0])

    @cached_property
    def _hazard(self) -> _Integral:
        return _cumulative_hazard(self.control)

    @cached_property
    def _loss(self) -> _Integral | None:
        return None if self.dropout is None else _cumulative_hazard(self.dropout)

    @cached_property
    def _accrued(self) -> _Integral:
        return _Integral(PiecewiseRate(self.accrual.rate, self.accrual.until))

    @cached_property
    def _accrual_corners(self) -> np.ndarray:
        return np.array([0.0, *self.accrual.until, self.end_of_accrual])

    @cached_property
    def _hazard_corners(self) -> np.ndarray:
        times = [0.0, *self._hazard.rate.until]
        if self._loss is not None:
            times += [*self._loss.rate.until, *self._loss.time_of(_DOUBLINGS)]
        return np.concatenate([_DOUBLINGS, self._hazard.by(times)])


@cache
def _gauss_legendre() -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(8)
    return (nodes + 1) / 2, weights / 2
