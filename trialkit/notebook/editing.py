"""A table whose cells are edited on the page."""

from __future__ import annotations

from typing import Any

import marimo as mo
import polars as pl

_BLANK = " "  # the editor would show an empty cell as "null"


class Editing:
    """marimo makes a new editor whenever a setting changes, so the edits are kept here."""

    def __init__(self) -> None:
        self._given: pl.DataFrame | None = None
        self._cells: dict[str, list[Any]] = {}

    def editor(self, table: pl.DataFrame) -> Any:
        # As text, a cell takes whatever is typed, and the answer says what is wrong with it.
        words = pl.col(pl.Boolean).replace_strict({True: "yes", False: "no"}, default=None)
        given = _tidy(table.with_columns(words).cast(pl.String).to_dict(as_series=False))
        if self._given is None or not given.equals(self._given):
            self._given, self._cells = given, given.to_dict(as_series=False)
        shown = {
            name: [cell or _BLANK for cell in cells or [None]]
            for name, cells in self._cells.items()
        }
        return mo.ui.data_editor(shown)

    def changed(self, columns: dict[str, list[Any]]) -> dict[str, list[Any]] | None:
        """The editor's cells, if they are no longer those that it was given."""
        table = _tidy(columns)
        self._cells = table.to_dict(as_series=False)
        return None if self._given is not None and table.equals(self._given) else self._cells


def _tidy(columns: dict[str, list[Any]]) -> pl.DataFrame:
    cells = pl.DataFrame(columns, dict.fromkeys(columns, pl.String), strict=False)
    cells = cells.with_columns(pl.all().str.strip_chars().replace("", None))
    # Blank rows at the end go; others stay, so that an error's row number is the editor's.
    return cells.filter(pl.any_horizontal(pl.all().is_not_null()).cum_max(reverse=True))
