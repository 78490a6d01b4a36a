"""What the three formulas share: the looks, their boundaries, and size against power."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Any

from trialkit import arguments
from trialkit.analysis.normal import upper_quantile, upper_tail
from trialkit.analysis.sequential.boundaries import as_planned
from trialkit.analysis.sequential.information import by_look
from trialkit.analysis.sequential.spending import SpendingFunction, alpha_spent, checked_spending
from trialkit.cautions import marked, named, warn
from trialkit.display.words import as_given, joined
from trialkit.errors import DesignError
from trialkit.sizing.formulas.signals import Signal
from trialkit.sizing.formulas.stopping import Stopping, stopping

_MOST_LOOKS = 50
_CLOSEST_LOOKS = 0.001
_SUREST_Z = 5.2  # a power of 1 - 1e-7; the integration leaves out smaller chances


@dataclass(frozen=True)
class Looks:
    fractions: tuple[float, ...]
    alpha: float
    spending: SpendingFunction | tuple[float, ...]
    futility: SpendingFunction | None
    alpha_spent: tuple[float, ...]
    efficacy_z: tuple[float, ...]

    @property
    def z_alpha(self) -> float:
        return upper_quantile(self.alpha)

    def spending_beta(self, drift: float, z_beta: float) -> Stopping:
        spent = None
        if self.futility is not None:
            spent = alpha_spent(self.futility, upper_tail(z_beta), self.fractions, final=True)
        return stopping(self.fractions, self.efficacy_z, drift, beta_spent=spent)

    def surplus(self, drift: float, z_beta: float) -> float:
        """The power at this drift less the power planned, both as normal quantiles."""
        missed = sum(self.spending_beta(drift, z_beta).p_futility)
        return upper_quantile(min(max(missed, 1e-300), 1 - 1e-16)) - z_beta

    def drift_for(self, z_beta: float) -> float:
        """The drift that gives this power."""
        from scipy.optimize import brentq

        least = self.z_alpha + z_beta
        if len(self.fractions) == 1:
            return least
        most = 1.2 * least
        while self.surplus(most, z_beta) < 0:
            most *= 1.5
        return float(brentq(self.surplus, 0.99 * least, most, args=(z_beta,), xtol=1e-9))


@dataclass(frozen=True)
class Plan:
    """`size` is the events or patients at the last look: `inflation` times those of one look."""

    looks: Looks
    size: float
    inflation: float
    planned: Stopping

    @property
    def sizes(self) -> list[float]:
        return [self.size * fraction for fraction in self.looks.fractions]

    @property
    def power(self) -> float:
        return 1 - sum(self.planned.p_futility)

    @property
    def futility_z(self) -> list[float | None]:
        """None where the trial cannot stop for futility, and at the last look."""
        return [*(z if math.isfinite(z) else None for z in self.planned.futility_z[:-1]), None]

    def under(self, signal: Signal | None) -> Stopping:
        """The chances at these boundaries under another effect, or under none."""
        looks, drift = self.looks, 0.0
        if signal is not None:
            z_beta = signal.z_beta(looks.z_alpha, self.size / self.inflation)
            drift = (looks.z_alpha + z_beta) * math.sqrt(self.inflation)
        floors = self.planned.futility_z
        return stopping(looks.fractions, looks.efficacy_z, drift, futility_z=floors)


def plan_for_power(looks: Looks, signal: Signal, power: Any) -> Plan:
    z_beta = -upper_quantile(checked_power(power, looks.alpha))
    if looks.z_alpha * signal.null_sd + z_beta * signal.sd <= 0:
        raise DesignError(
            f"The formula gives {named('power', power)} with no patients at all. Ask for more."
        )
    drift = looks.drift_for(z_beta)
    inflation = (drift / (looks.z_alpha + z_beta)) ** 2
    size = inflation * signal.size_for(looks.z_alpha, z_beta)
    return Plan(looks, size, inflation, looks.spending_beta(drift, z_beta))


def plan_for_size(looks: Looks, signal: Signal, size: float) -> Plan:
    """The inverse of `plan_for_power`: futility spends the beta that this size leaves."""
    from scipy.optimize import brentq

    def drift(z_beta: float) -> float:
        return (looks.z_alpha + z_beta) * math.sqrt(size / signal.size_for(looks.z_alpha, z_beta))

    def surplus(z_beta: float) -> float:
        return looks.surplus(drift(z_beta), z_beta)

    # From above, since with futility the formula for rates has a second root just over alpha.
    lowest = 1e-3 - looks.z_alpha * min(1, signal.null_sd / signal.sd)
    least = next((lowest * step / 8 for step in range(9) if surplus(lowest * step / 8) > 0), None)
    if least is None:
        needed = math.ceil(plan_for_power(looks, signal, 0.8).size)
        raise DesignError(
            f"A size of {size:g} gives hardly more power than alpha. 80% power takes {needed:,}."
        )
    z_beta = _SUREST_Z if surplus(_SUREST_Z) >= 0 else brentq(surplus, least, _SUREST_Z, xtol=1e-9)
    inflation = size / signal.size_for(looks.z_alpha, z_beta)
    planned = looks.spending_beta(drift(z_beta), z_beta)
    if z_beta == _SUREST_Z and looks.futility is not None:
        # Beta is at its least, so a larger trial would push futility up to the efficacy boundary.
        floors = looks.spending_beta(looks.drift_for(z_beta), z_beta).futility_z
        planned = stopping(looks.fractions, looks.efficacy_z, drift(z_beta), futility_z=floors)
    return Plan(looks, size, inflation, planned)


def plan_for(looks: Looks, signal: Signal, power: Any, size: float | None, name: str) -> Plan:
    """`name` is the argument that gave `size`."""
    if size is None:
        return plan_for_power(looks, signal, 0.9 if power is None else power)
    if power is not None:
        raise DesignError(
            f"Give {named('power')} or {named(name)}, not both: each follows from the other."
        )
    return plan_for_size(looks, signal, size)


def checked_looks(looks: Any, alpha: Any, spending: Any, futility: Any, size: Any) -> Looks:
    """`size` is the events or patients at the last look, if they were given."""
    fractions = _fractions(looks, size)
    alpha = arguments.number("alpha", alpha, at_least=1e-10, below=0.5)
    spending = checked_spending(spending)
    if isinstance(spending, tuple) and len(spending) != len(fractions):
        raise DesignError(
            f"spending needs one share for each of the {len(fractions)} looks, not {len(spending)}."
        )
    spent, _, efficacy_z = as_planned(spending, alpha, fractions)
    if math.isinf(efficacy_z[-1]):
        raise arguments.refusal("no-alpha-left", "spending", "leaves no alpha for the last look.")
    return Looks(fractions, alpha, spending, _futility(futility, fractions), spent, efficacy_z)


def checked_count(name: str, value: Any) -> float | None:
    """Events or patients, which need not be whole."""
    return None if value is None else arguments.number(name, value, at_least=2, at_most=1e12)


def checked_power(power: Any, alpha: float) -> float:
    power = arguments.number("power", power)
    if not alpha < power <= 0.999999:
        raise DesignError(
            f"{named('power')} is a probability above alpha ({alpha:g}) and at most 0.999999, "
            f"such as 0.9; not {power:g}."
        )
    if power < 0.5:
        warn(
            "beta-for-power",
            f"{named('power', power)} is the power, not beta: did you mean {1 - power:g}?",
        )
    return float(power)


def _fractions(looks: Any, size: float | None) -> tuple[float, ...]:
    if isinstance(looks, Integral):
        count = arguments.whole("The number of looks", looks, at_most=_MOST_LOOKS)
        return tuple(look / count for look in range(1, count + 1))
    given = [arguments.number("Each of looks", each, above=0) for each in by_look("looks", looks)]
    if given and round(given[-1], 9) < 1:
        given.append(1.0)  # interims imply the final look
    if not given or not (math.isclose(given[-1], 1) or given[-1] == size):
        raise DesignError(
            f"{named('looks')} takes the fractions of the events or patients at each analysis, "
            f"such as 0.6 and 1; not {as_given(given) or 'nothing'}."
        )
    fractions = tuple(each / given[-1] for each in given)
    steps = [later - earlier for earlier, later in pairwise((0, *fractions))]
    if len(steps) > _MOST_LOOKS or min(steps) < 0.999 * _CLOSEST_LOOKS:
        raise DesignError(
            f"{named('looks')} takes at most {_MOST_LOOKS} fractions that rise by "
            f"{_CLOSEST_LOOKS} or more, not {joined(map(as_given, given), at_most=9)}."
        )
    return fractions


def _futility(futility: Any, fractions: tuple[float, ...]) -> SpendingFunction | None:
    if futility is None:
        return None
    # A list is refused, since boundaries such as [0, 1] would pass for shares of beta.
    if not (isinstance(futility, str) or callable(futility)):
        raise DesignError(
            "futility is a function that spends beta, such as tk.hwang_shih_decani(-2), or None; "
            f"not {futility!r}. For boundaries of your own, use tk.looks(futility_z=) and tk.solve."
        )
    if len(fractions) == 1:
        warn("no-effect", f"{named('futility')} has no effect without an interim look.")
    try:
        function = checked_spending(futility)
        spent = alpha_spent(function, 0.1, fractions, final=True)
    except DesignError as error:
        raise DesignError(f"futility: {marked(error)}", code=error.code) from None
    if 0.1 in spent[:-1]:
        raise arguments.refusal("no-beta-left", "futility", "leaves no beta for the last look.")
    assert callable(function)
    return function
