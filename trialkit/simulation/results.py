"""The results of a simulation, and their stored form."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import polars as pl

from trialkit import arguments, replicates
from trialkit.contracts import enforce
from trialkit.contracts import simulation as contracts
from trialkit.display import Chart, Result
from trialkit.errors import ContractError, DataError, TrialkitError
from trialkit.simulation import storage
from trialkit.simulation.outputs import as_table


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

    @classmethod
    def _checked(
        cls,
        tables: dict[str, pl.DataFrame],
        *,
        seed: int,
        milestones: list[str],
        endpoints: list[str],
        design: pl.DataFrame,
        source: str,
        error: type[TrialkitError] = ContractError,
    ) -> Self:
        table, by_arm = tables["table"], tables["events_by_arm"]
        enforce(
            contracts.simulation_output(milestones, endpoints), table, source=source, error=error
        )
        enforce(contracts.events_by_arm(endpoints), by_arm, source=source, error=error)
        return cls(table, by_arm, tables["warnings"], seed, design, milestones, endpoints)

    @property
    def n(self) -> int:
        """The number of trials."""
        return self.table.height

    def summary(self) -> pl.DataFrame:
        """Means with Monte Carlo errors and quantiles; shares for labels, errors and warnings."""
        parts = [summarise(self.table)]
        for (cause,), rows in self.warnings.sort("cause").group_by("cause", maintain_order=True):
            warned = pl.col("replicate").is_in(rows["replicate"].implode())
            parts.append(summarise(self.table.select(warning=pl.when(warned).then(pl.lit(cause)))))
        return pl.concat(parts)

    def plot(self, kind: str = "milestones", *, quantity: str | None = None) -> Chart:
        """When the `"milestones"` fired, or the `"distribution"` of the column `quantity`."""
        from trialkit.simulation.charts import results_chart

        return results_chart(self, "distribution" if quantity else kind, quantity)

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
        storage.write(Path(folder), tables, facts, overwrite=overwrite)

    def _display(self) -> tuple[str, pl.DataFrame]:
        return f"{self.n:,} simulated trials, seed {self.seed}", self.summary()


def summarise(table: pl.DataFrame, by: str | Sequence[str] = ()) -> pl.DataFrame:
    """The summary of a table of replicates, within each combination of the columns `by`.

    Each number gets its `mean`, Monte Carlo `se`, `sd` and quantiles over the `n` replicates that
    have it, and each `level` of a label its share of all replicates.
    """
    frame = as_table("summarise", table)
    keys = [arguments.choice("column", name, frame.columns) for name in arguments.listed("by", by)]
    frame = frame.drop({"replicate"} - set(keys), strict=False)
    if "error_message" in frame.columns:
        frame = frame.with_columns(pl.col("error_message").is_not_null())
        frame = frame.rename({"error_message": "replicate failed"})
    if not keys or not frame.height:
        return replicates.summarise(frame)
    groups = frame.partition_by(keys, maintain_order=True)
    return pl.concat(
        group.select(keys).head(1).join(replicates.summarise(group.drop(keys)), how="cross")
        for group in groups
    )


def load(folder: str | os.PathLike[str]) -> Results:
    """Open what `results.save` wrote, in this or any earlier release."""
    tables, facts = storage.read(Path(folder))
    try:
        return Results._checked(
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
