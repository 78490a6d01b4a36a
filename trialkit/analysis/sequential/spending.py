"""Alpha spending: how much of the level may be used up by each look."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from trialkit.analysis.normal import upper_quantile, upper_tail
from trialkit.arguments import choice, number, probability
from trialkit.cautions import warn
from trialkit.errors import DesignError

SpendingFunction = Callable[[float, float], float]
SpendingName = Literal["obrien_fleming", "pocock"]
Spending = SpendingFunction | Sequence[float] | SpendingName

_WITHOUT_PARAMETER = get_args(SpendingName)


@dataclass(frozen=True)
class _Family:
    name: str
    parameter: float = 0.0

    def __call__(self, fraction: float, alpha: float) -> float:
        if not 0 < fraction < 1:
            return alpha if fraction >= 1 else 0.0
        if self.name == "obrien_fleming":
            return 2 * upper_tail(upper_quantile(alpha / 2) / math.sqrt(fraction))
        if self.name == "pocock":
            return alpha * math.log1p((math.e - 1) * fraction)
        if self.name == "kim_demets":
            return alpha * fraction**self.parameter
        if self.parameter == 0:
            return alpha * fraction
        return alpha * math.expm1(-self.parameter * fraction) / math.expm1(-self.parameter)

    def __repr__(self) -> str:
        shown = "" if self.name in _WITHOUT_PARAMETER else f"{self.parameter:g}"
        return f"{self.name}({shown})"


def obrien_fleming() -> SpendingFunction:
    """Lan and DeMets' O'Brien-Fleming type of alpha spending, which spends almost nothing early.

    Returns:
        A function `f(fraction, alpha)` of the cumulative alpha, to pass as `spending`.

    Example:
        >>> import trialkit as tk
        >>> plan = tk.GroupSequential(300, spending=tk.obrien_fleming())
        >>> [round(z, 3) for z in plan.critical_z([100, 200, 300])]
        [3.71, 2.511, 1.993]
    """
    return _Family("obrien_fleming")


def pocock() -> SpendingFunction:
    """Lan and DeMets' Pocock type of alpha spending, whose boundary is nearly flat.

    By the information fraction t it spends alpha log(1 + (e - 1) t).

    Returns:
        A function `f(fraction, alpha)` of the cumulative alpha, to pass as `spending`.

    Example:
        >>> import trialkit as tk
        >>> plan = tk.GroupSequential(300, spending=tk.pocock())
        >>> [round(z, 3) for z in plan.critical_z([100, 200, 300])]
        [2.279, 2.295, 2.296]
    """
    return _Family("pocock")


def hwang_shih_decani(gamma: float) -> SpendingFunction:
    """Spend alpha (1 - exp(-gamma t)) / (1 - exp(-gamma)) by the information fraction t.

    Args:
        gamma: From -100 to 100; a larger one spends earlier. -4 resembles O'Brien-Fleming, 1
            resembles Pocock, and 0 spends evenly.

    Returns:
        A function `f(fraction, alpha)` of the cumulative alpha, to pass as `spending`.

    Example:
        >>> import trialkit as tk
        >>> plan = tk.GroupSequential(300, spending=tk.hwang_shih_decani(-4))
        >>> [round(z, 3) for z in plan.critical_z([100, 200, 300])]
        [3.011, 2.547, 1.999]
    """
    return _Family("hwang_shih_decani", number("gamma", gamma, at_least=-100, at_most=100))


def kim_demets(rho: float) -> SpendingFunction:
    """Spend alpha t^rho by the information fraction t.

    Args:
        rho: Above 0; a larger one spends later. 3 resembles O'Brien-Fleming, 1 Pocock.

    Returns:
        A function `f(fraction, alpha)` of the cumulative alpha, to pass as `spending`.

    Example:
        >>> import trialkit as tk
        >>> plan = tk.GroupSequential(300, spending=tk.kim_demets(3))
        >>> [round(z, 3) for z in plan.critical_z([100, 200, 300])]
        [3.113, 2.462, 2.009]
    """
    return _Family("kim_demets", number("rho", rho, above=0))


def checked_spending(spending: Any) -> SpendingFunction | tuple[float, ...]:
    if isinstance(spending, str):
        return _Family(choice("spending", spending, _WITHOUT_PARAMETER))
    if callable(spending):
        if spending in (obrien_fleming, pocock, hwang_shih_decani, kim_demets):
            raise DesignError(f"spending needs a call: write tk.{spending.__name__}(...).")
        if getattr(getattr(spending, "__code__", None), "co_varnames", ())[:1] == ("alpha",):
            warn(
                "swapped-arguments",
                "spending is called as f(fraction, alpha), but takes alpha first",
                degenerate=True,
            )
        return spending
    if not isinstance(spending, Iterable) or isinstance(spending, Mapping):
        raise DesignError(
            "spending must be one such as tk.obrien_fleming(), a function f(fraction, alpha), or "
            f"the cumulative share of alpha at each look, not {spending!r}."
        )
    shares = tuple(probability("Each share in spending", share) for share in spending)
    if not shares or shares[-1] != 1 or any(a > b for a, b in itertools.pairwise(shares)):
        raise DesignError(
            "spending as a list is the cumulative share of alpha at each look, so it never falls "
            f"and ends at 1, like [0.1, 0.4, 1]; not {list(shares)}."
        )
    return shares


def alpha_spent(
    spending: SpendingFunction | tuple[float, ...],
    alpha: float,
    fractions: Sequence[float],
    final: bool,
) -> tuple[float, ...]:
    """Cumulative alpha. The final look, or any that reaches the maximum, spends the rest."""
    spent: list[float] = []
    before = 0.0
    for look, fraction in enumerate(fractions):
        if fraction == 0:
            now = 0.0
        elif before == alpha or fraction >= 1 or (final and look == len(fractions) - 1):
            now = alpha
        elif isinstance(spending, tuple):
            now = alpha * spending[min(look, len(spending) - 1)]
        else:
            now = number("The spending function's value", spending(fraction, alpha))
            if not before - 1e-12 <= now <= alpha + 1e-12:
                raise DesignError(
                    f"A spending function f(fraction, alpha) must rise from 0 to {alpha:g}, "
                    f"but gave {now:g} at fraction {fraction:g}, after {before:g}."
                )
        before = min(max(now, before), alpha)
        spent.append(before)
    return tuple(spent)
