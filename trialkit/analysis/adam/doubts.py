"""The slips that leave a trial's table valid, and its analysis wrong."""

from __future__ import annotations

import re
from collections.abc import Iterable

import polars as pl

from trialkit import files
from trialkit.files.table import header_key
from trialkit.replicates.degenerate import note_doubt

_SAYS_CENSORED = r"(?i)censor|complet|cut.?off|alive|lost to|dropout|end of (study|trial)"
# Narrower, since a dropout, a complete response or a discharge alive can be the event.
_NEVER_AN_EVENT = r"(?i)censored|cut.?off|^alive|known (to be )?alive|study completion|^no event"
_MAY_HOLD_NA = re.compile(r"(?i)regi|geo|countr|strat")

KEEP_NA = (
    " If NA is a real value of it, read the file with tk.read_table(path, missing=[]) "
    "(--missing . on the command line)."
)


def doubt_north_america(loaded: files.LoadedTable, names: Iterable[str]) -> None:
    """In a CSV or a workbook, the region NA is spelt as R spells a missing value."""
    if not loaded.opened.untyped:
        return
    for name in (name for name in names if name in loaded.columns and _MAY_HOLD_NA.search(name)):
        column, cells = loaded.frame[name], loaded.opened.cells[loaded.columns[name]]
        if column.dtype == pl.String and (lost := column.is_null() & (cells == "NA")).any():
            note_doubt(f"{loaded.opened.fault(cells, lost, 'is read as missing.')}{KEEP_NA}")


def doubt_censoring(loaded: files.LoadedTable) -> None:
    """Warn of an ADTTE's parameter whose CNSR is coded as an event flag would be."""
    for column in loaded.opened.text_columns():
        if header_key(column.name) == "evntdesc":
            censored = column.str.contains(_NEVER_AN_EVENT).fill_null(False)
            if censored.any() and (loaded.frame["CNSR"].filter(censored) == 0).all():
                problem = "tells of censoring, but CNSR is 0, which in ADaM is an event."
                note_doubt(f"{loaded.opened.fault(column, censored, problem)} Is CNSR inverted?")


def doubt_rows(loaded: files.LoadedTable, event: str | None, kept: pl.Series | None) -> None:
    """Warn of what the columns that an analysis does not read say about those that it does."""
    cells = loaded.opened.cells
    headers = {header_key(name): name for name in cells.columns}

    def beside(*keys: str) -> pl.Series | None:
        column = next((cells[headers[key]] for key in keys if key in headers), None)
        if column is None or column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
            return None
        return column if kept is None else column.filter(kept)

    ids = beside("usubjid", "patientid")
    if ids is not None and ids.n_unique() < len(ids):
        repeats = ids.is_not_null() & ~ids.is_first_distinct()
        if repeats.any():
            first = repeats.arg_true()[0]
            row = (loaded.rows if kept is None else loaded.rows.filter(kept))[first]
            codes = beside("paramcd")
            pooled = codes is not None and codes.n_unique() > 1
            note_doubt(
                f"{loaded.source}, row {row}: subjects repeat ({ids.name} {ids[first]} is the "
                "first), and each row counts as a patient. "
                + (
                    "Several parameters are pooled: give the ADTTE as it is, and a PARAMCD."
                    if pooled
                    else "Keep one row a subject, with where=."
                )
            )

    censor, description = beside("cnsr"), beside("evntdesc")
    if event is None or event not in loaded.frame or (censor is None and description is None):
        return
    flags = _numbers(loaded.frame[event] if kept is None else loaded.frame[event].filter(kept))
    if censor is not None:
        _doubt_inverted(event, flags, _numbers(censor) > 0, "is a copy of CNSR")
    elif description is not None:
        censored = description.cast(pl.String).str.contains(_SAYS_CENSORED)
        if censored.any():
            _doubt_inverted(event, flags, censored, "is 1 just where EVNTDESC tells of censoring")


def _numbers(column: pl.Series) -> pl.Series:
    is_number = column.dtype.is_numeric() or column.dtype == pl.Boolean
    return (column if is_number else column.cast(pl.String)).cast(pl.Float64, strict=False)


def _doubt_inverted(event: str, flags: pl.Series, censored: pl.Series, finding: str) -> None:
    agrees = (flags > 0) == censored
    if agrees.count() and agrees.all():
        note_doubt(
            f"{event} {finding}, so events and censored times are swapped: in ADaM an event is "
            "CNSR = 0. Give the ADTTE as it is, and a PARAMCD as the endpoint."
        )
