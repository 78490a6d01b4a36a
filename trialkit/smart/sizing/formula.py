"""The size of a SMART with a continuous or binary outcome, in closed form."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.analysis.normal import upper_quantile, upper_tail
from trialkit.arguments import refusal
from trialkit.cautions import keeps_cautions, named, warn
from trialkit.smart.sizing.goal import Goal, Rerandomise, checked_design, share
from trialkit.smart.sizing.result import Size

Aim = Literal["first", "second", "regimes"]

_MOST_PATIENTS = 10**12
_IMPLAUSIBLE_EFFECT = 2  # standard deviations
_FEW_ON_A_PATH = 5


@keeps_cautions
def size(
    *,
    effect: float,
    response_rate: float | Sequence[float] | None = None,
    aim: Aim = "regimes",
    rerandomise: Rerandomise = "responders",
    power: float | None = None,
    n_patients: int | None = None,
    alpha: float = 0.05,
    family: Literal["gaussian", "binomial"] | None = None,
    baseline: float | None = None,
    response_gap: float = 0.0,
) -> Size:
    """The patients, or the power, of a SMART with a continuous or binary outcome.

    Each randomisation is 1:1 between two treatments. For regimes, the size is that of a two-arm
    trial times 1 plus the share who are randomised again.

    Args:
        effect: The difference to detect, in standard deviations of the outcome; with `baseline`, a
            difference of risks. For "second", it is among those who are randomised again.
        response_rate: The share who respond to the first treatment, or one for each of the two,
            starting with that of `baseline`. Not needed for "first", or if all are randomised
            again.
        aim: "first" compares the first treatments; "second" the second, pooled over the first; and
            "regimes" two regimes that start differently.
        rerandomise: Who is randomised again: "responders", "non_responders" or "all".
        power: The chance of rejecting in the direction of `effect`; 0.8 if a size is to be found.
        n_patients: In place of `power`, the size whose power is to be found.
        alpha: The two-sided type I error.
        family: "gaussian" or "binomial". By default the outcome is binary if there is a `baseline`.
        baseline: For a binary outcome, the risk to which `effect` is added.
        response_gap: Within a regime, responders' mean less non-responders', in the units of
            `effect`. The usual formula takes it as 0.

    Returns:
        A `Size`, with `n_patients` and `power`.

    Example:
        >>> import trialkit as tk
        >>> tk.smart.size(effect=0.3, response_rate=0.4, aim="regimes", power=0.8).n_patients
        489
    """
    if str(aim) == "best":
        raise refusal("unknown-name", "aim", "'best' has no formula: size it by simulation.")
    arguments.choice("aim", aim, get_args(Aim))
    design, goal = (
        checked_design(rerandomise),
        Goal.checked(power, n_patients, alpha, _MOST_PATIENTS),
    )
    effect, gap = arguments.number("effect", effect), arguments.number("response_gap", response_gap)
    if abs(effect) < 1e-5:
        raise refusal("out-of-range", "effect", "is the difference to detect, so not 0.")
    if gap and aim != "regimes":
        raise refusal("bad-argument", "response_gap", f"is only for {named('aim', 'regimes')}.")
    risks = _risks(effect, family, baseline)
    rates = _rates(response_rate, needed=bool(gap) or (aim != "first" and design != "all"))
    # The shares who are randomised again, as responders and as non-responders, in each arm.
    again = np.array([rates * (design != "non_responders"), (1 - rates) * (design != "responders")])
    variance = np.ones(2) if risks is None else risks * (1 - risks)
    if aim == "regimes":
        variance = variance + (again * _within_groups(risks, rates, gap)).sum(axis=0)
    analysed = again.sum(axis=0).mean() if aim == "second" else 1.0
    if not analysed:
        raise refusal("out-of-range", "response_rate", "leaves nobody to be randomised again.")
    signal, critical = (
        abs(effect) / math.sqrt(2 * variance.sum() / analysed),
        upper_quantile(alpha / 2),
    )

    def power_of(n: int) -> float:
        return upper_tail(critical - signal * math.sqrt(n))

    n = goal.n_patients or math.ceil(((critical - upper_quantile(goal.power or 0)) / signal) ** 2)
    on_a_path = n / 2 if aim == "first" else n / 4 * again[again > 0].min(initial=1)
    if aim == "second":
        on_a_path = n / 2 * analysed
    if on_a_path < _FEW_ON_A_PATH or n * analysed < 40:
        warn(
            "few-followers",
            f"With {n:,} patients some paths hold very few, and the formula's normal approximation "
            "is rough. Check the power by simulation.",
        )
    sizes = np.unique(np.ceil(n * np.linspace(0.3, 2, 35))).astype(int).tolist()
    curve = pl.DataFrame({"n_patients": sizes, "power": [power_of(each) for each in sizes]})
    given: dict[str, Any] = {
        "effect": effect,
        "baseline": None if risks is None else float(risks[0]),
    }
    given |= {"response_rate": None if response_rate is None else [*dict.fromkeys(rates.tolist())]}
    given |= {"response_gap": gap, "rerandomise": design, "alpha": goal.alpha, "power": goal.power}
    return Size(n, power_of(n), None, None, aim, given, curve)


def _risks(effect: float, family: Any, baseline: Any) -> np.ndarray | None:
    """Those of the two groups that are compared; None for a continuous outcome."""
    if family is not None:
        arguments.choice("family", family, ("gaussian", "binomial"))
        if (family == "binomial") == (baseline is None):
            binary = named("family", "binomial")
            complaint = f"is the risk of a binary outcome: give it for {binary}, and only then."
            raise refusal("bad-argument", "baseline", complaint)
    if baseline is None:
        if abs(effect) >= _IMPLAUSIBLE_EFFECT:
            warn(
                "wrong-scale",
                f"{named('effect', effect)} is taken as that many standard deviations. If it is in "
                "the outcome's own units, divide it by the outcome's standard deviation.",
            )
        return None
    risk = share("baseline", baseline, above=0, below=1)
    if not 0 < risk + effect < 1:
        complaint = (
            f"is a difference of risks, not a ratio or a percentage. Added to "
            f"{named('baseline', risk)} it gives {risk + effect:g}, which is not between 0 and 1."
        )
        raise refusal("out-of-range", "effect", complaint)
    return np.array([risk, risk + effect])


def _rates(given: Any, *, needed: bool) -> np.ndarray:
    if given is None:
        if needed:
            complaint = "is needed: the share who respond to the first treatment."
            raise refusal("not-given", "response_rate", complaint)
        return np.full(2, 0.5)  # which cancels out
    rates = [share("response_rate", each) for each in arguments.in_order("response_rate", given)]
    if len(rates) not in (1, 2):
        complaint = "must be one share, or one for each of the two first treatments."
        raise refusal("bad-argument", "response_rate", complaint)
    return np.resize(rates, 2)


def _within_groups(risks: np.ndarray | None, rates: np.ndarray, gap: float) -> np.ndarray:
    """The outcome's variance among responders and among non-responders, in each regime."""
    if risks is None:
        variance = np.tile(1 - rates * (1 - rates) * gap**2, (2, 1))
    else:
        own = np.array([risks + (1 - rates) * gap, risks - rates * gap])
        variance = own * (1 - own)
    if (variance < -1e-12).any():
        limit = "the outcome's whole variance" if risks is None else "risks between 0 and 1"
        raise refusal("out-of-range", "response_gap", f"is too large to fit with {limit}.")
    return variance
