"""What `regime_survival` returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from trialkit.analysis.survival.weighted_cox import RiskSets
from trialkit.cautions import Caution, warn
from trialkit.contracts import enforce
from trialkit.contracts.smart_results import SURVIVAL_CONTRASTS
from trialkit.display.words import moment
from trialkit.errors import DesignError
from trialkit.screening import Used
from trialkit.smart.cohort import Cohort
from trialkit.smart.inference import delta_method, joint_test, with_labels
from trialkit.smart.options import unit_of
from trialkit.smart.regimes import Regimes
from trialkit.smart.survival.curves import curve_times, while_followed
from trialkit.smart.survival.hazard import CumulativeHazard
from trialkit.smart.treatments.probabilities import Randomisation


@dataclass(frozen=True)
class RegimeHazards:
    """All that the curves are made from. `times` are those asked for, if any."""

    cohort: Cohort
    regimes: Regimes
    stage: Randomisation
    event: np.ndarray
    ties: str
    times: np.ndarray | None
    level: float
    arguments: dict[str, Any]

    def at(self, times: np.ndarray) -> Iterator[tuple[RiskSets, CumulativeHazard]]:
        cohort = self.cohort
        weight = np.where(cohort.after_response, 1 / self.stage.probability[cohort.subject], 1.0)
        for k in range(self.regimes.table.height):
            rows = self.regimes.rows(k, cohort)
            start, stop, subject = cohort.start[rows], cohort.stop[rows], cohort.subject[rows]
            sets = RiskSets(start, stop, self.event[rows], weight[rows], self.ties)
            hazard = CumulativeHazard(sets, np.ones(len(rows)), subject, cohort.n, times)
            hazard.add_weight_model(self.stage.scores, cohort.after_response[rows])
            yield sets, hazard

    def jointly(self, times: Any) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
        """Each time, with the regimes' survival and its covariance."""
        if times is None and self.times is None:
            raise DesignError("Say when to compare the regimes, as in times=12.")
        grid = curve_times(self.times if times is None else times, np.empty(0))
        curves = [(np.exp(-while_followed(h, sets, grid)), h) for sets, h in self.at(grid)]
        for j, time in enumerate(grid.tolist()):
            survival = np.array([values[j] for values, _ in curves])
            if times is not None and np.isnan(survival).any():
                warn(
                    "past-follow-up",
                    f"Follow-up of some regimes ends before {moment(time)}.",
                    degenerate=True,
                )
            influence = np.array([values[j] * hazard.influence(j) for values, hazard in curves])
            yield time, survival, influence @ influence.T


class RegimeSurvival(pl.DataFrame):
    """The table of `regime_survival`: a Polars frame that can also compare its regimes.

    Tables made from it, as by `filter`, cannot.
    """

    _hazards: RegimeHazards | None = None
    cautions: tuple[Caution, ...] = ()
    used: Used | None = None
    time_unit: str | None = None

    def contrast(
        self,
        function: Callable[[np.ndarray], Any],
        times: float | Sequence[float] | None = None,
        *,
        null: float | Sequence[float] = 0.0,
        level: float | None = None,
    ) -> pl.DataFrame:
        """Functions of the regimes' survival, with delta-method errors and two-sided p-values.

        Args:
            function: Takes the regimes' survival at one time, in the table's order, as in `lambda
                s: s[0] - s[1]`, or by their treatments, as in `s["drug", "maintain"]`. It returns a
                number, a list, or a dict that names them.
            times: One time or several; by default those given to `regime_survival`.
            null: The value tested against, or one for each contrast. For a ratio give 1.
            level: The confidence level; by default the table's.

        Returns:
            A row per `time` and `contrast`: `estimate`, `se`, `lower`, `upper`, `z` and `p`.
        """
        hazards = self._whole()
        level = hazards.level if level is None else level
        function = with_labels(function, hazards.regimes.table)
        table = pl.concat(
            _dated(time, delta_method(function, survival, covariance, null, level))
            for time, survival, covariance in hazards.jointly(times)
        )
        return enforce(SURVIVAL_CONTRASTS, table, source="contrast", fused=True)

    def joint_test(self, times: float | Sequence[float] | None = None) -> pl.DataFrame:
        """The Wald test that all regimes have the same survival, at each time separately.

        Args:
            times: One time or several; by default those given to `regime_survival`.

        Returns:
            A row per `time`: the chi-squared `statistic`, its `df` and `p`.
        """
        hazards = self._whole()
        return pl.concat(
            _dated(time, joint_test(survival, covariance, hazards.regimes.parts))
            for time, survival, covariance in hazards.jointly(times)
        )

    def _whole(self) -> RegimeHazards:
        if self._hazards is None:
            raise DesignError(
                "Only the table as regime_survival returned it can compare regimes or be reported, "
                "not a part or a stored copy of it."
            )
        return self._hazards


def with_comparisons(table: pl.DataFrame, hazards: RegimeHazards) -> RegimeSurvival:
    result = RegimeSurvival(table)
    result._hazards = hazards  # noqa: SLF001  (Polars builds frames without our arguments)
    result.cautions, result.used = hazards.cohort.data.cautions, hazards.cohort.used
    result.time_unit = unit_of(hazards.arguments)
    return result


def hazards_of(curves: RegimeSurvival) -> RegimeHazards:
    return curves._whole()  # noqa: SLF001


def _dated(time: float, table: pl.DataFrame) -> pl.DataFrame:
    return table.select(pl.lit(time).alias("time"), pl.all())
