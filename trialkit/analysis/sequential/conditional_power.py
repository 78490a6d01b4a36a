"""The chance of rejecting at a later look."""

from __future__ import annotations

import math
from collections.abc import Sequence

from trialkit.analysis.normal import Alternative, direction, upper_quantile
from trialkit.analysis.sequential.crossing import crossing_probability
from trialkit.analysis.sequential.information import (
    beside,
    check_units,
    cumulative_info,
)
from trialkit.arguments import number
from trialkit.cautions import warn
from trialkit.errors import DesignError


def conditional_power(
    z: float | None,
    info: float,
    later_info: float | Sequence[float],
    *,
    alternative: Alternative,
    critical_z: float | Sequence[float] | None = None,
    effect: float | None = None,
    se: float | None = None,
) -> float | None:
    """The probability of rejecting at a later look, given the statistic now.

    Args:
        z: The statistic now, with the sign that the analysis gave it.
        info: The events or patients behind `z`.
        later_info: The cumulative events or patients at each remaining look.
        alternative: "less" if a negative z speaks for the treatment, as for a hazard; "greater" if
            a positive one does.
        critical_z: The positive boundary at each remaining look; for a single one, 1.96 by default.
        effect: The true effect from now on, on the scale of `se`: a log hazard ratio, not the
            ratio. By default the trend so far goes on.
        se: The present standard error of the effect's estimate; needed with `effect`.

    Returns:
        The probability, or None if `z` is None.

    Example:
        >>> import trialkit as tk
        >>> import math
        >>> round(tk.conditional_power(-1.5, 150, 300, alternative="less"), 3)
        0.59
        >>> planned = {"effect": math.log(0.7), "se": 2 / math.sqrt(150)}
        >>> round(tk.conditional_power(-1.5, 150, 300, alternative="less", **planned), 3)
        0.819
    """
    sign = direction(alternative)
    later = cumulative_info("later_info", later_info)
    if critical_z is None and len(later) == 1:
        critical_z = upper_quantile(0.025)
    critical = [
        number("critical_z", value, at_least=0, allow_infinite=True)
        for value in beside("critical_z", critical_z, later_info)
    ]
    if len(critical) != len(later):
        raise DesignError(f"critical_z needs one value for each of the {len(later)} later looks.")
    if any(0 < value < 0.25 for value in critical):
        warn(
            "p-for-z",
            "conditional_power: critical_z looks like a p-value; give a z, such as 1.96",
            degenerate=True,
        )
    if z is None:
        return None
    z, info = sign * number("z", z), number("info", info, above=0)
    if effect is not None and se is None:
        raise DesignError(
            "effect needs se, the standard error of its estimate now. For a log hazard ratio "
            "with 1:1 allocation that is about 2 / sqrt(events)."
        )
    expected_z = (
        z if effect is None else sign * number("effect", effect) / number("se", se, above=0)
    )
    check_units([info], later[-1], "later_info")
    if effect is not None and se is not None:
        _check_not_ratio(effect, se * math.sqrt(info / max(later[-1], info)), sign)
    looks = [(then, value) for then, value in zip(later, critical, strict=True) if then > info]
    if len(looks) < len(later):
        warn(
            "look-reached",
            "conditional_power: later_info is already reached, so z decides that look",
            degenerate=True,
        )
        if z >= min(critical[: len(later) - len(looks)]):
            return 1.0
    drift = expected_z / math.sqrt(info)
    bounds = [
        value * math.sqrt(then) - z * math.sqrt(info) - drift * (then - info)
        for then, value in looks
    ]
    return crossing_probability([then - info for then, _ in looks], bounds)


def _check_not_ratio(effect: float, final_se: float, sign: float) -> None:
    """A ratio taken for its logarithm means grave harm, or a benefit no trial is sized for."""
    is_harm = sign < 0 and 0.3 <= effect <= 1.5
    if is_harm or (effect > 7 * final_se and abs(math.log(effect)) < 5 * final_se):
        warn(
            "ratio-for-logarithm",
            "conditional_power: effect looks like a hazard, odds or risk ratio, but is read on the "
            "scale of se, where 0 is no effect. For a ratio give math.log(ratio).",
            degenerate=True,
        )
