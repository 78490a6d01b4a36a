"""`cut`: a trial's data as they stood on an earlier date."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

import numpy as np
import polars as pl

from trialkit import files
from trialkit.analysis.adam.parameters import Parameters, as_adam, field_of, is_adtte
from trialkit.arguments import refusal
from trialkit.cautions import give
from trialkit.display.words import as_given
from trialkit.files.kinds import infer
from trialkit.files.loading import header_of
from trialkit.files.table import OpenTable
from trialkit.plan import dating
from trialkit.screening import adam

_ONGOING = "Ongoing at cut-off"
_LAST_VISIT_TO_CUTOFF = 31  # days by which a cut-off may follow all that the data hold
_OF_TIMES = re.compile(r"(?i)status|event|cnsr|cens|^(aval|adt|startdt|time|os|pfs)$")
_NOT_DATED = ("n_switches", "regimen_trajectory")


def cut(data: Any, date: Any, *, data_unit: str | None = None) -> pl.DataFrame:
    """The data as they stood on a date: later patients are left out, and later times censored.

    Args:
        data: An ADTTE or ADSL, a row a patient, or a simulated trial's locked data, as a table or
            a file's path. It needs STARTDT or RANDDT, or else `enroll_time`. In a row a patient,
            each time `<name>` that has a flag `<name>_event` is cut.
        date: The last day that counts, as a date or as text such as "2024-12-21". For data with
            `enroll_time`, a calendar time.
        data_unit: "days", "weeks", "months" or "years": the unit of the times, if the data have
            neither ADT nor AVALU to show it.

    Returns:
        A table of the same shape. With dates, its column DCUTDT holds the cut-off.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({"enroll_time": [0, 2, 9], "os": [4, 10, 1], "os_event": [1, 1, 0]})
        >>> tk.cut(data, 8).rows()
        [(0, 4.0, 1), (2, 6.0, 0)]
    """
    table = files.open_table(data)
    table = as_adam(table) if is_adtte(table) else table
    frame = _typed(table)
    flags = {name: header_of(table, f"{name}_event") for name in table.names}
    endpoints = {name: flag for name, flag in flags.items() if flag}
    for name in table.names:
        if header_of(table, f"{name}_exposure") and header_of(table, "enroll_time"):
            raise refusal("no-column", "data", f"does not date the events that {name!r} counts.")
    start, is_dated = dating.starts(table, next(iter(endpoints), ""))
    when = _checked_date(date, is_dated)
    begun, ends = np.zeros(frame.height, dtype=bool), [start]
    if is_adtte(table) and not endpoints:
        times, codes = _numbers(table, "AVAL"), dating.column(table, "PARAMCD", "text")
        end, unit = np.empty(frame.height), np.empty(frame.height)
        for code in Parameters(table).codes:  # each may have its own unit
            rows = (codes == code).to_numpy()
            own = dating.spans(table.narrowed(codes == code), code, times[rows], data_unit)
            end[rows], unit[rows] = own.end, own.unit
        frame = _censored(frame, table, "AVAL", "CNSR", 1, "", (end - when) / unit, when)
        ends.append(end)
    for name, flag in endpoints.items():
        own = dating.spans(table, name, _numbers(table, name), data_unit)
        excess = (own.end - when) / own.unit
        frame = _censored(frame, table, name, flag, 0, f"{name}_", excess, when)
        unbegun = pl.Series(own.start > when)  # such as the duration of a later response
        frame = frame.with_columns(pl.when(~unbegun).then(pl.col(name, flag)).name.keep())
        begun |= own.start <= when
        ends.append(own.end)
    if len(ends) == 1 and not _has_no_times(table, is_dated):
        complaint = (
            "has no times that can be cut. It needs PARAMCD, AVAL and CNSR; or beside each time "
            "<name>, a column <name>_event that is 1 for an event."
        )
        raise refusal("no-column", "data", complaint)
    if not is_dated:
        frame, readings = _without_later_readings(frame, start, when)
        ends += readings
    _check_reach(table, when, start, ends, is_dated)
    if is_dated:
        frame = _without_later_dates(frame, table, when)
    return frame.filter(begun | (start <= when))


def _has_no_times(table: OpenTable, is_dated: bool) -> bool:
    """An ADSL, or locked data of readouts. Times under other names must not pass uncut."""
    if not is_dated:
        return any(name.endswith("_readout") for name in table.names)
    return bool(header_of(table, "USUBJID")) and not any(map(_OF_TIMES.search, table.names))


def _typed(table: OpenTable) -> pl.DataFrame:
    texts = [field for name in table.names if (field := field_of(table, name)).kind == "text"]
    frame = pl.DataFrame([infer(table, name)[0] for name in table.names])
    frame = frame.with_columns(files.load_table(table, texts).frame)
    give(
        *adam.north_america(
            files.LoadedTable(frame, {n: n for n in table.names}, table), table.names
        )
    )
    return frame


def _numbers(table: OpenTable, name: str) -> np.ndarray:
    return dating.column(table, name, "number").cast(pl.Float64).to_numpy()


def _checked_date(date: Any, is_dated: bool) -> float:
    given = files.parse_time(
        date.astype("M8[D]").item() if isinstance(date, np.datetime64) else date, "date"
    )
    if isinstance(given, dt.date) != is_dated:
        wanted = "a date, such as 2026-03-04" if is_dated else "a calendar time, as enroll_time is"
        raise refusal("wrong-unit", "date", f"must be {wanted}; not {date!r}.")
    return given.toordinal() - dating.EPOCH.toordinal() if isinstance(given, dt.date) else given


def _check_reach(
    table: OpenTable, when: float, start: np.ndarray, ends: list[np.ndarray], is_dated: bool
) -> None:
    def shown(time: float) -> str:
        return str(dating.as_date(time)) if is_dated else as_given(time)

    if not (start <= when).any():
        raise refusal("out-of-range", "date", f"is {shown(when)}, before any patient began.")
    stated = dating.stated_cutoff(table) if is_dated else None
    last = float(np.nanmax(np.concatenate(ends))) if stated is None else stated
    slack = _LAST_VISIT_TO_CUTOFF if is_dated and stated is None else dating.ROUNDING
    if when > last + slack and (len(ends) > 1 or stated):
        complaint = f"is {shown(when)}, but the data reach only to {shown(last)}."
        raise refusal("out-of-range", "date", complaint)


def _censored(
    frame: pl.DataFrame,
    table: OpenTable,
    time: str,
    flag: str,
    censored: int,
    prefix: str,
    excess: np.ndarray,
    when: float,
) -> pl.DataFrame:
    """`excess` is by how much each time runs past the cut-off, in its own unit."""
    late = pl.Series(excess > dating.ROUNDING)

    def changed(column: pl.Series, value: Any) -> pl.Expr:
        return pl.when(late).then(value).otherwise(column).alias(column.name)

    times = pl.Series(header_of(table, time), _numbers(table, time), nan_to_null=True)
    flags = frame[str(header_of(table, flag))]
    if flags.dtype == pl.String:
        flags = dating.column(table, flags.name, "flag")
    changes = [
        changed(times, (times - excess).clip(0)),
        changed(flags, pl.lit(censored).cast(flags.dtype)),
    ]
    if header := header_of(table, f"{prefix}ADT", "ADT"):
        dates = dating.column(table, header, "date").cast(pl.Date)
        changes.append(changed(dates, pl.lit(dating.as_date(when))))
        if day := header_of(table, f"{prefix}ADY", "ADY"):
            days = dating.column(table, day, "integer")
            changes.append(changed(days, days - (dates.cast(pl.Int64) - int(when))))
    for name in ("EVNTDESC", "CNSDTDSC", "SRCDOM", "SRCVAR", "SRCSEQ"):
        if header := header_of(table, prefix + name, name):
            is_text = name in ("EVNTDESC", "CNSDTDSC")
            values = frame[header].cast(pl.String) if is_text else frame[header]
            changes.append(changed(values, pl.lit(_ONGOING if is_text else None)))
    return frame.with_columns(changes)


def _without_later_readings(
    frame: pl.DataFrame, start: np.ndarray, when: float
) -> tuple[pl.DataFrame, list[np.ndarray]]:
    """Of locked data; also when the readings and dropouts were."""
    timed = {f"{name}_readout": name for name in frame.columns} | {"dropout_time": "dropout_time"}
    ends = []
    for time in (name for name in timed if name in frame):
        ends.append(start + frame[time].cast(pl.Float64).to_numpy())
        is_known = pl.Series(~(ends[-1] > when + dating.ROUNDING))
        names = {time, timed[time]}
        frame = frame.with_columns(pl.when(is_known).then(pl.col(names)).name.keep())
    return frame.drop(_NOT_DATED, strict=False), ends


def _without_later_dates(frame: pl.DataFrame, table: OpenTable, when: float) -> pl.DataFrame:
    day = dating.as_date(when)
    if death := header_of(table, "DTHDT"):
        frame = frame.with_columns(dating.column(table, death, "date"))
        if flag := header_of(table, "DTHFL"):
            is_later = (pl.col(death).cast(pl.Date) > day).fill_null(False)
            frame = frame.with_columns(pl.when(~is_later).then(pl.col(flag)).name.keep())
    dates = pl.col(pl.Date, pl.Datetime)
    frame = frame.with_columns(pl.when(dates.cast(pl.Date) <= day).then(dates).name.keep())
    return frame.with_columns(pl.lit(day).alias(header_of(table, "DCUTDT") or "DCUTDT"))
