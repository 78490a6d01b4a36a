"""What a built-in design has in place of a `model_builder`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from trialkit.cluster.models.grids import Grid, Params, label
from trialkit.cluster.models.information import information, split
from trialkit.cluster.models.layouts import Layout
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.errors import DesignError


@dataclass(frozen=True, eq=False)
class Template:
    """`single_stage` lists one-stage rivals to a grid; their parameter `grown` is solved for.

    `regressed` says that stage 2 is adjusted for the very contrast that stage 1 tested.
    `spent` counts the degrees of freedom that covariates of clusters take.
    """

    layout: Callable[..., Layout]
    single_stage: Callable[[Grid], list[Params]]
    grown: str
    regressed: bool = False
    spent: int = 0

    def evaluate(self, grid: Grid, fixed: Params) -> tuple[pl.DataFrame, list[Params]]:
        outcome = OutcomeModel.checked(fixed)
        if outcome.effect == 0:
            raise DesignError("delta must not be 0: it is the effect that the trial is to detect.")
        first, df_first = self.measure(grid.stage1, outcome)
        if not first.all():
            raise DesignError(
                f"The model is rank-deficient at {label(grid.stage1[int(first.argmin())])}: stage "
                "1 cannot tell the effect from the period effects. It needs a period in which "
                "some clusters are treated and others are not."
            )
        total, df_total = self.measure(grid.rows(), outcome)
        columns = split(first.repeat(grid.sizes), total) | {
            "b1": np.full(len(total), outcome.effect)
        }
        return pl.DataFrame(columns | {"df_s1": df_first.repeat(grid.sizes), "df_s2": df_total}), []

    def measure(
        self, rows: Sequence[Params], outcome: OutcomeModel
    ) -> tuple[np.ndarray, np.ndarray]:
        """The information and the degrees of freedom, clusters less two, of each row."""
        layouts = [self.layout(**row) for row in rows]
        clusters = np.array([sum(layout.clusters.tolist()) for layout in layouts], dtype=float)
        return information(layouts, outcome), clusters.round() - 2 - self.spent
