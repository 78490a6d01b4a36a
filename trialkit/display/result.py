"""The text and HTML forms shared by all designs and results."""

from __future__ import annotations

from html import escape
from typing import Any

import polars as pl

_MAX_ROWS = 60


class WholeTable(pl.DataFrame):
    """A summary that prints in full: Polars would leave out the middle, where the power is."""

    def __str__(self) -> str:
        return text_table(self, self.height)

    def _repr_html_(self, **_: Any) -> str:
        return html_table(self, self.height)


class Result:
    """Gives `repr` and notebook display to a class that defines `_display`.

    A dataclass that inherits from this needs `repr=False`.
    """

    def _display(self) -> tuple[str, pl.DataFrame]:
        """A one-line heading, and the table that says the most."""
        raise NotImplementedError

    def __repr__(self) -> str:
        heading, table = self._display()
        return f"{heading}\n{text_table(table, _rows_shown(table))}"

    def _repr_html_(self) -> str:
        heading, table = self._display()
        body = html_table(table, _rows_shown(table))
        return f"<div><p><strong>{escape(heading)}</strong></p>{body}</div>"


def _rows_shown(table: pl.DataFrame) -> int:
    return table.height if isinstance(table, WholeTable) else _MAX_ROWS


def text_table(table: pl.DataFrame, max_rows: int = _MAX_ROWS) -> str:
    """Aligned columns, with none left out however wide."""
    columns = []
    for series in table.head(max_rows):
        cells = [series.name, *map(_cell, series)]
        width = max(map(len, cells))
        align = str.rjust if series.dtype.is_numeric() else str.ljust
        columns.append([align(cell, width) for cell in cells])
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join([*lines, *_remainder(table, max_rows)])


def html_table(table: pl.DataFrame, max_rows: int = _MAX_ROWS) -> str:
    """A plain table in which all text is escaped."""
    sides = ["right" if dtype.is_numeric() else "left" for dtype in table.dtypes]

    def row(tag: str, values: Any) -> str:
        cells = (
            f'<{tag} style="text-align:{side};padding:2px 10px">{escape(_cell(value))}</{tag}>'
            for side, value in zip(sides, values, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(row("td", values) for values in table.head(max_rows).iter_rows())
    more = "".join(f"<p>{line}</p>" for line in _remainder(table, max_rows))
    return f"<table><thead>{row('th', table.columns)}</thead><tbody>{body}</tbody></table>{more}"


def _remainder(table: pl.DataFrame, max_rows: int) -> list[str]:
    return [f"... and {table.height - max_rows:,} more rows"] if table.height > max_rows else []


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.1f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
    return str(value)
