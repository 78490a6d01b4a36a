"""BOIN, with its options: backfill, partial follow-up and selection by utility."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

import polars as pl

from trialkit import arguments
from trialkit.dose import tables
from trialkit.dose.base import DoseDesign, settings_of
from trialkit.dose.labels import Dose
from trialkit.dose.rules.assignment import Assign
from trialkit.dose.simulation.characteristics import Comparison
from trialkit.dose.simulation.scenario import Scenario

_Rival = Literal["safeguards", "3+3"] | DoseDesign


@dataclass(frozen=True, repr=False)
class BackfillBOIN(DoseDesign):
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
        partial_follow_up: Decide while patients are still in their window, by imputing their DLTs:
            TITE-BOIN (Yuan et al., 2018) or, with backfill, BE-BOIN (Chen et al., 2026).
        max_pending: With partial follow-up, wait while more than this share of the current dose's
            patients are pending.
        min_follow_up: With partial follow-up, escalate only once each pending patient at the dose
            has been followed for this share of the window.
        min_response: The lowest acceptable response rate. With it the trial ends by selecting the
            best dose by utility, as `BOIN12` does. Patients are assigned as without it.
        utilities: With `min_response`, as for `BOIN12`; by default (100, 40, 60, 0).
        futility_cutoff: With `min_response`, as for `BOIN12`.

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
    partial_follow_up: bool = False
    max_pending: float = 0.49
    min_follow_up: float = 0.25
    min_response: float | None = None
    utilities: Sequence[float] | Mapping[str, float] | None = None
    futility_cutoff: float = 0.9

    def pending_boundaries(self, *, up_to: int | None = None) -> pl.DataFrame:
        """The decision table of partial follow-up, for each whole number of cohorts.

        Args:
            up_to: The largest `n`; by default 15.

        Returns:
            A row for each `n` treated, `dlt` and `pending`, with its `decision`: "escalate",
            "stay", "de-escalate", "eliminate" or "wait". A "stay" becomes an escalation once the
            pending patients' total follow-up, in windows, reaches `escalate_from`, and is a
            de-escalation while it is at most `de_escalate_to`. `min_follow_up` comes on top.

        Example:
            >>> import trialkit as tk
            >>> design = tk.dose.BackfillBOIN(0.3, [10, 20], n_cohorts=8, partial_follow_up=True)
            >>> row = design.pending_boundaries().filter(n=6, dlt=1, pending=2)
            >>> row["decision"].item(), round(row["escalate_from"].item(), 2)
            ('stay', 0.6)
        """
        if not self.partial_follow_up:
            complaint = "is off, so pending patients decide nothing. Turn it on."
            raise arguments.refusal("not-given", "partial_follow_up", complaint)
        return tables.pending_boundaries(settings_of(self), 15 if up_to is None else up_to)

    def compare(
        self,
        scenarios: Scenario | Sequence[Scenario] | Mapping[str, Scenario],
        n: int,
        *,
        seed: int | None = None,
        workers: int = 1,
        client: Any = None,
        progress: bool | None = None,
        also: _Rival | Sequence[_Rival] | Mapping[str, _Rival] = (),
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
                setting of this design. Any other design must have these doses and this window; a
                dict gives it a name. If one selects by utility, all are judged on the best dose.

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
        own: list[DoseDesign] = [replace(self, backfill=each) for each in (True, False)]
        runner = {"workers": workers, "client": client, "progress": progress}
        return self._compare(own, also, scenarios, n, seed, **runner)
