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
    """`shows` is float, date or datetime. Dates are counted in days, `unit` to a design's unit."""

    shows: type
    unit: float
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


def clock_for(shows: type, dlt_window: float, time_unit: str | None) -> Clock:
    if time_unit is not None:
        singular = time_unit.removesuffix("s") if isinstance(time_unit, str) else time_unit
        time_unit = arguments.choice("time_unit", singular, tuple(DAYS_IN))
    if shows is float:
        return Clock(float, 1.0, dlt_window)
    if time_unit is None and dlt_window < _SHORTEST_TAKEN_AS_DAYS:
        raise DesignError(
            f"The table has dates, so say what dlt_window={dlt_window:g} is measured in: "
            'time_unit="day", "week" or "month".'
        )
    unit = DAYS_IN[time_unit or "day"]
    return Clock(shows, unit, dlt_window * unit)
