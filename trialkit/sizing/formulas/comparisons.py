"""The comparison of two arms: its variance, its test and its arms; and that of times to event."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar

from trialkit import arguments
from trialkit.analysis import logrank
from trialkit.analysis.normal import Alternative, direction
from trialkit.analysis.survival.weights import Weights
from trialkit.cautions import named
from trialkit.display.words import as_given, in_words, percent
from trialkit.errors import DesignError
from trialkit.simulation import TimeToEvent
from trialkit.simulation.design.endpoints import Endpoint
from trialkit.simulation.report import phrases
from trialkit.sizing.formulas.course import Times, with_hazard_ratio
from trialkit.sizing.formulas.signals import Signal

ARMS = ("control", "treated")


@dataclass(frozen=True)
class Comparison:
    """`ratio` is treated to control, and `margin` the effect under the null."""

    effect: float
    margin: float
    ratio: float
    alternative: Alternative
    dropout: float = field(default=0.0, kw_only=True)  # a share; that of times is in the `Course`

    endpoint: ClassVar[str]
    effect_name: ClassVar[str] = "difference"
    effect_words: ClassVar[str]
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
            fix += f" Only if {better} is better, set {named('alternative', other)}."
        raise DesignError(
            f"The {self.effect_words} of {self.effect:g} is on the wrong side of the margin: it "
            f"must be {side} {self.margin:g}, or no size gives power. {fix}",
            code="wrong-side",
        )

    @property
    def margin_advice(self) -> str:
        return f"to rule out a loss of {abs(self.margin):g}, set {named('margin', -self.margin)}"

    @property
    def an_effect(self) -> str:
        return f"{'an' if self.effect_words[0] == 'a' else 'a'} {self.effect_words}"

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

    def whole_arms(self, n_patients: float) -> tuple[int, int]:
        """Treated and control, each rounded up. A total that is already whole is kept."""
        treated, total = n_patients * self.treated_share, round(n_patients)
        if abs(n_patients - total) < 1e-6:
            return round(treated), total - round(treated)
        return rounded_up(treated), rounded_up(n_patients - treated)

    @property
    def test(self) -> Callable[..., Any]:
        analysis = type(self).analysis
        return analysis if self.margin == self.no_effect else partial(analysis, margin=self.margin)

    @property
    def unit_sd(self) -> float:
        """Of a difference between the arms, from one patient whose outcome has variance 1."""
        return (1 + self.ratio) / math.sqrt(self.ratio)

    @property
    def follow_up(self) -> float:
        """When a simulated patient's outcome is complete. Dropout needs some time to act."""
        return 1.0 if self.dropout else 0.0

    @property
    def kept(self) -> float:
        """The share of the patients who are analysed."""
        return 1 - self.dropout

    def observed(self, n_patients: float) -> float:
        """What a plan counts, once so many patients are through."""
        return n_patients * self.kept

    @property
    def possible(self) -> tuple[float, float]:
        """The range of true effects."""
        return 0 if self.no_effect else -math.inf, math.inf

    @property
    def dropout_words(self) -> str:
        return f"{percent(self.dropout)} give no outcome, and are included in the patients"

    @property
    def truth_words(self) -> str:
        """It reads on from "If"."""
        return f"the true {self.effect_words} is {as_given(self.effect)}"

    def check_reestimable(self) -> None:
        """Refuse an outcome whose size does not depend on what pooled data could tell."""

    def blinded(self, data: Any, endpoint: str, exposure: str | None) -> tuple[Comparison, int]:
        """With all but the effect estimated from both arms pooled; and the patients used."""
        raise NotImplementedError

    def assumed(self) -> dict[str, str]:
        """The method, and the truth that it is given."""
        raise NotImplementedError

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
    weights: Weights | None = None
    is_integrated: bool = False

    endpoint = "os"
    effect_name = "hazard_ratio"
    effect_words = "hazard ratio"
    no_effect = 1.0
    analysis = logrank

    @property
    def margin_advice(self) -> str:
        words, margin = ("30% higher", 1.3) if self.sign < 0 else ("20% lower", 0.8)
        return f"to rule out a hazard {words}, set {named('margin', margin)}, not its logarithm"

    @property
    def test(self) -> Callable[..., Any]:
        return super().test if self.weights is None else partial(super().test, weights=self.weights)

    def check_reestimable(self) -> None:
        raise DesignError(
            "The events that a survival trial needs do not depend on its hazard. To see from "
            "pooled data when they will come, use tk.predict_events."
        )

    @property
    def test_words(self) -> str:
        return phrases.test(partial(logrank, weights=self.weights)).removeprefix("the ")

    def assumed(self) -> dict[str, str]:
        method = "integration over time" if self.is_integrated else "Schoenfeld's formula"
        return {
            "Method": f"{self.test_words}, events by {method}",
            "Control": phrases.distribution(self.control),
            "Hazard ratio": as_given(self.effect),
        }

    def signal(self, effect: float) -> Signal:
        return Signal(self.sign * math.log(effect / self.margin), self.unit_sd, self.unit_sd)

    def effect_at(self, z: float, size: float) -> float | None:
        if self.weights is not None:  # a weighted z is no function of one hazard ratio
            return None
        return self.margin * math.exp(self.sign * z * self.unit_sd / math.sqrt(size))

    def endpoints(self) -> tuple[Endpoint, Endpoint]:
        treated = with_hazard_ratio(self.control, self.effect)
        return TimeToEvent(self.endpoint, self.control), TimeToEvent(self.endpoint, treated)


@dataclass(frozen=True, kw_only=True)
class Curves(Hazards):
    """Hazards that need not be proportional. `effect` is their average ratio at the last look."""

    treated: Times

    effect_words = "average hazard ratio"

    def __post_init__(self) -> None:
        """Whether there is a benefit depends on the test and on when the trial ends."""

    def assumed(self) -> dict[str, str]:
        stated = {
            item: value for item, value in super().assumed().items() if item != "Hazard ratio"
        }
        return stated | {
            "Treated": phrases.distribution(self.treated),
            "Average hazard ratio": f"{in_words(self.effect)}, by a Cox model at the last look",
        }

    def endpoints(self) -> tuple[Endpoint, Endpoint]:
        return TimeToEvent(self.endpoint, self.control), TimeToEvent(self.endpoint, self.treated)


def as_shown(estimate: float) -> float:
    """So that the assumptions which a size prints give that size again."""
    return float(f"{estimate:.4g}")


def checked_dropout(dropout: Any) -> float:
    if callable(dropout) or not 0 <= arguments.number("dropout", dropout) < 1:
        complaint = f"is the share of patients lost, 0.1 for 10%; not {dropout!r}."
        raise arguments.refusal("out-of-range", "dropout", complaint)
    return float(dropout)


def rounded_up(count: float) -> int:
    return math.ceil(round(count, 7))


def checked_ratio(ratio: Any) -> float:
    if arguments.labels_of(ratio) is not None:
        shares = arguments.by_label("ratio", ratio, ARMS)
        control, treated = (arguments.number("ratio", share, above=0) for share in shares)
        ratio = treated / control
    elif isinstance(ratio, list | tuple | str):
        raise DesignError(
            f"{named('ratio')} is one number, the treated patients for each control: 2 for 2:1. "
            f"Not {ratio!r}."
        )
    return arguments.number("ratio", ratio, at_least=0.001, at_most=1000)
