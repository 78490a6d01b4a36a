"""The one way in which trialkit's functions take a user's table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from trialkit.arguments import unknown
from trialkit.cautions import Caution
from trialkit.errors import DataError
from trialkit.files.formats.encoding import check_guess
from trialkit.files.kinds import Field, check_covariate, convert
from trialkit.files.opening import open_table
from trialkit.files.table import OpenTable, header_key


@dataclass(frozen=True, eq=False)
class LoadedTable:
    """`columns` gives, for each field that was found, its header as the user spelt it."""

    frame: pl.DataFrame
    columns: dict[str, str]
    opened: OpenTable

    @property
    def source(self) -> str:
        return self.opened.source

    @property
    def rows(self) -> pl.Series:
        """Each row's place in the file, or from 1 in a frame."""
        return self.opened.rows

    def where(self, index: int, name: str) -> str:
        """File, row and column of a cell of `frame`, for an error message."""
        return self.opened.where(index, self.columns.get(name, name))

    def narrowed(self, kept: pl.Series) -> LoadedTable:
        return LoadedTable(self.frame.filter(kept), self.columns, self.opened.narrowed(kept))

    def caution(
        self, code: str, values: pl.Series, bad: pl.Series, problem: str, **details: Any
    ) -> Caution:
        """As `OpenTable.caution`, of a column of `frame`."""
        values = values.alias(self.columns.get(values.name, values.name))
        return self.opened.caution(code, values, bad, problem, **details)


def load_table(
    data: Any, fields: Sequence[Field], *, argument: str = "data", others: bool = False
) -> LoadedTable:
    """The `fields` of a frame or file, typed and renamed; with `others`, the rest follow."""
    table = open_table(data, argument)
    if table.cautions:
        raise DataError(table.cautions[0])
    found = [(field, header) for field in fields if (header := find_column(table, field))]
    for field, header in found:
        if field.kind == "auto":
            check_covariate(table, header)
    if others:
        taken = {name for field, header in found for name in (field.name, header)}
        found += [(Field(name), name) for name in table.names if name not in taken]
    check_guess(table, [header for _, header in found])
    columns = {field.name: convert(table, header, field) for field, header in found}
    return LoadedTable(pl.DataFrame(columns), {f.name: header for f, header in found}, table)


def header_of(table: OpenTable, *names: str) -> str | None:
    """The first of these columns that the table has, as it is spelt there."""
    return find_column(table, Field(names[0], aliases=names[1:], required=False))


def find_column(table: OpenTable, field: Field) -> str | None:
    wanted = [field.name, *field.aliases] if field.column is None else [field.column]
    names = table.names
    for name in wanted:
        if name in names:
            return name
        matches = [header for header in names if header_key(header) == header_key(str(name))]
        if len(matches) > 1:
            raise DataError(
                f"{table.source}: the columns {' and '.join(map(repr, matches))} could each be "
                f"{name!r}. Rename all but one."
            )
        if matches:
            return matches[0]
    if field.required:
        column_and_hints = unknown("column", wanted[0], names).removeprefix("Unknown ")
        raise DataError(f"{table.source} has no {column_and_hints}")
    return None
