"""A grid of candidates, with the information and cost of each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cluster.models.builtin_model import Template
from trialkit.cluster.models.custom_model import Builder
from trialkit.cluster.models.grids import Grid, Params, label, plain
from trialkit.cluster.models.terms import Terms, built_in_terms
from trialkit.cluster.planning.costs import Costing
from trialkit.contracts import enforce
from trialkit.contracts.cluster import MODEL_BUILDER, candidates_contract


@dataclass(frozen=True, eq=False)
class Recipe:
    """All of a design that stays when its grid or its constants change."""

    name: str
    model: Template | Builder
    costing: Costing
    sample_size_fn: Callable[..., Mapping[str, Any]] | None = None

    @property
    def terms(self) -> Terms:
        return built_in_terms(self.name) if isinstance(self.model, Template) else {}

    def candidates(self, grid: Grid, fixed: Params) -> Candidates:
        rows = grid.rows()
        row_labels = list(map(label, rows))
        table, outputs = self.model.evaluate(grid, fixed)
        places = {
            "stage1": pl.Series(np.arange(len(grid.sizes)).repeat(grid.sizes), dtype=pl.Int64),
            "grid_row": pl.Series(row_labels),
        }
        checks: Params = {"row_numbers": range(1, len(rows) + 1)}
        checks["fused"] = isinstance(self.model, Template)
        enforce(MODEL_BUILDER, table.with_columns(**places), source="model_builder", **checks)
        parameters = pl.DataFrame(
            {name: [row[name] for row in rows] for name in rows[0]}, strict=False
        )
        table = self.costing.add_to(parameters.hstack(table), fixed, outputs, row_labels)
        source = "The resources" + (" or cost_fn" if self.costing.cost_fn else "")
        contract = candidates_contract(tuple(self.costing.resources))
        enforce(contract, table.with_columns(**places), source=f"{source} of this design", **checks)
        return Candidates(self, grid, fixed, table.fill_nan(None))


@dataclass(frozen=True, eq=False)
class Candidates:
    """`models` has a row for each row of `grid`, under the constants in `fixed`."""

    recipe: Recipe
    grid: Grid
    fixed: Params
    models: pl.DataFrame

    def each_stage1(self) -> Iterator[Candidates]:
        start = 0
        for first, following in zip(self.grid.stage1, self.grid.stage2, strict=True):
            models = self.models.slice(start, len(following))
            yield Candidates(self.recipe, Grid((first,), (following,)), self.fixed, models)
            start += len(following)

    def changed(self, changes: Mapping[str, Any]) -> Candidates:
        """The same grid under other values of its constants."""
        options = list(self.fixed)
        if isinstance(self.recipe.model, Template):
            options = ["icc", "cac", "baseline", "delta", "cv"]
            options += ["iac"] * ("iac" in self.fixed)
        for name in changes:
            arguments.choice("parameter", name, options)
        if not changes:
            return self
        changed = {name: plain(value) for name, value in changes.items()}
        return self.recipe.candidates(self.grid, self.fixed | changed)
