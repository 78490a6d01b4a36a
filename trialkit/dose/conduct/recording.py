"""Adding advice to the record of decisions, so that no failure or kill leaves half of it."""

from __future__ import annotations

import codecs
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from trialkit.cautions import held, named, warn
from trialkit.contracts.dose import ADVICE
from trialkit.dose.conduct import decisions
from trialkit.dose.conduct.timing import Clock
from trialkit.dose.rules.entries import Advice, Ruling
from trialkit.dose.rules.ledger import Ledger
from trialkit.dose.rules.narrator import Narrator
from trialkit.dose.rules.settings import Settings
from trialkit.errors import DataError, DesignError, TrialkitError
from trialkit.files.opening import open_file
from trialkit.files.options import ReadOptions
from trialkit.files.spreadsheet import guarded_csv
from trialkit.files.staging import taking_turns, write_whole
from trialkit.files.table import OpenTable

_WIDE = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_NOT_TEXT = (".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".xpt", ".sas7bdat", ".json")
_REPORTS = (".docx", ".html", ".htm")  # a report by the same name would replace the record


def rulings_of(ledger: Ledger, advice: Advice, narrator: Narrator, when: str) -> Iterator[Ruling]:
    """The advice as rows of the record, less what is there already."""
    on_record = [each.top for each in ledger.eliminations if each.ruling]
    if ledger.top < min(on_record, default=ledger.rules.n_doses - 1):
        cause = next(each for each in ledger.eliminations if each.top == ledger.top)
        reason = f"{narrator.too_toxic(cause.counts, cause.top + 1)}."
        yield Ruling(advice.time, "eliminate", cause.top + 1, reason, when)
    if advice.ruling is None or advice.action == "wait":
        action = advice.action
        if action == "cohort":
            action = "join" if advice.run and advice.decision is None else "assign"
        yield Ruling(advice.time, action, advice.level, narrator.reason(advice).plain, when)


@dataclass(frozen=True, eq=False)
class Record:
    """The decisions that a piece of advice was `given`, and the rows that it `adds`."""

    settings: Settings
    clock: Clock
    options: ReadOptions
    has_made_by: bool
    given: Sequence[Ruling]
    adds: Sequence[Ruling]
    stands: Callable[[Sequence[Ruling]], bool]  # whether other decisions give the same advice

    def table(self) -> pl.DataFrame:
        return decisions.as_table(self._all(), self.settings, self.clock, self.has_made_by)

    def _all(self) -> list[Ruling]:
        return [*self.given, *(each for each in self.adds if each not in self.given)]

    def append_to(self, path: Any) -> pl.DataFrame:
        """Add to the file each row that it lacks, and return all that it then holds."""
        if not isinstance(path, str | os.PathLike):
            raise DesignError(f"path must be the path of a CSV file, not {type(path).__name__}.")
        target = Path(path).expanduser().resolve()
        if target.suffix.lower() in _NOT_TEXT + _REPORTS:
            raise DataError(f"{path}: decisions are recorded in a CSV file. Give a .csv path.")
        try:
            with taking_turns(target.parent):
                before = target.read_bytes() if target.exists() else b""
                content, whole = self._extended(before, os.fsdecode(path))
                if content != before:
                    _replace(target, content)
        except OSError as error:
            raise DataError(f"{path} cannot be written: {error.strerror}.") from None
        return whole

    def _extended(self, before: bytes, name: str) -> tuple[bytes, pl.DataFrame]:
        """The file's new content, and the table that it holds."""
        if not before.removeprefix(codecs.BOM_UTF8).strip():
            whole = decisions.as_table(self._all(), self.settings, self.clock)
            return guarded_csv(whole), whole
        opened = open_file(before, self.options, name)

        def read(table: OpenTable) -> list[Ruling]:
            with held():  # the advice has these cautions already
                return decisions.read(table, self.settings, self.clock)

        def as_in_file(rulings: Sequence[Ruling]) -> pl.DataFrame:
            signed = decisions.has_made_by(opened)
            return decisions.as_table(rulings, self.settings, self.clock, signed)

        there = read(opened)
        keys = set(map(_key, there))
        new = [each for each in self._all() if _key(each) not in keys]
        if not new or self._is_overruled(there, name):
            return before, as_in_file(there)
        wanted = sorted(map(_key, [*there, *new]))
        for content in _ways_to_append(before, opened, as_in_file(new)):
            with suppress(TrialkitError):
                rulings = read(open_file(content, self.options, name))
                if sorted(map(_key, rulings)) == wanted:
                    return content, as_in_file(rulings)
        raise DataError(
            f"{name} was left as it was, as it would not read back the same with rows added. Save "
            "it as CSV in UTF-8, with date (as year-month-day), action, dose and reason."
        )

    def _is_overruled(self, there: Sequence[Ruling], name: str) -> bool:
        """Whether the file's decisions change the advice, which would then undo or defy them."""
        known = set(map(_key, self._all()))
        if all(each.action in ADVICE or _key(each) in known for each in there):
            return False
        keys = set(map(_key, there))
        whole = [*there, *(each for each in self.given if _key(each) not in keys)]
        if self.stands(decisions.in_order(whole)):
            return False
        warn(
            "not-recorded",
            f"The advice was NOT recorded: {name} holds decisions that it did not know of, and "
            f"they change it. Ask again, with that file as {named('decisions')}.",
        )
        return True


def _key(ruling: Ruling) -> tuple[str, str, int, bool, str]:
    reason = " ".join(ruling.reason.split())
    return ruling.when, ruling.action, ruling.level, ruling.is_advice, reason


def _ways_to_append(before: bytes, opened: OpenTable, rows: pl.DataFrame) -> Iterator[bytes]:
    """The file with `rows` after it, in its own layout, for each way that it may write dates."""
    with held():
        headers = decisions.load(opened).columns
    if not opened.separator or len(headers) < rows.width:
        return
    encoding = opened.options.encoding or ("cp1252" if opened.guessed_encoding else "utf-8")
    encoding = _WIDE.get(before[:2], encoding).removesuffix("-sig")
    written = before.decode(encoding, errors="replace")
    ending = "\r\n" if "\r\n" in written else "\n"
    start = "" if written.endswith(("\n", "\r")) else ending
    headed = rows.rename(headers)
    laid_out = headed.select(
        each if each in headed else pl.lit(None).alias(each) for each in opened.names
    )
    guarded = pl.read_csv(guarded_csv(laid_out), infer_schema=False)
    dates = guarded[headers["date"]]
    spelt = [dates]
    if rows["date"].dtype == pl.Date:
        orders = ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d%b%Y", "%d-%b-%Y")
        spelt += [headed[dates.name].dt.to_string(order) for order in orders]
    for each in spelt:
        text = guarded.with_columns(each).write_csv(
            include_header=False, separator=opened.separator, line_terminator=ending
        )
        with suppress(UnicodeError):
            yield before + (start + text).encode(encoding)


def _replace(target: Path, content: bytes) -> None:
    if target.exists():
        target.open("ab").close()  # a file that was made read-only stays as it is
    write_whole(target, content)
