"""The comparison of two arms on an outcome that is read once: a mean or a proportion."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.analysis import farrington_manning, linear
from trialkit.analysis.outcomes.farrington_manning import null_se
from trialkit.analysis.outcomes.pooled import check_enough, pooled
from trialkit.analysis.patients import PatientColumns
from trialkit.analysis.reads import Reads
from trialkit.display.words import as_given, percent
from trialkit.errors import DataError
from trialkit.simulation import Readout, bernoulli, normal
from trialkit.simulation.design.endpoints import Endpoint
from trialkit.simulation.report import phrases
from trialkit.sizing.formulas.comparisons import Comparison, as_shown
from trialkit.sizing.formulas.signals import FEWEST_FOR_T, Signal, StudentSignal, t_for


@dataclass(frozen=True)
class Means(Comparison):
    sd: float
    known_sd: bool

    endpoint = "outcome"
    effect_words = "difference in means"
    analysis = linear

    def assumed(self) -> dict[str, str]:
        by_t = "two-sample t test, whose p-value is held against the boundaries"
        return {
            "Method": "z test, with the standard deviation known" if self.known_sd else by_t,
            "Difference": f"{as_given(self.effect)}, treated less control",
            "Standard deviation": as_given(self.sd),
        }

    def signal(self, effect: float) -> Signal:
        kind, sd = Signal if self.known_sd else StudentSignal, self.sd * self.unit_sd
        return kind(self.sign * (effect - self.margin), sd, sd, self.kept)

    def effect_at(self, z: float, size: float) -> float | None:
        size *= self.kept
        statistic = z if self.known_sd else t_for(z, max(size, FEWEST_FOR_T) - 2)
        return self.margin + self.sign * statistic * self.sd * self.unit_sd / math.sqrt(size)

    def endpoints(self) -> tuple[Endpoint, Endpoint]:
        control, treated = normal(0, self.sd), normal(self.effect, self.sd)
        at = self.follow_up
        return Readout(self.endpoint, control, at), Readout(self.endpoint, treated, at)

    @property
    def truth_words(self) -> str:
        truth = f"the true difference is {phrases.number(self.effect)}"
        return f"{truth} and the standard deviation {phrases.number(self.sd)}"

    def blinded(self, data: Any, endpoint: str, exposure: str | None) -> tuple[Means, int]:
        """The variance is not reduced for the effect, which keeps the power of a small pilot."""
        values = _pooled_values(data, endpoint, exposure, PatientColumns.numbers)
        return replace(self, sd=as_shown(values.std(ddof=1))), len(values)


@dataclass(frozen=True)
class Rates(Comparison):
    control: float

    endpoint = "response"
    effect_words = "difference in proportions"
    analysis = farrington_manning

    @property
    def treated(self) -> float:
        return min(max(self.control + self.effect, 0.0), 1.0)

    def assumed(self) -> dict[str, str]:
        test = "Farrington–Manning" if self.margin else "pooled"
        return {
            "Method": f"{test} score test of two proportions, with no continuity correction",
            "Proportions": f"{percent(self.treated)} of the treated patients, and "
            f"{percent(self.control)} of the controls",
        }

    def exact_chance(self, arms: tuple[int, int], z: float, treated: float) -> float:
        """That the score test reaches `z`, over all likely counts in these arms."""
        (ones, chances), (zeros, others) = map(_binomial, arms, (treated, self.control))
        surplus = [
            self.sign * (one - zero - self.margin)
            - z * null_se(one, float(arms[0]), zero, float(arms[1]), self.margin)
            for one in ones.tolist()
            for zero in zeros.tolist()
        ]
        return float(np.outer(chances, others).ravel() @ (np.array(surplus) > 0))

    def signal(self, effect: float) -> Signal:
        control, treated, share = self.control, self.control + effect, self.treated_share
        variance = treated * (1 - treated) / share + control * (1 - control) / (1 - share)
        null_sd = null_se(treated, share, control, 1 - share, self.margin)
        sd = math.sqrt(max(variance, 1e-12))
        return Signal(self.sign * (effect - self.margin), null_sd, sd, self.kept)

    def effect_at(self, z: float, size: float) -> float | None:
        """With the control's rate observed as planned."""
        from scipy.optimize import brentq

        def surplus(effect: float) -> float:
            signal = self.signal(effect)
            return signal.benefit * math.sqrt(size * self.kept) - z * signal.null_sd

        least, most = 1e-12 - self.control, 1 - 1e-12 - self.control
        return float(brentq(surplus, least, most)) if surplus(least) * surplus(most) < 0 else None

    def endpoints(self) -> tuple[Endpoint, Endpoint]:
        control, treated = bernoulli(self.control), bernoulli(self.treated)
        at = self.follow_up
        return Readout(self.endpoint, control, at), Readout(self.endpoint, treated, at)

    @property
    def possible(self) -> tuple[float, float]:
        return -self.control, 1 - self.control

    @property
    def truth_words(self) -> str:
        return (
            f"the true proportions are {percent(self.treated)} in the treated arm and "
            f"{percent(self.control)} in the control arm"
        )

    def blinded(self, data: Any, endpoint: str, exposure: str | None) -> tuple[Rates, int]:
        values = _pooled_values(data, endpoint, exposure, PatientColumns.flags)
        control = as_shown(values.mean() - self.treated_share * self.effect)
        if not (0 < control < 1 and 0 < control + self.effect < 1):
            raise DataError(
                f"The pooled proportion of {percent(values.mean())} leaves no room for a "
                f"difference of {as_given(self.effect)}.",
                code="too-few",
            )
        return replace(self, control=control), len(values)


def _pooled_values(data: Any, endpoint: str, exposure: Any, read: Any) -> np.ndarray:
    if exposure is not None:
        raise arguments.refusal("bad-argument", "exposure", "is for a size of counts.")
    values: np.ndarray = read(pooled(data, Reads.outcome(endpoint)), endpoint)
    values = values[np.isfinite(values)]
    check_enough(endpoint, len(values), varies=bool(len(values) and np.ptp(values)))
    return values


def _binomial(n: int, p: float) -> tuple[np.ndarray, np.ndarray]:
    """The likely proportions among `n` patients, and their chances."""
    from scipy.special import bdtr

    chances = np.diff(bdtr(np.arange(n + 1), n, p), prepend=0)
    likely = np.flatnonzero(chances > 1e-7)
    return likely / n, chances[likely]
