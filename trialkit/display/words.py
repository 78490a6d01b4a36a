"""Numbers and lists in words, alike in the terminal, on pages and in reports."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

NOTHING = "–"
_SMALLEST = 1e-6
_PLUS_MINUS = "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}"
_UNIT: ContextVar[str | None] = ContextVar("time_unit", default=None)


def in_words(value: Any) -> str:
    """A result for a reader: no exponent, no `.0`, no `True`, and three or four digits.

    Args:
        value: A number, flag, list or text; None gives empty text.

    Returns:
        The text.
    """
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, int | float | np.number):
        return aligned([float(value)])[0] if isinstance(value, float | np.number) else f"{value:,}"
    if isinstance(value, list | tuple):
        return ", ".join(map(in_words, value))
    return "" if value is None else str(value)


def as_given(value: Any) -> str:
    """A setting keeps the digits that it was typed with. One that was worked out is rounded."""
    if isinstance(value, float) and _is_typed(value, 6) and abs(value) < 1000:
        return np.format_float_positional(value, 6, fractional=False, trim="-")
    if hasattr(value, "items"):
        return "; ".join(f"{key}: {_nested(each)}" for key, each in value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(map(as_given, value))
    return in_words(value)


def _nested(value: Any) -> str:
    return f"({as_given(value)})" if hasattr(value, "items") else as_given(value)


def _is_typed(value: float, digits: int) -> bool:
    return math.isclose(value, float(f"{value:.{digits}g}"), rel_tol=1e-12)


def aligned(values: Sequence[float | None]) -> list[str]:
    """The numbers of a column share their decimals, so that they line up."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    shared = 0 if all(size == round(size) for size in sizes) else _decimals(max(sizes))
    while shared and all(math.isclose(size, round(size, shared - 1)) for size in sizes):
        shared -= 1
    return [_number(value, shared) for value in values]


def _number(value: float | None, decimals: int) -> str:
    if value is None or math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 0 < abs(value) < _SMALLEST:
        return f"<{_SMALLEST:.6f}" if value > 0 else f">-{_SMALLEST:.6f}"
    while abs(value) < 1 and abs(value - round(value, decimals)) > _slack(value):
        decimals += 1  # a small value keeps two digits of its own
    return f"{value + 0:,.{decimals}f}"


def _slack(value: float) -> float:
    return min(0.02 * abs(value), 0.005)


def _decimals(size: float) -> int:
    """As in 0.0658, 0.333, 1.969, 12.3, 229.4 and 1,235."""
    if size >= 10:
        return 1 if size < 1000 else 0
    return min(max(2 - math.floor(math.log10(size)), 3), 7)


def percent(setting: float) -> str:
    """A share that was stated, with no trailing zeros: 90%, 1.25%, 33.3%."""
    return f"{as_given(100.0 * setting)}%" if _is_typed(setting, 5) else chance(setting)


def chance(probability: float) -> str:
    """A share that was worked out, which rounding never makes impossible or certain."""
    if 0 < probability < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 < probability < 1 else f"{probability:.1%}"


def p_value(p: float | None) -> str:
    """A p-value or a boundary for one, with the digits that tell them apart."""
    if p is None or math.isnan(p):
        return NOTHING
    return f"{p:.4f}" if p >= 0.001 else f"{p:.6f}" if p >= _SMALLEST else f"<{_SMALLEST:.6f}"


def p_is(p: float) -> str:
    """In a sentence: "p = 0.0123", or "p < 0.000001"."""
    return f"p = {p_value(p)}" if p >= _SMALLEST else f"p < {_SMALLEST:.6f}"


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


def interval(lower: float | None, upper: float | None) -> str:
    return NOTHING if lower is None and upper is None else " to ".join(_alike(upper, lower)[::-1])


def with_limits(estimate: float | None, lower: float | None, upper: float | None) -> str:
    if estimate is None:
        return "no estimate"
    middle, low, high = _alike(estimate, lower, upper)
    return f"{middle} ({'no interval' if lower is None and upper is None else f'{low} to {high}'})"


def with_error(mean: float | None, se: float | None, n: int, is_share: bool) -> str:
    """A mean over `n` trials, to the digits that its error supports: `81.5% ± 2.7%`."""
    if not n or mean is None:
        return NOTHING
    if is_share and mean in (0, 1):  # a standard error of 0 would claim too much
        limit = 0.025 ** (1 / n)  # Clopper and Pearson's
        form = f".{max(len(str(n)) - 2, 1)}%"
        return f"100% (over {limit:{form}})" if mean else f"0% (under {1 - limit:{form}})"
    se = se or 0.0
    if is_share:
        digits = 2 if 0 < se < 0.002 else 1
        return f"{mean:.{digits}%}{_PLUS_MINUS}{se:.{digits}%}"
    if not 1e-9 < se < math.inf:
        return as_given(float(mean))
    digits = min(max(-math.floor(math.log10(se)), 0), 9)
    return f"{mean:,.{digits}f}{_PLUS_MINUS}{se:,.{digits}f}"


def counted(number: float, one: str, many: str = "") -> str:
    return f"{as_given(number)} {one if number == 1 else many or one + 's'}"


def joined(words: Iterable[Any], last_link: str = "and", at_most: int | None = None) -> str:
    """As in "a, b and c", or with `at_most=2`, "a, b and 1 more"."""
    texts = list(map(str, words))
    if at_most is not None and len(texts) > at_most:
        texts[at_most:] = [f"{len(texts) - at_most:,} more"]
    return f"{', '.join(texts[:-1])} {last_link} {texts[-1]}" if texts[1:] else "".join(texts)


def quoted(name: Any) -> str:
    return f"“{name}”"


@contextmanager
def times_in(name: str | None) -> Iterator[None]:
    """Word times in this unit, such as "month"."""
    token = _UNIT.set(name)
    try:
        yield
    finally:
        _UNIT.reset(token)


def time_unit() -> str | None:
    """The unit that times are being worded in, if one was given."""
    return _UNIT.get()


def unit(plural: bool = False) -> str:
    ending = "s" if plural else ""
    return f"{name}{ending}" if (name := time_unit()) else f"unit{ending} of time"


def duration(time: float) -> str:
    return f"{as_given(time)} {unit(time != 1)}"


def moment(time: float | str) -> str:
    """It reads on from "at", "by" or "until"."""
    return f"{time_unit() or 'time'} {as_given(time)}"
