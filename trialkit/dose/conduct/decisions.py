"""The record of decisions, read and checked against the design."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

import polars as pl

from trialkit.cautions import warn
from trialkit.contracts import enforce
from trialkit.contracts.dose import ADVICE, ADVISER, DOSE_RECORD, RULINGS
from trialkit.dose.conduct import lost_lines, spellings
from trialkit.dose.conduct.timing import Clock
from trialkit.dose.labels import level_of
from trialkit.dose.rules.assignment import NONE
from trialkit.dose.rules.entries import Ruling
from trialkit.dose.rules.settings import Settings
from trialkit.errors import DataError
from trialkit.files import Field, LoadedTable, load_table, open_table
from trialkit.files.table import OpenTable, shown

COLUMNS = tuple(column.name for column in DOSE_RECORD.columns)
_ACTIONS = {
    action: (action.replace("_", " "), action.replace("_", "-")) for action in RULINGS + ADVICE
} | {"reopen": ("re-open",)}
_FIELDS = (
    Field("date", "time", aliases=("decision_date", "meeting_date")),
    Field("action", "choice", aliases=("decision",), choices=_ACTIONS),
    Field("dose", "label", required=False),
    Field("reason", "text", aliases=("rationale", "comment"), required=False),
    Field("made_by", "text", required=False),
)
_SOUNDS_LIKE_A_DECISION = re.compile(
    r"(?i)\b(stop|eliminat|assign(ed)?\b|re-?open|close.?backfill|add.?dose|wait|paus|halt)"
)

# A record that began without the column made_by keeps its layout. Advice is known there by the
# sentences of earlier releases, which are fixed here; in any other words it ends in the tag.
_TAG = f" [{ADVISER}]"
_EARLIER_ADVICE = re.compile(
    r"Start cohort 1 at dose .+, the starting dose|Join cohort \d+ at .*: it has "
    r"|(Backfill at |Do not enrol).* awaits |\d+/\d+ DLTs at dose .+ put P\(DLT rate "
    r"|((Escalate to|De-escalate to|Stay at) dose .+ for cohort \d+.*|Stop the trial.*): "
    r".*(DLTs at dose .+ (say|put) |ends titration|eliminated earlier|is evaluable)"
)


def load(data: Any) -> LoadedTable:
    """The table under its contract. What can be checked without the design is checked here."""
    opened = open_table(data, "decisions")
    if not opened.from_file and not opened.names:
        opened = open_table(pl.DataFrame(schema=COLUMNS), "decisions")
    _account_for_each_line(opened)
    loaded = load_table(opened, spellings.with_remarks(_FIELDS, opened.names))
    # Blank means each dose, so a dose column under an unknown header must not pass for blank.
    needs_dose = not loaded.frame["action"].is_in(["stop", "wait"]).all()
    if needs_dose and "dose" not in loaded.columns:
        raise DataError(f"{loaded.source} has no column 'dose'. Its columns are {opened.names}.")
    if "made_by" in loaded.columns:  # a line that may leave this cell off can spill into it
        signed = opened.cells[loaded.columns["made_by"]].cast(pl.String)
        spilt = signed.str.to_lowercase().is_in(list(_ACTIONS))
        if "reason" in loaded.columns:
            spilt |= signed.is_not_null() & loaded.frame["reason"].str.contains(r"^\d+$")
        if spilt.any():
            problem = (
                "seems to be in the wrong column. Look for a decimal comma, or two joined rows."
            )
            raise opened.fault(opened.cells[signed.name], spilt, problem, "shifted-cells")
    lacking = {name: pl.lit(None, pl.String) for name in COLUMNS if name not in loaded.columns}
    frame = enforce(
        DOSE_RECORD,
        loaded.frame.with_columns(**lacking),
        source=loaded.source,
        row_numbers=loaded.rows,
        error=DataError,
        fused=True,
    )
    return LoadedTable(frame, loaded.columns, opened)


def _account_for_each_line(opened: OpenTable) -> None:
    lost_lines.refuse_lost_rows(opened, _ACTIONS)
    for row, line in opened.titles:
        if _SOUNDS_LIKE_A_DECISION.search(line):
            raise lost_lines.above_header(opened, row, line)
        warn(
            "row-above-header",
            f"{opened.source}, row {row}: {shown(line)} stands above the header, and binds "
            "nothing. If it is a decision, move it below the header; if not, delete it.",
            row=row,
        )


def has_made_by(opened: OpenTable) -> bool:
    return spellings.bare("made_by") in map(spellings.bare, opened.names)


def _signed(reason: str, made_by: str | None, has_column: bool) -> tuple[str, str]:
    """A row's reason without any tag, and who made the row."""
    if not made_by and (
        reason.endswith(_TAG) or (not has_column and _EARLIER_ADVICE.match(reason))
    ):
        made_by = ADVISER
    return reason.removesuffix(_TAG), made_by or "committee"


def read(data: Any, settings: Settings, clock: Clock, now: float = math.inf) -> list[Ruling]:
    """In order of date, and within a date as they were written. Raises `DataError` with the row."""
    loaded = load(data)
    frame, doses = loaded.frame, settings.doses

    def refuse(name: str, bad: Iterable[bool], problem: str) -> None:
        if (rows := pl.Series(list(bad), dtype=pl.Boolean)).any():
            raise loaded.opened.fault(loaded.opened.cells[loaded.columns[name]], rows, problem)

    numbers = clock.shows is float
    refuse(
        "date",
        (
            isinstance(at, date) == numbers or (numbers and not math.isfinite(at))
            for at in frame["date"]
        ),
        f"must be a {'number' if numbers else 'date'}, as now and the arrivals are.",
    )
    times = [clock.read(at) for at in frame["date"]]
    # A time of day is recorded to the nearest second.
    slack = 1 / 86_400 if clock.shows is datetime else clock.rounding
    if math.isfinite(now):
        refuse(
            "date",
            (at > now + slack for at in times),
            f"is after now ({clock.say(now)}). Correct it, or leave out the later decisions.",
        )
    levels: list[Any] = [NONE if cell is None else level_of(doses, cell) for cell in frame["dose"]]
    listed = ", ".join(map(str, doses))
    refuse(
        "dose",
        (level is None for level in levels),
        f"is not a dose of the design: {listed}. The design lists doses that were added, too.",
    )
    rulings = []
    for row, at, level in zip(frame.iter_rows(named=True), times, levels, strict=True):
        reason = (row["reason"] or "").strip()
        reason, made_by = _signed(reason, row["made_by"], has_made_by(loaded.opened))
        rulings.append(Ruling(min(at, now), row["action"], level, reason, clock.say(at), made_by))
    added = {each.level: each for each in reversed(rulings) if each.action == "add_dose"}
    refuse(
        "dose",
        (each.action == "add_dose" and each.time != added[each.level].time for each in rulings),
        "is added twice.",
    )
    refuse(
        "dose",
        (each.level in added and each.time < added[each.level].time for each in rulings),
        "did not exist at that date: a later decision adds it.",
    )
    refuse(
        "dose",
        (each.action == "add_dose" and len(added) == len(doses) for each in rulings),
        "is added, as is each other dose. Leave out the doses that the trial began with.",
    )
    return in_order(rulings)


def in_order(rulings: Iterable[Ruling]) -> list[Ruling]:
    return sorted(rulings, key=lambda each: (each.time, each.action != "add_dose"))


def as_table(
    rulings: Sequence[Ruling], settings: Settings, clock: Clock, with_made_by: bool = True
) -> pl.DataFrame:
    def reason(ruling: Ruling) -> str | None:
        unknown = ruling.is_advice and not (with_made_by or _EARLIER_ADVICE.match(ruling.reason))
        return ruling.reason + _TAG if unknown else ruling.reason or None

    table = pl.DataFrame(
        [
            clock.column(each.time for each in rulings).alias("date"),
            pl.Series("action", [each.action for each in rulings], pl.String),
            settings.labels(each.level for each in rulings),
            pl.Series("reason", list(map(reason, rulings)), pl.String),
            pl.Series("made_by", [each.made_by for each in rulings], pl.String),
        ]
    )
    return table if with_made_by else table.drop("made_by")
