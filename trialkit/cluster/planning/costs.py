"""Resources and what they cost."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.cluster.models.custom_model import call, real
from trialkit.cluster.models.grids import Params
from trialkit.errors import DesignError


@dataclass(frozen=True, eq=False)
class Costing:
    """A resource is named `{kind}_s1` or `{kind}_s2`; a weight is a number or a variable's name."""

    resources: Mapping[str, pl.Expr]
    weights: Mapping[str, float | str]
    rho: float
    n_arms: int = 2
    stage2_resources: Sequence[str] | None = None
    cost_fn: Callable[[Params, float], float] | None = None

    def add_to(
        self, table: pl.DataFrame, fixed: Params, outputs: Sequence[Params], labels: Sequence[str]
    ) -> pl.DataFrame:
        """Append the resources, `cost_s1`, `cost` (stage 2, as the rule sees it), `total_cost`."""
        constants = {"n_arms": self.n_arms, "rho": self.rho} | fixed
        constants = {
            name: pl.lit(value)
            for name, value in constants.items()
            if isinstance(value, int | float | str) and name not in table.columns
        }
        table = table.with_columns(**constants)
        for name, formula in self.resources.items():
            table = _with_formula(table, name, formula)
        first, second = ([n for n in self.resources if n.endswith(s)] for s in ("_s1", "_s2"))
        table = _with_formula(table, "cost_s1", self._priced(first))
        if self.cost_fn is None:
            table = _with_formula(table, "cost", self._priced(self.stage2_resources or second))
            spent = self._priced(second)
        else:
            rows = zip(outputs, table.iter_rows(named=True), labels, strict=True)
            costs = [
                real("cost_fn", "cost", call("cost_fn", at, self.cost_fn, out | row, self.rho), at)
                for out, row, at in rows
            ]
            table, spent = (
                table.with_columns(cost=pl.Series(costs, dtype=pl.Float64)),
                pl.col("cost"),
            )
        table = _with_formula(table, "total_cost", pl.col("cost_s1") + spent)
        return table.drop(name for name in constants if name not in self.resources)

    def _priced(self, names: Sequence[str]) -> pl.Expr:
        total = pl.lit(0.0)
        for name in names:
            weight = self.weights.get(name[:-3], 0.0)
            total += pl.col(name) * (pl.col(weight) if isinstance(weight, str) else weight)
        return total


def _with_formula(table: pl.DataFrame, name: str, formula: Any) -> pl.DataFrame:
    for variable in formula.meta.root_names():
        if variable not in table.columns:
            known = arguments.unknown("variable", variable, table.columns)
            raise DesignError(f"{name} cannot be computed. {known}")
    try:
        return table.with_columns(formula.cast(pl.Float64).alias(name))
    except pl.exceptions.PolarsError as problem:
        raise DesignError(f"{name} cannot be computed: {problem}") from None
