"""Numbers as people write them, with a decimal point or a decimal comma."""

from __future__ import annotations

import re

import polars as pl

from trialkit.files.options import settle
from trialkit.files.table import OpenTable

_LARGEST_EXACT = 2**53
_MANY_VALUES = 10  # more than the codes of a category
_LEDGER_NEGATIVE = r"^(?:\(\s*([0-9.,][^()]*?)\s*\)|([0-9.,].*?)\s*[-−–])$"


def _pattern(decimal: str, thousands: str) -> str:
    mark = re.escape(decimal)
    digits = rf"([0-9]+|[1-9][0-9]{{0,2}}([ '’{thousands}][0-9]{{3}})+)"
    return rf"^[+-]?(({digits}({mark}[0-9]*)?|{mark}[0-9]+)([eE][+-]?[0-9]+)?|(?i:inf|infinity))$"


_WITH_POINT = _pattern(".", ",")
_WITH_COMMA = _pattern(",", ".")
_WITH_COMMA_ONLY = _pattern(",", "")


def are_whole(numbers: pl.Series) -> bool:
    """Whether a float column holds values, and only such as an integer column holds exactly."""
    whole = (numbers == numbers.floor()) & (numbers.abs() <= _LARGEST_EXACT)
    return bool(numbers.count()) and whole.all()


def number_like(text: pl.Series) -> pl.Series:
    text = _plain(text)
    return text.str.contains(_WITH_POINT) | text.str.contains(_WITH_COMMA)


def ledger_negatives(text: pl.Series) -> pl.Series | None:
    """The cells such as (1.5) and 1.5-, if there are any and the column is a measurement."""
    marked = text.str.contains(_LEDGER_NEGATIVE)
    if not marked.any():
        return None
    unsigned = text.str.replace(_LEDGER_NEGATIVE, "${1}${2}")
    numbers = number_like(unsigned)
    measured = unsigned.filter(numbers)
    # A few whole numbers, as in (1), (2) or the grades 3 and 3-, are labels.
    varied = measured.n_unique() >= _MANY_VALUES or measured.str.contains("[.,][0-9]").any()
    marked &= numbers
    return marked if varied and marked.any() and 2 * len(measured) > text.count() else None


def parse_numbers(table: OpenTable, text: pl.Series) -> pl.Series:
    """Float64, or an error for the first cell that is no number or could be two."""
    plain = _plain(text)
    decimal = table.options.decimal or _decimal_mark(table, text, plain)
    bad = ~plain.str.contains(_WITH_POINT if decimal == "." else _WITH_COMMA)
    if bad.any():
        if (bad & ~number_like(text)).any():
            raise table.fault(text, ~number_like(text), "is not a number.")
        problem = f"does not fit the decimal mark {decimal!r}, by which this column is read."
        raise table.fault(text, bad, f"{problem} {settle('decimal', '.', ',')}")
    digits = plain.str.replace_all("[ '’,]" if decimal == "." else "[ '’.]", "")
    return digits.str.replace(",", ".", literal=True).cast(pl.Float64)


def _plain(text: pl.Series) -> pl.Series:
    if not text.str.contains(r"[^\x00-\x7f]").any():
        return text
    # Full-width digits and no-break spaces, but not superscripts: 10² is not 102.
    folded = text.str.normalize("NFKC").zip_with(~text.str.contains(r"\p{No}"), text)
    return folded.str.replace("^[−–]", "-")


def _marks_shown(table: OpenTable, plain: pl.Series) -> set[str]:
    """The decimal marks that some cell proves: 1,5 does, 1,500 does not."""
    point = plain.str.contains(_WITH_POINT)
    # Points between thousands go with semicolons and tabs; in a workbook 1.234 is a true number.
    comma = plain.str.contains(_WITH_COMMA if table.separator in (";", "\t") else _WITH_COMMA_ONLY)
    return {mark for mark, only in {".": point & ~comma, ",": comma & ~point}.items() if only.any()}


def _decimal_mark(table: OpenTable, text: pl.Series, plain: pl.Series) -> str:
    doubtful = plain.str.contains("[.,]") & number_like(plain)
    if not doubtful.any():
        return "."
    if marks := _marks_shown(table, plain):
        return "." if "." in marks else ","
    if "decimal" not in table.conventions:
        numeric = [
            _plain(column)
            for column in table.text_columns()
            if (number_like(column) | column.is_in(table.options.missing)).all()
        ]
        table.conventions["decimal"] = set().union(*(_marks_shown(table, c) for c in numeric))
    if len(table.conventions["decimal"]) == 1:
        return str(*table.conventions["decimal"])
    points, commas = (plain.str.contains(mark, literal=True).any() for mark in ".,")
    if table.separator == ";" and not points:
        return ","
    if table.separator != ";" and not commas:
        return "."
    problem = f"may have decimals or thousands. {settle('decimal', '.', ',')}"
    raise table.fault(text, doubtful, problem)
