"""Where each patient's follow-up lies in the calendar. Dates count as days since 1970."""

from __future__ import annotations

import datetime as dt
import math
from typing import NamedTuple

import numpy as np
import polars as pl

from trialkit import files
from trialkit.analysis.units import divisor
from trialkit.cautions import named
from trialkit.errors import DataError
from trialkit.files.loading import header_of
from trialkit.files.table import OpenTable
from trialkit.screening.adam import DAYS_IN, fits_dates, stated_unit

EPOCH = dt.date(1970, 1, 1)
ROUNDING = 1e-9


class Spans(NamedTuple):
    """`unit` is the days in one unit of the times; it is 1 where the calendar has no dates."""

    start: np.ndarray
    end: np.ndarray
    unit: float
    is_dated: bool


def column(table: OpenTable, header: str, kind: files.kinds.Kind) -> pl.Series:
    return files.load_table(table, [files.Field(header, kind)]).frame.to_series()


def days_of(table: OpenTable, *names: str) -> np.ndarray | None:
    """The first of these columns of dates that the table has."""
    header = header_of(table, *names)
    if header is None:
        return None
    return column(table, header, "date").cast(pl.Date).cast(pl.Int32).cast(pl.Float64).to_numpy()


def as_date(day: float) -> dt.date | None:
    """None if the calendar does not reach so far."""
    return EPOCH + dt.timedelta(round(day)) if math.isfinite(day) and day < 2.9e6 else None


def starts(table: OpenTable, endpoint: str = "") -> tuple[np.ndarray, bool]:
    """When each row's time begins, and whether that is a date."""
    if (dates := days_of(table, f"{endpoint}_STARTDT", "STARTDT", "RANDDT")) is not None:
        return dates, True
    if (header := header_of(table, "enroll_time")) is None:
        raise DataError(
            f"{table.source} does not say when each patient began. It needs dates in a column "
            "STARTDT or RANDDT, or calendar times in a column enroll_time.",
            code="no-column",
        )
    return column(table, header, "number").cast(pl.Float64).to_numpy(), False


def spans(table: OpenTable, endpoint: str, times: np.ndarray, data_unit: str | None) -> Spans:
    start, is_dated = starts(table, endpoint)
    if (undated := np.isnan(start) & ~np.isnan(times)).any():
        raise DataError(
            f"{table.source}, row {table.rows[int(undated.argmax())]} has a time of {endpoint} but "
            "no start, so it has no place in the calendar.",
            code="bad-cell",
        )
    if not is_dated:
        return Spans(start, start + times, 1.0, False)
    end, own = days_of(table, f"{endpoint}_ADT", "ADT"), stated_unit(table, endpoint)
    if end is not None and (known := np.isfinite(end + times)).any():
        days = (end - start)[known]
        shares = {unit: fits_dates(times[known], days, unit).mean() for unit in DAYS_IN}
        best = max(shares, key=lambda unit: shares[unit])
        if shares[best] < 0.5:
            raise DataError(
                f"{table.source}: the times of {endpoint} are not the days, weeks, months or years "
                "from each start to its ADT.",
                code="times-against-dates",
            )
        own = f"{best}s"
    if own is None and data_unit is None:
        raise DataError(
            f"{table.source} has no column {endpoint}_ADT of dates, so say what unit its times are "
            f"in, as with {named('data_unit', 'days')}.",
            code="unknown-unit",
        )
    unit = 1 / divisor(own, data_unit, "days")
    # ADaM counts the start as day 1, and then no time is 0.
    reckoned = start + np.maximum(np.round(times * unit) - (not (times == 0).any()), 0)
    return Spans(
        start, reckoned if end is None else np.where(np.isnan(end), reckoned, end), unit, True
    )


def stated_cutoff(table: OpenTable) -> float | None:
    stated = days_of(table, "DCUTDT")
    return None if stated is None or np.isnan(stated).all() else float(np.nanmax(stated))
