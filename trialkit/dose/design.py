"""The design: its settings, its boundaries, and the ways to use it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from typing import Any, Literal, get_args

import polars as pl

from trialkit import arguments
from trialkit.contracts import enforce
from trialkit.contracts.dose import DOSE_BOUNDARIES
from trialkit.display import Chart, Result
from trialkit.display.words import as_given, percent
from trialkit.dose import charts, checks
from trialkit.dose.conduct.next_step import NextStep, next_step
from trialkit.dose.conduct.timing import TimeUnit
from trialkit.dose.labels import Dose, with_unit
from trialkit.dose.rules.assignment import ASSIGN, Assign, Rules, verdict_table
from trialkit.dose.rules.boundaries import NEVER, break_even
from trialkit.dose.rules.settings import Settings, design_name
from trialkit.dose.simulation import characteristics, trial
from trialkit.dose.simulation.characteristics import Comparison, Results
from trialkit.dose.simulation.scenario import Scenario
from trialkit.dose.simulation.trial import DoseTrial

_Rival = Literal["safeguards", "3+3"]
_Kind = Literal["boundaries"]


@dataclass(frozen=True, repr=False)
class BackfillBOIN(Result):
    """The Bayesian optimal interval design with backfill (Zhao, Yuan, Korn and Freidlin, 2024).

    Args:
        target: The DLT rate sought.
        doses: Increasing numbers, or names from the lowest dose to the highest.
        dose_unit: The unit of doses that are numbers, such as "mg", for advice and reports.
        cohort_size: Patients in each dose-escalation cohort: one number, or a list or dict with
            one for each dose.
        n_cohorts: The most cohorts. Give this, `n_max` or both.
        n_max: The most patients, backfill included.
        n_cap: A dose takes no backfill once this many patients are assigned to it.
        n_stop: Stop when the dose does not change and has this many evaluable patients.
        dlt_window: The time for which a patient is followed for a DLT.
        backfill: False gives plain BOIN.
        assign: Which open dose a backfill patient gets: "highest", "lowest" or "random".
        start_dose: One of `doses`; by default the lowest.
        titration: Treat one patient per dose until the first DLT or the highest dose.
        stay_on_one_of_three: Stay after 1 DLT in 3 patients, as a 3+3 design does.
        p_safe: The highest rate that calls for escalation; by default 0.6 × target.
        p_toxic: The lowest rate that calls for de-escalation; by default 1.4 × target.
        elimination_cutoff: A dose goes when P(its DLT rate > target) exceeds this.
        extra_safe: Stop when the lowest dose exceeds `elimination_cutoff - offset`.
        offset: See `extra_safe`.
        bound_mtd: Select only a dose whose estimate is at most `lambda_d`.
        safeguards: Add four rules to the paper's. Elimination is judged at each outcome, for each
            dose, and is for good. A cohort closes once its DLTs make de-escalation certain. A dose
            whose own data say de-escalate closes for backfill. The next cohort gets the lowest
            dose that the current dose alone, or the pool from any dose in conflict, calls for.
        backfill_needs_response: False opens a dose for backfill without a response at or below it.

    Example:
        >>> import trialkit as tk
        >>> design = tk.dose.BackfillBOIN(0.25, [10, 20, 40], n_cohorts=8, dlt_window=28)
        >>> round(design.lambda_e, 3), round(design.lambda_d, 3)
        (0.197, 0.298)
        >>> design.boundaries().filter(n=6).row(0, named=True)
        {'n': 6, 'escalate_max': 1, 'deescalate_min': 2, 'eliminate_min': 4}
    """

    target: float
    doses: Sequence[Dose]
    _: KW_ONLY
    dose_unit: str | None = None
    cohort_size: int | Sequence[int] | Mapping[Any, int] = 3
    n_cohorts: int | None = None
    n_max: int | None = None
    n_cap: int = 12
    n_stop: int | None = None
    dlt_window: float = 1.0
    backfill: bool = True
    assign: Assign = "highest"
    start_dose: Dose | None = None
    titration: bool = False
    stay_on_one_of_three: bool = False
    p_safe: float | None = None
    p_toxic: float | None = None
    elimination_cutoff: float = 0.95
    extra_safe: bool = False
    offset: float = 0.05
    bound_mtd: bool = False
    safeguards: bool = False
    backfill_needs_response: bool = True

    def __post_init__(self) -> None:
        for name, value in checks.design_arguments(vars(self)).items():
            object.__setattr__(self, name, value)
        checks.design_as_a_whole(settings_of(self))

    @property
    def lambda_e(self) -> float:
        """Escalate when the observed DLT rate is at most this."""
        return break_even(self.p_safe or 0.6 * self.target, self.target)

    @property
    def lambda_d(self) -> float:
        """De-escalate when the observed DLT rate is above this."""
        return break_even(self.target, checks.toxic_rate(self.target, self.p_toxic))

    def boundaries(self, *, up_to: int | None = None) -> pl.DataFrame:
        """The numbers of DLTs that decide, for each number `n` of evaluable patients.

        Args:
            up_to: The largest `n`. By default it is the largest trial possible, which covers
                every pool of doses.

        Returns:
            A row per `n`: escalate with at most `escalate_max` DLTs, de-escalate with at least
            `deescalate_min`, and eliminate with at least `eliminate_min`. With `extra_safe`,
            `stop_min` DLTs at the lowest dose stop the trial. A limit that cannot be met is null.
        """
        settings = settings_of(self)
        most = settings.most_patients if up_to is None else checks.count("up_to", up_to)
        names = ["escalate_max", "deescalate_min", "eliminate_min", "stop_min"]
        columns = {"n": range(1, most + 1)} | dict(
            zip(names, settings.limits(most)[1:].T, strict=True)
        )
        table = pl.DataFrame(columns).with_columns(pl.col(names[2:]).replace(NEVER, None))
        table = table if self.extra_safe else table.drop("stop_min")
        return enforce(DOSE_BOUNDARIES, table, source="The design", fused=True)

    def run(self, scenario: Scenario, *, seed: int | None = None) -> DoseTrial[BackfillBOIN]:
        """One simulated trial, patient by patient: the first that `simulate` runs on that seed.

        Args:
            scenario: The true probabilities by dose, and the accrual.
            seed: The same seed gives the same trial. By default one is drawn, and kept in the
                result.

        Returns:
            A `DoseTrial`: its patients in `cohort`, its `decisions` and its `mtd`.

        Example:
            >>> import trialkit as tk
            >>> design = tk.dose.BackfillBOIN(0.25, [10, 20, 40], n_cohorts=8)
            >>> truth = tk.dose.Scenario([0.1, 0.25, 0.45], [0.2, 0.3, 0.4], accrual_rate=3)
            >>> trial = design.run(truth, seed=1)
            >>> trial.mtd, trial.stop
            (40, 'size')
        """
        return trial.run(self, settings_of(self), scenario, seed)

    def simulate(
        self,
        scenario: Scenario,
        n: int,
        *,
        seed: int | None = None,
        workers: int = 1,
        client: Any = None,
        progress: bool | None = None,
    ) -> Results[BackfillBOIN]:
        """Operating characteristics over `n` simulated trials.

        Args:
            scenario: The true probabilities by dose, and the accrual.
            n: The number of trials.
            seed: The same seed gives the same trials. By default one is drawn, and kept in the
                result.
            workers: The number of processes; -1 uses all cores. The figures do not depend on it.
            client: A Dask client to run on, in place of `workers`.
            progress: Whether to show a progress bar; by default in a terminal or notebook.

        Returns:
            A `Results`: figures `by_dose`, and those of the whole trial in `summary()`.

        Example:
            >>> import trialkit as tk
            >>> design = tk.dose.BackfillBOIN(0.25, [10, 20, 40], n_cohorts=8)
            >>> truth = tk.dose.Scenario([0.1, 0.25, 0.45], [0.2, 0.3, 0.4], accrual_rate=3)
            >>> results = design.simulate(truth, 1000, seed=1)
            >>> results.by_dose["selected_pct"].round(1).to_list()
            [21.8, 66.0, 11.8]
        """
        runner = {"workers": workers, "client": client, "progress": progress}
        return characteristics.simulate(self, settings_of(self), scenario, n, seed, **runner)

    def compare(
        self,
        scenarios: Scenario | Sequence[Scenario] | Mapping[str, Scenario],
        n: int,
        *,
        seed: int | None = None,
        workers: int = 1,
        client: Any = None,
        progress: bool | None = None,
        also: _Rival | Sequence[_Rival] = (),
    ) -> Comparison[BackfillBOIN]:
        """`simulate` each scenario with and without backfill, and set them side by side.

        Args:
            scenarios: One scenario, a list of them, or a dict that names them. Each needs
                `p_response`.
            n: The number of trials of each design in each scenario.
            seed: The same seed gives the same trials. By default one is drawn, and kept in the
                result.
            workers: The number of processes; -1 uses all cores. The figures do not depend on it.
            client: A Dask client to run on, in place of `workers`.
            progress: Whether to show a progress bar; by default in a terminal or notebook.
            also: Further designs to set beside them. "safeguards" is this design with `safeguards`
                switched the other way. "3+3" has the same doses, start and window, and no other
                setting of this design.

        Returns:
            A `Comparison`, whose `by_dose` and `summary()` go by `scenario` and `design`.

        Example:
            >>> import trialkit as tk
            >>> design = tk.dose.BackfillBOIN(0.25, [10, 20, 40], n_cohorts=8)
            >>> truth = tk.dose.Scenario([0.1, 0.25, 0.45], [0.2, 0.3, 0.4], accrual_rate=3)
            >>> both = design.compare({"middle": truth}, 1000, seed=1).summary()
            >>> both.select("design", both["n_total"].round(1)).rows()
            [('Backfill BOIN', 29.2), ('BOIN', 23.9)]
        """
        rivals = [
            arguments.choice("also", each, get_args(_Rival))
            for each in arguments.listed("also", also)
        ]
        designs = [replace(self, backfill=each) for each in (True, False)]
        if "safeguards" in rivals:
            designs.append(replace(self, safeguards=not self.safeguards))
        runner = {"workers": workers, "client": client, "progress": progress}
        variants = [settings_of(each) for each in designs]
        return characteristics.compare(
            self, variants, "3+3" in rivals, scenarios, n, seed, **runner
        )

    def next_step(
        self,
        cohort: Any,
        now: float | date | str,
        *,
        time_unit: TimeUnit | None = None,
        seed: int | None = None,
        decisions: Any = None,
    ) -> NextStep[BackfillBOIN]:
        """Where a patient of a real trial who arrives at `now` goes, and why.

        Args:
            cohort: The patients treated so far: a frame or a file, with a row for each. It has
                `patient`, `dose`, `group` (C or B), `arrival` (the first dose) and `dlt` (yes, no,
                pending or unevaluable), and may have `dlt_date` or `time_dlt`, `response`, and
                `entered` (when the outcome was known). Of a simulated trial's `cohort`, those who
                arrive after `now` are left out.
            now: A number or a date, whichever the arrivals are.
            time_unit: The unit of `dlt_window`, "day", "week" or "month", for a table with dates
                or with units in its headers. Without it, a window of 14 or more is in days.
            seed: With `assign="random"`, the seed of the trial's randomisation list.
            decisions: The record of decisions, which bind from their date: a frame or a file with
                `date`, `action`, `dose`, `reason` and perhaps `made_by`. An action is "eliminate",
                "close_backfill", "reopen", "add_dose", "assign" or "stop". `NextStep.record` adds
                to it.

        Returns:
            A `NextStep`: the `action`, `dose` and `reason`, with `cautions` to read before acting.

        Example:
            >>> import trialkit as tk
            >>> import polars as pl
            >>> design = tk.dose.BackfillBOIN(0.25, [10, 20, 40], n_cohorts=8, dlt_window=28)
            >>> patients = pl.DataFrame(
            ...     {"patient": [1, 2, 3], "dose": 10, "group": "C", "arrival": [0, 4, 9]}
            ... ).with_columns(dlt=pl.lit("no"))
            >>> design.next_step(patients, now=40).reason
            'Escalate to dose 20 for cohort 2: 0/3 DLTs at dose 10 say escalate.'
        """
        return next_step(self, settings_of(self), cohort, now, time_unit, seed, decisions)

    def plot(self, kind: _Kind = "boundaries") -> Chart:
        """What each count of DLTs says, by the number of evaluable patients.

        Args:
            kind: "boundaries", the only chart.

        Returns:
            An Altair chart.
        """
        arguments.choice("kind", kind, get_args(_Kind))
        return charts.boundaries(verdict_table(settings_of(self).limits(self._rows_worth_showing)))

    def _display(self) -> tuple[str, pl.DataFrame]:
        sizes = {"n_cohorts": self.n_cohorts, "n_max": self.n_max, "n_stop": self.n_stop}
        sizes["n_cap"] = self.n_cap if self.backfill else None
        heading = (
            f"{design_name(self)}: target {percent(self.target)}, "
            f"doses {', '.join(with_unit(dose, self.dose_unit) for dose in self.doses)}; "
            f"cohorts of {as_given(self.cohort_size)}, DLT window {as_given(self.dlt_window)}, "
        ) + ", ".join(f"{name} {size}" for name, size in sizes.items() if size is not None)
        if self._rows_worth_showing < (most := settings_of(self).most_patients):
            heading += f"; boundaries() continues to n = {most}"
        return heading, self.boundaries(up_to=self._rows_worth_showing)

    @property
    def _rows_worth_showing(self) -> int:
        return min(settings_of(self).most_patients, 18)


def settings_of(design: BackfillBOIN) -> Settings:
    """What the modules that work need to know of a design."""
    given: Any = design.cohort_size
    sizes = given if isinstance(given, tuple) else (given,) * len(design.doses)
    places = math.lcm(*sizes)
    rules = Rules(
        n_doses=len(design.doses),
        start=0 if design.start_dose is None else design.doses.index(design.start_dose),
        places_per_cohort=places,
        cohort_places=design.n_cohorts * places if design.n_cohorts else NEVER,
        n_max=design.n_max or NEVER,
        n_cap=design.n_cap,
        n_stop=design.n_stop or NEVER,
        backfill=design.backfill,
        titration=design.titration,
        assign=ASSIGN.index(design.assign),
        needs_response=design.backfill_needs_response,
        safeguards=design.safeguards,
    )
    return Settings(
        rules=rules,
        doses=design.doses,
        dose_unit=design.dose_unit,
        cohort_sizes=sizes,
        target=design.target,
        dlt_window=design.dlt_window,
        p_toxic=checks.toxic_rate(design.target, design.p_toxic),
        lambda_e=design.lambda_e,
        lambda_d=design.lambda_d,
        elimination_cutoff=design.elimination_cutoff,
        stop_cutoff=design.elimination_cutoff - design.offset * design.extra_safe,
        stay_on_one_of_three=design.stay_on_one_of_three,
        bound=design.lambda_d if design.bound_mtd else 1.0,
    )
