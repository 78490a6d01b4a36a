"""Recognising an ADTTE, and reading the rows of one of its parameters."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from trialkit import files
from trialkit.arguments import unknown
from trialkit.cautions import give, in_python, named, warn
from trialkit.contracts import enforce
from trialkit.contracts.analysis import ADTTE_ROWS
from trialkit.errors import DataError
from trialkit.files.loading import header_of
from trialkit.files.table import OpenTable, header_key
from trialkit.screening import adam, look_alikes
from trialkit.screening.labels import ADAM_NAMES

ARM_COLUMNS = ("TRTP", "TRT01P")
SUBJECT = files.Field("USUBJID", "text")
NAME_THE_ARM = f" Name the column of arms with {named('arm')}{in_python('=')}."

_MARKS = ("PARAMCD", "AVAL", "CNSR")
_PANDAS_ZERO = 2.0**-260  # what pandas.read_sas makes of 0 in an XPT file
_OUTCOME = (
    replace(SUBJECT, required=False),
    files.Field("AVAL", "number"),
    files.Field("CNSR", "integer"),
    files.Field("AVALU", "text", required=False),
)


def is_adtte(table: OpenTable) -> bool:
    return not _absent_marks(table)


def require_adtte(table: OpenTable) -> None:
    if absent := _absent_marks(table):
        raise DataError(
            f"{table.source} is not an ADTTE, as it has no {' or '.join(absent)}. An ADTTE has "
            "PARAMCD, the time AVAL, and CNSR, which is 0 for an event."
        )


def resembles_adtte(table: OpenTable) -> bool:
    return len(_absent_marks(table)) == 1


def _absent_marks(table: OpenTable) -> list[str]:
    keys = set(map(header_key, table.names))
    return [name for name in _MARKS if header_key(name) not in keys]


def field_of(table: OpenTable, name: str) -> files.Field:
    """An identifier is text in ADaM, though a CSV cannot say so."""
    is_identifier = table.untyped and ADAM_NAMES.fullmatch(header_key(name))
    return files.Field(name, "text" if is_identifier else "auto")


def arm_field(table: OpenTable, arm: str | None) -> files.Field:
    column = arm or header_of(table, *ARM_COLUMNS, "arm")
    if column is None:
        raise DataError(f"{table.source} has no column TRTP.{NAME_THE_ARM}", code="no-column")
    return files.Field("arm", "label", column=column)


def as_adam(table: OpenTable) -> OpenTable:
    """Cells as SAS means them: a blank is missing. pandas gives text as bytes, and a tiny zero."""
    text = pl.col(pl.String, pl.Binary).cast(pl.String).str.strip_chars().replace("", None)
    numbers = pl.col(pl.Float64).replace(_PANDAS_ZERO, 0.0)
    try:
        return (
            table
            if table.untyped
            else replace(table, cells=table.cells.with_columns(text, numbers))
        )
    except pl.exceptions.PolarsError:
        raise DataError(f"{table.source} holds bytes that are not UTF-8: decode them.") from None


class Parameters:
    """An ADTTE's parameters. `codes` lists each PARAMCD once."""

    def __init__(self, table: OpenTable) -> None:
        self.table = table = as_adam(table)
        fields = [files.Field("PARAMCD", "text"), files.Field("PARAM", "text", required=False)]
        loaded = files.load_table(table, fields)
        self._names, self._code = loaded.frame, loaded.frame["PARAMCD"]
        if self._code.has_nulls():
            place = loaded.where(self._code.is_null().arg_true()[0], "PARAMCD")
            raise DataError(f"{place} must name a parameter, but is missing.")
        self.codes: list[str] = self._code.unique(maintain_order=True).to_list()
        if alike := look_alikes(self.codes):
            problem = f"and {alike[0]!r} look like one parameter. Spell them the same."
            raise table.fault(self._code, self._code == alike[1], problem)

    def find(self, name: str) -> str | None:
        """The PARAMCD meant by a code in any case, or else by a PARAM."""
        if name in self.codes:
            return name
        for column in self._names.columns:
            pairs = self._names.select("PARAMCD", given=column).drop_nulls().unique().rows()
            found = {code for code, given in pairs if header_key(name) in _spellings(given)}
            if len(found) == 1:
                return str(found.pop())
        return None

    def code(self, name: str) -> str:
        code = self.find(name)
        if code is None:
            problem = unknown("PARAMCD", name, self.codes)
            raise DataError(f"{self.table.source} is an ADTTE, so name a parameter. {problem}")
        return code

    def load(self, name: str, fields: Sequence[files.Field]) -> files.LoadedTable:
        """The parameter's rows, with the time `<name>` and the flag `<name>_event`."""
        rows = self.table.narrowed(self._code == self.code(name))
        others = [field for field in fields if field.name not in {own.name for own in _OUTCOME}]
        loaded = files.load_table(rows, [*_OUTCOME, *others])
        event = f"{name}_event"
        outcome = {name: pl.col("AVAL"), event: (pl.col("CNSR") == 0).cast(pl.Int64)}
        headers = loaded.columns | {name: loaded.columns["AVAL"], event: loaded.columns["CNSR"]}
        return files.LoadedTable(loaded.frame.with_columns(**outcome), headers, rows)

    def rows_of(self, codes: Sequence[str]) -> OpenTable:
        return self.table.narrowed(self._code.is_in(codes))

    def screen(self, name: str) -> None:
        """The parameter against the rest of the table."""
        give(*adam.of_parameter(self.table, self.code(name), self._code == self.code(name)))

    def by_subject(self, name: str) -> files.LoadedTable:
        """As `load`, checked, and with one row a subject so that it can be joined."""
        loaded = self.load(name, [])
        check_outcomes(loaded)
        give(*adam.inverted_flag(loaded, f"{name}_event"))
        give(*adam.against_dates(loaded, loaded.frame[name]))
        fix = f" for {name}. Keep the records to analyse, such as those with ANL01FL = Y."
        check_subjects(loaded.opened, fix)
        return loaded

    def for_analysis(
        self, endpoint: str, reads: Sequence[str], arm: str | None
    ) -> files.LoadedTable:
        """The endpoint's rows with `reads`: columns, or the times and flags of other parameters."""
        names = [n for n in dict.fromkeys(reads) if n not in ("arm", endpoint, f"{endpoint}_event")]
        absent = {n: n.removesuffix("_event") for n in names if not header_of(self.table, n)}
        joined = {name: base for name, base in absent.items() if self.find(base)}
        for name in (*absent, *([arm] if arm and not header_of(self.table, arm) else [])):
            if name not in joined:
                raise DataError(
                    f"{self.table.source}: {unknown('column', name, self.table.names)} If it is in "
                    f"ADSL, join that with {named('adsl')}{in_python(' in tk.read_adtte')}.",
                    code="no-column",
                )
        fields = [field_of(self.table, name) for name in names if name not in joined]
        loaded = self.load(endpoint, [arm_field(self.table, arm), *fields])
        frame = loaded.frame
        self.screen(endpoint)
        give(*adam.varying_flags(self.table, names))
        own = loaded.opened.cells.get_column("arm", default=None)
        if (
            arm is None
            and own is not None
            and not own.cast(pl.String).equals(frame["arm"].cast(pl.String))
        ):
            warn(
                "two-arm-columns",
                f"{loaded.source} is an ADTTE, so the arms are {loaded.columns['arm']}, from which "
                f"its column 'arm' differs.{NAME_THE_ARM}",
            )
        for base in dict.fromkeys(joined.values()):
            other = self.by_subject(base).frame.select("USUBJID", base, f"{base}_event")
            frame = frame.join(other, on="USUBJID", how="left", maintain_order="left")
        return replace(loaded, frame=frame)


def _spellings(parameter: str) -> set[str]:
    """A PARAM often ends in its unit, as in "Overall Survival (months)"."""
    bare = header_key(re.sub(r"\([^()]*\)$", "", parameter))
    return {header_key(parameter), bare, bare.removeprefix("timeto")}


def check_outcomes(loaded: files.LoadedTable, kept: pl.Series | None = None) -> None:
    frame = loaded.frame.select(c.name for c in ADTTE_ROWS.columns if c.name in loaded.frame)
    rows = loaded.rows
    if kept is not None:
        frame, rows = frame.filter(kept), rows.filter(kept)
    enforce(ADTTE_ROWS, frame, source=loaded.source, error=DataError, row_numbers=rows, fused=True)


def check_subjects(table: OpenTable, fix: str) -> None:
    """Each row must name a subject of its own."""
    ids = files.load_table(table, [SUBJECT]).frame.to_series()
    if ids.has_nulls():
        place = table.where(ids.is_null().arg_true()[0], ids.name)
        raise DataError(f"{place} must name a subject, but is missing.")
    if ids.n_unique() < len(ids):
        raise table.fault(ids, ~ids.is_first_distinct(), f"has a row already{fix}")
