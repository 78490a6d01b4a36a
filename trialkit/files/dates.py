"""Dates as people write them. The order of day and month is proved by the file, or asked for."""

from __future__ import annotations

import calendar
import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time
from numbers import Real
from typing import Any

import polars as pl

from trialkit.errors import DesignError
from trialkit.files.options import DATE_ORDERS, settle
from trialkit.files.table import OpenTable

# Not calendar.month_name, which follows the locale.
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_DATE = re.compile(
    r"(?:(?P<a>\d{4}|\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d?)"
    r"|(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)"
    r"|(?P<month2>[a-z]{3,9})[-/. ]+(?P<day2>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<year2>\d{4}))"
    r"(?:(?:[t:]|,? +)(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?) ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|[+-]\d\d:?\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_FIRST_SHORT_YEAR = 1950

Readings = dict[str, datetime]


def readings(text: str) -> Readings:
    """The moment that `text` means under each order of day, month and year that can be right."""
    match = _DATE.fullmatch(text)
    if match is None:
        return {}
    if match["mark"] is None:
        month = _MONTHS.get((match["month"] or match["month2"]).lower(), 0)
        parts = (match["year"] or match["year2"], str(month), match["day"] or match["day2"])
        by_order = dict.fromkeys(DATE_ORDERS, parts)
    else:
        a, b, c = match["a"], match["b"], match["c"]
        by_order = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        if len(a) == 4:
            by_order = dict.fromkeys(DATE_ORDERS, by_order["ymd"])
    moments = {order: _moment(*parts, match) for order, parts in by_order.items()}
    return {order: moment for order, moment in moments.items() if moment is not None}


def _moment(year: str, month: str, day: str, match: re.Match[str]) -> datetime | None:
    if len(year) == 1 or len(day) > 2:
        return None
    full_year = int(year)
    if len(year) == 2:
        full_year = _FIRST_SHORT_YEAR + (full_year - _FIRST_SHORT_YEAR) % 100
    try:
        hour, _, rest = (match["clock"] or "0:00").partition(":")
        if match["half"]:
            hour = str(int(hour) % 12 + 12 * (match["half"].lower() == "pm"))
        zone = (match["zone"] or "").upper().replace("UTC", "Z")
        clock = time.fromisoformat(f"{hour:0>2}:{rest}{zone}")
        moment = datetime.combine(date(full_year, int(month), int(day)), clock)
        return moment.astimezone(UTC).replace(tzinfo=None) if zone else moment
    except (ValueError, OverflowError):
        return None


def date_like(text: pl.Series) -> pl.Series:
    candidates = text.filter(text.str.contains(r"^(\d.*\d.*\d|[A-Za-z]{3,9}[-/. ]+\d)")).unique()
    return text.is_in([value for value in candidates if readings(value)])


def parse_dates(table: OpenTable, text: pl.Series) -> pl.Series:
    """Date, or Datetime if some cell has a time of day."""
    found = {value: readings(value) for value in text.drop_nulls().unique(maintain_order=True)}
    if not found:
        return pl.Series(text.name, [None] * len(text), dtype=pl.Date)
    if bad := [value for value, moments in found.items() if not moments]:
        problem = "is not a date."
        if re.fullmatch(r"\d{5}(\.\d+)?", bad[0]):
            problem = "is not a date, but may be a spreadsheet's day count. Format it as a date."
        raise table.fault(text, text.is_in(bad), problem)
    order = table.options.date_order or _order(table, text, found)
    if bad := [value for value, moments in found.items() if order not in moments]:
        problem = f"is not a date in the order {order!r}. {settle('date_order', *DATE_ORDERS)}"
        raise table.fault(text, text.is_in(bad), problem)
    moments = pl.Series([each[order] for each in found.values()], dtype=pl.Datetime("us"))
    keys = pl.Series(list(found), dtype=pl.String)
    return without_midnight(text.replace_strict(keys, moments, return_dtype=moments.dtype))


def without_midnight(moments: pl.Series) -> pl.Series:
    return moments.dt.date() if (moments.dt.time() == time()).all() else moments


def _common_orders(found: Iterable[Readings]) -> list[str]:
    possible = {frozenset(moments) for moments in found}
    return [order for order in DATE_ORDERS if all(order in each for each in possible)]


def _order(table: OpenTable, text: pl.Series, found: dict[str, Readings]) -> str:
    orders = _common_orders(found.values())
    if not orders:
        return next(order for each in found.values() if len(each) < 3 for order in each)
    if _doubtful(found, orders):
        orders = [order for order in orders if order in _orders_of_file(table)] or orders
    doubtful = _doubtful(found, orders)
    # Those who write points between the parts put the day first.
    if doubtful and not ("dmy" in orders and all(re.match(r"\d+\.", value) for value in doubtful)):
        meanings = dict.fromkeys(_in_words(found[doubtful[0]][order]) for order in orders)
        problem = f"is ambiguous: {' or '.join(meanings)}. {settle('date_order', *orders)}"
        raise table.fault(text, text.is_in(doubtful), problem)
    return orders[0]


def _doubtful(found: dict[str, Readings], orders: list[str]) -> list[str]:
    return [value for value, each in found.items() if len({each[order] for order in orders}) > 1]


def _orders_of_file(table: OpenTable) -> list[str]:
    if "date_orders" not in table.conventions:
        table.conventions["date_orders"] = _common_orders(
            readings(value)
            for column in table.text_columns()
            if (date_like(column) | column.is_in(table.options.missing)).all()
            for value in column.filter(date_like(column)).unique()
        )
    return list(table.conventions["date_orders"])


def _in_words(moment: datetime) -> str:
    return f"{moment.day} {calendar.month_name[moment.month]} {moment.year}"


def parse_time(value: Any, name: str = "now") -> float | date | datetime:
    """An argument that is a number or a date, or text that spells one without doubt."""
    if isinstance(value, date):
        return value
    if isinstance(value, str):
        moments = set(readings(value.strip()).values())
        if len(moments) == 1:
            moment = moments.pop()
            return moment.date() if moment.time() == time() else moment
        if moments:
            raise DesignError(f"{name}={value!r} is ambiguous. Write it as year-month-day.")
        if re.fullmatch(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*", value):
            value = float(value)
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    raise DesignError(f"{name} must be a number or a date such as 2026-03-04, not {value!r}.")
