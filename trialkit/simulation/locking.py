"""Cutting the latent state at a calendar time. Censoring happens here and nowhere else."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from trialkit import columns
from trialkit.analysis.locked import Prepared
from trialkit.contracts import Contract
from trialkit.contracts.simulation import locked_data
from trialkit.simulation.history import history_columns
from trialkit.simulation.state import SAME_TIME, State


@dataclass(eq=False)
class Lock:
    """The trial as seen at `time`. The table is built when first asked for."""

    state: State
    time: float

    @cached_property
    def data(self) -> pl.DataFrame:
        state, time = self.state, self.time
        patients, n = state.patients, state.enrolled_by(time)
        cutoff = np.minimum(state.last_contact[:n], time)
        dropout = patients.dropout[:n]
        censoring = np.minimum(state.elapsed(n, cutoff), dropout)
        dropped = patients.enroll[:n] + dropout <= cutoff
        table = [
            *identity_columns(state, n),
            columns.series("dropout_time", np.where(dropped, dropout, np.nan), nan_to_null=True),
        ]
        for name, kind, at in state.protocol.outcomes:
            latent, seen = patients.values[name][:n], state.observed_at[name][:n] <= time
            if kind == "time":
                table.append(columns.series(name, np.where(seen, latent, censoring)))
                table.append(columns.series(f"{name}_event", seen.astype(np.int64)))
                continue
            table.append(columns.null_unless(columns.series(name, latent), seen))
            if kind == "readout":
                read_at = np.where(seen, at, np.nan)
                table.append(columns.series(f"{name}_readout", read_at, nan_to_null=True))
        switches = state.switches
        if len(switches.patient):
            switches = switches.where(
                (switches.calendar <= np.minimum(state.last_contact[switches.patient], time))
                & (switches.time <= patients.dropout[switches.patient])
            )
        return columns.frame(table + history_columns(state, n, switches))

    @cached_property
    def prepared(self) -> Prepared:
        names, places = self.state.protocol.sorted_arms
        return Prepared(self.data, places[self.state.patients.arm[: self.data.height]], names)

    @cached_property
    def counts(self) -> list[list[int]]:
        """Per arm: the count of each endpoint, then of patients."""
        arm, n_arms = self.state.patients.arm, len(self.state.protocol.arms)
        return [
            np.bincount(arm[times <= self.time], minlength=n_arms).tolist()
            for times in self.state.observed_at.values()
        ]

    @property
    def contract(self) -> Contract:
        return locked_data(self.state.protocol.outcomes, self.time)

    def followup(self) -> pl.DataFrame:
        """Per patient, `followup_time` from enrolment and the `followup_end` that set it."""
        state, n = self.state, self.state.enrolled_by(self.time)
        cutoff = np.minimum(state.last_contact[:n], self.time)
        dropout = state.patients.dropout[:n]
        ends = {
            "dropout": state.patients.enroll[:n] + dropout <= cutoff,
            "data cut-off": cutoff == self.time,
            "end of trial": cutoff == state.protocol.duration,
        }
        return pl.DataFrame(
            {
                "patient_id": np.arange(1, n + 1),
                "followup_time": np.minimum(state.elapsed(n, cutoff), dropout),
                "followup_end": np.select(list(ends.values()), list(ends), "follow-up stopped"),
            }
        )


def identity_columns(state: State, n: int) -> list[pl.Series]:
    """`patient_id`, `arm` and `enroll_time` of the first `n` patients."""
    return [
        columns.series("patient_id", np.arange(1, n + 1, dtype=np.int64)),
        columns.take(state.protocol.arm_labels, state.patients.arm[:n]),
        columns.series("enroll_time", state.patients.enroll[:n]),
    ]


def covering_ties(state: State, time: float) -> float:
    """`time`, raised to any scheduled enrolment or reading that only rounding puts after it."""
    enroll, limit = state.patients.enroll, time * (1 + SAME_TIME)
    for offset in (0.0, *state.protocol.readout_times):
        if due := enroll.searchsorted(limit - offset, "right"):
            time = max(time, float(enroll[due - 1]) + offset)
    return time
