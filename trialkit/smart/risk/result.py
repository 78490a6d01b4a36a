"""What `regime_risk` returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from trialkit.arguments import choice
from trialkit.display import Chart, Result
from trialkit.smart import charts
from trialkit.smart.cohort import cause_name
from trialkit.smart.data import SmartData
from trialkit.smart.inference import delta_method
from trialkit.smart.risk.augmentation import ESTIMATORS

OUTCOMES = {
    "risk": "Risk of {cause} by time {time:g}",
    "rmst": "Restricted mean time to an event of any cause, up to time {time:g}",
    "years_lost": "Time lost to {cause} by time {time:g}",
}


@dataclass(frozen=True, repr=False, eq=False)
class RegimeRisk(Result):
    """`table` has a row per estimator and regime.

    `regimes` lists the regimes in the order that `contrast`, `vcov` and `influence` use, with the
    number of subjects and of responders who follow each. `censoring` describes each stratum.
    `data` holds the columns that were used, and `arguments` the rest of the call.
    """

    table: pl.DataFrame
    regimes: pl.DataFrame
    censoring: pl.DataFrame
    ids: pl.Series
    data: SmartData
    arguments: dict[str, Any]
    _influence: np.ndarray

    def summary(self) -> pl.DataFrame:
        """`table`, with each estimator's `efficiency`: the simple one's variance over its own."""
        se = pl.col("se")
        return self.table.with_columns(
            efficiency=pl.when(se > 0).then((se.first().over("first", "second") / se) ** 2)
        )

    def influence(self, estimator: str = "both") -> np.ndarray:
        """Each subject's share of the error: a row for each of `ids`, a column per regime."""
        position = ESTIMATORS.index(choice("estimator", estimator, ESTIMATORS))
        return self._influence[position].T.copy()

    def vcov(self, estimator: str = "both") -> np.ndarray:
        """The covariance matrix of the regimes' estimates."""
        influence = self.influence(estimator)
        return influence.T @ influence

    def contrast(
        self,
        function: Callable[[np.ndarray], Any],
        *,
        estimator: str = "both",
        null: float | Sequence[float] = 0.0,
        level: float | None = None,
    ) -> pl.DataFrame:
        """Functions of the regimes' estimates, with delta-method errors and two-sided p-values.

        `function` returns a number, a list, or a dict that names them. Each is tested against
        `null`, which for a ratio should be 1.
        """
        covariance = self.vcov(estimator)
        estimate = self.table.filter(estimator=estimator)["estimate"].to_numpy()
        level = self.arguments["level"] if level is None else level
        return delta_method(function, estimate, covariance, null, level)

    def plot(self, kind: str = "forest") -> Chart:
        """The estimates and intervals ("forest"), or what augmenting gains ("efficiency")."""
        if choice("kind", kind, ["forest", "efficiency"]) == "forest":
            return charts.forest(self.table, self._quantity, self.arguments["level"])
        return charts.efficiency(self.summary())

    @property
    def _quantity(self) -> str:
        outcome, cause, time = (self.arguments[name] for name in ("outcome", "cause", "time"))
        return OUTCOMES[outcome].format(cause=cause_name(cause), time=time)

    def _display(self) -> tuple[str, pl.DataFrame]:
        detail = f"{len(self.ids):,} subjects, {100 * self.arguments['level']:g}% intervals"
        detail += ", debiasing on" * self.arguments["debias"]
        return f"{self._quantity} under each regime ({detail})", self.table
