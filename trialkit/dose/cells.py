"""The cells of a study team's table, and errors that point back at them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from trialkit.contracts import enforce
from trialkit.contracts.dose import COHORT, DOSE_PATIENTS
from trialkit.dose import spellings
from trialkit.errors import DataError
from trialkit.files import load_table, open_table

_REQUIRED = ("patient", "dose", "group", "arrival", "dlt")


class Cells:
    """Columns go by trialkit's names here, and by the team's headers in errors."""

    def __init__(self, data: Any, backfill: bool) -> None:
        opened = open_table(data, "cohort")
        if not opened.from_file and not opened.names:
            opened = open_table(pl.DataFrame(schema=_REQUIRED), "cohort")
        loaded = load_table(opened, spellings.fields(backfill, opened.names))
        self.opened, self.headers = opened, loaded.columns
        frame = loaded.frame
        if "group" not in frame.columns:
            frame = frame.with_columns(group=pl.lit("C"))
        self.frame = enforce(
            DOSE_PATIENTS,
            frame,
            source=loaded.source,
            row_numbers=loaded.rows,
            error=DataError,
            fused=True,
        )

    def __getitem__(self, name: str) -> list[Any]:
        """A column that the table lacks is blank."""
        present = name in self.frame.columns
        return self.frame[name].to_list() if present else [None] * self.frame.height

    def original(self, name: str) -> pl.Series:
        return self.opened.cells[self.headers[name]]

    def has_header(self, name: str, among: Sequence[str]) -> bool:
        return spellings.bare(self.headers.get(name, "")) in map(spellings.bare, among)

    def unused_headers(self) -> list[str]:
        known = {*self.headers.values(), *(column.name for column in COHORT.columns)}
        return [name for name in self.opened.names if name not in known]

    def refuse(self, name: str, bad: Iterable[bool], problem: str) -> None:
        """Raise `DataError` with the file, row, column and value if any row is `bad`."""
        rows = pl.Series(list(bad), dtype=pl.Boolean)
        if rows.any():
            raise self.opened.fault(self.original(name), rows, problem)
