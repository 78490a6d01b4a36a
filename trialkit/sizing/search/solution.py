"""The result of `tk.solve`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from trialkit.display import Chart, Result, WholeTable
from trialkit.display.words import as_given, with_error
from trialkit.replicates.search.curve import Curve


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Result):
    """The value at which a simulated design meets its target, from `tk.solve`.

    Attributes:
        value: The answer; an int if the bounds were.
        interval: The 95% limits, from Monte Carlo error, of the value that meets the target
            exactly.
        confirmed: The output's mean at `value`, in fresh trials that played no part in the search.
        confirmed_se: Its Monte Carlo standard error.
        table: One row for each simulation run: `stage`, `value`, `mean`, `se`, `n` and `seed`.
        argument: The name of the argument.
        bounds: The range that was searched.
        output: The name of the output.
        target: The mean that it was to have.
        seed: The seed that gives this search again.
        design: The design at `value` in words, as `item` and `value`.
    """

    value: float
    interval: tuple[float, float]
    confirmed: float
    confirmed_se: float
    table: pl.DataFrame
    argument: str
    bounds: tuple[float, float]
    output: str
    target: float
    seed: int
    design: pl.DataFrame
    _curve: Curve

    def summary(self) -> pl.DataFrame:
        """The value found and the confirmed mean, each an `estimate` with its 95% limits."""
        rows = [
            (self.argument, float(self.value), *self.interval),
            (self.output, *self._with_limits().select("mean", "lower", "upper").row(-1)),
        ]
        return WholeTable(rows, schema=["quantity", "estimate", "lower", "upper"], orient="row")

    def plot(self) -> Chart:
        """Draw each simulation's mean, the curve fitted near the answer, and the target."""
        from trialkit.sizing.search.charts import search_chart

        spanned = self.table.filter(pl.col("stage") != "scan")["value"].to_numpy()
        values = np.linspace(spanned.min(), spanned.max(), 30)
        fitted = pl.DataFrame({"value": values, "mean": [self._curve.mean_at(v) for v in values]})
        return search_chart(
            self._with_limits(), fitted, self.interval, self.target, self.argument, self.output
        )

    def _with_limits(self) -> pl.DataFrame:
        mean, margin = pl.col("mean"), 1.96 * pl.col("se")
        least, most = (0, 1) if self._curve.is_flag else (None, None)
        return self.table.with_columns(
            lower=(mean - margin).clip(least, most), upper=(mean + margin).clip(least, most)
        )

    def _display(self) -> tuple[str, pl.DataFrame]:
        found = with_error(self.confirmed, self.confirmed_se, self.table["n"][-1], is_share(self))
        heading = (
            f"{self.argument} = {as_given(self.value)} brings {self.output} to its target of "
            f"{self.target:g}; {self.table['n'][-1]:,} fresh trials gave {found}, seed {self.seed}"
        )
        return heading, self.summary()


def is_share(solution: Solution) -> bool:
    """Whether its output is a flag."""
    return solution._curve.is_flag  # noqa: SLF001
