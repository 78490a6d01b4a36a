"""Numbers and dates on one time axis."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from trialkit import arguments
from trialkit.errors import DesignError

Moment = float | date | datetime

DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
_SHORTEST_TAKEN_AS_DAYS = 14
_ORIGIN = datetime(2000, 1, 1)


@dataclass(frozen=True)
class Clock:
    """`shows` is float, date or datetime. The clock ticks in days for dates, and otherwise in
    the design's unit of time. `window` is in ticks.
    """

    shows: type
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

    def say(self, at: float) -> str:
        return f"time {at:.6g}" if self.shows is float else str(self.show(at))

    @property
    def rounding(self) -> float:
        """Moments this close are the same, so that 0.1 + 0.2 is not later than 0.3."""
        return 1e-9 * self.window


def is_in_days(dlt_window: float) -> bool:
    """Whether a window whose unit nobody gave is too long to be in anything but days."""
    return dlt_window >= _SHORTEST_TAKEN_AS_DAYS


def clock_for(shows: type, dlt_window: float, time_unit: str | None, names_a_unit: bool) -> Clock:
    """Dates, and headers that name a unit, can be read only if the design's unit is known."""
    if time_unit is not None:
        singular = time_unit.removesuffix("s") if isinstance(time_unit, str) else time_unit
        time_unit = arguments.choice("time_unit", singular, tuple(DAYS_IN))
    unit_matters = shows is not float or names_a_unit
    if unit_matters and time_unit is None and not is_in_days(dlt_window):
        raise DesignError(
            f"The table has {'times in a named unit' if shows is float else 'dates'}, so say what "
            f"dlt_window={dlt_window:g} is measured in: "
            'time_unit="day", "week" or "month".'
        )
    unit = DAYS_IN[time_unit or "day"]
    if shows is float:
        return Clock(float, unit, unit, dlt_window)
    return Clock(shows, unit, 1.0, dlt_window * unit)
