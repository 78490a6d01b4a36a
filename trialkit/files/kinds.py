"""Giving a column the type that its use calls for, or the type that its cells suggest."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import polars as pl

from trialkit.errors import DataError
from trialkit.files.dates import date_like, parse_dates, without_midnight
from trialkit.files.numbers import are_whole, ledger_negatives, number_like, parse_numbers
from trialkit.files.options import settle
from trialkit.files.table import OpenTable, header_key

YES = ("yes", "y", "true", "t", "1")
NO = ("no", "n", "false", "f", "0")
# Without being told that a column is a flag, F may be female and T treated.
_FLAG_WORDS = ("yes", "y", "true", "no", "n", "false")
_ID_HEADER = re.compile(r"(.*[_ .])?id|u?subjid|patient|subject", re.IGNORECASE)
_ADAM_FLAG_HEADER = re.compile(r"[A-Z][A-Z0-9]{0,5}FL")
_WHOLE_ID = r"^-?(0|[1-9][0-9]*)([.,]0+)?$|^[0-9]([.,][0-9]+)?[eE]\+[0-9]+$"  # R writes 1e+05
_LEADING_ZERO = r"^0[0-9]"

Kind = Literal["auto", "id", "label", "text", "number", "integer", "flag", "choice", "date", "time"]


@dataclass(frozen=True)
class Field:
    """A column that a function needs. It is looked for as `column`, or as `name` or an alias."""

    name: str
    kind: Kind = "auto"
    _: KW_ONLY
    column: str | None = None
    aliases: Sequence[str] = ()
    required: bool = True
    choices: Mapping[str, Sequence[str]] | None = None


def convert(table: OpenTable, header: str, field: Field) -> pl.Series:
    values = table.cells[header]
    if field.kind == "auto":
        typed, fault = infer(table, header)
        if fault is not None:  # a covariate must not turn categorical through one bad cell
            raise fault
        return typed
    if values.dtype.is_nested() or values.dtype in (pl.Object, pl.Binary):
        raise DataError(f"{table.source}, column {header!r} has the unusable type {values.dtype}.")
    names_things = field.kind in ("id", "label", "text")
    if values.dtype in (pl.Categorical, pl.Enum, pl.Null):
        values = values.cast(pl.String)
    if values.dtype.is_decimal():
        values = values.cast(pl.Float64)
    if values.dtype.is_float() and values.is_nan().any():
        values = values.fill_nan(None)
    if values.dtype == pl.String:
        if table.untyped or not names_things:
            values = _without_missing(table, values)
        elif table.from_file:
            values = values.str.strip_chars().replace("", None)
    if field.kind == "choice":
        return _choice(table, values, field.choices or {})
    return _CONVERTERS[field.kind](table, values)


def infer(table: OpenTable, header: str) -> tuple[pl.Series, DataError | None]:
    """The column in the type that all its cells fit; if only most do, text and the reason."""
    values = table.cells[header]
    if _kept_as_text(table, header):
        return _text(table, values), None
    if not table.untyped:
        return values, None
    values = _without_missing(table, values)
    count = values.count()
    if not count:
        return values.cast(pl.Float64), None
    if _ID_HEADER.fullmatch(header):
        return _id(table, values), None
    if values.str.to_lowercase().is_in(_FLAG_WORDS).all():
        return (values if _ADAM_FLAG_HEADER.fullmatch(header) else _flag(table, values)), None
    numbers = number_like(values)
    if numbers.all():
        return _label(table, values), None
    dates = date_like(values)
    if dates.all():
        return parse_dates(table, values), None
    if (fault := _unread_negatives(table, values)) is not None:
        return values, fault
    for kind, fits in {"number": numbers, "date": dates}.items():
        if fits.sum() * 2 > count and not (fits is numbers and _are_codes(values)):
            problem = (
                f"is not a {kind}, unlike most of its column. Correct it, or is the column text? "
                + settle("text", header)
            )
            return values, table.fault(values, ~fits, problem)
    return values, None


def check_covariate(table: OpenTable, header: str) -> None:
    """pandas and `read_table` leave numbers that they cannot read as text, and so as a factor."""
    values = table.cells[header]
    if table.untyped or values.dtype != pl.String or _kept_as_text(table, header):
        return
    if (fault := _unread_negatives(table, _without_missing(table, values))) is not None:
        raise fault


def _unread_negatives(table: OpenTable, values: pl.Series) -> DataError | None:
    """They are not read as negative, since brackets also mark a doubtful or a censored value."""
    marked = ledger_negatives(values)
    if marked is None:
        return None
    as_text = settle("text", values.name) if table.untyped else "Then make it categorical."
    problem = "may be a negative number. Write it as in -1.5, or is the column text? "
    return table.fault(values, marked, problem + as_text)


def _kept_as_text(table: OpenTable, header: str) -> bool:
    return any(header_key(name) == header_key(header) for name in table.options.text)


def _without_missing(table: OpenTable, text: pl.Series) -> pl.Series:
    if not table.untyped:
        text = text.str.strip_chars()
    return text.replace(["", *table.options.missing], None)


def _are_codes(text: pl.Series) -> bool:
    """007 and 12E3 name things, though each could be read as a number."""
    like_exponents = text.str.contains(r"^[0-9]+E[0-9]+$")
    return text.str.contains(_LEADING_ZERO).any() or (like_exponents.any() and like_exponents.all())


def _id(table: OpenTable, values: pl.Series) -> pl.Series:
    if values.dtype == pl.String and not values.str.contains(_WHOLE_ID).all():
        return values
    labels = _label(table, values)
    return labels if labels.dtype == pl.Int64 else _text(table, values)


def _label(table: OpenTable, values: pl.Series) -> pl.Series:
    if values.dtype == pl.String:
        if not table.untyped or _kept_as_text(table, values.name):
            return values
        if _are_codes(values) or not number_like(values).all():
            return values
        if values.str.contains(r"^[+-]?[0-9]+$").all():
            exact = values.cast(pl.Int64, strict=False)
            return exact if exact.count() == values.count() else values
        values = parse_numbers(table, values)
    if values.dtype.is_integer() or (values.dtype.is_float() and are_whole(values)):
        return values.cast(pl.Int64)
    return values.cast(pl.Float64) if values.dtype.is_float() else values


def _text(table: OpenTable, values: pl.Series) -> pl.Series:
    text = values.cast(pl.String)
    return text.str.strip_suffix(".0") if values.dtype.is_float() else text


def _number(table: OpenTable, values: pl.Series) -> pl.Series:
    if values.dtype == pl.String:
        if values.str.to_lowercase().is_in([*_FLAG_WORDS, "t", "f"]).all():
            return _flag(table, values).cast(pl.Float64)
        return parse_numbers(table, values)
    if values.dtype.is_temporal() and values.count():
        raise table.fault(values, values.is_not_null(), "is a date or time, not a number.")
    return values.cast(pl.Float64)


def _integer(table: OpenTable, values: pl.Series) -> pl.Series:
    if values.dtype.is_integer():
        return values.cast(pl.Int64)
    numbers = _number(table, values)
    whole = numbers.cast(pl.Int64, strict=False)
    bad = whole.cast(pl.Float64).ne_missing(numbers)
    if bad.any():
        raise table.fault(values, bad, "is not a whole number.")
    return whole


def _flag(table: OpenTable, values: pl.Series) -> pl.Series:
    if values.dtype == pl.Boolean:
        return values
    return _choice(table, values, {"yes": YES, "no": NO}) == "yes"


def _choice(table: OpenTable, values: pl.Series, choices: Mapping[str, Sequence[str]]) -> pl.Series:
    meaning = {word.lower(): key for key, words in choices.items() for word in (key, *words)}
    words = _text(table, values).str.to_lowercase()
    spelt_long = r"^([0-9])([.,]0+)?([eE]\+?0+)?$"  # 1.0 and 1.00E+00
    chosen = words.str.replace(spelt_long, "${1}").replace_strict(
        meaning, default=None, return_dtype=pl.String
    )
    bad = values.is_not_null() & chosen.is_null()
    if bad.any():
        raise table.fault(values, bad, f"is not one of: {', '.join(choices)}.")
    return chosen


def _moments(table: OpenTable, values: pl.Series) -> pl.Series:
    if values.dtype == pl.Date:
        return values
    if isinstance(values.dtype, pl.Datetime):
        return without_midnight(values.dt.replace_time_zone(None).dt.cast_time_unit("us"))
    compact = r"^((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})$"
    return parse_dates(table, _text(table, values).str.replace(compact, "${1}-${2}-${3}"))


def _date(table: OpenTable, values: pl.Series) -> pl.Series:
    return _moments(table, values).cast(pl.Date)


def _time(table: OpenTable, values: pl.Series) -> pl.Series:
    if values.dtype == pl.String:
        dated = date_like(values).sum() > number_like(values).sum()
    else:
        dated = values.dtype in (pl.Date, pl.Datetime) and values.count() > 0
    if dated:
        return _moments(table, values)
    return parse_numbers(table, values) if values.dtype == pl.String else _number(table, values)


_CONVERTERS: dict[str, Callable[[OpenTable, pl.Series], pl.Series]] = {
    "id": _id,
    "label": _label,
    "text": _text,
    "number": _number,
    "integer": _integer,
    "flag": _flag,
    "date": _date,
    "time": _time,
}
