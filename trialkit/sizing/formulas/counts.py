"""The size of a trial that counts each patient's events."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.analysis import rate_ratio
from trialkit.analysis.normal import Alternative
from trialkit.analysis.outcomes.counts import pooled_counts
from trialkit.analysis.sequential.spending import Spending, SpendingFunction, SpendingName
from trialkit.analysis.survival.margins import log_margin
from trialkit.cautions import keeps_cautions, named
from trialkit.display.words import as_given, duration, in_words, percent
from trialkit.errors import DataError
from trialkit.simulation import RecurrentEvents
from trialkit.simulation.design.distributions import NegativeBinomial, checked_dispersion
from trialkit.simulation.design.endpoints import Endpoint
from trialkit.sizing.formulas.comparisons import (
    Comparison,
    as_shown,
    checked_dropout,
    checked_ratio,
)
from trialkit.sizing.formulas.plan import checked_count, checked_looks, plan_for
from trialkit.sizing.formulas.signals import Signal
from trialkit.sizing.formulas.size import Size, sized, warn_if_few

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_PERCENTAGE = 10


@keeps_cautions
def size_counts(
    *,
    control: float,
    rate_ratio: float,
    dispersion: float,
    exposure: float = 1,
    power: float | None = None,
    n_patients: float | None = None,
    alpha: float = 0.025,
    looks: int | Sequence[float] = 1,
    spending: Spending = "obrien_fleming",
    futility: SpendingFunction | SpendingName | None = None,
    ratio: float = 1,
    dropout: float = 0,
    margin: float = 1,
    alternative: Alternative = "less",
) -> Size:
    """The patients and boundaries of a trial that compares two rates of events, by `rate_ratio`.

    Args:
        control: The control arm's true rate: the events of one patient in one unit of time.
        rate_ratio: The true ratio of the rates, treated to control.
        dispersion: k in variance = mu + k mu², in both arms: 1 / theta in R, and 0 for Poisson.
        exposure: The time for which each patient is to be followed, in the unit of `control`.
        power: The chance of rejecting under `rate_ratio`; 0.9 unless `n_patients` is given.
        n_patients: The patients in both arms together, in place of `power`, to get the power.
        alpha: The one-sided level, over all looks.
        looks: The share of the information at each analysis; or a number of equally spaced ones.
        spending: How alpha is spent, as in `tk.GroupSequential`.
        futility: A function that spends beta, such as `tk.hwang_shih_decani(-2)`. Its boundary does
            not bind. By default the trial never stops for futility.
        ratio: The treated patients for each control.
        dropout: The share of patients who leave before `exposure`, at a constant hazard. Their
            events count until they leave.
        margin: The rate ratio under the null: 1.25 for non-inferiority, say.
        alternative: "less" if a lower rate is better, "greater" if a higher one is.

    Returns:
        The `Size`, with `.table`, `.power`, `.summary()`, `.plot()`, `.design()` and `.plan()`.

    Example:
        >>> import trialkit as tk
        >>> size = tk.size_counts(control=1.4, rate_ratio=0.75, dispersion=0.5)
        >>> round(size.table["n_patients"].item(), 1)
        677.1
    """
    if (effect := arguments.number("rate_ratio", rate_ratio, above=0)) >= _PERCENTAGE:
        complaint = f"is a ratio: 0.75 for a rate 25% lower. Not {effect:g}."
        raise arguments.refusal("out-of-range", "rate_ratio", complaint)
    log_margin(margin := arguments.number("margin", margin), ratio=True, of="rate")
    counts = Counts(
        effect,
        margin,
        checked_ratio(ratio),
        alternative,
        arguments.number("control", control, above=0, at_most=1e6),
        checked_dispersion(dispersion),
        arguments.number("exposure", exposure, above=0, at_most=1e6),
        dropout=checked_dropout(dropout),
    )
    size = checked_count("n_patients", n_patients)
    schedule = checked_looks(looks, alpha, spending, futility, size)
    plan = plan_for(schedule, counts.signal(effect), power, size, "n_patients")
    # With the dispersion to estimate, the Wald test needs more patients than a mean does.
    warn_if_few(plan.size, "patients", 100)
    fewest = min(effect * counts.treated_share, 1 - counts.treated_share) * counts.control
    warn_if_few(fewest * counts.observed(plan.size), "events expected in an arm")
    return sized(plan, counts, None)


@dataclass(frozen=True)
class Counts(Comparison):
    control: float
    dispersion: float
    exposure: float

    endpoint = "count"
    effect_name = "rate_ratio"
    effect_words = "rate ratio"
    no_effect = 1.0
    analysis = rate_ratio

    @property
    def margin_advice(self) -> str:
        words, margin = ("25% higher", 1.25) if self.sign < 0 else ("20% lower", 0.8)
        return f"to rule out a rate {words}, set {named('margin', margin)}"

    @property
    def follow_up(self) -> float:
        return self.exposure

    @property
    def kept(self) -> float:
        return 1.0

    def observed(self, n_patients: float) -> float:
        """Their expected total exposure."""
        share = self.dropout / -math.log1p(-self.dropout) if self.dropout else 1
        return n_patients * self.exposure * share

    def assumed(self) -> dict[str, str]:
        return {
            "Method": "Wald test of a negative binomial model",
            "Control": f"{as_given(self.control)} events a patient in {duration(1)}",
            "Rate ratio": as_given(self.effect),
            "Dispersion": f"{as_given(self.dispersion)}, as k in variance = mu + k mu²",
            "Exposure": f"{duration(self.exposure)} for each patient",
        }

    @property
    def dropout_words(self) -> str:
        return f"{percent(self.dropout)} leave early, at a constant hazard, and count until then"

    @property
    def truth_words(self) -> str:
        return (
            f"the true rate ratio is {as_given(self.effect)}, with "
            f"{in_words(self.control * self.exposure)} events a patient on control over "
            f"{duration(self.exposure)} and a dispersion of {as_given(self.dispersion)}"
        )

    def _information(self, rate: float) -> float:
        """One patient's about the log rate, averaged over the time of dropout."""
        hazard, shares = -math.log1p(-self.dropout), (_NODES + 1) / 2
        means = rate * self.exposure * np.append(shares, 1)
        chances = np.append(hazard * np.exp(-hazard * shares) * _WEIGHTS / 2, 1 - self.dropout)
        return float(chances @ (means / (1 + self.dispersion * means)))

    def signal(self, effect: float) -> Signal:
        treated, control = self._information(self.control * effect), self._information(self.control)
        sd = math.sqrt(1 / (self.treated_share * treated) + (1 + self.ratio) / control)
        return Signal(self.sign * math.log(effect / self.margin), sd, sd)

    def effect_at(self, z: float, size: float) -> float | None:
        """With the control's rate and the dispersion observed as planned."""
        effect = self.margin
        for _ in range(200):
            step = self.sign * z * self.signal(effect).sd / math.sqrt(size)
            if abs(step) > 20:  # as the treated events dwindle, z falls again
                return None
            last, effect = effect, self.margin * math.exp(step)
            if math.isclose(last, effect, rel_tol=1e-10):
                return effect
        return None

    def endpoints(self) -> tuple[Endpoint, Endpoint]:
        def of(rate: float) -> Endpoint:
            count = NegativeBinomial(rate * self.exposure, self.dispersion)
            return RecurrentEvents(self.endpoint, count, self.exposure)

        return of(self.control), of(self.control * self.effect)

    def blinded(self, data: Any, endpoint: str, exposure: str | None) -> tuple[Counts, int]:
        n, rate, dispersion, longest = pooled_counts(data, endpoint, exposure)
        if not 0.1 < longest / self.exposure < 3:
            raise DataError(
                f"The longest exposure in the data is {in_words(longest)}, but the size is for "
                f"{as_given(self.exposure)}. Give both in the same unit of time.",
                code="wrong-unit",
            )
        control = rate / (1 + self.treated_share * (self.effect - 1))
        return replace(self, control=as_shown(control), dispersion=as_shown(dispersion)), n
