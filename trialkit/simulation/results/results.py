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
from trialkit.simulation.results.origins import Origin, with_origin
from trialkit.simulation.results.summaries import ONLY_SOME, summary_of

ResultsPlot = Literal["milestones", "distribution"]


@dataclass(frozen=True, repr=False, eq=False)
class Results(Result):
    """Many simulated trials, from `tk.simulate` or `tk.load`.

    Attributes:
        table: One row per trial: `replicate`, each milestone's time and counts, the saved outputs
            and `stop_reason`; with `on_error="record"`, also `error_message`.
        events_by_arm: One row per `replicate`, `milestone` and `arm`, with `n_patients` and each
            endpoint's count.
        warnings: One row per `replicate` and `cause` of a caution, such as degenerate data.
        seed: The seed that gives these trials again.
        design: The design in words, as `item` and `value`.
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
        """The operating characteristics, with Monte Carlo errors.

        `trial duration` and `trial size` cover all trials, whenever they stopped. A flag that only
        some trials saved gives a warning, unless the design's `defaults` name it.

        Returns:
            The table of `tk.summarise`, with the share of trials that gave each warning.
        """
        items = self.design["item"]
        declared = items.filter(items.str.starts_with(DEFAULT)).str.strip_prefix(DEFAULT).to_list()
        fix = "tk.Design(defaults={0}) or tk.summarise(results.table, defaults={0})"
        parts = [summary_of(self.table, [], declared, fix + ONLY_SOME)]
        for (cause,), rows in self.warnings.sort("cause").group_by("cause", maintain_order=True):
            warned = pl.col("replicate").is_in(rows["replicate"].implode())
            causes = self.table.select(warning=pl.when(warned).then(pl.lit(cause)))
            parts.append(replicates.summarise(causes))
        return WholeTable(pl.concat(parts))

    def plot(self, kind: ResultsPlot = "milestones", *, quantity: str | None = None) -> Chart:
        """Draw a distribution over the trials.

        Args:
            kind: "milestones" for the times at which they fired, or "distribution" for `quantity`.
            quantity: A column of `table`. Giving it implies "distribution".

        Returns:
            An Altair chart.
        """
        from trialkit.simulation.results import charts

        kind = "distribution" if quantity else kind
        if arguments.choice("kind of plot", kind, get_args(ResultsPlot)) == "milestones":
            return charts.milestone_times(self.table, self._milestones)
        name = arguments.choice("quantity", quantity, self.table.columns)
        return charts.distribution(self.table, name)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write Parquet files and a JSON manifest, for `tk.load`.

        Args:
            folder: A new or empty folder.
            overwrite: Replace earlier results in the folder. Other files are never replaced.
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
    """Open what `results.save` wrote, in this or any earlier release.

    Args:
        folder: The folder given to `save`.

    Returns:
        The `Results`, checked against their hashes and contracts.
    """
    tables, facts = storage.read(Path(folder))
    try:
        results = checked_results(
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
    return with_origin(results, Origin(results.seed, versions=facts.get("versions", {})))
