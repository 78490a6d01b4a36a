"""The uncensored table of all planned patients, as switching rules and subsets see it."""

from __future__ import annotations

import numpy as np
import polars as pl

from trialkit.fast import columns
from trialkit.simulation.engine.locking import identity_column
from trialkit.simulation.engine.state import State


def latent_columns(state: State) -> list[pl.Series]:
    """The columns of locked data, histories aside. An event that never comes has flag 0."""
    patients = state.patients
    n = len(patients.enroll)
    table = [identity_column(state, name, n) for name in ("patient_id", "arm", "enroll_time")]
    table.append(columns.series("dropout_time", patients.dropout))
    for name, kind, at in state.protocol.outcomes:
        values = patients.values[name]
        table.append(columns.series(name, values, nan_to_null=kind != "time"))
        if kind == "time":
            table.append(columns.series(f"{name}_event", np.isfinite(values).astype(np.int64)))
        elif kind == "readout":
            table.append(columns.series(f"{name}_readout", np.full(n, at)))
    return table
