"""The results of a simulation, and their stored form."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

import polars as pl

from trialkit import arguments, replicates
from trialkit.contracts import Contract, enforce
from trialkit.contracts import simulation as contracts
from trialkit.display import Chart, Result, WholeTable
from trialkit.errors import ContractError, DataError, TrialkitError
from trialkit.simulation.design.description import DEFAULT
from trialkit.simulation.results import storage
from trialkit.simulation.results.summaries import summary_of

ResultsPlot = Literal["milestones", "distribution"]


@dataclass(frozen=True, repr=False, eq=False)
class Results(Result):
    """`table` has one row per trial, `events_by_arm` one per trial, milestone and arm, and
    `warnings` one per trial and kind of degenerate data. `design` is the design in words.
    """

    table: pl.DataFrame
    events_by_arm: pl.DataFrame
    warnings: pl.DataFrame
    seed: int
    design: pl.DataFrame
    _milestones: list[str]
    _endpoints: list[str]

    @property
    def n(self) -> int:
        """The number of trials."""
        return self.table.height

    def summary(self) -> pl.DataFrame:
        """Means with Monte Carlo errors and quantiles; shares for labels, errors and warnings.

        `trial duration` and `trial size` cover all trials, whenever they stopped. A flag that only
        some trials saved gives a warning, unless the design's `defaults` name it.
        """
        items = self.design["item"]
        declared = items.filter(items.str.starts_with(DEFAULT)).str.strip_prefix(DEFAULT).to_list()
        fix = "tk.Design(defaults={0}) or tk.summarise(results.table, defaults={0})"
        parts = [summary_of(self.table, [], declared, fix)]
        for (cause,), rows in self.warnings.sort("cause").group_by("cause", maintain_order=True):
            warned = pl.col("replicate").is_in(rows["replicate"].implode())
            causes = self.table.select(warning=pl.when(warned).then(pl.lit(cause)))
            parts.append(replicates.summarise(causes))
        return WholeTable(pl.concat(parts))

    def plot(self, kind: ResultsPlot = "milestones", *, quantity: str | None = None) -> Chart:
        """When the `"milestones"` fired, or the `"distribution"` of the column `quantity`."""
        from trialkit.simulation.results import charts

        kind = "distribution" if quantity else kind
        if arguments.choice("kind of plot", kind, get_args(ResultsPlot)) == "milestones":
            return charts.milestone_times(self.table, self._milestones)
        name = arguments.choice("quantity", quantity, self.table.columns)
        return charts.distribution(self.table, name)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write Parquet files and a JSON manifest, for `tk.load`.

        Earlier results in the folder are replaced only with `overwrite`; other files never are.
        """
        tables = {name: getattr(self, name) for name in storage.TABLES}
        facts = {
            "seed": self.seed,
            "n": self.n,
            "milestones": self._milestones,
            "endpoints": self._endpoints,
            "design": self.design.rows(),
        }
        storage.write(Path(folder), tables, facts, overwrite=arguments.flag("overwrite", overwrite))

    def _display(self) -> tuple[str, pl.DataFrame]:
        return f"{self.n:,} simulated trials, seed {self.seed}", self.summary()


def checked_results(
    tables: dict[str, pl.DataFrame],
    *,
    seed: int,
    milestones: list[str],
    endpoints: list[str],
    design: pl.DataFrame,
    source: str,
    error: type[TrialkitError] = ContractError,
) -> Results:
    table, by_arm = tables["table"], tables["events_by_arm"]
    enforce(contracts.simulation_output(milestones, endpoints), table, source=source, error=error)
    enforce(contracts.events_by_arm(endpoints), by_arm, source=source, error=error)
    return Results(table, by_arm, tables["warnings"], seed, design, milestones, endpoints)


def contracts_of(results: Results) -> tuple[Contract, Contract]:
    """The contracts of `table` and of `events_by_arm`."""
    milestones, endpoints = results._milestones, results._endpoints  # noqa: SLF001
    return contracts.simulation_output(milestones, endpoints), contracts.events_by_arm(endpoints)


def load(folder: str | os.PathLike[str]) -> Results:
    """Open what `results.save` wrote, in this or any earlier release."""
    tables, facts = storage.read(Path(folder))
    try:
        return checked_results(
            tables,
            seed=facts["seed"],
            milestones=facts["milestones"],
            endpoints=facts["endpoints"],
            design=pl.DataFrame(facts["design"], schema=["item", "value"], orient="row"),
            source=str(folder),
            error=DataError,
        )
    except KeyError as missing:
        raise DataError(f"The manifest of {folder} lacks {missing}.") from None
