"""The unit that a table's times are in, and showing them in another."""

from __future__ import annotations

import numpy as np

from trialkit import files
from trialkit.arguments import label, refusal
from trialkit.cautions import named
from trialkit.errors import DataError
from trialkit.files.loading import header_of
from trialkit.files.table import OpenTable
from trialkit.screening.adam import DAYS_IN, days_between, fits_dates, stated_unit


def own_unit(table: OpenTable, endpoint: str) -> str | None:
    """AVALU; or days, where AVAL counts those from STARTDT to ADT."""
    if header_of(table, f"{endpoint}_AVALU", "AVALU"):
        return stated_unit(table, endpoint)
    days, header = days_between(table, endpoint), header_of(table, "AVAL", endpoint)
    if days is None or header is None:
        return None
    try:
        times = files.load_table(table, [files.Field(header, "number")]).frame[header].to_numpy()
    except DataError:  # the analysis says what is wrong with them
        return None
    known = np.isfinite(days + times)
    return "days" if known.any() and fits_dates(times[known], days[known], "day").all() else None


def divisor(own: str | None, data_unit: str | None, time_unit: str | None) -> float:
    """What the data's times are divided by, to be in `time_unit`."""
    if data_unit is not None:
        if own and _days_in(own, "data_unit") != _days_in(data_unit, "data_unit"):
            raise refusal("wrong-unit", "data_unit", f"is {data_unit!r}, but the table says {own}.")
        own = data_unit
    if time_unit is None or (own and own.lower() == label("time_unit", time_unit).lower()):
        return 1.0
    if own is None:
        complaint = f"needs {named('data_unit')} too, since the table does not say its own unit."
        raise refusal("unknown-unit", "time_unit", complaint)
    return _days_in(time_unit, "time_unit") / _days_in(own, "data_unit")


def _days_in(unit: str, argument: str) -> float:
    word = label(argument, unit).lower().removesuffix("s")
    for name, days in DAYS_IN.items():
        if word and (name.startswith(word) or word == {"week": "wk", "year": "yr"}.get(name)):
            return days
    complaint = f"can convert days, weeks, months and years, but not {unit!r}."
    raise refusal("unknown-unit", argument, complaint)
