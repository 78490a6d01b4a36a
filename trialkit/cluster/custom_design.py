"""Designs whose information comes from a user's own model."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.cluster.design import Design, Recipe
from trialkit.cluster.models.custom_model import Builder
from trialkit.cluster.models.grids import Grid, Params, expand, plain
from trialkit.cluster.planning.costs import Costing
from trialkit.contracts.cluster import PUBLISHED
from trialkit.errors import DesignError


def custom(
    *,
    model_builder: Callable[[Params, Params], Mapping[str, Any]],
    stage1_grid: Any,
    stage2_grid: Any,
    resources: Mapping[str, pl.Expr | float],
    fixed_params: Mapping[str, Any] | None = None,
    cost_weights: Mapping[str, float | str] | None = None,
    stage2_resources: Sequence[str] | None = None,
    rho: float = 30,
    n_arms: int = 2,
    cost_fn: Callable[[Params, float], float] | None = None,
    sample_size_fn: Callable[[pl.DataFrame, pl.DataFrame, float], Mapping[str, Any]] | None = None,
    name: str = "custom",
) -> Design:
    """A design of your own.

    A grid is a dict of values to combine, or a table; `stage2_grid` may be a function of the dict
    of stage-1 parameters that returns one. `model_builder(design_params, fixed_params)` gets one
    stage 2, and the constants with the stage-1 parameters and a `cache` dict. It returns a dict
    with `I1_eff`, `I2_eff`, `I_eff`, `w1`, `w2` and `b1`.

    `resources` are named `{kind}_s1` and `{kind}_s2`, and include `n_s1` and `n_s2`.
    `cost_weights` price each kind: by default `n` at 1, `clusters` and `periods` at `rho`.
    The rule weighs the cost of `stage2_resources`, by default all of stage 2, or else
    `cost_fn(model_output, rho)`. `sample_size_fn(opt_designs, models, rho)` replaces the counts.
    """
    functions = {
        "model_builder": model_builder,
        "cost_fn": cost_fn,
        "sample_size_fn": sample_size_fn,
    }
    for role, function in functions.items():
        if not callable(function) and (function is not None or role == "model_builder"):
            raise DesignError(f"{role} must be a function, not {function!r}.")
    fixed = {key: plain(value) for key, value in _mapping("fixed_params", fixed_params).items()}
    grid = Grid.of(
        expand("stage1_grid", stage1_grid),
        lambda first: expand(
            "stage2_grid", stage2_grid(first) if callable(stage2_grid) else stage2_grid
        ),
    )
    formulas = _formulas(resources)
    _check_names([*grid.stage1_names, *grid.stage2_names], list(fixed), list(formulas))
    costing = Costing(
        formulas,
        _weights(cost_weights, formulas),
        arguments.number("rho", rho, at_least=0),
        arguments.whole("n_arms", n_arms),
        _counted(stage2_resources, formulas, cost_fn),
        cost_fn,
    )
    recipe = Recipe(arguments.label("name", name), Builder(model_builder), costing, sample_size_fn)
    return recipe.design(grid, fixed)


def _mapping(name: str, value: Any) -> Params:
    if value is not None and not isinstance(value, Mapping):
        raise DesignError(f"{name} must be a dict, not {value!r}.")
    return {arguments.label(f"A name in {name}", k): v for k, v in (value or {}).items()}


def _formulas(resources: Any) -> dict[str, pl.Expr]:
    formulas = {}
    for name, formula in _mapping("resources", resources).items():
        if not re.fullmatch(r".+_s[12]", name) or name[:-3] in ("cost", "df"):
            raise DesignError(
                f"A resource is named for its kind and stage, like 'n_s1' or 'clusters_s2', and "
                f"its kind is not 'cost' or 'df'; {name!r} will not do."
            )
        if not isinstance(formula, pl.Expr):
            kind = f"Resource {name!r}, unless it is a Polars expression such as pl.col('m1'),"
            formula = pl.lit(arguments.number(kind, formula))
        formulas[name] = formula
    if not {"n_s1", "n_s2"} <= formulas.keys():
        raise DesignError("resources must include 'n_s1' and 'n_s2', the people in each stage.")
    return formulas


def _check_names(parameters: list[str], constants: list[str], resources: list[str]) -> None:
    for name, count in Counter([*parameters, *constants, *resources]).items():
        if count > 1:
            raise DesignError(
                f"{name!r} is used twice among the stages' parameters, fixed_params and resources."
            )
    supplied = {"cache", "rho", "n_arms", "cost", "cost_s1", "total_cost"}
    columns = {column.name for contract in PUBLISHED for column in contract.columns}
    for name in [*parameters, *constants]:
        if name in supplied or (name in parameters and name in columns):
            raise DesignError(f"The name {name!r} has its own meaning here; choose another.")


def _weights(given: Any, formulas: Params) -> dict[str, float | str]:
    kinds = list(dict.fromkeys(name[:-3] for name in formulas))
    if given is None:
        return {"n": 1.0, "clusters": "rho", "periods": "rho"}
    return {
        arguments.choice("kind of resource in cost_weights", kind, kinds): weight
        if isinstance(weight, str)
        else arguments.number(f"The cost weight of {kind!r}", weight, at_least=0)
        for kind, weight in _mapping("cost_weights", given).items()
    }


def _counted(given: Any, formulas: Params, cost_fn: Any) -> list[str] | None:
    if given is None:
        return None
    if cost_fn is not None:
        raise DesignError("Give stage2_resources or cost_fn, not both: each sets the stage-2 cost.")
    options = [name for name in formulas if name.endswith("_s2")]
    names = arguments.listed("stage2_resources", given)
    if not names:
        raise DesignError("stage2_resources is empty: the rule needs a cost to weigh.")
    return list(dict.fromkeys(arguments.choice("stage-2 resource", n, options) for n in names))
