"""What `regime_risk` and `regime_mean` return."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from trialkit.arguments import choice
from trialkit.cautions import Caution
from trialkit.display import Chart, Result
from trialkit.display.words import moment, percent, time_unit, times_in
from trialkit.errors import DesignError
from trialkit.screening import Used
from trialkit.smart import charts
from trialkit.smart.cohort import cause_name
from trialkit.smart.data import SmartData
from trialkit.smart.inference import delta_method, joint_test, with_labels
from trialkit.smart.options import ESTIMATORS, Estimator, unit_of

PlotKind = Literal["forest", "efficiency"]

_QUANTITIES = {
    "risk": "Risk of {cause} by {time}",
    "rmst": "Restricted mean time to an event of any cause up to {time}",
    "years_lost": "Time lost to {cause} by {time}",
}


class _RegimeEstimates(Result):
    """What can be asked of the four estimators, whatever the outcome."""

    table: pl.DataFrame
    regimes: pl.DataFrame
    ids: pl.Series
    arguments: dict[str, Any]
    _influence: np.ndarray
    _parts: np.ndarray | None
    used: Used | None

    @property
    def notes(self) -> tuple[str, ...]:
        """The same as `cautions`."""
        return self.cautions

    def summary(self) -> pl.DataFrame:
        """`table`, with each estimator's `efficiency`: the simple one's variance over its own."""
        se = pl.col("se")
        return self.table.with_columns(
            efficiency=pl.when(se > 0).then((se.first().over("first", "second") / se) ** 2)
        )

    def influence(self, estimator: Estimator = "both") -> np.ndarray:
        """Each subject's share of the error.

        Args:
            estimator: "simple", or augmented for the "first", the "second" or "both"
                randomisations.

        Returns:
            An array with a row for each of `ids` and a column per regime. A column's sum of squares
            is that estimate's variance.
        """
        position = ESTIMATORS.index(choice("estimator", estimator, ESTIMATORS))
        return self._influence[position].T.copy()

    def vcov(self, estimator: Estimator = "both") -> np.ndarray:
        """The covariance matrix of the regimes' estimates.

        Args:
            estimator: "simple", or augmented for the "first", the "second" or "both"
                randomisations.

        Returns:
            A square array, in the order of `regimes`.
        """
        influence = self.influence(estimator)
        return influence.T @ influence

    def contrast(
        self,
        function: Callable[[np.ndarray], Any],
        *,
        estimator: Estimator = "both",
        null: float | Sequence[float] = 0.0,
        level: float | None = None,
    ) -> pl.DataFrame:
        """Functions of the regimes' estimates, with delta-method errors and two-sided p-values.

        Args:
            function: Takes the estimates in the order of `regimes`, as in `lambda p: p[0] - p[1]`,
                or by their treatments, as in `p["drug", "maintain"]`. It returns a number, a list,
                or a dict that names them.
            estimator: "simple", or augmented for the "first", the "second" or "both"
                randomisations.
            null: The value tested against, or one for each contrast. For a ratio give 1.
            level: The confidence level; by default the fit's.

        Returns:
            A row per contrast: `contrast`, `estimate`, `se`, `lower`, `upper`, `z` and `p`.
        """
        covariance = self.vcov(estimator)
        estimate = self.table.filter(estimator=estimator)["estimate"].to_numpy()
        level = self.arguments["level"] if level is None else level
        return delta_method(with_labels(function, self.regimes), estimate, covariance, null, level)

    def joint_test(self, estimator: Estimator = "both") -> pl.DataFrame:
        """The Wald test that all regimes have the same mean.

        Args:
            estimator: "simple", or augmented for the "first", the "second" or "both"
                randomisations.

        Returns:
            One row: the chi-squared `statistic`, its `df` and `p`.
        """
        if self._parts is None:
            raise DesignError("This fit was stored by an earlier version. Fit it again to test it.")
        covariance = self.vcov(estimator)
        estimate = self.table.filter(estimator=estimator)["estimate"].to_numpy()
        return joint_test(estimate, covariance, self._parts)

    def plot(self, kind: PlotKind = "forest") -> Chart:
        """Draw the fit.

        Args:
            kind: "forest" for the estimates and intervals, or "efficiency" for what augmenting
                gains.

        Returns:
            An Altair chart.
        """
        if choice("kind", kind, get_args(PlotKind)) == "forest":
            return charts.forest(self.table, quantity(self.arguments), self.arguments["level"])
        return charts.efficiency(self.summary())

    def _display(self) -> tuple[str, pl.DataFrame]:
        return f"{heading(self.arguments, len(self.ids))}. {self.used}", self.table


@dataclass(frozen=True, repr=False, eq=False)
class RegimeRisk(_RegimeEstimates):
    """The mean outcome under each regime, from `regime_risk`.

    Attributes:
        table: A row per estimator and regime, with `estimate`, `se`, `lower` and `upper`. The
            estimator "simple" is not augmented for the randomisations; "first", "second" and "both"
            are augmented for those.
        regimes: The regimes in the order that `contrast`, `vcov` and `influence` use, with the
            number of `followers` and of `responders` among them.
        censoring: A row on each censoring stratum.
        ids: The subjects, in the order of the rows of `influence`.
        data: The columns that were used.
        arguments: The rest of the call.
        cautions: The warnings that the fit and its data gave.
        used: How many `rows` and `people` it rests on.
    """

    table: pl.DataFrame
    regimes: pl.DataFrame
    censoring: pl.DataFrame
    ids: pl.Series
    data: SmartData
    arguments: dict[str, Any]
    _influence: np.ndarray
    _parts: np.ndarray | None = None
    cautions: tuple[Caution, ...] = ()
    used: Used | None = None


@dataclass(frozen=True, repr=False, eq=False)
class RegimeMean(_RegimeEstimates):
    """The mean of a continuous or binary outcome under each regime, from `regime_mean`.

    Attributes:
        table: A row per estimator and regime, with `estimate`, `se`, `lower` and `upper`.
        regimes: The regimes in the order that `contrast`, `vcov` and `influence` use, with the
            number of `followers` and of `responders` among them.
        ids: The subjects, in the order of the rows of `influence`.
        arguments: The rest of the call.
        cautions: The warnings that the fit and its data gave.
        used: How many `rows` and `people` it rests on.
    """

    table: pl.DataFrame
    regimes: pl.DataFrame
    ids: pl.Series
    arguments: dict[str, Any]
    _influence: np.ndarray
    _parts: np.ndarray
    cautions: tuple[Caution, ...] = ()
    used: Used | None = None


def heading(arguments: dict[str, Any], subjects: int) -> str:
    """One line on what a call of `regime_risk` or `regime_mean` estimated."""
    detail = f"{subjects:,} subjects, {percent(arguments['level'])} intervals"
    detail += ", debiasing on" if arguments.get("debias") else ""
    return f"{quantity(arguments)} under each regime ({detail})"


def quantity(arguments: dict[str, Any]) -> str:
    if "time" not in arguments:
        return f"Mean of {arguments['outcome']}"
    outcome, cause, time = (arguments[name] for name in ("outcome", "cause", "time"))
    with times_in(unit_of(arguments) or time_unit()):
        return _QUANTITIES[outcome].format(cause=cause_name(cause), time=moment(time))
