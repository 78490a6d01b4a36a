"""Numbers and tables as a reader outside the code expects them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import polars as pl

_SMALLEST = 1e-5
_CALLS = {
    ", with tk.solve": "",
    "with tk.simulate(size.design(), 10_000)": "by simulation",
}


def in_words(value: Any) -> str:
    """A value for a reader: no exponent, no `.0`, no `True`, and about three digits.

    Args:
        value: A number, flag, list or text; None gives empty text.

    Returns:
        The text.
    """
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, int | float):
        return _numbers([value])[0]
    if isinstance(value, list | tuple):
        return ", ".join(map(in_words, value))
    return "" if value is None else str(value)


def p_value(p: float) -> str:
    """A boundary, with the digits that a protocol needs."""
    return f"{p:.4f}" if p >= 0.001 else f"{p:.6f}" if p >= 1e-6 else "<0.000001"


def in_plain_words(warning: str) -> str:
    """Without its advice on what to call, for a reader who has no code at hand."""
    for call, words in _CALLS.items():
        warning = warning.replace(call, words)
    return warning


def heading(name: str) -> str:
    """A column's name with spaces and a capital. Letters such as z and p stay small."""
    if not re.fullmatch(r"[a-z][a-z0-9_]+", name):
        return name
    return name.replace("_", " ").capitalize()


def readable(table: pl.DataFrame) -> pl.DataFrame:
    """The table as text. The numbers of a column share their decimals, so that they line up."""
    columns = {}
    for column in table:
        values = column.to_list()
        is_number = column.dtype.is_numeric()
        name = heading(column.name)
        name = column.name if name in columns or name in table.columns else name
        columns[name] = _numbers(values) if is_number else list(map(in_words, values))
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))


def _numbers(values: Sequence[float | None]) -> list[str]:
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    shared = 0 if all(size == round(size) for size in sizes) else _decimals(max(sizes))
    while shared and all(round(size, shared) == round(size, shared - 1) for size in sizes):
        shared -= 1
    return [_number(value, shared) for value in values]


def _number(value: float | None, decimals: int) -> str:
    if value is None or math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 0 < abs(value) < _SMALLEST:
        return f"<{_SMALLEST:.5f}" if value > 0 else f">-{_SMALLEST:.5f}"
    if value and value != round(value, decimals):  # a small value keeps digits of its own
        decimals = max(decimals, _decimals(abs(value)) - (abs(value) < 1))
    return f"{value + 0:,.{decimals}f}"


def _decimals(size: float) -> int:
    """Those that show three digits."""
    return min(max(2 - math.floor(math.log10(size)), 0), 6)
