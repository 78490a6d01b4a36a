"""The times in a study team's table, and `now`, read onto one clock."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any, Literal
from zoneinfo import ZoneInfo

import polars as pl

from trialkit import arguments
from trialkit.cautions import named, warn
from trialkit.display.words import as_given
from trialkit.dose.checks import is_in_days
from trialkit.dose.conduct import spellings
from trialkit.dose.conduct.cells import TIMES, Cells
from trialkit.errors import DesignError
from trialkit.files import parse_time

Moment = float | date | datetime
TimeUnit = Literal["day", "week", "month", "days", "weeks", "months"]

DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
_ORIGIN = datetime(2000, 1, 1)
_SPREADSHEET_DAYS = (20_000, 80_000)  # 1954 to 2119
_SPREADSHEET_ORIGIN = date(1899, 12, 30)


@dataclass(frozen=True)
class Clock:
    """`shows` is float, date or datetime. The clock ticks in days for dates, and otherwise in
    the design's unit of time. `window` is in ticks.
    """

    shows: Any
    days_per_unit: float
    days_per_tick: float
    window: float

    def read(self, moment: Moment) -> float:
        if not isinstance(moment, date):
            return moment
        if self.shows is date or not isinstance(moment, datetime):
            moment = datetime.combine(moment, time())
        return (moment - _ORIGIN) / timedelta(days=1)

    def show(self, at: float) -> Moment:
        if self.shows is float:
            return float(at)
        if self.shows is date:  # what happens during a day is known on the next
            return _ORIGIN.date() - timedelta(days=-(at - self.rounding) // 1)
        return _ORIGIN + timedelta(seconds=round(at * 86_400))

    def column(self, times: Iterable[float | None]) -> pl.Series:
        shown = [None if at is None else self.show(at) for at in times]
        return pl.Series(values=shown, dtype=self.shows)

    def has_ended(self, arrival: float, now: float) -> bool:
        """Whether the DLT window that opened at `arrival` has."""
        return arrival + self.window <= now + self.rounding

    def say(self, at: float) -> str:
        return f"time {at:.6g}" if self.shows is float else str(self.show(at))

    @property
    def rounding(self) -> float:
        """Moments this close are the same, so that 0.1 + 0.2 is not later than 0.3."""
        return 1e-9 * self.window


def clock_for(shows: type, dlt_window: float, time_unit: str | None, names_a_unit: bool) -> Clock:
    """Dates, and headers that name a unit, can be read only if the design's unit is known."""
    if time_unit is not None:
        singular = time_unit.removesuffix("s") if isinstance(time_unit, str) else time_unit
        time_unit = arguments.choice("time_unit", singular, tuple(DAYS_IN))
    unit_matters = shows is not float or names_a_unit
    if unit_matters and time_unit is None and not is_in_days(dlt_window):
        raise DesignError(
            f"The table has {'times in a named unit' if shows is float else 'dates'}, so say what "
            f"{named('dlt_window', dlt_window)} is measured in: give {named('time_unit')} as day, "
            "week or month.",
            code="needs-unit",
            argument="time_unit",
        )
    unit = DAYS_IN[time_unit or "day"]
    if unit_matters:
        _doubt_the_unit(dlt_window, time_unit)
    if shows is float:
        return Clock(float, unit, unit, dlt_window)
    return Clock(shows, unit, 1.0, dlt_window * unit)


def _doubt_the_unit(window: float, time_unit: str | None) -> None:
    """A window in days is nearly always whole weeks or half months, and none lasts for years."""
    given = named("dlt_window", window)
    if time_unit is None and window <= 52 and window % 7 and window % 15:
        warn(
            "mixed-units",
            f"{given} was taken as days. If it is in weeks, patients count as free of DLT far too "
            f"soon. Give {named('time_unit')} as day or week.",
        )
    elif time_unit not in (None, "day") and (days := window * DAYS_IN[time_unit]) > 366:
        warn(
            "mixed-units",
            f"{given} with {named('time_unit', time_unit)} is {as_given(round(days))} days, which "
            f"is over a year. If the window is already in days, give {named('time_unit', 'day')}.",
        )


class Timing:
    def __init__(self, cells: Cells, now: Any, dlt_window: float, time_unit: str | None) -> None:
        self.cells = cells
        moment = self._without_zone(parse_time(now))
        names_a_unit = any(map(self._days_per_number, TIMES))
        self.clock = clock_for(self._kind_of_time(moment), dlt_window, time_unit, names_a_unit)
        self.now = self._read_now(moment)
        self.left_out = self._leave_out_simulated_future()
        self.arrivals = self._arrivals()

    def of(self, event: str) -> list[float | None]:
        """When each patient's "dlt" or "response" is said to have come."""
        name, cells, clock = f"time_{event}", self.cells, self.clock
        dated = cells.has_header(name, spellings.dated_headers(event))
        if dated:
            self._require_clock_unit(name)
        ticks = (self._days_per_number(name) or clock.days_per_unit) / clock.days_per_tick
        times: list[float | None] = []
        for cell, arrival in zip(cells[name], self.arrivals, strict=True):
            if cell is None:
                times.append(None)
            elif isinstance(cell, date) or dated:
                at = clock.read(cell)
                on_day_of_arrival = type(cell) is date and at == math.floor(arrival)
                times.append(arrival if on_day_of_arrival else at)
            else:
                times.append(arrival + cell * ticks)
        return times

    def entered(self) -> list[float | None]:
        """When each patient's outcome is said to have been known."""
        self._require_clock_unit("entered")
        return [None if cell is None else self.clock.read(cell) for cell in self.cells["entered"]]

    def _days_per_number(self, name: str) -> float | None:
        """The unit of a column of numbers, if its header names one."""
        if not any(isinstance(cell, float) for cell in self.cells[name]):
            return None
        header = self.cells.headers[name].lower()
        return next((days for unit, days in DAYS_IN.items() if unit in header), None)

    def _require_clock_unit(self, name: str) -> None:
        if self._days_per_number(name) not in (None, self.clock.days_per_tick):
            filled = (cell is not None for cell in self.cells[name])
            self.cells.refuse(name, filled, "is in another unit than the DLT window. Convert it.")

    def _without_zone(self, now: Moment) -> Moment:
        if not isinstance(now, datetime) or now.tzinfo is None:
            return now
        zone = getattr(self.cells.original("arrival").dtype, "time_zone", None)
        if zone is None and self.cells.frame["arrival"].dtype == pl.Datetime:
            raise DesignError(
                f"{named('now')} has a time zone and the arrivals have none. Give it on the "
                "table's clock, which is UTC if its cells carry offsets."
            )
        return (now.astimezone(ZoneInfo(zone)) if zone else now).replace(tzinfo=None)

    def _kind_of_time(self, now: Moment) -> type:
        arrival = self.cells.frame["arrival"]
        if arrival.is_empty():
            return date if isinstance(now, date) else float
        numbers = arrival.dtype == pl.Float64
        if numbers:
            self.cells.refuse("arrival", ~arrival.is_finite(), "is not a finite number.")
            compact = arrival.is_between(19_000_101, 20_991_231)
            self.cells.refuse("arrival", compact, "looks like a date. Write it as year-month-day.")
        if isinstance(now, date) == numbers:
            kind = "number" if numbers else "date"
            hint = ""
            if numbers and arrival.is_between(*_SPREADSHEET_DAYS).all():
                meant = _SPREADSHEET_ORIGIN + timedelta(days=arrival[0])
                hint = (
                    f" They may be unformatted spreadsheet dates ({arrival[0]:g} would be "
                    f"{meant}): format the column as dates and save it again."
                )
            raise arguments.refusal(
                "wrong-kind", "now", f"must be a {kind}, as the arrivals are, not {now}.{hint}"
            )
        return float if numbers else date if arrival.dtype == pl.Date else datetime

    def _read_now(self, now: Moment) -> float:
        start = self.clock.read(now)
        if self.clock.shows is not datetime or isinstance(now, datetime):
            return start
        # A bare date: it is at least as late as whatever the table records for that day.
        recorded = [cell for name in TIMES for cell in self.cells[name]]
        that_day = [cell for cell in recorded if isinstance(cell, datetime) and cell.date() == now]
        return max([start, *map(self.clock.read, that_day)])

    def _leave_out_simulated_future(self) -> int:
        """A simulated trial is whole from the start; in a team's log a later arrival is a fault."""
        if not self.cells.simulated:
            return 0
        latest = self.now + self.clock.rounding
        arrived = [self.clock.read(cell) <= latest for cell in self.cells["arrival"]]
        self.cells.keep(arrived)
        return arrived.count(False)

    def _arrivals(self) -> list[float]:
        self._require_clock_unit("arrival")
        arrivals = [self.clock.read(cell) for cell in self.cells["arrival"]]
        self.cells.refuse(
            "arrival",
            (arrival > self.now + self.clock.rounding for arrival in arrivals),
            f"is after now ({self.clock.say(self.now)}). Correct it, or leave out the patients "
            "who were not yet treated.",
        )
        self.cells.refuse(
            "arrival",
            map(_is_placeholder, self.cells["arrival"]),
            "looks like a code for a missing value. Give the patient's first dose.",
            "missing-code",
        )
        return [min(arrival, self.now) for arrival in arrivals]


def _is_placeholder(arrival: Moment) -> bool:
    """Such as the day 0 of Excel, SAS or R. It counts even in a table too short to be screened."""
    return arrival.year <= 1970 if isinstance(arrival, date) else arrival in (-99, -999, -9999)
