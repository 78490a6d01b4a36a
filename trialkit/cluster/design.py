"""A design: its grid of candidates, with the information and cost of each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cluster.models.builtin_model import Template
from trialkit.cluster.models.custom_model import Builder
from trialkit.cluster.models.grids import Grid, Params, label, plain
from trialkit.cluster.planning.costs import Costing
from trialkit.contracts import enforce
from trialkit.contracts.cluster import MODEL_BUILDER, candidates_contract
from trialkit.display import Result
from trialkit.errors import DesignError

if TYPE_CHECKING:
    from trialkit.cluster.planning.exploration import Exploration
    from trialkit.cluster.planning.solution import Plan


@dataclass(frozen=True, eq=False)
class Recipe:
    """All of a design that stays when its grid or its constants change."""

    name: str
    model: Template | Builder
    costing: Costing
    sample_size_fn: Callable[..., Mapping[str, Any]] | None = None

    def design(self, grid: Grid, fixed: Params) -> Design:
        rows = grid.rows()
        labels = list(map(label, rows))
        table, outputs = self.model.evaluate(grid, fixed)
        places = {
            "stage1": pl.Series(np.arange(len(grid.sizes)).repeat(grid.sizes), dtype=pl.Int64),
            "grid_row": pl.Series(labels),
        }
        checks: Params = {"row_numbers": range(1, len(rows) + 1)}
        checks["fused"] = isinstance(self.model, Template)
        enforce(MODEL_BUILDER, table.with_columns(**places), source="model_builder", **checks)
        parameters = pl.DataFrame(
            {name: [row[name] for row in rows] for name in rows[0]}, strict=False
        )
        table = self.costing.add_to(parameters.hstack(table), fixed, outputs, labels)
        source = "The resources" + (" or cost_fn" if self.costing.cost_fn else "")
        contract = candidates_contract(tuple(self.costing.resources))
        enforce(contract, table.with_columns(**places), source=f"{source} of this design", **checks)
        return Design(self, grid, fixed, table.fill_nan(None))


@dataclass(frozen=True, eq=False, repr=False)
class Design(Result):
    """Made by `parallel`, `crossover`, `stepped_wedge` or `custom`."""

    _recipe: Recipe
    _grid: Grid
    _fixed: Params
    _models: pl.DataFrame

    def models(self) -> pl.DataFrame:
        """One row per candidate: its parameters, information, weights, resources and costs."""
        return self._models.clone()

    def plan(
        self,
        power: float = 0.8,
        *,
        alpha: float = 0.05,
        planned: Mapping[str, Any] | None = None,
        method: str = "lambda",
        small_sample: bool = False,
    ) -> Plan:
        """The rule that reaches `power` with a two-sided type I error of exactly `alpha`.

        The weights are those of the stage 2 in `planned`, or else those with the least expected
        cost. `method="lambda"` trades conditional power against cost; `"cost_cap"` finds the
        least maximum cost. `small_sample=True` takes t statistics; use it under 30 clusters.
        """
        from trialkit.cluster.planning.solution import Goal, solve

        goal = Goal.checked(power, alpha, planned, method, small_sample)
        if len(self._grid.stage1) > 1:
            raise DesignError(
                f"This design has {len(self._grid.stage1)} choices of stage 1, and a plan needs "
                f"one. Give each of {', '.join(self._grid.stage1_names)} one value, or use "
                f".explore().plan({label(self._grid.stage1[0])})."
            )
        return solve(self, goal)._vetted()

    def explore(
        self,
        power: float = 0.8,
        *,
        alpha: float = 0.05,
        planned: Mapping[str, Any] | None = None,
        method: str = "lambda",
        small_sample: bool = False,
    ) -> Exploration:
        """A plan for each stage 1 of the grid. The arguments are those of `plan`."""
        from trialkit.cluster.planning.exploration import explore
        from trialkit.cluster.planning.solution import Goal

        return explore(self, Goal.checked(power, alpha, planned, method, small_sample))

    def _each_stage1(self) -> Iterator[Design]:
        start = 0
        for first, following in zip(self._grid.stage1, self._grid.stage2, strict=True):
            models = self._models.slice(start, len(following))
            yield Design(self._recipe, Grid((first,), (following,)), self._fixed, models)
            start += len(following)

    def _changed(self, changes: Mapping[str, Any]) -> Design:
        """The same design under other values of its constants."""
        options = list(self._fixed)
        if isinstance(self._recipe.model, Template):
            options = ["icc", "cac", "baseline", "delta"]
        for name in changes:
            arguments.choice("parameter", name, options)
        if not changes:
            return self
        changed = {name: plain(value) for name, value in changes.items()}
        return self._recipe.design(self._grid, self._fixed | changed)

    def _display(self) -> tuple[str, pl.DataFrame]:
        shown = {k: v for k, v in self._fixed.items() if isinstance(v, int | float | str)}
        heading = (
            f"Cluster trial, {self._recipe.name} design ({label(shown)}): "
            f"{len(self._grid.stage1)} of stage 1, {self._models.height} candidates"
        )
        names = [*self._grid.stage1_names, *self._grid.stage2_names]
        return heading, self._models.select(*names, "I1_eff", "I2_eff", "w1", "n_s2", "cost")
