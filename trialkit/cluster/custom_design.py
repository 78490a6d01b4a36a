"""Designs whose information comes from a user's own model."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.cautions import keeps_cautions
from trialkit.cluster.design import Design
from trialkit.cluster.models.custom_model import Builder
from trialkit.cluster.models.grids import Grid, Params, expand, plain
from trialkit.cluster.planning.candidates import Recipe
from trialkit.cluster.planning.costs import Costing
from trialkit.contracts.cluster import PUBLISHED
from trialkit.errors import DesignError


@keeps_cautions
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
    """A design whose information comes from a model of your own.

    Args:
        model_builder: Called as `model_builder(design_params, fixed_params)` with one stage 2,
            and with the constants, the stage-1 parameters and a `cache` dict. It returns a dict
            with `I1_eff`, `I2_eff`, `I_eff`, `w1` and `w2` (see `efficient_score_decomposition`),
            `b1` (see `link_effect`) and, for a small-sample plan, `df_s1` and `df_s2`.
        stage1_grid: The choices of stage 1: a dict of values to combine, or a table.
        stage2_grid: The same for stage 2, or a function of the dict of stage-1 parameters that
            returns one.
        resources: Polars expressions or numbers named `{kind}_s1` or `{kind}_s2`, including `n_s1`
            and `n_s2`, the people in each stage. They may use parameters, constants, `n_arms`,
            `rho`, the builder's outputs and earlier resources.
        fixed_params: Constants, such as the ICC. `Plan.interim` can replace any of them.
        cost_weights: The price of each kind of resource, as a number or a variable's name; a kind
            left out is free. By default `n` costs 1, and `clusters` and `periods` cost `rho`.
        stage2_resources: The resources whose cost the rule weighs; by default all of stage 2.
        rho: The default cost of a cluster and of a period, where a person costs 1.
        n_arms: The number of arms, for `resources` to use.
        cost_fn: `cost_fn(model_output, rho)` gives the cost of stage 2, in place of its weighted
            resources. `model_output` also holds the parameters and resources.
        sample_size_fn: `sample_size_fn(opt_designs, models, rho)` replaces the counts of people.
            It gets `plan.rules` with `z1`, `continue`, `efficacy_stop`, `futility_stop` and `cp`
            added, and the design's models. It returns a dict with `n_stage1`, `n_stage2` for each
            rule, and optionally `n_total_min`, `n_total_max` and a dict of `metrics`.
        name: What headings and exports call the design.

    Returns:
        A `Design`, to `plan` or to `explore`.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> def new_clusters(design_params, fixed_params):
        ...     p = fixed_params | design_params
        ...     each = 20 / (1 + 19 * p["icc"]) / 2  # from a cluster of 20 in each arm
        ...     first, second = each * p["k1"], each * p["k2"]
        ...     total = first + second
        ...     weights = {"w1": (first / total) ** 0.5, "w2": (second / total) ** 0.5}
        ...     return {"I1_eff": first, "I2_eff": second, "I_eff": total, "b1": 0.3} | weights
        >>> design = tk.cluster.custom(
        ...     model_builder=new_clusters,
        ...     stage1_grid={"k1": 10},
        ...     stage2_grid={"k2": [5, 10, 15]},
        ...     fixed_params={"icc": 0.05},
        ...     resources={"n_s1": 40 * pl.col("k1"), "n_s2": 40 * pl.col("k2")},
        ... )
        >>> round(design.plan(power=0.8).summary()["expected_n"][0])
        563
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
    return Design(recipe.candidates(grid, fixed))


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
