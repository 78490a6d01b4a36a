"""What is true in a simulated trial: toxicity, response and accrual."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from typing import Any, Literal, get_args

import polars as pl

from trialkit import arguments
from trialkit.cautions import named, warn
from trialkit.display import Result
from trialkit.display.words import as_given
from trialkit.dose import by_dose, checks
from trialkit.dose.labels import Dose

Arrivals = Literal["poisson", "uniform"]
ResponseTime = Literal["weibull", "window"]


@dataclass(frozen=True, repr=False)
class Scenario(Result):
    """What is true in a simulated trial: toxicity and response by dose, and the accrual.

    Args:
        p_dlt: By dose, the probability of a DLT within the DLT window. A list runs from the lowest
            dose to the highest; a dict or a labelled Series is matched to the design's doses.
        p_response: Likewise for a response. Plain BOIN needs none.
        accrual_rate: Patients per unit of time, the unit of the design's `dlt_window`.
        arrivals: Gaps between arrivals are exponential ("poisson") or U(0, 2 / rate) ("uniform").
        response_time: A response shows at a Weibull time ("weibull"), by half the window with
            half its probability, or when the window ends ("window").
        correlation: Between a patient's DLT and response, as that of two normal variables that
            underlie them (a Gaussian copula). With 0 they are independent.
        late_dlts: The share of DLTs that come in the second half of the window.

    Example:
        >>> import trialkit as tk
        >>> truth = tk.dose.Scenario([0.1, 0.25, 0.45], [0.2, 0.3, 0.4], accrual_rate=3)
        >>> design = tk.dose.BackfillBOIN(0.25, [10, 20, 40], n_cohorts=8)
        >>> design.simulate(truth, 100, seed=1).true_mtd
        20
    """

    p_dlt: Sequence[float]
    p_response: Sequence[float] | None = None
    _: KW_ONLY
    accrual_rate: float
    arrivals: Arrivals = "poisson"
    response_time: ResponseTime = "weibull"
    correlation: float = 0.0
    late_dlts: float = 0.5

    def __post_init__(self) -> None:
        p_dlt = _probabilities("p_dlt", self.p_dlt)
        object.__setattr__(self, "p_dlt", p_dlt)
        if self.p_response is not None:
            p_response = _probabilities("p_response", self.p_response)
            if len(p_response) != len(p_dlt):
                complaint = f"has {len(p_response)} values and {named('p_dlt')} has {len(p_dlt)}."
                raise arguments.refusal("wrong-length", "p_response", complaint)
            object.__setattr__(self, "p_response", p_response)
        rate = arguments.number("accrual_rate", self.accrual_rate, above=0)
        object.__setattr__(self, "accrual_rate", rate)
        arguments.choice("arrivals", self.arrivals, get_args(Arrivals))
        arguments.choice("response_time", self.response_time, get_args(ResponseTime))
        correlation = arguments.number("correlation", self.correlation, at_least=-1, at_most=1)
        if correlation and self.p_response is None:
            raise arguments.refusal(
                "not-given", "p_response", f"is needed for a {named('correlation')}."
            )
        late = checks.share("late_dlts", self.late_dlts, "the DLTs", at_least=0.05, below=1)
        object.__setattr__(self, "correlation", correlation)
        object.__setattr__(self, "late_dlts", late)
        in_order = not isinstance(p_dlt, by_dose.Labelled)  # or else `for_doses` checks it
        if in_order and any(low > high for low, high in pairwise(p_dlt)):
            warn(
                "falling-toxicity",
                f"{named('p_dlt')} ({as_given(p_dlt)}) falls as the dose rises; BOIN assumes that "
                "it does not.",
            )

    def _display(self) -> tuple[str, pl.DataFrame]:
        heading = (
            f"Scenario: {self.arrivals} arrivals at rate {as_given(self.accrual_rate)}, "
            f"response_time {self.response_time!r}"
        )
        heading += f", correlation {as_given(self.correlation)}" if self.correlation else ""
        heading += f", late_dlts {as_given(self.late_dlts)}" if self.late_dlts != 0.5 else ""
        columns: dict[str, Sequence[object]] = {"level": range(1, len(self.p_dlt) + 1)}
        for name, values in (("p_dlt", self.p_dlt), ("p_response", response_rates(self))):
            if isinstance(values, by_dose.Labelled):
                columns.pop("level", None)
                columns[f"{name}_at"] = list(map(str, values.labels))
            columns[name] = list(values)
        return heading, pl.DataFrame(columns)


def for_doses(scenario: Scenario, doses: Sequence[Dose]) -> Scenario:
    """The scenario with whatever it holds by label put in the order of these doses."""
    ordered: dict[str, Any] = {}
    for name in ("p_dlt", "p_response"):
        if isinstance(values := getattr(scenario, name, None), by_dose.Labelled):
            ordered[name] = by_dose.in_order_of(name, values, doses)
    return replace(scenario, **ordered) if ordered else scenario


def response_rates(scenario: Scenario) -> Sequence[float]:
    return scenario.p_response or (0.0,) * len(scenario.p_dlt)


def p_both(p: float, q: float, correlation: float) -> float:
    """The chance of two events whose underlying normal variables have this correlation."""
    if not correlation or not (0 < p < 1 and 0 < q < 1):
        return p * q
    from scipy.integrate import quad
    from scipy.special import ndtri

    h, k = ndtri(p), ndtri(q)

    def density(angle: float) -> float:
        return math.exp(-(((h - k * math.sin(angle)) / math.cos(angle)) ** 2 + k * k) / 2)

    both = p * q + quad(density, 0, math.asin(correlation))[0] / (2 * math.pi)
    return min(max(both, p + q - 1, 0.0), p, q)


def weibull_parameters(p: float, window: float, late: float = 0.5) -> tuple[float, float]:
    """Shape and scale that give probability `p` at `window`, the share `late` in its second half.

    At 0 and 1 they are the limits: the event never comes, or comes at half the window.
    """
    if p < 1e-300:
        return 1.0, math.inf
    if p == 1:
        return math.inf, window / 2
    hazard = -math.log1p(-p)
    shape = math.log2(hazard / -math.log1p(-p * (1 - late)))
    return shape, window / max(hazard ** (1 / shape), 1e-300)


def _probabilities(name: str, values: object) -> tuple[float, ...]:
    given = by_dose.read(name, values)
    if not given:
        raise arguments.refusal("wrong-length", name, "must list one probability per dose.")
    checked = tuple(arguments.probability(name, value) for value in given)
    return given.holding(checked) if given.labels else checked
