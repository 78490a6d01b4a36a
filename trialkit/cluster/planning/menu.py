"""The candidates worth choosing, on the scale of the test statistics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from trialkit.cluster.models.information import ROUNDING
from trialkit.cluster.planning.integrals import STOP_DRIFT
from trialkit.errors import DesignError

FUTILITY, EFFICACY, HARM = -1, -2, -3  # in place of a candidate's row, when the trial stops


@dataclass(frozen=True, eq=False)
class Menu:
    """Stopping comes first, then each candidate that is more informative than all cheaper ones.

    `costs` are what the rule weighs, and `spends` all that stage 2 uses.
    """

    mean: float
    rows: np.ndarray
    drifts: np.ndarray
    costs: np.ndarray
    spends: np.ndarray

    @classmethod
    def of(cls, models: pl.DataFrame, alpha: float, small_sample: bool) -> Menu:
        effect, first = abs(models["b1"][0]), models["I1_eff"][0]
        second, costs = models["I2_eff"].to_numpy(), models["cost"].to_numpy()
        spends = models["total_cost"].to_numpy() - models["cost_s1"][0]
        rows = np.flatnonzero(second > ROUNDING * first)  # the others have no second stage
        mean, drifts = effect * first**0.5, effect * np.sqrt(second[rows])
        if small_sample:
            mean *= shrinkage(degrees_of_freedom(models, "df_s1")[0], alpha)
            drifts *= shrinkage(degrees_of_freedom(models[rows], "df_s2"), alpha)
        order = np.lexsort((spends[rows], -drifts.round(9), costs[rows]))
        rows, drifts = np.append(FUTILITY, rows[order]), np.append(STOP_DRIFT, drifts[order])
        kept = np.append(True, drifts[1:] > np.maximum.accumulate(drifts)[:-1] + 1e-9)
        rows = rows[kept]
        paid = rows != FUTILITY
        return cls(float(mean), rows, drifts[kept], costs[rows] * paid, spends[rows] * paid)

    def capped(self, cap: float | None) -> Menu:
        """Only the most informative candidate that costs at most `cap`, if there is a cap."""
        if cap is None:
            return self
        kept = sorted({0, int(np.searchsorted(self.costs, cap, side="right")) - 1})
        return Menu(
            self.mean, self.rows[kept], self.drifts[kept], self.costs[kept], self.spends[kept]
        )


def degrees_of_freedom(models: pl.DataFrame, name: str) -> np.ndarray:
    if name not in models.columns or models[name].has_nulls():
        raise DesignError(f"t statistics need {name}: have model_builder return df_s1 and df_s2.")
    values = models[name].to_numpy()
    if (values < 1).any():
        raise DesignError(
            f"t statistics need at least 1 degree of freedom, but {name} is {values.min():g}. "
            "Use more clusters."
        )
    return values


def shrinkage(df: Any, alpha: float) -> Any:
    """How much of a t statistic's noncentrality its normal score keeps, near the critical value."""
    return 1 / np.sqrt(1 + stdtrit(df, alpha / 2) ** 2 / (2 * df))


def normal_score(t: Any, df: Any) -> Any:
    """Through the lower tail, where small probabilities keep their precision."""
    return -np.sign(t) * ndtri(np.maximum(stdtr(df, -np.abs(t)), np.finfo(float).tiny))


def t_value(z: Any, df: Any) -> Any:
    tail = ndtr(-np.abs(z))
    return np.copysign(np.where(tail > 0, stdtrit(df, tail), np.inf), z)
