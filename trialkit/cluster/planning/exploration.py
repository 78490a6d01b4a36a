"""A plan for each stage 1 of a grid."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cluster.design import Design
from trialkit.cluster.models.grids import label, matching
from trialkit.cluster.planning.fixed_design import best_fixed
from trialkit.cluster.planning.solution import Goal, Plan, solve
from trialkit.contracts import enforce
from trialkit.contracts.cluster import COMPARISON, EXPLORATION, HEADLINE
from trialkit.display import Chart, Result
from trialkit.errors import DesignError, TrialkitWarning

_COSTS = ("expected_cost", "max_cost")


def explore(design: Design, goal: Goal) -> Exploration:
    plans, rows = [], []
    for each in design._each_stage1():
        first = each._grid.stage1[0]
        try:
            plan = solve(each, goal)
        except DesignError as problem:
            raise DesignError(f"At {label(first)}: {problem}") from None
        plans.append(plan)
        rows.append(first | {"reachable": plan._policy.reachable} | plan._figures)
    leading = [*design._grid.stage1_names, "reachable", *HEADLINE]
    table = pl.DataFrame(rows, infer_schema_length=None).select(*leading, pl.exclude(leading))
    enforce(EXPLORATION, table, source="The exploration", fused=True)
    return Exploration(design, tuple(plans), table)


def _warn_of_other_assumptions(design: Design, fixed: Design) -> None:
    ours, theirs = (each._fixed | {"rho": each._recipe.costing.rho} for each in (design, fixed))
    names = [
        name
        for name in ("family", "baseline", "delta", "icc", "rho")
        if name in ours and name in theirs and not np.array_equal(ours[name], theirs[name])
    ]
    if names:
        here, there = (label({name: each[name] for name in names}) for each in (ours, theirs))
        message = f"fixed assumes {there} but this design {here}, so the saving is not comparable."
        warnings.warn(message, TrialkitWarning, stacklevel=3)


@dataclass(frozen=True, eq=False, repr=False)
class Exploration(Result):
    """Made by `Design.explore`."""

    design: Design
    _plans: tuple[Plan, ...]
    _table: pl.DataFrame

    @property
    def table(self) -> pl.DataFrame:
        """Each stage 1 with its plan's summary; its most powerful plan's if not `reachable`."""
        return self._table.clone()

    def summary(self) -> pl.DataFrame:
        """The main columns of `table`: reachable designs first, by rising expected cost."""
        columns = [*self.design._grid.stage1_names, "reachable", "power", "expected_n", "max_n"]
        ranked = self._table.sort(~pl.col("reachable"), "expected_cost", maintain_order=True)
        return ranked.select(*columns, *_COSTS)

    def plan(self, **stage1: Any) -> Plan:
        """The plan of this stage 1; with no arguments, the one with the least expected cost."""
        if not stage1:
            stage1 = self._reachable().sort("expected_cost").row(0, named=True)
            stage1 = {name: stage1[name] for name in self.design._grid.stage1_names}
        return self._plans[matching("stage 1", self.design._grid.stage1, stage1)]._vetted()

    def pareto(self, objectives: Sequence[str] = _COSTS) -> pl.DataFrame:
        """The reachable rows that no other beats on all `objectives`, each to be made small.

        A leading minus, as in `"-p_efficacy"`, asks for a large value.
        """
        table, columns = self._table.filter("reachable"), self._objectives(objectives)
        values = table.select(expression.alias(str(i)) for i, expression in enumerate(columns))
        points = values.to_numpy()
        beaten = [
            ((points <= row).all(axis=1) & (points < row).any(axis=1)).any() for row in points
        ]
        return table.filter(~np.array(beaten, dtype=bool)).sort(columns, maintain_order=True)

    def compare_to_fixed(self, fixed: Design | None = None) -> pl.DataFrame:
        """Each stage 1 against the cheapest design that has the same power with no interim.

        That is sought among this design's candidates run straight through, those of `fixed`, and,
        for a built-in design, one-stage trials of the same kind.
        """
        if fixed is not None and not isinstance(fixed, Design):
            raise DesignError(f"fixed must be a cluster design, not {fixed!r}.")
        if fixed is not None:
            _warn_of_other_assumptions(self.design, fixed)
        designs = [self.design] if fixed is None else [self.design, fixed]
        best = best_fixed(designs, self._plans[0]._goal)
        reachable = pl.when("reachable")
        table = self._table.select(
            *self.design._grid.stage1_names,
            *("reachable", "power", "expected_n", *_COSTS),
            **{name: pl.lit(value) for name, value in best.items()},
            saving=reachable.then(1 - pl.col("expected_cost") / best["fixed_cost"]),
            max_cost_ratio=reachable.then(pl.col("max_cost") / best["fixed_cost"]),
        )
        return enforce(COMPARISON, table.fill_nan(None), source="The comparison", fused=True)

    def plot(
        self,
        kind: str = "heatmap",
        *,
        value: str = "expected_cost",
        objectives: Sequence[str] = _COSTS,
    ) -> Chart:
        """`"heatmap"` of the column `value`, `"pareto"` of two `objectives`, or `"saving"`."""
        from trialkit.cluster import charts

        arguments.choice("kind", kind, ("heatmap", "pareto", "saving"))
        names = self.design._grid.stage1_names
        if kind == "heatmap":
            value = arguments.choice("column", value, self._numeric())
            return charts.heatmap(self._table, names, value)
        table = self._reachable()
        if kind == "saving":
            return charts.saving(self.compare_to_fixed(), names)
        axes = [column.meta.output_name() for column in self._objectives(objectives)]
        if len(axes) != 2:
            raise DesignError(f"The Pareto chart needs two objectives, not {len(axes)}.")
        return charts.pareto(table, self.pareto(objectives), names, axes)

    def _numeric(self) -> list[str]:
        return [name for name, dtype in self._table.schema.items() if dtype.is_numeric()]

    def _objectives(self, objectives: Any) -> list[pl.Expr]:
        columns = []
        for objective in arguments.listed("objectives", objectives):
            name = arguments.choice("objective", str(objective).removeprefix("-"), self._numeric())
            columns.append(pl.col(name) if name == objective else -pl.col(name))
        if not columns:
            raise DesignError("objectives is empty: name at least one column of the table.")
        return columns

    def _reachable(self) -> pl.DataFrame:
        if not self._table["reachable"].any():
            self._plans[int(self._table["power"].to_numpy().argmax())]._vetted()
        return self._table.filter("reachable")

    def _display(self) -> tuple[str, pl.DataFrame]:
        heading = (
            f"{self._table.height} choices of stage 1 for a {self.design._recipe.name} design; "
            f"{self._table['reachable'].sum()} reach power {self._plans[0]._goal.power:g}"
        )
        return heading, self.summary()
