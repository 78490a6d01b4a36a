"""What `iptw_cox` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import Caution, named, warn
from trialkit.display import Chart, Result
from trialkit.display.words import in_words, percent
from trialkit.errors import DataError, DesignError
from trialkit.screening import Used
from trialkit.smart import charts
from trialkit.smart.inference import delta_method, joint_test
from trialkit.smart.survival.cox_fit import CoxFit
from trialkit.smart.survival.curves import curve_times, past_follow_up, survival_table
from trialkit.smart.treatments.known import as_mapping

PlotKind = Literal["forest"]


@dataclass(frozen=True, repr=False, eq=False)
class WeightedCox(Result):
    """A weighted Cox model, from `iptw_cox`.

    Attributes:
        table: A row per `term`: the log hazard ratio as `estimate`, with `se`, `lower` and `upper`
            on that scale, `z`, a two-sided `p`, and the `hazard_ratio`.
        ids: The subjects, in the order of the rows of `influence`.
        level: The confidence level of the two-sided intervals.
        arguments: The rest of the call; None in a fit stored by an earlier version.
        cautions: The warnings that the fit and its data gave.
        used: How many `rows` and `people` it rests on.
        reference: The regime that the others are compared with, if they are.
    """

    table: pl.DataFrame
    ids: pl.Series
    level: float
    _fit: CoxFit
    _cause: str
    _seen: np.ndarray | None = None  # each term's least and greatest value
    _parts: np.ndarray | None = None  # of the regimes, if they are compared
    arguments: dict[str, Any] | None = None
    cautions: tuple[Caution, ...] = ()
    reference: str | None = None
    used: Used | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """The same as `cautions`."""
        return self.cautions

    def summary(self) -> pl.DataFrame:
        """`table`: each term's log hazard ratio, with its interval and two-sided test."""
        return self.table

    def influence(self) -> np.ndarray:
        """Each subject's share of the error: a row for each of `ids`, a column per term."""
        return np.where(self._fit.determined, self._fit.influence, np.nan)

    def vcov(self) -> np.ndarray:
        """The covariance matrix of the log hazard ratios."""
        influence = self.influence()
        return influence.T @ influence

    def contrast(
        self,
        function: Callable[[np.ndarray], Any],
        *,
        null: float | Sequence[float] = 0.0,
        level: float | None = None,
    ) -> pl.DataFrame:
        """Functions of the log hazard ratios, with delta-method errors and two-sided p-values.

        Args:
            function: Takes the log hazard ratios in the order of `table`, as in `lambda b: b[0] -
                b[1]`, and returns a number, a list, or a dict that names them.
            null: The value tested against, on the function's scale, or one for each contrast.
            level: The confidence level; by default the fit's.

        Returns:
            A row per contrast: `contrast`, `estimate`, `se`, `lower`, `upper`, `z` and `p`.
        """
        level = self.level if level is None else level
        estimate = self.table["estimate"].to_numpy()
        return delta_method(function, estimate, self.vcov(), null, level, log_scale=True)

    def joint_test(self) -> pl.DataFrame:
        """The Wald test that all regimes have the same hazard: its `statistic`, `df` and `p`.

        `p` comes from an F distribution, which allows for the error in the standard errors.
        """
        if self._parts is None:
            raise DesignError(
                "The joint test of the regimes needs a fit with compare_regimes=True."
            )
        others = len(self._parts) - 1
        estimate = np.append(0.0, self.table["estimate"].to_numpy()[:others])
        influence = np.pad(self.influence()[:, :others], ((0, 0), (1, 0)))
        return joint_test(estimate, influence.T @ influence, self._parts, influence)

    def survival(
        self, times: float | Sequence[float] | None = None, *, at: Mapping[str, float] | None = None
    ) -> pl.DataFrame:
        """Each stratum's survival at given values of the terms.

        Args:
            times: One time or several; by default 0 and each event time.
            at: `{term: value}`, with terms named as in `table`. Those left out are 0, not their
                mean.

        Returns:
            A row per `stratum` and `time`: `estimate`, `se`, the pointwise `lower` and `upper`, and
            `at_risk`.
        """
        terms = self.table["term"].to_list()
        if not self._fit.determined.all():
            raise DataError("Survival needs every coefficient: refit without the null terms.")
        at = as_mapping("at", at)
        if not isinstance(at, Mapping | None):
            raise DesignError(f"at must map terms to values, such as {{'age': 65}}, not {at!r}.")
        values = np.zeros(len(terms))
        for term, value in (at or {}).items():
            values[terms.index(arguments.choice("term", term, terms))] = arguments.number(
                term, value
            )
        curves = []
        for stratum in self._fit.strata:
            grid = curve_times(times, stratum.sets.times)
            with np.errstate(all="ignore"):
                hazard = self._fit.hazard(stratum, values, grid)
            if not np.isfinite(hazard.value).all() or not hazard.increments.all():
                raise DesignError("The terms are too far from the data: give their values in at=.")
            curve = survival_table(hazard, stratum.sets, grid, self.level)
            curves.append(curve.select(pl.lit(stratum.name).alias("stratum"), pl.all()))
        self._warn_of_unseen_zeros(at or {})
        table = pl.concat(curves)
        return past_follow_up(table, lambda rows: rows["stratum"].to_list(), times is not None)

    def plot(self, kind: PlotKind = "forest") -> Chart:
        """The hazard ratios with their intervals.

        Args:
            kind: "forest", the only kind.

        Returns:
            An Altair chart.
        """
        arguments.choice("kind", kind, get_args(PlotKind))
        return charts.hazard_ratios(self.table, self.level)

    def _warn_of_unseen_zeros(self, at: Mapping[str, float]) -> None:
        """R's survfit puts a term that is left out at its mean; here an age would be 0."""
        if self._seen is None:
            return
        for term, (low, high) in zip(self.table["term"], self._seen.T, strict=True):
            if term not in at and not low <= 0 <= high:
                warn(
                    "extrapolation",
                    f"This is survival at {term} = 0, but the data run from {in_words(low)} to "
                    f"{in_words(high)}. Give its value in {named('at')}.",
                )

    def _display(self) -> tuple[str, pl.DataFrame]:
        what = f"a weighted Cox model for {self._cause} ({percent(self.level)} intervals)"
        return f"Log hazard ratios of {what}. {self.used}", self.table
