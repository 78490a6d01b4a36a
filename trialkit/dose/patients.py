"""A study team's patient table, checked and put on the trial's clock."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import polars as pl

from trialkit.contracts import enforce
from trialkit.contracts.dose import COHORT, DOSE_PATIENTS
from trialkit.dose import spellings
from trialkit.dose.checks import spelling
from trialkit.dose.clock import Clock, Moment, clock_for
from trialkit.dose.ledger import Patient
from trialkit.errors import DataError, DesignError
from trialkit.files import load_table, parse_time
from trialkit.files.table import header_key

if TYPE_CHECKING:
    from trialkit.dose.design import BackfillBOIN

_AMOUNT = re.compile(r"(\d+(?:\.\d+)?)([a-zµμ][a-zµμ/²2]*)?")


class PatientTable:
    """Raises `DataError`, naming row and column, unless the whole table makes sense at `now`.

    An outcome dated after `now` is kept with its date, so that it stays unseen.
    """

    def __init__(self, design: BackfillBOIN, data: Any, now: Any, time_unit: str | None) -> None:
        self.design = design
        self.loaded = load_table(data, spellings.fields(design.backfill), argument="cohort")
        frame = self.loaded.frame
        if "group" not in frame.columns:
            frame = frame.with_columns(group=pl.lit("C"))
        self.frame = enforce(
            DOSE_PATIENTS,
            frame,
            source=self.loaded.source,
            row_numbers=self.loaded.rows,
            error=DataError,
            fused=True,
        )
        moment = self._without_zone(parse_time(now))
        self.clock: Clock = clock_for(self._kind_of_time(moment), design.dlt_window, time_unit)
        self.now = self._read_now(moment)
        self.arrivals = self._arrivals()
        self.outcomes = self._outcomes()
        self.dlt_times = self._dlt_times()
        self.undated_dlts = [
            outcome == "yes" and at is None
            for outcome, at in zip(self.outcomes, self.dlt_times, strict=True)
        ]
        self.response_times = self._response_times()
        self.levels = self._levels()
        self.runs = self._runs()

    def patients(self, *, undated_dlts_late: bool = False) -> list[Patient]:
        """A DLT without a date counts from the earliest moment possible, or from the latest."""
        patients = []
        for row, arrival in enumerate(self.arrivals):
            outcome, known = self.outcomes[row], self.dlt_times[row]
            if outcome != "yes":
                known = arrival + self.clock.window if outcome == "no" else math.inf
            elif known is None:
                known = min(arrival + self.clock.window, self.now) if undated_dlts_late else arrival
            patient = Patient(
                name=self.frame["patient"][row],
                level=self.levels[row],
                backfill=self.frame["group"][row] == "B",
                arrival=arrival,
                evaluable_from=known - self.clock.rounding,
                dlt=outcome == "yes",
                responds_at=self.response_times[row] - self.clock.rounding,
                unevaluable=outcome == "unevaluable",
                run=self.runs[row],
            )
            patients.append(patient)
        return patients

    def unused_columns(self) -> list[str]:
        known = {*self.loaded.columns.values(), *(column.name for column in COHORT.columns)}
        return [name for name in self.loaded.opened.names if name not in known]

    def refuse(self, name: str, bad: Iterable[bool], problem: str) -> None:
        """Raise if any row is `bad`, pointing to the user's own cell in the column `name`."""
        rows = pl.Series(list(bad), dtype=pl.Boolean)
        if rows.any():
            opened = self.loaded.opened
            raise opened.fault(opened.cells[self.loaded.columns[name]], rows, problem)

    def _column(self, name: str) -> list[Any]:
        present = name in self.frame.columns
        return self.frame[name].to_list() if present else [None] * self.frame.height

    def _has_header(self, name: str, among: Sequence[str]) -> bool:
        return header_key(self.loaded.columns.get(name, "")) in map(header_key, among)

    def _without_zone(self, now: Moment) -> Moment:
        if not isinstance(now, datetime) or now.tzinfo is None:
            return now
        zone = getattr(
            self.loaded.opened.cells[self.loaded.columns["arrival"]].dtype, "time_zone", None
        )
        if zone is None and self.frame["arrival"].dtype == pl.Datetime:
            raise DesignError(
                "now has a time zone and the arrivals have none. Give now on the table's clock, "
                "which is UTC if its cells carry offsets."
            )
        return (now.astimezone(ZoneInfo(zone)) if zone else now).replace(tzinfo=None)

    def _kind_of_time(self, now: Moment) -> type:
        arrival = self.frame["arrival"]
        if arrival.is_empty():
            return date if isinstance(now, date) else float
        if arrival.dtype == pl.Float64:
            self.refuse("arrival", ~arrival.is_finite(), "is not a finite number.")
            compact = arrival.is_between(19_000_101, 20_991_231)
            self.refuse("arrival", compact, "looks like a date. Write it as year-month-day.")
        if isinstance(now, date) == (arrival.dtype == pl.Float64):
            kind = "number" if arrival.dtype == pl.Float64 else "date"
            raise DesignError(f"now must be a {kind}, as the arrivals are, not {now}.")
        return (
            float if arrival.dtype == pl.Float64 else date if arrival.dtype == pl.Date else datetime
        )

    def _read_now(self, now: Moment) -> float:
        start = self.clock.read(now)
        if self.clock.shows is not datetime or isinstance(now, datetime):
            return start
        # A bare date: it is at least as late as whatever the table records for that day.
        cells = [
            cell for name in ("arrival", "time_dlt", "time_response") for cell in self._column(name)
        ]
        that_day = [cell for cell in cells if isinstance(cell, datetime) and cell.date() == now]
        return max([start, *map(self.clock.read, that_day)])

    def _arrivals(self) -> list[float]:
        arrivals = [self.clock.read(cell) for cell in self._column("arrival")]
        self.refuse(
            "arrival",
            (arrival > self.now + self.clock.rounding for arrival in arrivals),
            f"is after now ({self.clock.say(self.now)}). Correct it, or leave out the patients "
            "who were not yet treated.",
        )
        groups = self._column("group")
        began = min(
            (at for at, group in zip(arrivals, groups, strict=True) if group == "C"),
            default=math.inf,
        )
        self.refuse(
            "group",
            (arrival < began for arrival in arrivals),
            "marks as backfill a patient who arrived before the first cohort.",
        )
        return [min(arrival, self.now) for arrival in arrivals]

    def _outcomes(self) -> list[str]:
        pairs = list(zip(self._column("dlt"), self._column("evaluable"), strict=True))
        for contradiction, problem in {
            ("yes", "no"): "leaves out a patient who had a DLT, and a DLT always counts.",
            ("unevaluable", "yes"): "contradicts the DLT column, which says unevaluable.",
            ("pending", "no"): 'is unclear while the DLT is pending. Write "unevaluable" as the '
            "DLT if the patient has left, and otherwise leave this blank.",
        }.items():
            self.refuse("evaluable", (pair == contradiction for pair in pairs), problem)
        return [
            "unevaluable"
            if evaluable == "no"
            else "pending"
            if dlt is None or (dlt, evaluable) == ("no", "pending")
            else dlt
            for dlt, evaluable in pairs
        ]

    def _event_times(self, event: str) -> list[float | None]:
        """The column `time_<event>` as moments on the clock."""
        name, clock = f"time_{event}", self.clock
        cells = self._column(name)
        dated = self._has_header(name, spellings.dated_headers(event))
        if clock.shows is float:
            dates = (isinstance(cell, date) for cell in cells)
            self.refuse(name, dates, "is a date, but the arrivals are numbers.")
        elif dated:
            numbers = (isinstance(cell, float) for cell in cells)
            self.refuse(name, numbers, "is a number, but the arrivals are dates.")
        unit = 1.0 if self._has_header(name, spellings.day_headers(event)) else clock.unit
        times: list[float | None] = []
        for cell, arrival in zip(cells, self.arrivals, strict=True):
            if cell is None:
                times.append(None)
            elif isinstance(cell, date) or dated:
                at = clock.read(cell)
                on_day_of_arrival = type(cell) is date and at == math.floor(arrival)
                times.append(arrival if on_day_of_arrival else at)
            else:
                times.append(arrival + cell * unit)
        pairs = zip(times, self.arrivals, strict=True)
        early = (at is not None and at < arrival - clock.rounding for at, arrival in pairs)
        self.refuse(name, early, f"puts the {event.replace('dlt', 'DLT')} before the arrival.")
        return times

    def _dlt_times(self) -> list[float | None]:
        times = self._event_times("dlt")
        ends = [arrival + self.clock.window for arrival in self.arrivals]
        rows = list(zip(self.outcomes, times, ends, strict=True))
        rounding, window = self.clock.rounding, f"{self.clock.window:g}"
        window += "" if self.clock.shows is float else " days"
        self.refuse(
            "time_dlt",
            (said == "yes" and at is not None and at > end + rounding for said, at, end in rows),
            f"is beyond the DLT window of {window}. Correct it, or write no for a toxicity that "
            "came later. A number here is the time since arrival; under the header dlt_at it is "
            "a time on the trial's clock.",
        )
        self.refuse(
            "time_dlt",
            (
                said != "yes" and at is not None and (at <= end or said == "pending")
                for said, at, end in rows
            ),
            "dates a DLT for a patient who is not recorded as having had one. Write yes as the "
            "DLT, or leave this blank.",
        )
        return times

    def _response_times(self) -> list[float]:
        rows = list(
            zip(self._column("response"), self._event_times("response"), self.arrivals, strict=True)
        )
        self.refuse(
            "time_response",
            (said is None and at is not None and math.isfinite(at) for said, at, _ in rows),
            "dates a response, but the table does not say whether there was one.",
        )
        return [
            math.inf if said != "yes" else arrival if at is None else at
            for said, at, arrival in rows
        ]

    def _levels(self) -> list[int]:
        doses, cells = self.design.doses, self._column("dose")
        levels = [_level(doses, cell) for cell in cells]
        listed = ", ".join(map(str, doses))
        self.refuse(
            "dose", (at is None for at in levels), f"is not a dose of the design: {listed}."
        )
        if not isinstance(doses[0], str):
            units = [_amount(cell)[1] for cell in cells]
            usual = max(filter(None, units), key=units.count, default=None)
            other = (unit not in (None, usual) for unit in units)
            self.refuse("dose", other, f"is not in {usual}, unlike other doses in the column.")
        if self._has_header("dose", ["dose_level"]):
            places = [_level(range(1, len(doses) + 1), cell) for cell in cells]
            self.refuse(
                "dose",
                (place not in (None, at) for place, at in zip(places, levels, strict=True)),
                f"may be a level or one of the doses {listed}. Give the doses, headed dose.",
            )
        return [level for level in levels if level is not None]

    def _runs(self) -> list[str | None]:
        in_cohort = [group == "C" for group in self._column("group")]
        runs = [
            spelling(run) or None if member and run is not None else None
            for run, member in zip(self._column("run"), in_cohort, strict=True)
        ]
        if not any(runs):
            return runs
        fix = "Give each cohort its own number, or remove the column."
        unnumbered = (member and run is None for run, member in zip(runs, in_cohort, strict=True))
        self.refuse("run", unnumbered, f"leaves a cohort patient without a cohort. {fix}")
        first: dict[str | None, int] = {}
        for row in sorted(range(len(runs)), key=self.arrivals.__getitem__):
            if in_cohort[row]:
                first.setdefault(runs[row], row)
        starts = {run: self.arrivals[row] for run, row in first.items()}
        rows = [(row, run) if in_cohort[row] else None for row, run in enumerate(runs)]
        self.refuse(
            "run",
            (
                each is not None and self.levels[each[0]] != self.levels[first[each[1]]]
                for each in rows
            ),
            f"is a cohort that began at another dose. {fix}",
        )
        self.refuse(
            "run",
            (
                each is not None
                and any(
                    starts[each[1]] < start < self.arrivals[each[0]] for start in starts.values()
                )
                for each in rows
            ),
            f"is a cohort that a later one had already followed. {fix}",
        )
        return runs


def _amount(cell: Any) -> tuple[float | None, str | None]:
    """The number in a cell such as 10 or "10 mg", and its unit."""
    if not isinstance(cell, str):
        return (None if isinstance(cell, bool) or not isinstance(cell, int | float) else cell), None
    match = _AMOUNT.fullmatch(spelling(cell))
    return (float(match[1]), match[2]) if match else (None, None)


def _level(doses: Sequence[Any], cell: Any) -> int | None:
    number, unit = _amount(cell)
    for level, dose in enumerate(doses):
        if spelling(str(dose)) == spelling(str(cell)):
            return level
    # A bare number may name a dose such as "10 mg"; a number with a unit may name only 10.
    near = [
        level
        for level, (amount, its_unit) in enumerate(map(_amount, doses))
        if number is not None
        and amount is not None
        and math.isclose(number, amount, rel_tol=1e-6)
        and (unit is None or its_unit in (None, unit))
    ]
    return near[0] if len(near) == 1 else None
