"""A table as text or as HTML, with its numbers in words."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from html import escape

import polars as pl

from trialkit.display.words import aligned, in_words, p_value

MAX_ROWS = 60
_SHORT = 28  # letters that stay on one line
_P_VALUES = re.compile(r"p|p_value|(efficacy|futility|critical|adjusted|sequential|repeated)_p")
_ESTIMATES = re.compile("estimate|median|hazard_ratio|lower|upper")
_NUMBERINGS = re.compile(r"(?i)seed|year|(\w+_)?id|replicate")  # which take no thousands mark
_FIGURE = re.compile(r"[-+−<>≤≥ ]*[\d∞][\d.,%]*(\s*(±.*|\(.*\)|to [-−\d.,%]+))?|[-–]?")


def cells_of(column: pl.Series) -> list[str]:
    values = column.to_list()
    if column.dtype.is_float() and _P_VALUES.fullmatch(column.name):
        is_level = column.name == "critical_p"  # which is truly 0 where nothing can be rejected
        return ["" if p is None else "0" if is_level and not p else p_value(p) for p in values]
    if column.dtype.is_integer() and _NUMBERINGS.fullmatch(column.name):
        return ["" if value is None else str(value) for value in values]
    return aligned(values) if column.dtype.is_float() else list(map(in_words, values))


def _cells(table: pl.DataFrame) -> list[list[str]]:
    """By column. An estimate and its limits share their decimals."""
    alike = [c.name for c in table if c.dtype.is_float() and _ESTIMATES.fullmatch(c.name)]
    found = {column.name: cells_of(column) for column in table}
    if {"lower", "upper"} <= set(alike):
        texts = iter(aligned([value for name in alike for value in table[name]]))
        found |= {name: [next(texts) for _ in range(table.height)] for name in alike}
    return list(found.values())


def heading(name: str) -> str:
    """A column's name with spaces and a capital. Letters such as z and p stay small."""
    if not re.fullmatch(r"[a-z][a-z0-9_]+", name):
        return name
    return name.replace("_", " ").capitalize()


def readable(table: pl.DataFrame) -> pl.DataFrame:
    """The table as text, under headings in words."""
    columns: dict[str, list[str]] = {}
    for column, cells in zip(table, _cells(table), strict=True):
        name = heading(column.name)
        signed = [text.replace("-", "−") for text in cells] if column.dtype.is_float() else cells
        columns[column.name if name in columns or name in table else name] = signed
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))


def holds_figures(cells: Iterable[str]) -> bool:
    """Whether a column of text is set to the right."""
    return all(_FIGURE.fullmatch(cell) for cell in cells)


def text_table(table: pl.DataFrame, max_rows: int = MAX_ROWS) -> str:
    """Aligned columns, with none left out however wide."""
    columns = []
    for series, texts in zip(table, _cells(table.head(max_rows)), strict=True):
        cells = [series.name, *texts]
        width = max(map(len, cells))
        align = str.rjust if series.dtype.is_numeric() else str.ljust
        columns.append([align(cell, width) for cell in cells])
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join([*lines, *_remainder(table, max_rows)])


def html_table(table: pl.DataFrame, max_rows: int = MAX_ROWS) -> str:
    """A plain table in which all text is escaped."""
    columns = _cells(table.head(max_rows))
    sides = ["right" if holds_figures(cells) else "left" for cells in columns]
    unbroken = [max(map(len, cells), default=0) <= _SHORT for cells in columns]

    def row(tag: str, texts: Sequence[str]) -> str:
        cells = (
            f'<{tag} style="text-align:{side};padding:2px 10px'
            f'{";white-space:nowrap" if short and tag == "td" else ""}">{escape(text)}</{tag}>'
            for side, short, text in zip(sides, unbroken, texts, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    head = f"<thead>{row('th', table.columns)}</thead>"
    body = "".join(row("td", texts) for texts in zip(*columns, strict=True))
    more = "".join(f"<p>{line}</p>" for line in _remainder(table, max_rows))
    return f"<table>{head}<tbody>{body}</tbody></table>{more}"


def _remainder(table: pl.DataFrame, max_rows: int) -> list[str]:
    return [f"... and {table.height - max_rows:,} more rows"] if table.height > max_rows else []
