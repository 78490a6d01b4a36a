"""A margin for a hazard ratio, which is easily given on the wrong scale."""

from __future__ import annotations

import math
from typing import Any

from trialkit.arguments import number
from trialkit.cautions import named, warn
from trialkit.errors import DesignError

# Protocols' margins lie between hazard ratios of a half and two, so the two scales barely overlap.
_SMALLEST_RATIO = 0.5
_LARGEST_LOGARITHM = 0.695
_SMALLEST_PERCENTAGE = 10


def log_margin(margin: Any, *, ratio: bool, of: str = "hazard") -> float:
    """The log hazard ratio under the null, from a margin that is a `ratio` or a logarithm."""
    if margin is None:
        return 0.0
    margin = number("margin", margin)
    if margin >= _SMALLEST_PERCENTAGE:
        raise DesignError(
            f"{named('margin', margin)} looks like a percentage. For a {of} 30% higher give "
            f"{'1.3' if ratio else 'math.log(1.3)'}."
        )
    if not ratio:
        if margin > _LARGEST_LOGARITHM:
            warn(
                "margin-scale",
                f"{named('margin', margin)} looks like a hazard ratio, but is read as its "
                f"logarithm, like the estimate. For a ratio add {named('scale', 'hazard_ratio')}.",
            )
        return margin
    if margin <= 0:
        raise DesignError(
            f"{named('margin')} is a {of} ratio here, such as 1.3, so it must be above 0, "
            f"not {margin:g}. 1 tests superiority."
        )
    if margin < _SMALLEST_RATIO:
        warn(
            "margin-scale",
            f"{named('margin', margin)} looks like a logarithm or an excess, but is read as a "
            f"{of} ratio. For a {of} 30% higher give 1.3.",
        )
    return math.log(margin)
