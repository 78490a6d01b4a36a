"""Running a user's `sample_size_fn`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import polars as pl

from trialkit.cluster.models.alignment import index_of
from trialkit.contracts import enforce
from trialkit.contracts.cluster import EXPLORATION, SAMPLE_SIZE
from trialkit.errors import ContractError

_REPLACEABLE = {"expected_cost", "expected_cost_h0", "min_cost", "max_cost"}
_LIMITS = {"n_total_min": "min_n", "n_total_max": "max_n"}


def custom_sizes(
    function: Callable[..., Mapping[str, Any]],
    rules: pl.DataFrame,
    models: pl.DataFrame,
    rho: float,
) -> tuple[np.ndarray, dict[str, float]]:
    """The total size for each row of `rules`, and the figures that go into the summary."""
    lower, upper, decision = pl.col("z1_lower"), pl.col("z1_upper"), pl.col("decision")
    middle = pl.when(lower.is_infinite()).then(upper).when(upper.is_infinite()).then(lower)
    given = rules.with_columns(
        (decision == "continue").alias("continue"),
        z1=middle.otherwise((lower + upper) / 2),
        efficacy_stop=decision.is_in(["efficacy", "harm"]),
        futility_stop=decision == "futility",
        cp=pl.mean_horizontal("conditional_power_min", "conditional_power_max"),
    )
    returned = function(given, models, rho)
    if not isinstance(returned, Mapping):
        raise ContractError(f"sample_size_fn must return a dict, not {type(returned).__name__}.")
    columns = {
        name: _numbers(name, returned[name], rules.height if name == "n_stage2" else None)
        for name in ("n_stage1", "n_stage2", *_LIMITS)
        if name in returned
    }
    table = given.select("decision").with_columns(**{k: pl.lit(v) for k, v in columns.items()})
    enforce(SAMPLE_SIZE, table, source="sample_size_fn")
    figures = {ours: table[theirs][0] for theirs, ours in _LIMITS.items() if theirs in columns}
    sizes = (table["n_stage1"] + table["n_stage2"]).to_numpy()
    return sizes, figures | _metrics(returned.get("metrics", {}), models)


def _metrics(metrics: Any, models: pl.DataFrame) -> dict[str, float]:
    if not isinstance(metrics, Mapping):
        raise ContractError(f"sample_size_fn must give metrics as a dict, not {metrics!r}.")
    taken = {*(column.name for column in EXPLORATION.columns), *models.columns} - _REPLACEABLE
    for name in metrics:
        if not isinstance(name, str) or name in taken:
            raise ContractError(
                f"sample_size_fn cannot name a metric {name!r}; choose another name."
            )
    return {name: _numbers(name, value, None) for name, value in metrics.items()}


def _numbers(name: str, value: Any, rows: int | None) -> Any:
    """One finite number, or a Series with `rows` of them."""
    index = index_of(value)
    if rows is not None and index is not None and set(index) == set(range(rows)):
        value = value.sort_index()  # the rows of the rules, which the function may have sorted
    array = np.asarray(value)
    shape = () if rows is None else (rows,)
    if array.dtype.kind not in "iuf" or array.shape != shape or not np.isfinite(array).all():
        wanted = "one finite number" if rows is None else f"a finite number for each of {rows} rows"
        raise ContractError(f"sample_size_fn must give {name} as {wanted}, not {array.tolist()!r}.")
    return float(array) if rows is None else pl.Series(array, dtype=pl.Float64)
