"""Simulating a design at one value of its argument, and keeping each trial's output."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.errors import DesignError, TrialkitError
from trialkit.replicates.search.runs import Sampler
from trialkit.replicates.tallies import holding_back
from trialkit.simulation import Design, simulate
from trialkit.simulation.results.summaries import at_last_milestone


@dataclass
class Simulator(Sampler):
    make_design: Callable[..., Design]
    options: dict[str, Any]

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

    def outputs(self, value: float, n: int, seed: int) -> np.ndarray:
        design = self.design(value)
        try:
            table = simulate(design, n, seed=seed, **self.options).table
            return _outputs(table, self.output)
        except TrialkitError as error:
            error.args = (f"At {self.argument}={value:g}, seed {seed}: {error}",)
            raise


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
