"""Dates of switches and of the cut-off, as times on the endpoint's own scale."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from trialkit.analysis.patients import PatientColumns
from trialkit.errors import DataError

# For each of the endpoint's two dates, as `tk.read_adtte` may name it and as an ADTTE does.
ANCHORS = (("{}_STARTDT", "STARTDT"), ("{}_ADT", "ADT"))

_MOST_ROUNDING = 2.5  # days; months to one decimal are up to 1.5 out


class Times(NamedTuple):
    values: np.ndarray
    rounding: float = 0.0  # times closer than this cannot be told apart by their dates


def times(patients: PatientColumns, name: str, time: np.ndarray, anchors: Sequence[str]) -> Times:
    """A column of times; or of dates, counted as `time` counts from one anchor to the other."""
    if not patients.column(name).dtype.is_temporal():
        return Times(patients.numbers(name))
    if len(anchors) < 2 or not all(_holds_dates(patients, each) for each in (name, *anchors)):
        raise DataError(
            f"Column {name!r} must hold times from entry, as numbers in the endpoint's unit. Dates "
            "serve only beside the endpoint's own dates, STARTDT and ADT."
        )
    start, end, day = (_days(patients, each) for each in (*anchors, name))
    patients.refuse(anchors[0], np.isnan(start) & ~np.isnan(day), "a date")
    known = end - start + time > 0
    # Some count the first day as 1, and some as 0.
    counts = [(*_unit((end - start + first)[known], time[known]), first) for first in (1, 0)]
    misfit, unit, first = min(counts)
    if misfit > _MOST_ROUNDING:
        raise DataError(
            f"The dates in {name!r} cannot be counted as the endpoint is, since its times do not "
            f"follow from {anchors[0]} and {anchors[1]}. Give times from entry instead."
        )
    values, rounding = (day - start + first) / unit, (2 * misfit + 1e-6) / unit
    return Times(np.where(np.abs(values - time) <= rounding, time, values), rounding)


def _holds_dates(patients: PatientColumns, name: str) -> bool:
    return patients.column(name).dtype in (pl.Date, pl.Datetime)


def _days(patients: PatientColumns, name: str) -> np.ndarray:
    return patients.column(name).dt.date().cast(pl.Float64).to_numpy()


def _unit(days: np.ndarray, time: np.ndarray) -> tuple[float, float]:
    """How many days the worst time is out, and the days in one unit of time."""
    if not (days.sum() > 0 and time.sum() > 0):
        return np.inf, 1.0
    unit = round(float(days.sum() / time.sum()), 9)  # so that equal dates give equal times
    return float(np.abs(days - unit * time).max()), unit
