"""Small pieces of sentences."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from trialkit.display.words import in_words

NOTHING = "–"


def as_given(value: Any) -> str:
    """A setting keeps the digits that it was given with, unlike a result."""
    if isinstance(value, float) and abs(value) < 1e5:
        return np.format_float_positional(value, 6, fractional=False, trim="-")
    if hasattr(value, "items"):
        return "; ".join(f"{key}: {_nested(each)}" for key, each in value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(map(as_given, value))
    return in_words(value)


def _nested(value: Any) -> str:
    return f"({as_given(value)})" if hasattr(value, "items") else as_given(value)


def percent(setting: float) -> str:
    return f"{as_given(100.0 * setting)}%"


def chance(probability: float) -> str:
    """A calculated probability, which rounding never makes certain."""
    if 0 < probability < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 < probability < 1 else f"{probability:.1%}"


def p_value(p: float | None) -> str:
    return NOTHING if p is None else "<0.0001" if p < 0.0001 else f"{p:.{4 if p < 0.1 else 2}f}"


def signed(value: float, decimals: int = 3) -> str:
    """With a true minus sign, since a line may break after a hyphen."""
    return f"{value:,.{decimals}f}".replace("-", "−")


def _alike(*values: float | None) -> list[str]:
    """To the same decimals: enough for three digits of the first, and two of their spread."""
    known = [value for value in values if value is not None and math.isfinite(value)] or [1.0]
    spread = max(known) - min(known)
    first = max(abs(known[0]), min(spread, 1) / 2) or 1.0
    digits = 2 - math.floor(math.log10(first)), 1 - math.floor(math.log10(spread or first))
    decimals = min(max(*digits, 0), 6)
    return [
        "undetermined" if value is None else signed(value, decimals).replace("inf", "∞")
        for value in values
    ]


def span(lower: float | None, upper: float | None) -> str:
    return NOTHING if lower is None and upper is None else " to ".join(_alike(upper, lower)[::-1])


def with_limits(estimate: float | None, lower: float | None, upper: float | None) -> str:
    if estimate is None:
        return "no estimate"
    middle, low, high = _alike(estimate, lower, upper)
    return f"{middle} ({'no interval' if lower is None and upper is None else f'{low} to {high}'})"


def counted(number: float, one: str, many: str = "") -> str:
    return f"{in_words(number)} {one if number == 1 else many or one + 's'}"


def joined(words: Iterable[Any], last_link: str = "and") -> str:
    *others, last = map(str, words)
    return f"{', '.join(others)} {last_link} {last}" if others else last
