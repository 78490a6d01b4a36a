"""Operating characteristics by scenario, with Monte Carlo errors: tables and charts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from trialkit.display import PALETTE, themed
from trialkit.display.blocks import Figure, Table
from trialkit.display.words import with_error
from trialkit.replicates.summary import exact_limits, summarise
from trialkit.simulation.report.quantities import Quantities

Scenarios = Mapping[str, np.ndarray]  # the rows of each

_MOST_COLUMNS = 4
_MOST_BARS = 40
_MOST_SHARES = 6


def estimates(quantities: Quantities, scenarios: Scenarios) -> pl.DataFrame:
    """A row for each scenario and quantity; `trials` counts those that lack it too."""
    labels = list(quantities)
    values = pl.DataFrame({str(place): each for place, each in enumerate(quantities.values())})
    shares = pl.Series([dtype == pl.Boolean for dtype in values.dtypes], dtype=pl.Boolean)
    return pl.concat(
        summarise(values[rows]).with_columns(
            quantity=pl.Series(labels, dtype=pl.String),
            is_share=shares,
            scenario=pl.lit(name),
            trials=len(rows),
        )
        for name, rows in scenarios.items()
    )


def in_text(row: Mapping[str, Any]) -> str:
    text = with_error(row["mean"], row["se"], row["n"], row["is_share"])
    return f"{text} ({row['n']:,} trials)" if 0 < row["n"] < row["trials"] else text


def table(caption: str, found: pl.DataFrame, gaps: str = "") -> Table:
    """Scenarios stand side by side unless they are many. `gaps` explains all that trials lack."""
    if gaps:
        found = found.with_columns(trials="n")
    cells = {(row["scenario"], row["quantity"]): in_text(row) for row in found.to_dicts()}
    scenarios, labels = (
        found[name].unique(maintain_order=True) for name in ("scenario", "quantity")
    )
    if len(scenarios) <= max(_MOST_COLUMNS, len(labels)):
        corner, down = "Quantity", labels
        columns = {s or "Estimate": [cells[s, label] for label in labels] for s in scenarios}
    else:
        corner, down = "Scenario", scenarios
        columns = {label: [cells[s, label] for s in scenarios] for label in labels}
    note = "Each figure is a share of trials or a mean, ± its Monte Carlo standard error."
    if any("(under" in text or "(over" in text for text in cells.values()):
        note += " For 0% and 100% the 95% limit is given."
    if found.select(pl.col("n").is_between(1, pl.col("trials") - 1).any()).item():
        note += " Where a number of trials follows, only those have a value, and it is over them."
    rows = pl.DataFrame({f"{corner} " if corner in columns else corner: down, **columns})
    return Table(caption, rows, f"{note} {gaps}".strip(), has_own_headings=True)


def spread(found: pl.DataFrame) -> Table:
    rows = found.select(
        "scenario",
        "quantity",
        pl.col("q05").alias("5th percentile"),
        "median",
        pl.col("q95").alias("95th percentile"),
    )
    lone = rows["scenario"].n_unique() == 1
    return Table("Spread over the trials", rows.drop("scenario") if lone else rows)


def figures(found: pl.DataFrame, parameter: pl.Series | None) -> list[Figure]:
    """The first shares: against a numeric `parameter`, one value a scenario, or as bars."""
    shares = found.filter("is_share", pl.col("n") > 0)
    scenarios = found["scenario"].unique(maintain_order=True)
    most = (
        _MOST_SHARES if parameter is not None else min(_MOST_SHARES, _MOST_BARS // len(scenarios))
    )
    labels = shares["quantity"].unique(maintain_order=True).head(most)
    shares = shares.filter(pl.col("quantity").is_in(labels.implode()))
    if shares.height < 2:
        return []
    from trialkit.simulation.results import charts

    lower, upper = map(pl.Series, exact_limits(shares["mean"].to_numpy(), shares["n"].to_numpy()))
    shares = shares.select("scenario", "quantity", share="mean", lower=lower, upper=upper)
    if parameter is None:
        few = len(scenarios) <= len(PALETTE)
        chart = charts.share_bars(shares, *(("quantity", "scenario") if few else ()))
    else:
        placed = pl.DataFrame({"scenario": scenarios, "x": parameter})
        chart = charts.share_curves(shares.join(placed, on="scenario"), parameter.name)
    return [Figure(themed(chart, "Shares of trials, with 95% Monte Carlo intervals"))]
