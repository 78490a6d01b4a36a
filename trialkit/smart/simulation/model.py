"""The model behind simulated trials, and its exact value under each regime."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from trialkit.smart.regimes import regime_table, second_choices

EVENT, RESPONSE, COMPETING = 1, 2, 3
_WAITING, _RESPONDED, _FAILED, _COMPETED = range(4)


@dataclass(frozen=True, eq=False)
class Model:
    """Constant hazards in each stage. `second_hazard` is by first and second treatment.

    `second_prob` is by response type and second treatment, and 0 where one is not on offer.
    """

    first_labels: pl.Series
    second_labels: pl.Series
    type_labels: pl.Series
    first_prob: np.ndarray
    second_prob: np.ndarray
    first_hazard: np.ndarray
    response_rate: np.ndarray
    second_hazard: np.ndarray
    type_effect: np.ndarray
    covariate_effect: float
    competing_hazard: float
    censoring_hazard: float
    round_to: float | None

    def relative_hazard(self, *covariates: Any) -> Any:
        """Each 0/1 covariate acts about 1/2, so that the stated hazards are the typical ones."""
        return self.covariate_effect ** (sum(covariates) - len(covariates) / 2)

    def regime_means(self, time: float, causes: list[int], outcome: str) -> pl.DataFrame:
        options = [np.flatnonzero(row).tolist() for row in self.second_prob]
        choices = second_choices(options)
        states = [{EVENT: _FAILED, COMPETING: _COMPETED}[cause] for cause in set(causes)]
        if outcome in ("rmst", "survival"):
            states = [_WAITING, _RESPONDED]
        if outcome in ("rmst", "years_lost"):
            states = [state + 4 for state in states]
        values = []
        for arm in range(len(self.first_labels)):
            by_path = {
                (kind, second): self._occupancy(arm, kind, second, time)[states].sum()
                for kind, seconds in enumerate(options)
                for second in seconds
            }
            values += [np.mean([by_path[path] for path in enumerate(each)]) for each in choices]
        table = regime_table(self.first_labels, self.second_labels.to_list(), choices)
        return table.with_columns(truth=np.array(values))

    def _occupancy(self, arm: int, kind: int, second: int, time: float) -> np.ndarray:
        """The chance of each of the four states at `time`, then the mean time spent in each."""
        from scipy.linalg import expm

        patterns = list(itertools.product((0, 1), repeat=4))
        rates = np.zeros((len(patterns), 8, 8))
        for matrix, x in zip(rates, patterns, strict=True):
            later = self.second_hazard[arm, second] * self.type_effect[kind]
            matrix[_WAITING, _RESPONDED] = self.response_rate[arm]
            matrix[_WAITING, _FAILED] = self.first_hazard[arm] * self.relative_hazard(*x[:2])
            matrix[_RESPONDED, _FAILED] = later * self.relative_hazard(*x)
            matrix[[_WAITING, _RESPONDED], _COMPETED] = self.competing_hazard
        leaving, identity, clock = rates.sum(axis=2, keepdims=True), np.eye(8), np.eye(8, k=4)
        generator = rates - identity * leaving
        if self.round_to is None:
            return expm((generator + clock) * time)[:, _WAITING].mean(axis=0)
        # Rounding each stage up makes a chain that moves at most once per unit.
        unit, steps = self.round_to, math.floor(time / self.round_to + 1e-9)
        moves = -np.expm1(-leaving * unit) / np.where(leaving > 0, leaving, 1)
        whole = np.linalg.matrix_power(identity + generator * moves + clock * unit, steps)
        return (whole @ (identity + clock * (time - steps * unit)))[:, _WAITING].mean(axis=0)
