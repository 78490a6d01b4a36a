"""The comparison of two arms on each kind of outcome: its variance, its test and its arms."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar

from trialkit import arguments
from trialkit.analysis import farrington_manning, linear, logrank
from trialkit.analysis.normal import Alternative, direction
from trialkit.analysis.outcomes.farrington_manning import null_se
from trialkit.errors import DesignError
from trialkit.simulation import Readout, TimeToEvent, bernoulli, normal
from trialkit.simulation.design.endpoints import Endpoint
from trialkit.sizing.formulas.course import Times, with_hazard_ratio
from trialkit.sizing.formulas.plan import Signal

ARMS = ("control", "treated")


@dataclass(frozen=True)
class Comparison:
    """`ratio` is treated to control, and `margin` the effect under the null."""

    effect: float
    margin: float
    ratio: float
    alternative: Alternative

    endpoint: ClassVar[str]
    effect_name: ClassVar[str] = "difference"
    no_effect: ClassVar[float] = 0.0
    analysis: ClassVar[Callable[..., Any]]

    def __post_init__(self) -> None:
        if self.signal(self.effect).benefit > 1e-12:
            return
        side, other = ("above", "less") if self.sign > 0 else ("below", "greater")
        fix = f"Any effect {side} {self.margin:g} can be shown."
        # The margin first: turning the alternative round would also silence this error.
        if self.sign * (self.margin - self.no_effect) > 0:
            fix += (
                f" A non-inferiority margin lies on the worse side of {self.no_effect:g}: "
                f"{self.margin_advice}."
            )
        if not math.isclose(self.effect, self.margin, abs_tol=1e-12):
            better = "lower" if self.sign > 0 else "higher"
            fix += f" Only if {better} is better, give alternative={other!r}."
        raise DesignError(
            f"The {self.effect_words} of {self.effect:g} is on the wrong side of the margin: it "
            f"must be {side} {self.margin:g}, or no size gives power. {fix}"
        )

    @property
    def margin_advice(self) -> str:
        return f"to rule out a loss of {abs(self.margin):g}, give margin={-self.margin:g}"

    @property
    def effect_words(self) -> str:
        return self.effect_name.replace("_", " ")

    @property
    def sign(self) -> float:
        return direction(self.alternative)

    @property
    def treated_share(self) -> float:
        return self.ratio / (1 + self.ratio)

    @property
    def allocation(self) -> tuple[float, float]:
        """Control and treated, as small whole numbers if they can be, which gives blocks."""
        near = Fraction(self.ratio).limit_denominator(10)
        exact = math.isclose(near, self.ratio)
        return (near.denominator, near.numerator) if exact else (1, self.ratio)

    @property
    def test(self) -> Callable[..., Any]:
        analysis = type(self).analysis
        return analysis if self.margin == self.no_effect else partial(analysis, margin=self.margin)

    @property
    def unit_sd(self) -> float:
        """Of a difference between the arms, from one patient whose outcome has variance 1."""
        return (1 + self.ratio) / math.sqrt(self.ratio)

    def signal(self, effect: float) -> Signal:
        raise NotImplementedError

    def effect_at(self, z: float, size: float) -> float | None:
        """The observed effect that gives this z, if any does."""
        raise NotImplementedError

    def endpoints(self) -> tuple[Endpoint, Endpoint]:
        """Those of the control and of the treated arm."""
        raise NotImplementedError


@dataclass(frozen=True)
class Hazards(Comparison):
    control: Times

    endpoint = "os"
    effect_name = "hazard_ratio"
    no_effect = 1.0
    analysis = logrank

    @property
    def margin_advice(self) -> str:
        words, margin = ("30% higher", 1.3) if self.sign < 0 else ("20% lower", 0.8)
        return f"to rule out a hazard {words}, give margin={margin}, not its logarithm"

    def signal(self, effect: float) -> Signal:
        return Signal(self.sign * math.log(effect / self.margin), self.unit_sd, self.unit_sd)

    def effect_at(self, z: float, size: float) -> float | None:
        return self.margin * math.exp(self.sign * z * self.unit_sd / math.sqrt(size))

    def endpoints(self) -> tuple[Endpoint, Endpoint]:
        treated = with_hazard_ratio(self.control, self.effect)
        return TimeToEvent(self.endpoint, self.control), TimeToEvent(self.endpoint, treated)


@dataclass(frozen=True)
class Means(Comparison):
    sd: float

    endpoint = "outcome"
    analysis = linear

    def signal(self, effect: float) -> Signal:
        sd = self.sd * self.unit_sd
        return Signal(self.sign * (effect - self.margin), sd, sd)

    def effect_at(self, z: float, size: float) -> float | None:
        return self.margin + self.sign * z * self.sd * self.unit_sd / math.sqrt(size)

    def endpoints(self) -> tuple[Endpoint, Endpoint]:
        control, treated = normal(0, self.sd), normal(self.effect, self.sd)
        return Readout(self.endpoint, control, at=0), Readout(self.endpoint, treated, at=0)


@dataclass(frozen=True)
class Rates(Comparison):
    control: float

    endpoint = "response"
    analysis = farrington_manning

    def signal(self, effect: float) -> Signal:
        control, treated, share = self.control, self.control + effect, self.treated_share
        variance = treated * (1 - treated) / share + control * (1 - control) / (1 - share)
        null_sd = null_se(treated, share, control, 1 - share, self.margin)
        return Signal(self.sign * (effect - self.margin), null_sd, math.sqrt(variance))

    def effect_at(self, z: float, size: float) -> float | None:
        """With the control's rate observed as planned."""
        from scipy.optimize import brentq

        def surplus(effect: float) -> float:
            signal = self.signal(effect)
            return signal.benefit * math.sqrt(size) - z * signal.null_sd

        least, most = 1e-12 - self.control, 1 - 1e-12 - self.control
        return float(brentq(surplus, least, most)) if surplus(least) * surplus(most) < 0 else None

    def endpoints(self) -> tuple[Endpoint, Endpoint]:
        control, treated = bernoulli(self.control), bernoulli(self.control + self.effect)
        return Readout(self.endpoint, control, at=0), Readout(self.endpoint, treated, at=0)


def checked_ratio(ratio: Any) -> float:
    if arguments.labels_of(ratio) is not None:
        shares = arguments.by_label("ratio", ratio, ARMS)
        control, treated = (arguments.number("ratio", share, above=0) for share in shares)
        ratio = treated / control
    elif isinstance(ratio, list | tuple | str):
        raise DesignError(
            f"ratio is one number, the treated patients for each control: 2 for 2:1. Not {ratio!r}."
        )
    return arguments.number("ratio", ratio, at_least=0.001, at_most=1000)
