"""A plan for each stage 1 of a grid, and the choice among them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cluster.models.grids import label
from trialkit.cluster.planning.candidates import Candidates
from trialkit.cluster.planning.fixed_design import best_fixed
from trialkit.cluster.planning.goal import Goal
from trialkit.cluster.planning.solution import Solution, solve
from trialkit.contracts import enforce
from trialkit.contracts.cluster import COMPARISON, EXPLORATION, HEADLINE
from trialkit.errors import DesignError

COSTS = ("expected_cost", "max_cost")


def explore(candidates: Candidates, goal: Goal) -> tuple[tuple[Solution, ...], pl.DataFrame]:
    solutions, rows = [], []
    for each in candidates.each_stage1():
        first = each.grid.stage1[0]
        try:
            solution = solve(each, goal)
        except DesignError as problem:
            raise DesignError(f"At {label(first)}: {problem}") from None
        solutions.append(solution)
        rows.append(first | {"reachable": solution.policy.reachable} | solution.figures)
    leading = [*candidates.grid.stage1_names, "reachable", *HEADLINE]
    table = pl.DataFrame(rows, infer_schema_length=None).select(*leading, pl.exclude(leading))
    enforce(EXPLORATION, table, source="The exploration", fused=True)
    return tuple(solutions), table


def pareto_front(table: pl.DataFrame, objectives: Any) -> pl.DataFrame:
    table, columns = table.filter("reachable"), to_minimise(table, objectives)
    values = table.select(expression.alias(str(i)) for i, expression in enumerate(columns))
    points = values.to_numpy()
    beaten = [((points <= row).all(axis=1) & (points < row).any(axis=1)).any() for row in points]
    return table.filter(~np.array(beaten, dtype=bool)).sort(columns, maintain_order=True)


def against_fixed(table: pl.DataFrame, designs: Sequence[Candidates], goal: Goal) -> pl.DataFrame:
    """`table` explores the first of `designs`; the fixed design is sought among them all."""
    best = best_fixed(designs, goal)
    reachable = pl.when("reachable")
    table = table.select(
        *designs[0].grid.stage1_names,
        *("reachable", "power", "expected_n", *COSTS),
        **{name: pl.lit(value) for name, value in best.items()},
        saving=reachable.then(1 - pl.col("expected_cost") / best["fixed_cost"]),
        max_cost_ratio=reachable.then(pl.col("max_cost") / best["fixed_cost"]),
    )
    return enforce(COMPARISON, table.fill_nan(None), source="The comparison", fused=True)


def numeric_columns(table: pl.DataFrame) -> list[str]:
    return [name for name, dtype in table.schema.items() if dtype.is_numeric()]


def to_minimise(table: pl.DataFrame, objectives: Any) -> list[pl.Expr]:
    columns = []
    for objective in arguments.listed("objectives", objectives):
        name = arguments.choice(
            "objective", str(objective).removeprefix("-"), numeric_columns(table)
        )
        columns.append(pl.col(name) if name == objective else -pl.col(name))
    if not columns:
        raise DesignError("objectives is empty: name at least one column of the table.")
    return columns
