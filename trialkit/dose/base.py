"""What every dose-finding design can do: give its boundaries, be simulated, and advise."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, Literal, Self, get_args

import polars as pl

from trialkit import arguments
from trialkit.contracts import enforce
from trialkit.contracts.dose import DOSE_BOUNDARIES
from trialkit.display import Chart, Result
from trialkit.display.words import as_given, joined, percent
from trialkit.dose import charts, checks
from trialkit.dose.conduct.next_step import NextStep, next_step
from trialkit.dose.conduct.timing import TimeUnit
from trialkit.dose.labels import Dose, with_unit
from trialkit.dose.rules.assignment import ASSIGN, Assign, Rules, verdict_table
from trialkit.dose.rules.boundaries import NEVER, break_even
from trialkit.dose.rules.settings import Settings, Tradeoff
from trialkit.dose.rules.utility import OUTCOMES
from trialkit.dose.simulation import characteristics, trial
from trialkit.dose.simulation.characteristics import Comparison, Results
from trialkit.dose.simulation.scenario import Scenario
from trialkit.dose.simulation.trial import DoseTrial

_Kind = Literal["boundaries"]


class DoseDesign(Result):
    """A design has the settings that it takes as fields, and the others as they stand here."""

    target: float
    doses: Sequence[Dose]
    dose_unit: str | None
    cohort_size: int | Sequence[int] | Mapping[Any, int]
    n_cohorts: int | None
    n_max: int | None
    n_stop: int | None
    dlt_window: float
    start_dose: Dose | None
    p_safe: float | None
    p_toxic: float | None
    elimination_cutoff: float
    min_response: float | None
    utilities: Any
    futility_cutoff: float
    n_cap: int = 12
    backfill: bool = False
    assign: Assign = "highest"
    titration: bool = False
    stay_on_one_of_three: bool = False
    extra_safe: bool = False
    offset: float = 0.05
    bound_mtd: bool = False
    safeguards: bool = False
    backfill_needs_response: bool = True
    partial_follow_up: bool = False
    max_pending: float = 0.49
    min_follow_up: float = 0.25
    _by_utility = False

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in DoseDesign.__annotations__}
        for name, value in checks.design_arguments(given).items():
            if name in vars(self):
                object.__setattr__(self, name, value)
        checks.design_as_a_whole(settings_of(self))

    @property
    def name(self) -> str:
        """Such as "Backfill BOIN", "TITE-BOIN" or "BOIN12", as tables and reports call it."""
        if self._by_utility:
            return "BOIN12"
        name = "Backfill BOIN" if self.backfill else "BOIN"
        if self.partial_follow_up:
            name = "BE-BOIN" if self.backfill else "TITE-BOIN"
        extras = ["safeguards"] * self.safeguards
        extras += ["selection by utility"] * (self.min_response is not None)
        return f"{name} with {joined(extras)}" if extras else name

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

    def run(self, scenario: Scenario, *, seed: int | None = None) -> DoseTrial[Self]:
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
    ) -> Results[Self]:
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

    def next_step(
        self,
        cohort: Any,
        now: float | date | str,
        *,
        time_unit: TimeUnit | None = None,
        seed: int | None = None,
        decisions: Any = None,
    ) -> NextStep[Self]:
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
            seed: With `assign="random"`, the seed of the trial's randomisation list. In BOIN12 it
                breaks ties as a simulated trial does; without it a tie goes to the lower dose.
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

    def _compare(
        self,
        own: list[DoseDesign],
        also: Any,
        scenarios: Any,
        n: int,
        seed: int | None,
        **runner: Any,
    ) -> Comparison[Self]:
        """`own` are the forms of this design that are always compared."""
        labelled = arguments.labels_of(also) is not None
        given = (
            list(also.items())
            if labelled
            else [("", each) for each in arguments.listed("also", also)]
        )
        options = ("3+3",) if self._by_utility else ("safeguards", "3+3")
        words = [
            arguments.choice("also", each, options)
            for _, each in given
            if not isinstance(each, DoseDesign)
        ]
        if "safeguards" in words:
            own = [*own, replace(self, safeguards=not self.safeguards)]  # type: ignore[type-var]
        designs, rivals = {each.name: each for each in own}, {}
        for label, rival in given:
            if not isinstance(rival, DoseDesign) or (not labelled and rival in designs.values()):
                continue
            for name in ("doses", "dlt_window"):
                if (theirs := getattr(rival, name)) != getattr(self, name):
                    complaint = f"has a design whose {name} is {theirs}, not {getattr(self, name)}."
                    raise arguments.refusal(
                        "conflicting-arguments",
                        "also",
                        f"{complaint} A scenario fits only designs that share it.",
                    )
            if (label := str(label) or rival.name) in (*designs, "3+3"):
                complaint = f"has a second design called {label!r}. Give a dict that names each."
                raise arguments.refusal("repeated-label", "also", complaint)
            designs[label] = rivals[label] = rival
        variants = {label: settings_of(each) for label, each in designs.items()}
        with_3_plus_3 = self._by_utility or "3+3" in words
        return characteristics.compare(
            self, settings_of(self), variants, rivals, with_3_plus_3, scenarios, n, seed, **runner
        )

    def _display(self) -> tuple[str, pl.DataFrame]:
        sizes = {"n_cohorts": self.n_cohorts, "n_max": self.n_max, "n_stop": self.n_stop}
        sizes["n_cap"] = self.n_cap if self.backfill else None
        heading = (
            f"{self.name}: target {percent(self.target)}, "
            f"doses {', '.join(with_unit(dose, self.dose_unit) for dose in self.doses)}; "
            f"cohorts of {as_given(self.cohort_size)}, DLT window {as_given(self.dlt_window)}, "
        ) + ", ".join(f"{name} {size}" for name, size in sizes.items() if size is not None)
        if self.utilities:
            pairs = zip(OUTCOMES, self.utilities, strict=True)
            heading += f"; min_response {as_given(self.min_response)}, utilities "
            heading += ", ".join(f"{name} {as_given(value)}" for name, value in pairs)
        if self.partial_follow_up:
            heading += (
                f"; max_pending {as_given(self.max_pending)}, min_follow_up "
                f"{as_given(self.min_follow_up)}; while patients are pending, use "
                "pending_boundaries() in place of this table"
            )
        if self._by_utility:
            heading += "; below deescalate_min, desirability() chooses the dose"
        if self._rows_worth_showing < (most := settings_of(self).most_patients):
            heading += f"; boundaries() continues to n = {most}"
        return heading, self.boundaries(up_to=self._rows_worth_showing)

    @property
    def _rows_worth_showing(self) -> int:
        return min(settings_of(self).most_patients, 18)


def settings_of(design: DoseDesign) -> Settings:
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
        by_utility=design.name == "BOIN12",
    )
    return Settings(
        name=design.name,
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
        shares=(design.max_pending, design.min_follow_up) if design.partial_follow_up else None,
        tradeoff=None
        if design.min_response is None
        else Tradeoff(design.utilities, design.min_response, design.futility_cutoff),
    )
