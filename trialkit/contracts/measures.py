"""The kinds of endpoint. All that differs between two kinds is stated here."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl

from trialkit.contracts.contract import Column, Rule


class Measure(NamedTuple):
    """One endpoint's name and kind. `at` is when a readout is read, or a count is complete."""

    name: str
    kind: str
    at: float = 0.0

    @property
    def form(self) -> Kind:
        return KINDS[self.kind]

    @property
    def columns(self) -> tuple[str, ...]:
        """Its own, and any companion that says how far it has been observed."""
        return (self.name, self.name + self.form.suffix) if self.form.suffix else (self.name,)

    def __str__(self) -> str:
        return f"{self.name} ({self.form.label.format(at=f'{self.at:g}')})"


class Locked(Protocol):
    """The enrolled patients at a lock, as a kind may ask of them."""

    def latent(self, name: str) -> np.ndarray: ...
    def seen(self, name: str) -> np.ndarray: ...
    def censored(self, name: str) -> np.ndarray: ...
    def uniforms(self, name: str, n: int) -> np.ndarray: ...


class Kind:
    """A baseline, and the defaults of the other kinds.

    Attributes:
        label: The kind in a design's summary, where `{at}` is the endpoint's time.
        in_prose: The same in a report.
        suffix: That of its companion column.
        holds: What its latent values must be: "values" of any type, "times" or "counts".
        is_outcome: Whether it is observed after enrolment.
        is_time: Whether it is due at its own latent value, and not at `at`.
        is_read_once: Whether its value appears at `at`, and is null until then.
        grows: Whether its observed value changes with each day of follow-up.
        may_switch: Whether a switch of treatment may change it.
    """

    label = in_prose = "baseline"
    suffix, holds = "", "values"
    is_outcome = is_time = is_read_once = grows = may_switch = False

    def columns(self, of: Measure) -> list[Column]:
        return [Column(of.name, None, "The value at enrolment.", nullable=True)]

    def rules(self, of: Measure, in_followup: Callable[[str], Rule]) -> list[Rule]:
        return []

    def moment(self, of: Measure) -> str:
        """The column that has the time from enrolment up to which it was observed."""
        return of.columns[-1]

    def is_complete(self, of: Measure) -> pl.Expr:
        return pl.col(of.columns[-1]).is_not_null()

    def value(self, of: Measure, lock: Locked) -> np.ndarray | None:
        """None if it is the latent value where that is seen, and null elsewhere."""
        return None

    def companion(self, of: Measure, lock: Locked) -> np.ndarray:
        """NaN stands for null."""
        return np.where(lock.seen(of.name), of.at, np.nan)

    def latent_companion(self, of: Measure, values: np.ndarray) -> np.ndarray:
        """As it would be with endless follow-up."""
        return np.full(len(values), of.at)

    def findings(self, of: Measure) -> tuple[str, ...]:
        """Its columns that are parameters of a package's dataset of findings."""
        return ()


class _Time(Kind):
    label, in_prose = "time to event", "a time to event"
    suffix, holds = "_event", "times"
    is_outcome = is_time = grows = may_switch = True

    def columns(self, of: Measure) -> list[Column]:
        return [
            Column(of.name, pl.Float64, "Time from enrolment to the event or to censoring."),
            Column(of.columns[1], pl.Int64, "1 for an event, 0 if censored."),
        ]

    def rules(self, of: Measure, in_followup: Callable[[str], Rule]) -> list[Rule]:
        flag = of.columns[1]
        is_flag = Rule(f"{flag}_is_flag", pl.col(flag).is_between(0, 1), f"{flag} is 0 or 1.")
        return [in_followup(of.name), is_flag]

    def moment(self, of: Measure) -> str:
        return of.name

    def is_complete(self, of: Measure) -> pl.Expr:
        return pl.col(of.columns[1]) == 1

    def value(self, of: Measure, lock: Locked) -> np.ndarray:
        return lock.censored(of.name)

    def companion(self, of: Measure, lock: Locked) -> np.ndarray:
        return lock.seen(of.name).astype(np.int64)

    def latent_companion(self, of: Measure, values: np.ndarray) -> np.ndarray:
        return np.isfinite(values).astype(np.int64)


class _Readout(Kind):
    label, in_prose = "readout at {at}", "read after {at}"
    suffix = "_readout"
    is_outcome = is_read_once = may_switch = True

    def columns(self, of: Measure) -> list[Column]:
        return [
            Column(of.name, None, "The value; null until read.", nullable=True),
            Column(of.columns[1], pl.Float64, "Time of reading; null until read.", nullable=True),
        ]

    def rules(self, of: Measure, in_followup: Callable[[str], Rule]) -> list[Rule]:
        name, time = of.columns
        dated = pl.col(name).is_null() == pl.col(time).is_null()
        together = Rule(f"{name}_has_its_time", dated, f"{name} and {time} appear together.")
        return [in_followup(time), together]

    def findings(self, of: Measure) -> tuple[str, ...]:
        return (of.name,)


class _Recurrent(Kind):
    """The latent value is the count of the whole period, over which its events fall evenly."""

    label, in_prose = "events counted until {at}", "recurrent events, counted for {at}"
    suffix, holds = "_exposure", "counts"
    is_outcome = grows = True

    def columns(self, of: Measure) -> list[Column]:
        return [
            Column(of.name, pl.Int64, "The events so far."),
            Column(of.columns[1], pl.Float64, "The time over which they were counted."),
        ]

    def rules(self, of: Measure, in_followup: Callable[[str], Rule]) -> list[Rule]:
        name, time = of.columns
        is_count = Rule(f"{name}_is_count", pl.col(name) >= 0, f"{name} is 0 or more.")
        return [in_followup(time), is_count]

    def is_complete(self, of: Measure) -> pl.Expr:
        return pl.col(of.columns[1]) >= of.at

    def value(self, of: Measure, lock: Locked) -> np.ndarray:
        totals, shares = lock.latent(of.name), self.companion(of, lock) / of.at
        patient = np.repeat(np.arange(len(totals)), totals)
        has_come = lock.uniforms(of.name, len(patient)) < shares[patient]
        return np.bincount(patient[has_come], minlength=len(totals))

    def companion(self, of: Measure, lock: Locked) -> np.ndarray:
        return np.minimum(lock.censored(of.name), of.at)

    def findings(self, of: Measure) -> tuple[str, ...]:
        return of.columns


KINDS = {"time": _Time(), "readout": _Readout(), "count": _Recurrent(), "baseline": Kind()}


def times_in(measures: Iterable[Measure]) -> list[str]:
    return [each.name for each in measures if each.form.is_time]


def baselines_in(measures: Iterable[Measure]) -> list[str]:
    return [each.name for each in measures if not each.form.is_outcome]


def outcomes_in(measures: Iterable[Measure]) -> list[Measure]:
    return [each for each in measures if each.form.is_outcome]
