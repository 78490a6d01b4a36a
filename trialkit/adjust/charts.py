"""Charts of an adjustment, from its tables."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from trialkit.display import GREY, Chart, themed

_MOST_STEPS = 1000  # of a curve; Altair refuses tables of over 5,000 rows


def survival(curves: pl.DataFrame, title: str) -> Chart:
    import altair as alt

    place, steps = pl.int_range(pl.len()), pl.len()
    kept = (place % (steps // _MOST_STEPS + 1) == 0) | (place == steps - 1)
    dashes = alt.Scale(domain=["adjusted", "as observed"], range=[[1, 0], [4, 3]])
    chart = alt.Chart(curves.filter(kept.over("arm", "data"))).mark_line(interpolate="step-after")
    chart = chart.encode(
        alt.X("time:Q", title="Time from entry"),
        alt.Y("survival:Q", title="Share without the event", scale=alt.Scale(domain=[0, 1])),
        alt.Color("arm:N", title="Arm", sort=None),
        alt.StrokeDash("data:N", title=None, scale=dashes),
    )
    return themed(chart.properties(width=480), title)


def psi_grid(marks: Sequence[float | None], roots: Sequence[float]) -> np.ndarray:
    """Round values that take in 0, each root and the limits; the whole search if one is missing."""
    shown = [0.0, *roots, *(mark for mark in marks if mark is not None)]
    if None in marks:
        shown += [-3.5, 3.5]
    return (
        np.arange(math.floor(2 * min(shown)) * 50 - 50, math.ceil(2 * max(shown)) * 50 + 51) / 100
    )


def z_curve(curve: pl.DataFrame, marks: Sequence[float | None], quantile: float) -> Chart:
    """`marks` are the estimate and its limits."""
    import altair as alt

    x = alt.X("psi:Q", title="ψ (below 0 is benefit)")
    y = alt.Y("z:Q", title="Log-rank Z of the untreated times")
    levels = pl.DataFrame({"z": [0.0, quantile, -quantile]})
    places = pl.DataFrame({"psi": pl.Series(marks, dtype=pl.Float64)}).drop_nulls()
    chart = alt.layer(
        alt.Chart(levels).mark_rule(color=GREY, strokeDash=[4, 3]).encode(y),
        alt.Chart(places)
        .mark_rule(color=GREY)
        .encode(x, tooltip=alt.Tooltip("psi:Q", title="ψ", format=".3f")),
        alt.Chart(curve.fill_nan(None)).mark_line().encode(x, y),
    )
    return themed(chart, f"ψ is where Z crosses 0, and its limits where Z crosses ±{quantile:.3g}")


def weights(rows: pl.DataFrame) -> Chart:
    import altair as alt

    weight = rows["weight"].to_numpy()
    counts, edges = np.histogram(weight, 30, (1, weight.max(initial=2) * 1.05))
    bins = pl.DataFrame({"from": edges[:-1], "to": edges[1:], "patients": counts})
    chart = alt.Chart(bins).mark_bar()
    chart = chart.encode(
        alt.X("from:Q", title="Weight", bin="binned", axis=alt.Axis(format=".3~r")),
        alt.X2("to:Q"),
        alt.Y("patients:Q", title="Patients"),
    )
    return themed(chart, "The last weight of each patient who stands in for switchers")


def forest(estimates: pl.DataFrame, contrast: str) -> Chart:
    import altair as alt

    ratio, lower, upper = (
        pl.col(name).map_elements("{:.2f}".format, pl.String)
        for name in ("hazard_ratio", "lower", "upper")
    )
    text = pl.coalesce(
        pl.format("{} ({} to {})", ratio, lower, upper), ratio, pl.lit("no estimate")
    )
    shown = estimates.select("hazard_ratio", "lower", "upper").to_numpy()
    ends = np.nanmin(np.append(shown, 1)) / 1.1, np.nanmax(np.append(shown, 1)) * 1.1
    scale = alt.Scale(type="log", domain=list(ends), nice=False)
    rows = alt.Chart(estimates.with_columns(text=text)).encode(
        alt.Y("method:N", title=None, scale=alt.Scale(domain=estimates["method"].to_list())),
        tooltip=["method", alt.Tooltip("text:N", title="hazard ratio"), "interval"],
    )
    x = alt.X("hazard_ratio:Q", title="Hazard ratio", scale=scale)
    chart = alt.layer(
        alt.Chart(pl.DataFrame({"hazard_ratio": [1.0]})).mark_rule(color=GREY).encode(x),
        rows.mark_rule(strokeWidth=2).encode(alt.X("lower:Q", title="Hazard ratio"), x2="upper:Q"),
        rows.mark_point(filled=True, size=80, opacity=1).encode(x),
        rows.mark_text(align="left", dx=8, color="black").encode(x=alt.value(400), text="text:N"),
    )
    size = {"width": 400, "height": 34 * estimates.height}
    return themed(chart.properties(**size), f"{contrast}, by each way of handling switches")
