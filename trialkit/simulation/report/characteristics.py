"""Operating characteristics by scenario, with Monte Carlo errors: tables and charts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from trialkit.display import Chart, themed
from trialkit.display.blocks import Figure, Table
from trialkit.display.words import with_error
from trialkit.replicates import summarise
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
    rows = pl.DataFrame({corner + " " * (corner in columns): down, **columns})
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
    shares = _with_limits(shares.filter(pl.col("quantity").is_in(labels.implode())))
    if shares.height < 2:
        return []
    if parameter is None:
        chart = _bars(shares, scenarios.to_list(), labels.to_list())
    else:
        placed = shares.join(pl.DataFrame({"scenario": scenarios, "x": parameter}), on="scenario")
        chart = _curves(placed, parameter.name, labels.to_list())
    return [Figure(themed(chart, "Shares of trials, with 95% Monte Carlo intervals"))]


def _with_limits(shares: pl.DataFrame) -> pl.DataFrame:
    """Clopper and Pearson's, which hold at 0 and 1 too."""
    from scipy.special import betaincinv

    n = shares["n"].to_numpy()
    hits = (shares["mean"].to_numpy() * n).round()
    return shares.select(
        "scenario",
        "quantity",
        "mean",
        lower=pl.Series(betaincinv(hits, n - hits + 1, 0.025)).fill_nan(0),
        upper=pl.Series(betaincinv(hits + 1, n - hits, 0.975)).fill_nan(1),
    )


def _share_axis() -> dict[str, Any]:
    axis = {"format": "%", "tickCount": 5}
    return {"title": "Share of trials", "axis": axis, "scale": {"domain": [0, 1]}}


def _bars(shares: pl.DataFrame, scenarios: list[str], labels: list[str]) -> Chart:
    import altair as alt

    base = alt.Chart(shares).encode(alt.Y("quantity:N", title=None, sort=labels))
    bars = base.mark_bar().encode(alt.X("mean:Q", **_share_axis()))
    limits = base.mark_rule(color="black").encode(alt.X("lower:Q", **_share_axis()), x2="upper:Q")
    if len(scenarios) > 8:  # more than there are colours
        lane = alt.Y("scenario:N", title=None, sort=scenarios)
        within, order = "quantity:N", labels
        bars, limits = bars.encode(lane), limits.encode(lane)
    else:
        within, order = "scenario:N", scenarios
    if len(scenarios) > 1:
        offset = alt.YOffset(within, sort=order)
        legend = alt.Legend(orient="bottom", direction="vertical", labelLimit=480)
        bars = bars.encode(offset, alt.Color(within, title=None, sort=order, legend=legend))
        limits = limits.encode(offset)
    height = 12 * len(labels) * (len(scenarios) + 1)
    return (bars + limits).properties(width=440, height=height)


def _curves(shares: pl.DataFrame, parameter: str, labels: list[str]) -> Chart:
    import altair as alt

    base = alt.Chart(shares).encode(
        alt.X("x:Q", title=parameter.replace("_", " "), scale=alt.Scale(zero=False)),
        alt.Color("quantity:N", title=None, sort=labels),
    )
    limits = base.mark_rule().encode(alt.Y("lower:Q", **_share_axis()), y2="upper:Q")
    lines = base.mark_line(point=True).encode(alt.Y("mean:Q", **_share_axis()))
    return (lines + limits).properties(width=440)
