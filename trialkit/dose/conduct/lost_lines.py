"""Rows that reading a file would lose: those above its header, and those inside a quoted cell."""

from __future__ import annotations

import re
from collections.abc import Collection

from trialkit.errors import DataError
from trialkit.files.table import OpenTable, header_key, shown

_NUMBER_OR_DATE = re.compile(r"^[\d.]+$|\d\d[-./]\d|\d[- ]?[A-Za-z]{3,9}[- ]?\d\d")


def refuse_lost_rows(table: OpenTable, words: Collection[str]) -> None:
    """A line is taken for a row if one of its parts is among `words`, and another is a figure."""
    known = set(map(header_key, words))

    def is_row(line: str, starts_a_line: bool) -> bool:
        parts = [part.strip(' "') for part in re.split("[,;\t|]", line)]
        figures = [bool(_NUMBER_OR_DATE.search(part)) for part in parts]
        if starts_a_line and figures[0] and len(parts) >= max(len(table.names) - 1, 3):
            return True  # whatever its words
        return any(figures) and not known.isdisjoint(map(header_key, parts))

    for row, line in table.titles:
        if is_row(line, starts_a_line=False):
            raise above_header(table, row, line)
    for column in table.text_columns():
        for index in column.str.contains("[,;\t|]").arg_true():
            for place, line in enumerate(column[index].splitlines()):
                if is_row(line, starts_a_line=place > 0):
                    raise DataError(
                        f"{table.where(index, column.name)}: this cell holds {shown(line)}, which "
                        "looks like a row of its own and would not count. Look for a stray "
                        "quotation mark, or else reword the cell.",
                        code="row-inside-cell",
                        row=table.rows[index],
                    )


def above_header(table: OpenTable, row: int, line: str) -> DataError:
    return DataError(
        f"{table.source}, row {row}: {shown(line)} stands above the header, where it would not "
        "count. Move it below the header as a whole row, or delete it if it is only a title.",
        code="row-above-header",
        row=row,
    )
