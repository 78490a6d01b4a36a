"""Simulating a design at one value of its argument, and keeping each trial's output."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.errors import DesignError, TrialkitError
from trialkit.replicates import stream
from trialkit.replicates.tallies import holding_back
from trialkit.simulation import Design, simulate
from trialkit.simulation.results.summaries import at_last_milestone


@dataclass(frozen=True, eq=False)
class Run:
    stage: str
    value: float
    seed: int
    outputs: np.ndarray

    @property
    def n(self) -> int:
        return len(self.outputs)

    @property
    def mean(self) -> float:
        return float(self.outputs.mean())

    @property
    def se(self) -> float:
        return standard_error(self.outputs)

    def rise_to(self, other: Run) -> float:
        """The change in the mean, in standard errors, between two runs on one seed."""
        changes = other.outputs - self.outputs
        return float(changes.mean()) / max(standard_error(changes), 1e-100)


def standard_error(values: np.ndarray) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values))


@dataclass
class Simulator:
    """Runs with the same `draw` share their random numbers; any others are independent."""

    make_design: Callable[..., Design]
    argument: str
    whole: bool
    output: str
    seed: int
    options: dict[str, Any]
    runs: list[Run] = field(default_factory=list)
    draws: int = 0

    def fresh_draw(self) -> int:
        self.draws += 1
        return self.draws

    def nearest(self, value: float) -> float:
        return round(value) if self.whole else float(value)

    def relabel(self, runs: list[Run], stage: str) -> None:
        self.runs = [replace(run, stage=stage) if run in runs else run for run in self.runs]

    def design(self, value: float) -> Design:
        try:
            with holding_back("rough-formula"):  # the simulation will settle it
                design = self.make_design(**{self.argument: value})
        except TrialkitError as error:
            error.args = (f"At {self.argument}={value:g}: {error}",)
            raise
        if not isinstance(design, Design):
            fix = " Return its .design()." if callable(getattr(design, "design", None)) else ""
            raise DesignError(
                f"make_design must return a tk.Design, not {type(design).__name__}.{fix}"
            )
        return design

    def run(self, stage: str, value: float, n: int, draw: int) -> Run:
        seed = int(stream(self.seed, draw).integers(2**48))
        for run in self.runs:
            if (run.value, run.seed, run.n) == (value, seed, n):
                return run
        design = self.design(value)
        try:
            table = simulate(design, n, seed=seed, **self.options).table
            self.runs.append(Run(stage, value, seed, _outputs(table, self.output)))
        except TrialkitError as error:
            error.args = (f"At {self.argument}={value:g}, seed {seed}: {error}",)
            raise
        return self.runs[-1]


def _outputs(table: pl.DataFrame, name: str) -> np.ndarray:
    table = table.with_columns(at_last_milestone(table))
    column = table[arguments.choice("output in target", name, table.columns[1:])]
    if not (column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null)):
        raise DesignError(f"{name!r} is a label, which has no mean. Save a number or a flag.")
    values = column.cast(pl.Float64).to_numpy()
    if gaps := int((~np.isfinite(values)).sum()):
        raise DesignError(
            f"{gaps:,} of {len(values):,} trials have no finite {name!r}. Save it in each, or say "
            f"what it is then, as in tk.Design(defaults={{{name!r}: False}})."
        )
    return values
