"""A study team's patient table, checked and turned into patients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime
from itertools import compress, pairwise
from statistics import median
from typing import Any

import polars as pl

from trialkit.cautions import named
from trialkit.display.words import as_given
from trialkit.dose.conduct.cells import Cells
from trialkit.dose.conduct.timing import Timing
from trialkit.dose.labels import Dose, amount, level_of, spelling
from trialkit.dose.rules.entries import Patient
from trialkit.dose.rules.settings import Settings
from trialkit.errors import DataError
from trialkit.screening import Used


class PatientTable:
    """Raises `DataError`, naming row and column, unless the whole table makes sense at `now`.

    An outcome dated after `now` is kept with its date, so that it stays unseen.
    """

    def __init__(self, settings: Settings, data: Any, now: Any, time_unit: str | None) -> None:
        self.settings = settings
        self.cells = Cells(data, settings.rules.backfill)
        if settings.tradeoff and self.cells.frame.height and "response" not in self.cells.headers:
            unused = self.cells.unused_headers()
            raise DataError(
                f"{self.cells.opened.source} has no column 'response', which {settings.name} "
                "needs. Give yes, no or pending for each patient."
                + (f" Columns not used: {', '.join(map(repr, unused))}." if unused else ""),
                code="no-column",
            )
        timing = Timing(self.cells, now, settings.dlt_window, time_unit)
        self.clock, self.now, self.arrivals = timing.clock, timing.now, timing.arrivals
        self.left_out, rows = timing.left_out, len(timing.arrivals)
        times = timing.of("dlt"), timing.of("response"), timing.entered()
        self.changes: list[str] = []  # of dose within a patient, in words
        self.uncounted_dlts: list[str] = []
        self.arrivals, dlt_times, response_times, entered = self._at_first_dose(*times)
        self.used = Used(rows, len(self.arrivals), self.cells.rows_given)
        self.window_ends = [arrival + self.clock.window for arrival in self.arrivals]
        self.levels = _levels(self.cells, settings.doses, settings.dose_unit)
        self.in_cohort = self._in_cohort()
        self.runs = self._runs()
        self.outcomes = self._outcomes()
        if settings.shares and time_unit is None and self.clock.shows is float:
            self._refuse_another_unit()
        self.dlt_times = self._checked_dlt_times(dlt_times)
        self.response_times = self._response_times(response_times)
        slack = 1.0 if self.clock.shows is datetime else self.clock.rounding  # for bare dates
        self.entered_too_soon = [
            at is not None and at + slack < (dlt if dlt is not None and said == "yes" else arrival)
            for at, arrival, dlt, said in zip(
                entered, self.arrivals, dlt_times, self.outcomes, strict=True
            )
        ]
        self.entered = [
            None if soon else at for at, soon in zip(entered, self.entered_too_soon, strict=True)
        ]
        self.undated_dlts = [
            outcome == "yes" and at is None
            for outcome, at in zip(self.outcomes, self.dlt_times, strict=True)
        ]

    def patients(self, *, undated_dlts_late: bool = False, delayed: bool = True) -> list[Patient]:
        """A DLT without a date counts from the earliest moment possible, or from the latest.

        Outcomes count from when they were entered if `delayed`, and else from when they came.
        """
        patients, responses = [], self.cells["response"]
        for row, name in enumerate(self.cells["patient"]):
            outcome, known, end = self.outcomes[row], self.dlt_times[row], self.window_ends[row]
            entered = self.entered[row]
            if outcome != "yes":
                known = end if outcome == "no" else math.inf
            elif known is None:
                latest = min(end, self.now if entered is None else entered)
                known = latest if undated_dlts_late else self.arrivals[row]
            if entered is not None and (delayed or entered > self.now + self.clock.rounding):
                known = max(known, entered)
            assessed = end if responses[row] == "no" else self.response_times[row]
            patient = Patient(
                name=name,
                level=self.levels[row],
                backfill=not self.in_cohort[row],
                arrival=self.arrivals[row],
                evaluable_from=known - self.clock.rounding,
                dlt=outcome == "yes",
                responds_at=self.response_times[row] - self.clock.rounding,
                unevaluable=outcome == "unevaluable",
                run=self.runs[row],
                entered=entered is not None,
                assessed_from=assessed - self.clock.rounding,
            )
            patients.append(patient)
        return patients

    def _at_first_dose(
        self, dlt_times: list[Any], response_times: list[Any], entered: list[Any]
    ) -> list[list[Any]]:
        """Drop the rows that change a patient's dose. Returns the arrivals, and these, without.

        A DLT on such a row counts at the first dose if it came within that dose's window.
        """
        cells, clock = self.cells, self.clock
        names, doses, dlts = cells["patient"], cells["dose"], cells["dlt"]
        unclear = [False] * len(names)
        for row, (first, later) in enumerate(
            zip(cells.first_rows, cells["later_dose"], strict=True)
        ):
            change = f"Patient {names[first]} changed from dose {doses[first]} to"
            if later is not None and level_of([doses[row]], later) is None:
                self.changes.append(f"{change} {later}")
            if row == first:
                continue
            self.changes.append(f"{change} {doses[row]} at {clock.say(self.arrivals[row])}")
            if dlts[row] != "yes" or dlts[first] == "yes":
                continue
            at, end = dlt_times[row], self.arrivals[first] + clock.window + clock.rounding
            if (self.arrivals[row] if at is None else at) > end:
                self.uncounted_dlts.append(names[first])
            else:
                unclear[row] = at is None
                dlts[first], dlt_times[first], entered[first] = "yes", at, entered[row]
        cells.refuse(
            "dlt",
            unclear,
            "follows a change of dose and has no date, so it may or may not lie within the first "
            "dose's window. Give it in a column dlt_date.",
            "undated-dlt",
        )
        kept = [row == first for row, first in enumerate(cells.first_rows)]
        if not all(kept):
            cells.frame = cells.frame.with_columns(dlt=pl.Series(dlts, dtype=pl.String))
            cells.keep(kept)
        columns = self.arrivals, dlt_times, response_times, entered
        return [list(compress(column, kept)) for column in columns]

    def _in_cohort(self) -> list[bool]:
        members = [group == "C" for group in self.cells["group"]]
        pairs = zip(self.arrivals, members, strict=True)
        began = min((arrival for arrival, member in pairs if member), default=math.inf)
        self.cells.refuse(
            "group",
            (arrival < began for arrival in self.arrivals),
            "marks as backfill a patient who arrived before the first cohort.",
        )
        return members

    def _runs(self) -> list[str | None]:
        runs = [
            (spelling(run or "") or None) if member else None
            for run, member in zip(self.cells["run"], self.in_cohort, strict=True)
        ]
        if not any(runs):
            return runs
        rows = range(len(runs))
        members = sorted(
            (row for row in rows if self.in_cohort[row]), key=self.arrivals.__getitem__
        )
        founder = {runs[row]: row for row in reversed(members)}
        starts = [self.arrivals[row] for row in founder.values()]

        def has_no_cohort(row: int) -> bool:
            return runs[row] is None

        def at_another_dose(row: int) -> bool:
            return self.levels[row] != self.levels[founder[runs[row]]]

        def overtaken(row: int) -> bool:
            began = self.arrivals[founder[runs[row]]]
            return any(began < start < self.arrivals[row] for start in starts)

        for faulty, problem in {
            has_no_cohort: "leaves a cohort patient without a cohort.",
            at_another_dose: "is a cohort that began at another dose.",
            overtaken: "is a cohort that a later one had already followed.",
        }.items():
            self.cells.refuse(
                "run",
                (self.in_cohort[row] and faulty(row) for row in rows),
                f"{problem} Give each cohort its own number, or remove the column.",
            )
        return runs

    def _outcomes(self) -> list[str]:
        rows = list(zip(self.cells["dlt"], self.cells["evaluable"], self.window_ends, strict=True))
        left_out = ("no", "unevaluable")
        self.cells.refuse(
            "evaluable",
            (dlt == "yes" and evaluable in left_out for dlt, evaluable, _ in rows),
            "leaves out a patient who had a DLT, and a DLT always counts.",
        )
        self.cells.refuse(
            "evaluable",
            (dlt == "unevaluable" and evaluable == "yes" for dlt, evaluable, _ in rows),
            "contradicts the DLT column, which says unevaluable.",
        )
        self.cells.refuse(
            "evaluable",
            (
                evaluable == "no"
                and dlt != "unevaluable"
                and (dlt == "pending" or end > self.now + self.clock.rounding)
                for dlt, evaluable, end in rows
            ),
            'may mean "not yet" or "never". Write pending or unevaluable.',
        )

        def outcome(dlt: str | None, evaluable: str | None) -> str:
            if evaluable in left_out:
                return "unevaluable"
            return "pending" if dlt is None or (dlt, evaluable) == ("no", "pending") else dlt

        return [outcome(dlt, evaluable) for dlt, evaluable, _ in rows]

    def _refuse_another_unit(self) -> None:
        """Follow-up is a share of the window, so days against months would decide the dose."""
        if self.cells.simulated or len(self.arrivals) < 3:
            return
        starts, window = sorted(self.arrivals), self.clock.window
        gap, span = median(b - a for a, b in pairwise(starts)), self.now - starts[0]
        if gap > 3 * window:
            oddity = f"patients typically start {as_given(gap)} apart"
        elif "no" in self.outcomes and len(set(self.levels)) > 1 and span < window / 2:
            oddity = f"the trial has changed dose within {as_given(span)} of its start"
        else:
            return
        raise DataError(
            f"The DLT window is {as_given(window)}, but {oddity}. Give {named('dlt_window')} in "
            f"the unit of the arrivals. If it is, confirm that unit with {named('time_unit')}.",
            code="mixed-units",
        )

    def _checked_dlt_times(self, times: list[float | None]) -> list[float | None]:
        rounding, window = self.clock.rounding, f"{self.clock.window:g}"
        window += "" if self.clock.shows is float else " days"

        def beyond_window(said: str, at: float | None, end: float) -> bool:
            return said == "yes" and at is not None and at > end + rounding

        def unreported(said: str, at: float | None, end: float) -> bool:
            if said == "yes" or at is None:
                return False
            # For a patient without a DLT, the end of the window is the time of censoring.
            return at <= self.now if said == "pending" else at < end - rounding

        self.cells.refuse(
            "time_dlt",
            map(beyond_window, self.outcomes, times, self.window_ends),
            f"is beyond the DLT window of {window}. Correct it, or write no for a toxicity that "
            "came later. A number is the time since arrival, except under the header dlt_at.",
        )
        self.cells.refuse(
            "time_dlt",
            map(unreported, self.outcomes, times, self.window_ends),
            "dates a DLT for a patient who is not recorded as having had one. Write yes as the "
            "DLT, or leave this blank.",
        )
        return times

    def _response_times(self, times: list[float | None]) -> list[float]:
        rows = list(zip(self.cells["response"], times, self.arrivals, strict=True))
        self.cells.refuse(
            "time_response",
            (said is None and at is not None and at <= self.now for said, at, _ in rows),
            "dates a response, but the table does not say whether there was one.",
        )
        return [
            math.inf if said != "yes" else arrival if at is None else at
            for said, at, arrival in rows
        ]


def _levels(cells: Cells, doses: Sequence[Dose], dose_unit: str | None) -> list[int]:
    given, listed = cells["dose"], ", ".join(map(str, doses))
    levels = [level_of(doses, cell) for cell in given]
    cells.refuse("dose", (at is None for at in levels), f"is not a dose of the design: {listed}.")
    if not any(amount(dose)[1] for dose in doses):
        units = [amount(cell)[1] for cell in given]
        usual = max(filter(None, units), key=units.count, default=None)
        usual = spelling(dose_unit) if dose_unit else usual
        other = (unit not in (None, usual) for unit in units)
        cells.refuse("dose", other, f"is not in {usual}, as the trial's other doses are.")
    lowest = amount(doses[0])[0]
    are_levels = lowest is not None and lowest <= 0  # such as -1, 1, 2: no amounts of a drug
    if cells.has_header("dose", ["dose_level"]) and not are_levels:
        places = [level_of(range(1, len(doses) + 1), cell) for cell in given]
        cells.refuse(
            "dose",
            (place not in (None, at) for place, at in zip(places, levels, strict=True)),
            f"may be a level or one of the doses {listed}. Give the doses, headed dose.",
        )
    return [level for level in levels if level is not None]
