"""BOIN12, which seeks the dose with the best trade-off between toxicity and response."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import polars as pl

from trialkit import arguments
from trialkit.dose import checks, tables
from trialkit.dose.base import DoseDesign, settings_of
from trialkit.dose.labels import Dose
from trialkit.dose.simulation.characteristics import Comparison
from trialkit.dose.simulation.scenario import Scenario

_Rival = Literal["3+3"] | DoseDesign


@dataclass(frozen=True, repr=False)
class BOIN12(DoseDesign):
    """The BOIN12 design (Lin, Zhou, Yan, Li and Yuan, 2020): each cohort gets the most desirable
    of the neighbouring doses that are safe enough.

    Args:
        target: The highest acceptable DLT rate.
        doses: Increasing numbers, or names from the lowest dose to the highest.
        min_response: The lowest acceptable response rate.
        utilities: What each outcome is worth: a response without a DLT (100), neither, both, and
            a DLT alone (0). A dict names them "response_only", "neither", "both" and "dlt_only",
            and may leave out the first and the last.
        dose_unit: The unit of doses that are numbers, such as "mg", for advice and reports.
        cohort_size: Patients in each cohort: one number, or a list or dict with one for each dose.
        n_cohorts: The most cohorts. Give this, `n_max` or both.
        n_max: The most patients.
        n_stop: Stop when the dose does not change and has this many evaluable patients.
        dlt_window: The time for which a patient is followed for a DLT and for a response.
        start_dose: One of `doses`; by default the lowest.
        p_safe: The highest rate that calls for escalation; by default 0.6 × target.
        p_toxic: The lowest rate that calls for de-escalation; by default 1.4 × target.
        elimination_cutoff: A dose goes, with all above it, when P(its DLT rate > target) reaches
            this.
        futility_cutoff: A dose is inadmissible when P(its response rate < `min_response`) reaches
            this.

    Example:
        >>> import trialkit as tk
        >>> design = tk.dose.BOIN12(0.35, [10, 20, 40], n_cohorts=12, min_response=0.25)
        >>> truth = tk.dose.Scenario([0.05, 0.1, 0.35], [0.1, 0.5, 0.5], accrual_rate=3)
        >>> design.simulate(truth, 1000, seed=1).summary()["best_dose"].item()
        20
    """

    target: float
    doses: Sequence[Dose]
    _: KW_ONLY
    min_response: float
    utilities: Sequence[float] | Mapping[str, float] = checks.UTILITIES
    dose_unit: str | None = None
    cohort_size: int | Sequence[int] | Mapping[Any, int] = 3
    n_cohorts: int | None = None
    n_max: int | None = None
    n_stop: int | None = None
    dlt_window: float = 1.0
    start_dose: Dose | None = None
    p_safe: float | None = None
    p_toxic: float | None = None
    elimination_cutoff: float = 0.95
    futility_cutoff: float = 0.9
    _by_utility = True

    def __post_init__(self) -> None:
        arguments.number("min_response", self.min_response)
        super().__post_init__()

    def desirability(self, *, up_to: int | None = None) -> pl.DataFrame:
        """The table by which doses are compared, for each whole number of cohorts.

        Args:
            up_to: The largest `n`; by default three cohorts. Ranks hold within one table only.

        Returns:
            A row for each `n`, `dlt` and `responses`, with its `desirability` and its `rank`.
            Higher is better, and an inadmissible dose has no rank. Unless the utilities of
            "neither" and "both" add up to 100, rows also go by the patients who had `both`.

        Example:
            >>> import trialkit as tk
            >>> design = tk.dose.BOIN12(0.35, [10, 20, 40], n_cohorts=12, min_response=0.25)
            >>> design.desirability(up_to=9).filter(n=3, dlt=0)["rank"].to_list()
            [35.0, 55.0, 76.0, 91.0]
        """
        settings = settings_of(self)
        usual = 3 * max(settings.cohort_sizes)
        return tables.desirabilities(settings, min(usual, 90) if up_to is None else up_to)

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
    ) -> Comparison[BOIN12]:
        """`simulate` each scenario under this design and the 3+3, and set them side by side.

        Args:
            scenarios: One scenario, a list of them, or a dict that names them.
            n: The number of trials of each design in each scenario.
            seed: The same seed gives the same trials. By default one is drawn, and kept in the
                result.
            workers: The number of processes; -1 uses all cores. The figures do not depend on it.
            client: A Dask client to run on, in place of `workers`.
            progress: Whether to show a progress bar; by default in a terminal or notebook.
            also: Further designs with these doses and this window; a dict gives them names. All
                are judged by this design's target and utilities.

        Returns:
            A `Comparison`, whose `by_dose` and `summary()` go by `scenario` and `design`.
        """
        runner = {"workers": workers, "client": client, "progress": progress}
        return self._compare([self], also, scenarios, n, seed, **runner)
