"""The `where=` of a condition: who is in the subset, and from when that is known."""

from __future__ import annotations

import numpy as np
import polars as pl

from trialkit.errors import DesignError
from trialkit.fast import columns
from trialkit.simulation.engine.latent import latent_columns
from trialkit.simulation.engine.state import State
from trialkit.where import check_where, satisfied


def check_subset(owner: str, where: pl.Expr, counted: str, example: State) -> None:
    """Refuse a subset whose members cannot be told without seeing the future."""
    outcomes = example.protocol.outcomes
    measured = [column for outcome in outcomes for column in outcome.columns]
    check_where(owner, where, ["patient_id", "arm", "enroll_time", *measured])
    read = set(where.meta.root_names())
    for outcome in outcomes:
        if outcome.kind == "time" and outcome.name != counted and read & set(outcome.columns):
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
    table, read = columns.frame(latent_columns(state)), set(where.meta.root_names())
    readouts = [
        outcome
        for outcome in state.protocol.outcomes
        if outcome.kind == "readout" and read & set(outcome.columns)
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
