"""The text and HTML forms shared by all designs and results."""

from __future__ import annotations

from html import escape
from typing import Any

import polars as pl

from trialkit.cautions import Caution
from trialkit.display.printing import printable
from trialkit.display.tables import MAX_ROWS, html_table, text_table


class WholeTable(pl.DataFrame):
    """A summary that prints in full: Polars would leave out the middle, where the power is."""

    def __str__(self) -> str:
        return printable(text_table(self, self.height))

    def _repr_html_(self, **_: Any) -> str:
        return html_table(self, self.height)


class Result:
    """Gives `repr` and notebook display to a class that defines `_display`.

    A dataclass that inherits from this needs `repr=False`.
    """

    cautions: tuple[Caution, ...] = ()  # filled by `keeps_cautions`

    def _display(self) -> tuple[str, pl.DataFrame]:
        """A one-line heading, and the table that says the most."""
        raise NotImplementedError

    def __repr__(self) -> str:
        heading, table = self._display()
        return f"{heading}\n{text_table(table, _rows_shown(table))}"

    def __str__(self) -> str:
        return printable(repr(self))

    def _repr_html_(self) -> str:
        heading, table = self._display()
        body = html_table(table, _rows_shown(table))
        return f"<div><p><strong>{escape(heading)}</strong></p>{body}</div>"


def shown(result: Result) -> tuple[str, pl.DataFrame]:
    """The heading and the table that it prints."""
    return result._display()  # noqa: SLF001


def _rows_shown(table: pl.DataFrame) -> int:
    return table.height if isinstance(table, WholeTable) else MAX_ROWS
