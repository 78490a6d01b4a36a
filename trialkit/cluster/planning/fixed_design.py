"""The cheapest design that has the target power with no interim analysis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from scipy.special import nctdtr, ndtr, ndtri, stdtrit

from trialkit.cautions import named, warn
from trialkit.cluster.models.builtin_model import Template
from trialkit.cluster.models.grids import Grid, Params, label
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.cluster.planning.candidates import Candidates
from trialkit.cluster.planning.goal import Goal
from trialkit.errors import DesignError

_LARGEST = 2**17  # clusters an arm, or people a cluster-period


def best_fixed(designs: Sequence[Candidates], goal: Goal) -> Params:
    rivals = [*designs, *filter(None, [_single_stage(designs[0], goal)])]
    options = pl.concat(table for design in rivals for table in _options(design, goal))
    enough = options.filter(pl.col("fixed_power") >= goal.power)
    if enough.is_empty():
        best = math.floor(options["fixed_power"].to_numpy().max() * 1e4) / 1e4
        raise DesignError(
            f"No design without an interim has power {goal.power:g}: the best reachable is "
            f"{best:.4f}. Pass a design with a larger grid as fixed.",
            code="target-missed",
        )
    return enough.sort("fixed_cost", -pl.col("fixed_power"), maintain_order=True).row(0, named=True)


def _options(candidates: Candidates, goal: Goal) -> list[pl.DataFrame]:
    """Each stage 1 alone, and each candidate run straight through."""
    models, grid = candidates.models, candidates.grid
    alone = models[np.cumsum([0, *grid.sizes[:-1]])]
    tables = []
    for params, rows, information, df, n, cost in (
        (grid.stage1, alone, "I1_eff", "df_s1", alone["n_s1"], "cost_s1"),
        (grid.rows(), models, "I_eff", "df_s2", models["n_s1"] + models["n_s2"], "total_cost"),
    ):
        if goal.small_sample and df not in rows.columns:
            raise DesignError(f"A small-sample comparison needs {df} from model_builder.")
        mean = (rows["b1"].abs() * rows[information].sqrt()).to_numpy()
        power = _power(mean, rows[df].to_numpy() if goal.small_sample else None, goal)
        columns = {"fixed_design": list(map(label, params)), "fixed_power": power}
        tables.append(pl.DataFrame(columns | {"fixed_n": n, "fixed_cost": rows[cost]}))
    return tables


def _power(mean: np.ndarray, df: Any, goal: Goal) -> np.ndarray:
    normal = ndtr(mean + ndtri(goal.alpha / 2))
    if not goal.small_sample:
        return normal
    usable = np.where(df >= 1, df, 1)
    missed = nctdtr(usable, mean, -stdtrit(usable, goal.alpha / 2))
    return np.where(df >= 1, np.where(np.isnan(missed), normal, 1 - missed), 0.0)


def _single_stage(candidates: Candidates, goal: Goal) -> Candidates | None:
    """One-stage trials of a built-in kind, each just large enough, by bisection side by side."""
    template = candidates.recipe.model
    if not isinstance(template, Template):
        return None
    outcome, shapes = OutcomeModel.checked(candidates.fixed), template.single_stage(candidates.grid)
    low, high = np.zeros(len(shapes), dtype=int), np.full(len(shapes), _LARGEST)

    def sized(values: np.ndarray) -> list[Params]:
        pairs = zip(shapes, values.tolist(), strict=True)
        return [shape | {template.grown: value} for shape, value in pairs]

    while (high - low > 1).any():
        middle = (low + high) // 2
        information, df = template.measure(sized(middle), outcome)
        enough = _power(abs(outcome.effect) * np.sqrt(information), df, goal) >= goal.power
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    found = [row for row, value in zip(sized(high), high, strict=True) if value < _LARGEST]
    nothing = dict.fromkeys(candidates.grid.stage2_names, 0)
    return (
        candidates.recipe.candidates(Grid.of(found, lambda _: [nothing]), candidates.fixed)
        if found
        else None
    )


def warn_of_other_assumptions(own: Candidates, fixed: Candidates) -> None:
    ours, theirs = (each.fixed | {"rho": each.recipe.costing.rho} for each in (own, fixed))
    names = [
        name
        for name in ("family", "baseline", "delta", "icc", "rho")
        if name in ours and name in theirs and not np.array_equal(ours[name], theirs[name])
    ]
    if names:
        here, there = (label({name: each[name] for name in names}) for each in (ours, theirs))
        message = f"assumes {there} but this design {here}, so the saving is not comparable."
        warn("other-assumptions", f"{named('fixed')} {message}")
