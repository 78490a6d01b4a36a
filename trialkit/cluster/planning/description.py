"""A plan's inputs as plain data."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from trialkit.cluster.models.custom_model import Builder
from trialkit.cluster.models.grids import plain
from trialkit.cluster.planning.candidates import Candidates
from trialkit.cluster.planning.goal import Goal


def describe(candidates: Candidates, goal: Goal) -> dict[str, Any]:
    recipe, costing = candidates.recipe, candidates.recipe.costing
    functions = {
        "model_builder": recipe.model.function if isinstance(recipe.model, Builder) else None,
        "cost_fn": costing.cost_fn,
        "sample_size_fn": recipe.sample_size_fn,
    }
    kinds = {name[:-3] for name in costing.resources}
    description = {
        "design": recipe.name,
        "fixed_params": candidates.fixed,
        "stage1": candidates.grid.stage1[0],
        "stage2_params": candidates.grid.stage2_names,
        "resources": list(costing.resources),
        "cost_weights": {kind: w for kind, w in costing.weights.items() if kind in kinds},
        "stage2_resources": costing.stage2_resources,
        "rho": costing.rho,
        "n_arms": costing.n_arms,
        "functions": {role: each for role, each in functions.items() if each is not None},
        "power": goal.power,
        "alpha": goal.alpha,
        "planned": goal.planned,
        "method": goal.method,
        "small_sample": goal.small_sample,
    }
    return {name: _as_data(value) for name, value in description.items()}


def _as_data(value: Any) -> Any:
    """What JSON cannot hold is given by name, never by a memory address."""
    value = plain(value)
    if isinstance(value, Mapping):
        return {str(key): _as_data(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_as_data(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__name__", type(value).__name__)
