"""The `where=` of a condition: who is in the subset, and from when that is known."""

from __future__ import annotations

import itertools
import math
from typing import Any, cast

import numpy as np
import polars as pl

from trialkit.errors import DesignError
from trialkit.fast import columns
from trialkit.simulation.engine.latent import latent_columns
from trialkit.simulation.engine.state import State
from trialkit.where import check_where, satisfied

_FEW_GROUPS = 256
# By an expression's identity, which stays its own while it is kept here.
_ASKED: dict[int, tuple[pl.Expr, tuple[str, ...], dict[Any, np.ndarray]]] = {}


def check_subset(owner: str, where: pl.Expr, counted: str, example: State) -> None:
    """Refuse a subset whose members cannot be told without seeing the future."""
    outcomes = example.protocol.outcomes
    measured = [column for outcome in outcomes for column in outcome.columns]
    check_where(owner, where, ["patient_id", "arm", "enroll_time", *measured])
    read = set(where.meta.root_names())
    for outcome in outcomes:
        if outcome.form.grows and outcome.name != counted and read & set(outcome.columns):
            raise DesignError(
                f"where of {owner} reads {outcome.name!r}, whose censored value changes from day "
                "to day. Define the event to count as an endpoint of its own, with tk.Joint."
            )
    table = columns.frame(latent_columns(example)).head(1000)
    alone = where.over(pl.int_range(pl.len()))
    if not np.array_equal(satisfied(table, [where]), satisfied(table, [alone])):
        raise DesignError(
            f"where of {owner} must judge each patient alone: a median or rank would take in "
            "patients not yet enrolled. Use a fixed threshold."
        )


def joins_subset_at(state: State, where: pl.Expr) -> np.ndarray:
    """The calendar time from which `where` holds on each patient's observed data; else infinity."""
    if (holds := _members(state, where)) is not None:
        return np.where(holds, state.patients.enroll, np.inf)
    table, read = columns.frame(latent_columns(state)), set(where.meta.root_names())
    readouts = [
        outcome
        for outcome in state.protocol.outcomes
        if outcome.form.is_read_once and read & set(outcome.columns)
    ]
    joins, holds = np.full(table.height, np.inf), np.ones(table.height, dtype=bool)
    for visit in sorted({0.0, *(outcome.at for outcome in readouts)}, reverse=True):
        seen = table
        for outcome in readouts:
            is_read = pl.Series((state.observed_at[outcome.name] < np.inf) & (outcome.at <= visit))
            seen = seen.with_columns(pl.when(is_read).then(pl.col(outcome.columns)).name.keep())
        holds &= satisfied(seen, [where])
        joins[holds] = state.patients.enroll[holds] + visit
    return joins


def groups(
    state: State, where: pl.Expr | None, strata: tuple[str, ...]
) -> tuple[np.ndarray, int] | None:
    """Each planned patient's stratum, or -1 outside the subset, and the number of strata.

    None unless all that is read is baselines with a few values each.
    """
    key = id(where), strata
    if key not in state.groupings:
        crossed = _crossed(state, strata)
        holds = True if where is None else _members(state, where)
        found = None
        if crossed is not None and holds is not None and not any(None in v for v in crossed[1]):
            found = np.where(holds, crossed[0], -1), math.prod(map(len, crossed[1]))
        state.groupings[key] = found
    return cast("tuple[np.ndarray, int] | None", state.groupings[key])


def _crossed(state: State, names: tuple[str, ...]) -> tuple[np.ndarray, tuple[Any, ...]] | None:
    """A code for each patient's combination of these baselines, and each baseline's values."""
    codes, levels = np.zeros(len(state.patients.arm), np.int64), list[Any]()
    for name in names:
        if name not in state.groupings:
            state.groupings[name] = _coded(state, name)
        if (coded := state.groupings[name]) is None:
            return None
        codes = codes * len(coded[1]) + coded[0] if levels else coded[0]
        levels.append(coded[1])
    return (codes, tuple(levels)) if math.prod(map(len, levels)) <= _FEW_GROUPS else None


def _coded(state: State, name: str) -> tuple[np.ndarray, tuple[Any, ...]] | None:
    measure = state.protocol.locked_columns.get(name)
    if measure is None or measure.form.is_outcome or state.patients.values[name].dtype.kind == "f":
        return None
    values = state.patients.values[name].tolist()
    levels = tuple(sorted(set(values), key=str))
    if len(levels) > _FEW_GROUPS:
        return None
    code = {level: place for place, level in enumerate(levels)}
    return np.fromiter(map(code.__getitem__, values), np.int64, len(values)), levels


def _members(state: State, where: pl.Expr) -> np.ndarray | None:
    """`where` is asked once for each combination of values, and not in each trial."""
    if id(where) not in _ASKED:
        if len(_ASKED) > _FEW_GROUPS:
            _ASKED.clear()
        is_plain = "python" not in str(where) and "map_" not in str(where)
        _ASKED[id(where)] = where, tuple(set(where.meta.root_names())) if is_plain else (), {}
    _, names, verdicts = _ASKED[id(where)]
    if not names or (crossed := _crossed(state, names)) is None:
        return None
    codes, levels = crossed
    kinds = tuple(type(values[0]) for values in levels)  # as 1 and True are equal
    if (levels, kinds) not in verdicts:
        table = pl.DataFrame(list(itertools.product(*levels)), schema=names, orient="row")
        verdicts[levels, kinds] = satisfied(table, [where])
    return cast(np.ndarray, verdicts[levels, kinds][codes])
