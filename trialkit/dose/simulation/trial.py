"""One simulated trial, with its tables."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import Generic, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import keeps_cautions
from trialkit.contracts import enforce
from trialkit.contracts.dose import COHORT, DOSES_INFO
from trialkit.display import Chart, Result
from trialkit.display.words import counted, in_words
from trialkit.dose import charts
from trialkit.dose.labels import Dose
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.entries import Patient
from trialkit.dose.rules.grounds import narrator_for
from trialkit.dose.rules.ledger import Ledger
from trialkit.dose.rules.narrator import Statement
from trialkit.dose.rules.settings import Design, Settings
from trialkit.dose.selection import Selection, label_of, of_trial
from trialkit.dose.simulation import parts
from trialkit.dose.simulation.scenario import Scenario
from trialkit.dose.simulation.simulator import Simulator, checked_scenario
from trialkit.replicates import resolve_seed

_END = sys.float_info.max  # later than any event, but not than "never"


@dataclass(frozen=True, repr=False, eq=False)
class DoseTrial(Result, Generic[Design]):
    """A simulated trial, with everyone followed to the end.

    Attributes:
        design: The design that was run.
        scenario: The truth that it was run under, in the order of the doses.
        seed: The seed that gives this trial again.
        cohort: A row per patient, in order of arrival: `run` (the cohort's number), `patient`,
            `group` (C or B), `dose`, `time_arrival`, `time_dlt`, `dlt`, `lag`, `limit_time` (when
            they became evaluable), `response` and `time_response`.
        doses_info: A row per dose: its true curves, and its final `state` for backfill.
        decisions: A row per decision on the next cohort: the data seen, `verdict`, `next_dose`
            and `reason`.
        reasons: The `reason` of each of those, whose `.plain` is in a committee's words.
        selection: The final estimates by dose.
        mtd: The MTD as the design labels it, or None.
        best_dose: The dose selected by utility; None if there is none, or the design seeks none.
        stop: Why the trial stopped: "safety", "n_stop", "size" or, in BOIN12, "futility".
        duration: From the first arrival to the last `limit_time`, in the unit of `dlt_window`.
            With selection by utility, it runs on until each response is known.
    """

    design: Design
    scenario: Scenario
    seed: int
    cohort: pl.LazyFrame
    doses_info: pl.DataFrame
    decisions: pl.DataFrame
    reasons: tuple[Statement, ...]
    selection: Selection
    mtd: Dose | None
    best_dose: Dose | None
    stop: str
    duration: float

    def summary(self) -> pl.DataFrame:
        """By dose: patients, DLTs and responses, and the estimate that the MTD rests on.

        Returns:
            A row per dose: `dose`, `n`, `dlt`, `backfilled`, `responses`, `estimate`, `lower`,
            `upper`, `eliminated` and `selected`; with selection by utility, also `utility`
            and `admissible`.
        """
        tallies = (
            self.cohort.collect()
            .group_by("dose")
            .agg(
                backfilled=(pl.col("group") == "B").sum().cast(pl.Int64),
                responses=pl.col("response").sum().cast(pl.Int64),
            )
        )
        return (
            self.selection.estimates.drop("responses", strict=False)
            .join(tallies, "dose", "left", maintain_order="left")
            .select(
                "dose",
                "n",
                "dlt",
                pl.col("backfilled", "responses").fill_null(0),
                *("estimate", "lower", "upper", "eliminated", "^(utility|admissible)$", "selected"),
            )
        )

    def plot(self, kind: charts.TrialChart = "timeline") -> Chart:
        """Chart the trial.

        Args:
            kind: "timeline" for each patient's follow-up by dose, or "estimates" for the DLT
                rates at the end.

        Returns:
            An Altair chart.
        """
        if arguments.choice("kind", kind, get_args(charts.TrialChart)) == "estimates":
            return self.selection.plot()
        patients = self.cohort.select(
            "patient",
            "dose",
            "group",
            start="time_arrival",
            end="limit_time",
            outcome=pl.when("dlt").then(pl.lit("DLT")).otherwise(pl.lit("no DLT")),
            response=pl.when("response").then(pl.col("time_arrival") + pl.col("time_response")),
        )
        return charts.timeline(patients.collect(), self.design)

    def _display(self) -> tuple[str, pl.DataFrame]:
        found = "no MTD" if self.mtd is None else f"MTD {self.mtd}"
        if self.selection.by_utility:
            found += ", no best dose" if self.best_dose is None else f", best dose {self.best_dose}"
        treated = self.cohort.collect().height
        heading = (
            f"{self.design.name} trial, seed {self.seed}: {found}, "
            f"{counted(treated, 'patient')}, duration {in_words(self.duration)}, "
            f"stopped for {self.stop}"
        )
        return heading, self.summary().with_columns(pl.col(pl.Float64).round(3))


@keeps_cautions
def run(
    design: Design, settings: Settings, scenario: Scenario, seed: int | None
) -> DoseTrial[Design]:
    scenario = checked_scenario(settings, scenario)
    simulator = Simulator(settings, scenario, resolve_seed(seed), settings)
    patients, stopped = simulator.first_trial()
    cohort = checked_cohort(settings, patients)
    ledger = Ledger(settings, cohort.height)
    for number, row in enumerate(patients.tolist(), start=1):
        patient = _patient(number, row, settings.dlt_window)
        ledger.enrol(patient, ledger.advise(patient.arrival, given=patient.level))
    last = ledger.advise(stopped, rule.nth_draw(simulator.seed, ledger.run))
    ledger.adopt(last)
    narrator = narrator_for(settings, ledger.limits)
    decisions = narrator.log(ledger.decided, pl.Series([each.time for each in ledger.decided]))

    ledger.reveal(_END)
    top = ledger.remaining(ledger.counts)
    doses = settings.labels(range(len(settings.doses)))
    selection = of_trial(ledger, last, _END)
    ends = [each.evaluable_from for each in ledger.known]
    ends += [each.assessed_from for each in ledger.known if settings.tradeoff]
    states = ledger.states(_END, ledger.current, top)
    return DoseTrial(
        design,
        scenario,
        simulator.seed,
        cohort.lazy(),
        _doses_info(doses, simulator.curves(), states),
        decisions,
        tuple(map(narrator.reason, ledger.decided)),
        selection,
        mtd=label_of(selection, selection.mtd),
        best_dose=label_of(selection, selection.best),
        stop=decisions["stop"][-1],
        duration=max(ends),
    )


def checked_cohort(settings: Settings, patients: np.ndarray) -> pl.DataFrame:
    """The engine's record of a trial as a `cohort` table that has passed its contract."""
    columns = np.ascontiguousarray(patients.T)
    table = pl.DataFrame(
        {
            "run": columns[parts.RUN].astype(np.int64),
            "patient": np.arange(1, len(patients) + 1),
            "group": ["B" if backfill else "C" for backfill in columns[parts.IS_BACKFILL]],
            "dose": settings.labels(columns[parts.LEVEL].astype(int)),
            "time_arrival": columns[parts.ARRIVAL],
            "time_dlt": columns[parts.TIME_DLT],
            "dlt": columns[parts.HAS_DLT] > 0,
            "lag": np.diff(columns[parts.ARRIVAL], prepend=0.0),
            "limit_time": columns[parts.LIMIT],
            "response": columns[parts.TIME_RESPONSE] <= settings.dlt_window,
            "time_response": columns[parts.TIME_RESPONSE],
        }
    )
    return enforce(COHORT, table, source="The simulated trial", fused=True)


def _patient(number: int, row: list[float], window: float) -> Patient:
    arrival, to_response = row[parts.ARRIVAL], row[parts.TIME_RESPONSE]
    return Patient(
        name=number,
        level=int(row[parts.LEVEL]),
        backfill=bool(row[parts.IS_BACKFILL]),
        arrival=arrival,
        evaluable_from=row[parts.LIMIT],
        dlt=bool(row[parts.HAS_DLT]),
        responds_at=arrival + to_response if to_response <= window else np.inf,
        assessed_from=arrival + min(to_response, window),
    )


def _doses_info(doses: pl.Series, curves: np.ndarray, states: np.ndarray) -> pl.DataFrame:
    names = [f"{part}_{event}" for event in ("dlt", "response") for part in ("p", "shape", "scale")]
    codes = [None if state == rule.ELIMINATED else state for state in states.tolist()]
    table = pl.DataFrame(
        {"dose": doses}
        | dict(zip(names, curves.T[: len(names)], strict=True))
        | {
            "state": [rule.STATES[state] for state in states],
            "state_code": pl.Series(codes, dtype=pl.Int64),
        }
    )
    return enforce(DOSES_INFO, table, source="The simulated trial", fused=True)
