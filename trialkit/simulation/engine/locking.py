"""Cutting the latent state at a calendar time. Censoring happens here and nowhere else."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import polars as pl

from trialkit.analysis.survival.risk_sets import RiskTable
from trialkit.contracts import Contract
from trialkit.contracts.simulation import locked_data
from trialkit.fast import columns, small_frames
from trialkit.fast.locked import Prepared
from trialkit.simulation.engine import at_risk, kernels
from trialkit.simulation.engine.state import SAME_TIME, State
from trialkit.simulation.switching.history import history_columns


class Lock:
    """The trial as seen at `time`. Its table is built when first asked for."""

    def __init__(self, state: State, time: float) -> None:
        self.state, self.time = state, time
        self.n = state.enrolled_by(time)

    @cached_property
    def data(self) -> pl.DataFrame:
        state, n = self.state, self.n
        patients = state.patients
        dropout = np.where(self._dropped_out(), patients.dropout[:n], np.nan)
        table = identity_columns(state, n)
        table.append(columns.series("dropout_time", dropout, nan_to_null=True))
        for name, kind, at in state.protocol.outcomes:
            latent, seen = patients.values[name][:n], self._seen(name)
            if kind == "time":
                table.append(columns.series(name, self._censored(name)))
                table.append(columns.series(f"{name}_event", seen.astype(np.int64)))
                continue
            table.append(columns.null_unless(columns.series(name, latent), seen))
            if kind == "readout":
                read_at = np.where(seen, at, np.nan)
                table.append(columns.series(f"{name}_readout", read_at, nan_to_null=True))
        switches = state.switches
        if len(switches.patient):
            who = switches.patient
            made = switches.calendar <= np.minimum(state.last_contact[who], self.time)
            made &= switches.time <= patients.dropout[who]
            if state.deaths is not None:  # a later rule may have brought the death forward
                made &= switches.time < state.deaths[who]
            switches = switches.where(made)
        return columns.frame(
            table + history_columns(state.protocol.arm_names, patients.arm[:n], switches)
        )

    def lazy(self) -> pl.LazyFrame:
        """The table as users get it, with the arrays behind it on hand for the analyses."""
        names, places = self.state.protocol.sorted_arms
        arms = places[self.state.patients.arm[: self.n]]
        ready = Prepared(lambda: self.data, self._numbers, arms, names)
        return ready.attached_to(small_frames.lazy(ready.frame, self.n))

    def risk_table(self, endpoint: str, control: int) -> RiskTable:
        """Of the arm numbered `control` and all others."""
        dates, arm = self.state.observed_at[endpoint], self.state.patients.arm
        return at_risk.risk_table(self._censored(endpoint), dates, self.time, arm, control)

    def _numbers(self, column: str) -> np.ndarray | None:
        for name, kind, _ in self.state.protocol.outcomes:
            if kind == "time" and column == name:
                return self._censored(name)
            if kind == "time" and column == f"{name}_event":
                return self._seen(name).astype(float)
            if column == name and (latent := self.state.patients.values[name]).dtype.kind != "O":
                return np.where(self._seen(name), latent[: self.n], np.nan)
        return None

    def _seen(self, name: str) -> np.ndarray:
        return self.state.observed_at[name][: self.n] <= self.time

    def _censored(self, name: str) -> np.ndarray:
        times, dates = self.state.patients.values[name], self.state.observed_at[name]
        return kernels.censored(times, dates, self.time, self._followed)

    @cached_property
    def _followed(self) -> np.ndarray:
        """Each patient's time under observation."""
        elapsed = self.state.elapsed(self._cutoff())
        return np.minimum(elapsed, self.state.lost[: self.n], out=elapsed)

    def _cutoff(self) -> np.ndarray:
        return np.minimum(self.state.last_contact[: self.n], self.time)

    def _dropped_out(self) -> np.ndarray:
        patients, deaths, n = self.state.patients, self.state.deaths, self.n
        due = patients.enroll[:n] + patients.dropout[:n] <= self._cutoff()
        return due if deaths is None else due & (patients.dropout[:n] < deaths[:n])

    @cached_property
    def counts(self) -> list[list[int]]:
        """Per arm: the count of each endpoint, then of patients."""
        arm, n_arms = self.state.patients.arm, len(self.state.protocol.arms)
        return [
            kernels.count_by_arm(times, self.time, arm, n_arms).tolist()
            for times in self.state.observed_at.values()
        ]

    @property
    def contract(self) -> Contract:
        return locked_data(self.state.protocol.outcomes, self.time, self.state.protocol.death)

    def followup(self) -> pl.DataFrame:
        """Per patient, `followup_time` from enrolment and the `followup_end` that set it."""
        death = self.state.protocol.death
        ends = {
            "death": np.zeros(self.n, dtype=bool) if death is None else self._seen(death),
            "dropout": self._dropped_out(),
            "data cut-off": self._cutoff() == self.time,
            "end of trial": self._cutoff() == self.state.protocol.duration,
        }
        return pl.DataFrame(
            {
                "patient_id": np.arange(1, self.n + 1),
                "followup_time": self._followed,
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
