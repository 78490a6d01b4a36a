"""The candidates worth choosing, on the scale of the test statistics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from trialkit.cluster.models.information import ROUNDING
from trialkit.cluster.models.small_sample import degrees_of_freedom, shrinkage
from trialkit.cluster.planning.integrals import STOP_DRIFT

FUTILITY, EFFICACY, HARM = -1, -2, -3  # in place of a candidate's row, when the trial stops


def stage2_drifts(models: pl.DataFrame, rows: Any, alpha: float, small_sample: bool) -> np.ndarray:
    """The mean of Z2 under `delta`, for the candidates in `rows`."""
    drifts = abs(models["b1"][0]) * np.sqrt(models["I2_eff"].to_numpy()[rows])
    if small_sample:
        drifts *= shrinkage(degrees_of_freedom(models[rows], "df_s2"), alpha)
    return drifts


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
        mean = effect * first**0.5
        if small_sample:
            mean *= shrinkage(degrees_of_freedom(models, "df_s1")[0], alpha)
        drifts = stage2_drifts(models, rows, alpha, small_sample)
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
