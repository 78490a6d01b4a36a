"""Hypothesis strategies for the tables that switching rules receive."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl
from hypothesis import strategies as st

from trialkit import arguments
from trialkit.contracts.measures import times_in
from trialkit.errors import DesignError
from trialkit.fast import columns
from trialkit.simulation import Design
from trialkit.simulation.engine.latent import latent_columns
from trialkit.simulation.engine.offers import eligible, pool_table
from trialkit.simulation.engine.planning import first_plan
from trialkit.simulation.engine.state import State
from trialkit.simulation.trial_design import blueprint_of
from trialkit.where import satisfied


def patient_tables(
    design: Design, *, opening: float | None = None
) -> st.SearchStrategy[pl.DataFrame]:
    """A Hypothesis strategy for the eligible patients that a switching rule's `what` receives.

    Event times are stretched, squeezed and rounded into ties, in ways that keep their order within
    a patient and satisfy each arm's `where`.

    Args:
        design: The `Design` whose patients are drawn.
        opening: The calendar time at which crossover opens; by default any.

    Returns:
        A strategy of non-empty `DataFrame`s: the columns of locked data, uncensored, with
        `earliest_crossover_calendar_time` and `earliest_crossover_time_from_enrollment`.
    """
    if not isinstance(design, Design):
        raise DesignError(f"design must be a tk.Design, not {type(design).__name__}.")
    fixed = None if opening is None else arguments.number("opening", opening, at_least=0)

    @st.composite
    def tables(draw: st.DrawFn) -> pl.DataFrame:
        state = first_plan(
            blueprint_of(design).protocol, 0, draw(st.integers(0, 1000)), thorough=False
        )
        state = _distorted(state, draw(st.sampled_from([1, 1, 0.1, 10])), draw(st.booleans()))
        time = fixed
        if time is None:
            # Milestones fall exactly on enrolments and events, so those times matter most.
            times = np.unique(np.concatenate([[0.0], *state.observed_at.values()]))
            times = times[np.isfinite(times)]
            time = float(times[draw(st.integers(0, 20)) * (len(times) - 1) // 20])
        pool = pool_table(state, time, eligible(state, time) & _pass_arm_filters(state))
        return pool if draw(st.booleans()) else pool.head(draw(st.integers(1, 8)))

    return tables().filter(lambda pool: pool.height > 0)


def _distorted(state: State, scale: float, tied: bool) -> State:
    values = dict(state.patients.values)
    for name in times_in(state.protocol.outcomes):
        values[name] = np.ceil(values[name] * scale) if tied else values[name] * scale
    return replace(state, patients=state.patients._replace(values=values))


def _pass_arm_filters(state: State) -> np.ndarray:
    table = columns.frame(latent_columns(state))
    arms = state.protocol.arms
    filters = [(pl.col("arm") != arm.name) | arm.where for arm in arms if arm.where is not None]
    return satisfied(table, filters)
