"""A simulation's figures, beside those that its plan calculated."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, get_args

import polars as pl

from trialkit import arguments
from trialkit.cluster.planning.solution import Solution
from trialkit.contracts.cluster import SIMULATED
from trialkit.display import Chart, Result

ResultsChart = Literal["check"]


@dataclass(frozen=True, eq=False, repr=False)
class Results(Result):
    """The simulated operating characteristics of a plan, made by `Plan.simulate`.

    Attributes:
        n: The number of trials under each hypothesis.
        seed: The seed that gives these trials again.
        settings: The `variance`, `reestimate_icc` and `truth` that they were run with.
    """

    n: int
    seed: int
    _solution: Solution
    _table: pl.DataFrame
    _method: str
    settings: dict[str, Any]

    def summary(self) -> pl.DataFrame:
        """One row: the figures of `Plan.summary` as simulated, each with its standard error."""
        return self._table.clone()

    def comparison(self) -> pl.DataFrame:
        """One row per figure: as `calculated` by the plan, as `simulated`, and `simulated_se`."""
        row, names = self._table.row(0, named=True), list(SIMULATED)
        columns = {
            "calculated": [self._solution.figures[name] for name in names],
            "simulated": [row[name] for name in names],
            "simulated_se": [row[f"{name}_se"] for name in names],
        }
        figures = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.Float64))
        return pl.DataFrame({"quantity": names}).hstack(figures)

    def plot(self, kind: ResultsChart = "check") -> Chart:
        """How far each simulated probability lies from the calculated one.

        Args:
            kind: Only "check".

        Returns:
            An Altair chart of the differences, with 95% Monte Carlo intervals.
        """
        from trialkit.cluster import charts

        arguments.choice("kind", kind, get_args(ResultsChart))
        return charts.check(self.comparison())

    def _display(self) -> tuple[str, pl.DataFrame]:
        heading = f"{self.n:,} trials under each hypothesis, seed {self.seed}: {self._method}"
        return heading, self.comparison()


def solution_of(results: Results) -> Solution:
    return results._solution  # noqa: SLF001
