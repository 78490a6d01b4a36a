"""Cutting the latent state at a calendar time. Censoring happens here and nowhere else."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection

import numpy as np
import polars as pl

from trialkit.analysis.survival.risk_sets import RiskTable
from trialkit.contracts import Contract
from trialkit.contracts.measures import Measure
from trialkit.contracts.simulation import locked_data
from trialkit.fast import columns, small_frames
from trialkit.fast.cached import cached
from trialkit.fast.locked import Prepared
from trialkit.replicates.seeds import stream
from trialkit.simulation.engine import at_risk, kernels
from trialkit.simulation.engine.state import State, never
from trialkit.simulation.switching.history import trajectories

_EVENT_STREAM = 7


class Lock:
    """The trial as seen at `time`. Its table is built when first asked for."""

    def __init__(self, state: State, time: float) -> None:
        self.state, self.time = state, time
        self.n = state.enrolled_by(time)

    @cached
    def data(self) -> pl.DataFrame:
        return columns.frame([self._column(name) for name in self.state.protocol.locked_columns])

    def _narrow(self, names: Collection[str]) -> pl.DataFrame | None:
        """Just these columns; None if the whole table is at hand, or lacks one of them."""
        known = self.state.protocol.locked_columns
        if "data" in vars(self) or not all(name in known for name in names):
            return None
        return columns.frame([self._column(name) for name in names])

    def _column(self, name: str) -> pl.Series:
        state, n = self.state, self.n
        if (outcome := state.protocol.locked_columns[name]) is not None:
            return self._measured(name, outcome)
        if name == "dropout_time":
            dropout = np.where(self._dropped_out(), state.patients.dropout[:n], np.nan)
            return columns.series(name, dropout, nan_to_null=True)
        if name == "regimen_trajectory":
            made = state.switches.where(self._made())
            return trajectories(state.protocol.arm_names, state.patients.arm[:n], made)
        if name == "n_switches":
            return columns.series(
                name, np.bincount(state.switches.patient[self._made()], minlength=n)
            )
        if name == "arm":
            return columns.take(state.protocol.arm_labels, state.patients.arm[:n])
        if name == "patient_id":
            return columns.series(name, np.arange(1, n + 1, dtype=np.int64))
        return columns.series(name, state.patients.enroll[:n])

    def _measured(self, column: str, outcome: Measure) -> pl.Series:
        name = outcome.name
        if column != name:
            return columns.series(column, outcome.form.companion(outcome, self), nan_to_null=True)
        if (values := outcome.form.value(outcome, self)) is not None:
            return columns.series(name, values)
        return columns.null_unless(columns.series(name, self.latent(name)), self.seen(name))

    def _made(self) -> np.ndarray:
        """Which of the switches are made by now."""
        state, (who, time, calendar, *_) = self.state, self.state.switches
        made = np.empty(len(who), dtype=bool)
        if len(who):
            deaths = never(len(state.patients.arm)) if state.deaths is None else state.deaths
            ends = state.timeline.last_contact, state.patients.dropout, deaths
            kernels.mark_made(who, time, calendar, *ends, self.time, made)
        return made

    def lazy(self) -> pl.LazyFrame:
        """The table as users get it, with the arrays behind it on hand for the analyses."""
        names, places = self.state.protocol.sorted_arms
        arms = places[self.state.patients.arm[: self.n]]
        ready = Prepared(lambda: self.data, self._numbers, arms, names)
        return ready.attached_to(small_frames.lazy(ready.frame, self.n, self._narrow))

    def risk_table(self, endpoint: str, control: int) -> RiskTable:
        """Of the arm numbered `control` and all others."""
        dates, arm = self._dates(endpoint), self.state.patients.arm
        return at_risk.risk_table(self.censored(endpoint), dates, self.time, arm, control)

    def in_order(self, endpoint: str) -> at_risk.InOrder:
        if (found := self._in_order.get(endpoint)) is None:
            time = self.censored(endpoint)
            found = at_risk.InOrder(time, self._dates(endpoint), self.time, time.argsort())
            self._in_order[endpoint] = found
        return found

    @cached
    def _in_order(self) -> dict[str, at_risk.InOrder]:
        return {}

    def _numbers(self, column: str) -> np.ndarray | None:
        if (outcome := self.state.protocol.locked_columns.get(column)) is None:
            return None
        if column != outcome.name:
            return outcome.form.companion(outcome, self).astype(float, copy=False)
        if (values := outcome.form.value(outcome, self)) is not None:
            return values.astype(float, copy=False)
        latent = self.latent(column)
        return None if latent.dtype.kind == "O" else np.where(self.seen(column), latent, np.nan)

    def latent(self, name: str) -> np.ndarray:
        return self.state.patients.values[name][: self.n]

    def uniforms(self, name: str, n: int) -> np.ndarray:
        """The same numbers at each lock of this trial, for as many as an endpoint asks."""
        state = self.state
        return stream(state.seed, state.replicate, _EVENT_STREAM, state.protocol.rows[name]).random(
            n
        )

    def _dates(self, name: str) -> np.ndarray:
        return self.state.timeline.dates[self.state.protocol.rows[name], : self.n]

    def seen(self, name: str) -> np.ndarray:
        return self._dates(name) <= self.time

    def censored(self, name: str) -> np.ndarray:
        line, times = self.state.timeline, self._followed()
        kernels.censor(line.due, line.dates, self.state.protocol.rows[name], self.time, times)
        return times

    def _followed(self) -> np.ndarray:
        """Each patient's time under observation."""
        enroll, line, times = self.state.patients.enroll, self.state.timeline, np.empty(self.n)
        kernels.fill_followed(enroll, line.due, line.lost, line.last_contact, self.time, times)
        return times

    def _cutoff(self) -> np.ndarray:
        return np.minimum(self.state.timeline.last_contact[: self.n], self.time)

    def _dropped_out(self) -> np.ndarray:
        patients, deaths, n = self.state.patients, self.state.deaths, self.n
        due = patients.enroll[:n] + patients.dropout[:n] <= self._cutoff()
        return due if deaths is None else due & (patients.dropout[:n] < deaths[:n])

    @cached
    def counts(self) -> list[list[int]]:
        """Per arm: the count of each endpoint, then of patients."""
        state, dates = self.state, self.state.timeline.dates
        counts = np.empty((len(dates), len(state.protocol.arms)), np.int64)
        kernels.count_by_arm(dates, self.time, state.patients.arm, counts)
        return counts.tolist()

    @property
    def contract(self) -> Contract:
        return locked_data(self.state.protocol.outcomes, self.time, self.state.protocol.death)

    def followup(self) -> pl.DataFrame:
        """Per patient, `followup_time` from enrolment and the `followup_end` that set it."""
        death = self.state.protocol.death
        ends = {
            "death": np.zeros(self.n, dtype=bool) if death is None else self.seen(death),
            "dropout": self._dropped_out(),
            "data cut-off": self._cutoff() == self.time,
            "end of trial": self._cutoff() == self.state.protocol.duration,
        }
        return pl.DataFrame(
            {
                "patient_id": np.arange(1, self.n + 1),
                "followup_time": self._followed(),
                "followup_end": np.select(list(ends.values()), list(ends), "follow-up stopped"),
            }
        )


def covering_ties(state: State, time: float) -> float:
    """`time`, raised to any scheduled enrolment or reading that only rounding puts after it."""
    enroll, limit = state.patients.enroll.data, time * (1 + kernels.SAME_TIME)
    for offset in (0.0, *state.protocol.readout_times):
        if due := bisect_right(enroll, limit - offset):
            time = max(time, enroll[due - 1] + offset)
    return time
