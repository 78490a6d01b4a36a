"""The uncensored table of all planned patients, as switching rules and subsets see it."""

from __future__ import annotations

import numpy as np
import polars as pl

from trialkit.fast import columns
from trialkit.simulation.engine.state import State
from trialkit.simulation.switching.pool import Pool, Source


def latent_sources(state: State) -> dict[str, Source]:
    """The columns of locked data, histories aside. An event that never comes has flag 0."""
    patients = state.patients
    n = len(patients.enroll)
    sources: dict[str, Source] = {
        "patient_id": np.arange(1, n + 1, dtype=np.int64),
        "arm": lambda rows: columns.take(state.protocol.arm_labels, patients.arm[rows]),
        "enroll_time": patients.enroll,
        "dropout_time": patients.dropout,
    }
    for each in state.protocol.outcomes:
        sources[each.name] = values = patients.values[each.name]
        if each.form.suffix:
            sources[each.columns[1]] = each.form.latent_companion(each, values)
    return sources


def latent_columns(state: State) -> list[pl.Series]:
    return Pool(latent_sources(state), np.arange(len(state.patients.enroll))).columns()
