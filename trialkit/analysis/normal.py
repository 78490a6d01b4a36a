"""The standard normal distribution on single numbers, without SciPy's overhead."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Any, Literal, get_args

from trialkit.arguments import choice, number
from trialkit.cautions import named, warn
from trialkit.errors import DesignError

Alternative = Literal["less", "greater"]
AnyAlternative = Literal["less", "greater", "two-sided"]

TWO_SIDED = "two-sided"
_ALTERNATIVES = get_args(Alternative)
_ANY_ALTERNATIVE = get_args(AnyAlternative)
_quantile = NormalDist().inv_cdf
_ROOT_HALF = math.sqrt(0.5)


def upper_tail(z: float) -> float:
    return 0.5 * math.erfc(z * _ROOT_HALF)


def upper_quantile(p: float) -> float:
    """The z that has probability p above it."""
    if 0 < p < 1:
        return -_quantile(p)
    return math.inf if p <= 0 else -math.inf


def confidence_level(level: Any) -> float:
    level = number("level", level, above=0, below=1)
    if level < 0.5:
        warn(
            "level-is-alpha",
            f"{named('level', level)} gives a {100 * level:g}% interval. It is the confidence "
            f"level, not alpha: did you mean {1 - level:g}?",
            degenerate=True,
        )
    return float(level)


def two_sided_quantile(level: Any) -> float:
    return upper_quantile((1 - confidence_level(level)) / 2)


def direction(alternative: Any) -> float:
    """The sign that makes a large z evidence for the alternative."""
    if isinstance(alternative, str) and alternative == TWO_SIDED:
        raise DesignError(
            "This procedure is one-sided, so alternative cannot be 'two-sided'. Give the side of "
            "benefit, 'less' or 'greater'; a two-sided 5% is a one-sided alpha of 0.025."
        )
    return 1.0 if choice("alternative", alternative, _ALTERNATIVES) == "greater" else -1.0


def direction_or_zero(alternative: Any) -> float:
    """As `direction`, and 0 for a two-sided test."""
    side = choice("alternative", alternative, _ANY_ALTERNATIVE)
    return 0.0 if side == TWO_SIDED else 1.0 if side == "greater" else -1.0
