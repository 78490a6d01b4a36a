"""Size against power when z has a mean and a deviation of its own at each look."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from trialkit.analysis.normal import upper_quantile, upper_tail
from trialkit.analysis.sequential.boundaries import critical_values
from trialkit.analysis.sequential.spending import alpha_spent
from trialkit.cautions import named
from trialkit.display.words import chance, percent
from trialkit.errors import DesignError
from trialkit.sizing.formulas.comparisons import Hazards
from trialkit.sizing.formulas.course import Course
from trialkit.sizing.formulas.moments import Truth
from trialkit.sizing.formulas.plan import Looks, Plan
from trialkit.sizing.formulas.signals import Signal
from trialkit.sizing.formulas.stopping import Stopping, stopping

_LEAST_STEP = 0.001  # in information, between looks
_LEAST_BETA = 1e-7
_STRIDE, _STRIDES = 1.5, 24


@dataclass(frozen=True)
class IntegratedPlan(Plan):
    """`scale` has the share of the score's variance at each look, and `end` the last one's time."""

    scale: tuple[float, ...]
    hazards: Hazards
    course: Course
    end: float

    def under(self, signal: Signal | None) -> Stopping:
        assert signal is None, "other effects are shares of this one"
        return stopping(self.scale, self.looks.efficacy_z, 0, futility_z=self.planned.futility_z)

    def at_share(self, share: float) -> tuple[float, Stopping]:
        """The average hazard ratio, and the chances, with this share of the log hazard ratio."""
        truth = Truth(self.course, self.hazards.margin, share)
        end = self.end if share == 1 else truth.time_of(self.size, self.end)
        own = _Trial(self.looks, self.hazards, truth, end)
        floors = self.planned.futility_z
        stops = stopping(own.scale, self.looks.efficacy_z, own.z, futility_z=floors)
        return truth.hazard_ratio(end), stops


class _Trial:
    def __init__(self, looks: Looks, hazards: Hazards, truth: Truth, end: float) -> None:
        self.hazards, self.truth, self.end = hazards, truth, end
        found = truth.moments(truth.times_of(np.array(looks.fractions), end), hazards.weights)
        self.z = list(zip((hazards.sign * found.mean).tolist(), found.sd.tolist(), strict=True))
        self.looks, self.scale = looks, looks.fractions
        if hazards.weights is not None and len(self.scale) > 1:
            steps = np.maximum(
                np.diff(found.score_variance / found.score_variance[-1], prepend=0), _LEAST_STEP
            )
            totals = steps.cumsum()
            self.scale = tuple((totals / totals[-1]).tolist())
            self.looks = replace(looks, efficacy_z=critical_values(self.scale, looks.alpha_spent))

    def stops(self, beta: float) -> Stopping:
        looks, spent = self.looks, None
        if looks.futility is not None:
            spent = alpha_spent(looks.futility, beta, looks.fractions, final=True)
        return stopping(self.scale, looks.efficacy_z, self.z, beta_spent=spent)

    def surplus(self, beta: float) -> float:
        """The power less that planned, as normal quantiles."""
        missed = min(max(sum(self.stops(beta).p_futility), 1e-300), 1 - 1e-16)
        return upper_quantile(missed) - upper_quantile(beta)

    def own_beta(self) -> float:
        """Futility spends the beta that this size leaves."""
        from scipy.optimize import brentq

        if self.looks.futility is None or self.surplus(_LEAST_BETA) >= 0:
            return _LEAST_BETA
        if self.surplus(1 - self.looks.alpha) <= 0:
            return 1 - self.looks.alpha
        ends = -self.looks.z_alpha, upper_quantile(_LEAST_BETA)
        return upper_tail(brentq(lambda z: self.surplus(upper_tail(z)), *ends, xtol=1e-8))

    def plan(self, beta: float, events: float | None = None) -> IntegratedPlan:
        course, stops = self.truth.course, self.stops(beta)
        size = course.events(self.end) if events is None else events
        return IntegratedPlan(
            self.looks, size, 1, stops, self.scale, self.hazards, course, self.end
        )


def plan_at(
    looks: Looks, hazards: Hazards, course: Course, end: float, events: float
) -> IntegratedPlan:
    """The power of a trial that is fixed."""
    trial = _Trial(looks, hazards, Truth(course, hazards.margin), end)
    _check_benefit(trial)
    return trial.plan(trial.own_beta(), events)


def plan_reaching(
    looks: Looks,
    hazards: Hazards,
    power: float,
    trial_of: Callable[[float], tuple[Course, float]],
    start: float,
    most: float,
    shortfall: tuple[str, str],
) -> IntegratedPlan:
    """The trial that has this power. `trial_of` gives the course and its end, for a size."""
    from scipy.optimize import brentq

    @cache
    def trial(root: float) -> _Trial:
        course, end = trial_of(root**2)
        return _Trial(looks, hazards, Truth(course, hazards.margin), end)

    @cache
    def surplus(root: float) -> float:  # nearly a line in the square root of the size
        return trial(root).surplus(1 - power)

    first, stride = math.sqrt(start), math.sqrt(_STRIDE)
    # An effect that fades may give more power to a smaller trial, so those are tried as well.
    steps = [*range(_STRIDES), *(-k / 2 for k in range(1, _STRIDES))]
    roots = [min(first * stride**step, math.sqrt(most)) for step in steps]
    high = next((root for root in roots if surplus(root) >= 0), None)
    if high is None:
        best = trial(max(roots, key=surplus))
        _check_benefit(best)
        reached = chance(1 - sum(best.stops(best.own_beta()).p_futility))
        code, remedy = shortfall
        raise DesignError(
            f"This trial cannot reach {percent(power)} power: the most is about {reached}. "
            + remedy,
            code=code,
        )
    low = high / stride
    while surplus(low) >= 0:
        high, low = low, low / stride
        if low < 1e-6 * first:
            raise DesignError(f"Even the smallest trial has {named('power', power)}. Ask for more.")
    return trial(brentq(surplus, low, high, rtol=1e-8)).plan(1 - power)


def _check_benefit(trial: _Trial) -> None:
    if max(mean for mean, _ in trial.z) < 1e-3:
        other = "less" if trial.hazards.sign > 0 else "greater"
        raise DesignError(
            f"In this trial {named('treated')} does no better than {named('control')}, allowing "
            "for any margin, so no size gives power. Are they swapped, or does the effect begin "
            "after the trial ends? Only if the other side is better, set "
            f"{named('alternative', other)}.",
            code="wrong-side",
        )
