"""What the caller says about a study: its name, its calendar, and what to report beside it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any, Literal, Self, get_args

import polars as pl

from trialkit import arguments
from trialkit.cautions import warn
from trialkit.contracts.export import DAYS_PER_UNIT
from trialkit.errors import DesignError
from trialkit.export.packages import xpt
from trialkit.files import parse_time

TimeUnit = Literal["day", "week", "month", "year"]

_NOMINAL_START = date(2000, 1, 1)
_LONGEST_USUAL_YEARS = 15


@dataclass(frozen=True)
class Study:
    """`unit` is spelt as in the datasets. Without `start`, they have no dates.

    `is_simulated` is None if nobody has said; the data is then treated as real.
    """

    name: str
    start: date | None = None
    unit: str | None = None
    milestone: str | None = None
    results: Any = None
    unit_assumed: bool = False
    is_simulated: bool | None = None

    @classmethod
    def checked(
        cls, name: str, start_date: Any, time_unit: Any, milestone: str | None, results: Any
    ) -> Self:
        if problem := xpt.text_problem(arguments.label("study", name), xpt.MAX_TEXT):
            raise DesignError(f"study={name!r} {problem}.")
        start = None if start_date is None else parse_time(start_date, "start_date")
        if isinstance(start, float):
            raise DesignError(f"start_date must be a date such as 2027-01-04, not {start_date!r}.")
        unit = None
        if time_unit is not None:
            singular = str(time_unit).lower().removesuffix("s")
            unit = arguments.choice("time_unit", singular, get_args(TimeUnit)).upper() + "S"
        start = start.date() if isinstance(start, datetime) else start
        return cls(name, start, unit, milestone, results)

    def simulated(self) -> Self:
        """A simulated trial has no real calendar, so a nominal one will do."""
        start, unit = self.start or _NOMINAL_START, self.unit or "MONTHS"
        assumed = self.unit is None
        return replace(self, start=start, unit=unit, unit_assumed=assumed, is_simulated=True)

    def refuse(self, kind: str, *options: str) -> None:
        for option in options:
            if getattr(self, option) is not None:
                raise DesignError(f"{option}= does not apply to {kind}; leave it out.")

    def check_span(self, last_time: float) -> None:
        if self.start is None:
            return
        if self.unit is None:
            raise DesignError("start_date needs time_unit: 'day', 'week', 'month' or 'year'.")
        days = last_time * DAYS_PER_UNIT[self.unit]
        if days >= (date.max - self.start).days:
            raise DesignError(
                f"Time {last_time:g} in {self.unit.lower()} from {self.start} is past the year "
                "9999. Is time_unit right?"
            )
        years = days / DAYS_PER_UNIT["YEARS"]
        if self.unit_assumed and years > _LONGEST_USUAL_YEARS:
            warn(
                "assumed-unit",
                f"Times were taken as months, so time {last_time:g} is {years:.0f} years into the "
                "trial. Give time_unit: 'day', 'week', or 'month' if that is right.",
            )

    def date_of(self, time: pl.Expr) -> pl.Expr:
        """The date at a calendar time; a rounding error just short of midnight loses no day."""
        days = (time * DAYS_PER_UNIT[self.unit or ""] + 1e-9).floor().cast(pl.Int64)
        return (pl.lit(self.start, dtype=pl.Date).cast(pl.Int64) + days).cast(pl.Date)

    @property
    def settings(self) -> dict[str, Any]:
        return {
            "start_date": self.start and self.start.isoformat(),
            "time_unit": self.unit and self.unit.lower().removesuffix("s"),
            "days_per_unit": self.unit and DAYS_PER_UNIT[self.unit],
        }
