"""The design: its settings, its boundaries, and the ways to use it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.contracts import enforce
from trialkit.contracts.dose import DOSE_BOUNDARIES
from trialkit.display import Chart, Result
from trialkit.dose import charts, checks
from trialkit.dose.checks import Dose
from trialkit.dose.conduct import next_step as conduct
from trialkit.dose.rules.assignment import ASSIGN, Rules
from trialkit.dose.rules.boundaries import NEVER, break_even, limit_table
from trialkit.dose.simulation import characteristics, trial
from trialkit.dose.simulation.scenario import Scenario
from trialkit.errors import DesignError

_SWITCHES = ("backfill", "titration", "stay_on_one_of_three", "extra_safe", "bound_mtd")


@dataclass(frozen=True, repr=False)
class BackfillBOIN(Result):
    """The Bayesian optimal interval design with backfill (Zhao, Yuan, Korn and Freidlin, 2024).

    Args:
        target: The DLT rate sought.
        doses: Increasing numbers, or names from the lowest dose to the highest.
        cohort_size: Patients in each dose-escalation cohort.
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
    """

    target: float
    doses: Sequence[Dose]
    _: KW_ONLY
    cohort_size: int = 3
    n_cohorts: int | None = None
    n_max: int | None = None
    n_cap: int = 12
    n_stop: int | None = None
    dlt_window: float = 1.0
    backfill: bool = True
    assign: str = "highest"
    start_dose: Dose | None = None
    titration: bool = False
    stay_on_one_of_three: bool = False
    p_safe: float | None = None
    p_toxic: float | None = None
    elimination_cutoff: float = 0.95
    extra_safe: bool = False
    offset: float = 0.05
    bound_mtd: bool = False

    def __post_init__(self) -> None:
        def keep(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        keep("target", arguments.number("target", self.target, above=0, below=1))
        keep("doses", checks.dose_labels(self.doses))
        keep("dlt_window", arguments.number("dlt_window", self.dlt_window, above=0))
        arguments.choice("assign", self.assign, ASSIGN)
        for name in _SWITCHES:
            keep(name, checks.switch(name, getattr(self, name)))
        for name in ("cohort_size", "n_cap"):
            keep(name, checks.count(name, getattr(self, name)))
        for name in ("n_cohorts", "n_max", "n_stop"):
            if getattr(self, name) is not None:
                keep(name, checks.count(name, getattr(self, name)))
        if self.p_safe is not None:
            keep("p_safe", arguments.number("p_safe", self.p_safe, above=0, below=self.target))
        p_toxic = checks.toxic_rate(self.target, self.p_toxic)
        if self.p_toxic is not None:
            keep("p_toxic", p_toxic)
        cutoff, offset = checks.cutoffs(
            self.target, self.elimination_cutoff, self.offset, self.extra_safe
        )
        keep("elimination_cutoff", cutoff)
        keep("offset", offset)
        if self.start_dose is not None:
            if not np.isscalar(self.start_dose) or self.start_dose not in self.doses:
                raise DesignError(arguments.unknown("start_dose", self.start_dose, self.doses))
            keep("start_dose", self.doses[self.doses.index(self.start_dose)])
        self._check_whole()

    def _check_whole(self) -> None:
        if self.n_cohorts is None and self.n_max is None:
            raise DesignError("Give n_cohorts, n_max or both: the trial needs a limit on its size.")
        if self.n_max is not None and self.n_max < self.cohort_size:
            raise DesignError(
                f"n_max ({self.n_max}) leaves no room for one cohort of {self.cohort_size}."
            )
        if self._most_patients > checks.MOST_PATIENTS:
            raise DesignError(
                f"n_cohorts, cohort_size and n_cap allow {self._most_patients:,} patients; "
                f"the limit is {checks.MOST_PATIENTS:,}."
            )
        after_one_of_three = (1 - self.target) ** 3 * (1 + 3 * self.target)
        if self.stay_on_one_of_three and after_one_of_three > self.elimination_cutoff:
            raise DesignError(
                f"stay_on_one_of_three cannot hold: with target {self.target:g} and "
                f"elimination_cutoff {self.elimination_cutoff:g}, 1 DLT in 3 eliminates a dose."
            )

    @property
    def lambda_e(self) -> float:
        """Escalate when the observed DLT rate is at most this."""
        return break_even(self.p_safe or 0.6 * self.target, self.target)

    @property
    def lambda_d(self) -> float:
        """De-escalate when the observed DLT rate is above this."""
        return break_even(self.target, self._p_toxic)

    def boundaries(self, *, up_to: int | None = None) -> pl.DataFrame:
        """The numbers of DLTs that decide, for each number `n` of evaluable patients.

        By default it covers the largest trial possible, and so every pool. With `extra_safe`,
        `stop_min` DLTs at the lowest dose stop the trial. A limit that cannot be met is null.
        """
        most = self._most_patients if up_to is None else checks.count("up_to", up_to)
        names = ["escalate_max", "deescalate_min", "eliminate_min", "stop_min"]
        columns = {"n": range(1, most + 1)} | dict(
            zip(names, self._limits(most)[1:].T, strict=True)
        )
        table = pl.DataFrame(columns).with_columns(pl.col(names[2:]).replace(NEVER, None))
        table = table if self.extra_safe else table.drop("stop_min")
        return enforce(DOSE_BOUNDARIES, table, source="The design", fused=True)

    def run(self, scenario: Scenario, *, seed: int | None = None) -> trial.DoseTrial:
        """One simulated trial, patient by patient: the first that `simulate` runs on that seed."""
        return trial.run(self, scenario, seed)

    def simulate(
        self,
        scenario: Scenario,
        n: int,
        *,
        seed: int | None = None,
        workers: int = 1,
        client: Any = None,
        progress: bool | None = None,
    ) -> characteristics.Results:
        """Operating characteristics over `n` trials. They do not depend on `workers`."""
        return characteristics.simulate(
            self, scenario, n, seed, workers=workers, client=client, progress=progress
        )

    def compare(
        self,
        scenarios: Scenario | Sequence[Scenario] | Mapping[str, Scenario],
        n: int,
        *,
        seed: int | None = None,
        workers: int = 1,
        client: Any = None,
        progress: bool | None = None,
    ) -> characteristics.Comparison:
        """`simulate` each scenario with and without backfill, and set them side by side."""
        return characteristics.compare(
            self, scenarios, n, seed, workers=workers, client=client, progress=progress
        )

    def next_step(
        self,
        cohort: Any,
        now: float | date | str,
        *,
        time_unit: str | None = None,
        seed: int | None = None,
    ) -> conduct.NextStep:
        """Where a patient of a real trial who arrives at `now` goes, and why.

        Args:
            cohort: The patients treated so far: a frame or a file, with a row for each. Of a
                simulated trial's `cohort`, those who arrive after `now` are left out.
            now: A number or a date, whichever the arrivals are.
            time_unit: The unit of `dlt_window`, "day", "week" or "month", for a table with dates
                or with units in its headers. Without it, a window of 14 or more is in days.
            seed: With `assign="random"`, the seed of the trial's randomisation list.
        """
        return conduct.next_step(self, cohort, now, time_unit, seed)

    def plot(self, kind: str = "boundaries") -> Chart:
        """What each count of DLTs says."""
        arguments.choice("kind", kind, ("boundaries",))
        return charts.boundaries(self._limits(self._rows_worth_showing))

    def _display(self) -> tuple[str, pl.DataFrame]:
        sizes = {"n_cohorts": self.n_cohorts, "n_max": self.n_max, "n_stop": self.n_stop}
        sizes["n_cap"] = self.n_cap if self.backfill else None
        heading = (
            f"{self._name}: target {self.target:g}, doses {', '.join(map(str, self.doses))}; "
            f"cohorts of {self.cohort_size}, DLT window {self.dlt_window:g}, "
        ) + ", ".join(f"{name} {size}" for name, size in sizes.items() if size is not None)
        if self._rows_worth_showing < self._most_patients:
            heading += f"; boundaries() continues to n = {self._most_patients}"
        return heading, self.boundaries(up_to=self._rows_worth_showing)

    # What follows is shared within this package.

    @property
    def _name(self) -> str:
        return "Backfill BOIN" if self.backfill else "BOIN"

    @property
    def _p_toxic(self) -> float:
        return checks.toxic_rate(self.target, self.p_toxic)

    @property
    def _bound(self) -> float:
        """The highest estimate that an MTD may have."""
        return self.lambda_d if self.bound_mtd else 1.0

    @property
    def _most_patients(self) -> int:
        backfill = (len(self.doses) - 1) * self.n_cap * self.backfill
        return min(self._rules.cohort_places + backfill, self._rules.n_max)

    @property
    def _rows_worth_showing(self) -> int:
        return min(self._most_patients, 18)

    @property
    def _rules(self) -> Rules:
        return Rules(
            n_doses=len(self.doses),
            start=0 if self.start_dose is None else self.doses.index(self.start_dose),
            cohort_size=self.cohort_size,
            cohort_places=self.n_cohorts * self.cohort_size if self.n_cohorts else NEVER,
            n_max=self.n_max or NEVER,
            n_cap=self.n_cap,
            n_stop=self.n_stop or NEVER,
            backfill=self.backfill,
            titration=self.titration,
            assign=ASSIGN.index(self.assign),
        )

    def _limits(self, most: int) -> np.ndarray:
        return limit_table(
            self.target,
            self.lambda_e,
            self.lambda_d,
            self.elimination_cutoff,
            self.elimination_cutoff - self.offset * self.extra_safe,
            self.stay_on_one_of_three,
            most,
        )

    def _labels(self, levels: Any, name: str = "dose") -> pl.Series:
        """The doses at these levels, null at `NONE`. Names are an Enum, which keeps their order."""
        doses: Any = self.doses
        dtype = pl.Enum(doses) if isinstance(doses[0], str) else pl.Series(doses).dtype
        return pl.Series(name, [doses[at] if at >= 0 else None for at in levels], dtype)
