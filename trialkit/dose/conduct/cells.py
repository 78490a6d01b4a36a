"""The cells of a study team's table, and errors that point back at them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

import polars as pl

from trialkit.contracts import enforce
from trialkit.contracts.dose import COHORT, DOSE_PATIENTS
from trialkit.dose.conduct import spellings
from trialkit.dose.conduct.lost_lines import refuse_lost_rows
from trialkit.errors import DataError
from trialkit.files import load_table, open_table
from trialkit.screening import Roles, screen

TIMES = ("arrival", "time_dlt", "time_response", "entered")
_MOST_ROWS = 10_000
_REQUIRED = ("patient", "dose", "group", "arrival", "dlt")
_SIMULATORS_OWN = ("time_arrival", "lag", "limit_time")


class Cells:
    """Columns go by trialkit's names here, and by the team's headers in errors.

    Whatever can be checked without the design or `now` is checked here. A patient whose
    dose changed may have further rows; `first_rows` gives, for each row, its patient's first.
    """

    def __init__(self, data: Any, backfill: bool) -> None:
        opened = open_table(data, "cohort")
        if not opened.from_file and not opened.names:
            opened = open_table(pl.DataFrame(schema=_REQUIRED), "cohort")
        if (rows := opened.cells.height) > _MOST_ROWS:
            limit = f"the limit for a dose-finding trial is {_MOST_ROWS:,}"
            raise DataError(f"{opened.source} has {rows:,} rows; {limit}.", code="too-large")
        refuse_lost_rows(opened, [*spellings.OUTCOMES, "y", "n"])
        loaded = load_table(opened, spellings.fields(backfill, opened))
        self.opened, self.headers, self.rows_given = opened, loaded.columns, rows
        frame = loaded.frame
        if "group" not in frame.columns:
            frame = frame.with_columns(group=pl.lit("C"))
        if "response" in frame.columns:
            said = pl.col("response")
            unconfirmed = said.is_in(spellings.UNCONFIRMED)
            frame = frame.with_columns(said.replace(spellings.RESPONDED), unconfirmed=unconfirmed)
        self.frame = frame
        self.first_rows = self._first_rows()
        firsts = pl.Series(
            [row == first for row, first in enumerate(self.first_rows)], dtype=pl.Boolean
        )
        enforce(
            DOSE_PATIENTS,
            frame.filter(firsts),
            source=loaded.source,
            row_numbers=loaded.rows.filter(firsts),
            error=DataError,
            fused=True,
        )
        if not self.simulated:
            screened = screen(loaded, Roles(person="patient", times=TIMES), firsts).frame
            self.frame = frame.with_columns(each for each in screened if each.name in TIMES)
        self._check_times("dlt", "DLT")
        self._check_times("response", "response")
        self._require_kind_of_arrivals("entered")

    @property
    def simulated(self) -> bool:
        headers = set(map(spellings.bare, self.opened.names))
        return headers.issuperset(map(spellings.bare, _SIMULATORS_OWN))

    @property
    def opening_header(self) -> str:
        """The column from which the DLT window is counted."""
        return "arrival" if self.has_header("arrival", ["arrival"]) else self.headers["arrival"]

    def keep(self, rows: Sequence[bool]) -> None:
        """The rows that remain keep their numbers in errors."""
        kept = pl.Series(rows, dtype=pl.Boolean)
        self.frame, self.opened = self.frame.filter(kept), self.opened.narrowed(kept)
        self.first_rows = self._first_rows()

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

    def unused_dates(self) -> list[str]:
        return [name for name in self.unused_headers() if spellings.holds_dates(self.opened, name)]

    def refuse(self, name: str, bad: Iterable[bool], problem: str, code: str = "bad-cell") -> None:
        """Raise `DataError` with the file, row, column and value if any row is `bad`."""
        rows = pl.Series(list(bad), dtype=pl.Boolean)
        if rows.any():
            raise self.opened.fault(self.original(name), rows, problem, code)

    def _first_rows(self) -> list[int]:
        """A repeated patient is a change of dose only with another dose and a later start."""
        doses, arrivals = self["dose"], self["arrival"]
        firsts = list(range(len(doses)))
        if None in doses or None in arrivals:
            return firsts
        latest: dict[str, int] = {}
        patients = self["patient"]
        for row in sorted(firsts, key=arrivals.__getitem__):
            patient = str(patients[row]).strip().lower()
            before = latest.get(patient, row)
            if arrivals[before] < arrivals[row] and doses[before] != doses[row]:
                firsts[row] = firsts[before]
            if patients[row] is not None:
                latest[patient] = row
        return firsts

    def _require_kind_of_arrivals(self, name: str, numbers_too: bool = False) -> None:
        dates = self.frame["arrival"].dtype.is_temporal()
        other = (at is not None and isinstance(at, date) != dates for at in self[name])
        if not dates:
            self.refuse(name, other, "is a date, but the arrivals are numbers.")
        elif not numbers_too:
            self.refuse(name, other, "is a number, but the arrivals are dates.")

    def _check_times(self, event: str, called: str) -> None:
        name = f"time_{event}"
        dated = self.has_header(name, spellings.dated_headers(event))
        pairs = list(zip(self[name], self["arrival"], strict=True))
        self._require_kind_of_arrivals(name, numbers_too=not dated)
        self.refuse(
            name,
            (at is not None and _is_before(at, arrival, dated) for at, arrival in pairs),
            f"puts the {called} before the arrival.",
        )


def _is_before(at: Any, arrival: Any, dated: bool) -> bool:
    if not isinstance(at, date):
        start = arrival if dated else 0.0
        return bool(at < start) and not math.isclose(at, start)
    if isinstance(at, datetime) and isinstance(arrival, datetime):
        return at < arrival
    return bool(at.toordinal() < arrival.toordinal())
