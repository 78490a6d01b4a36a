"""Charts of one trial and of a simulation's results."""

from __future__ import annotations

from typing import Any

import altair as alt
import numpy as np
import polars as pl

from trialkit.analysis.survival.charts import kaplan_meier_chart
from trialkit.analysis.survival.kaplan_meier import kaplan_meier
from trialkit.contracts.simulation import time_column
from trialkit.display import GREY, Chart, themed
from trialkit.replicates import summarise
from trialkit.simulation.switching.history import expand_regimen

_MOST_POINTS = 4000
_SWIMMERS = 45
SHARE_AXIS: dict[str, Any] = {
    "title": "Share of trials, with 95% Monte Carlo interval",
    "axis": {"format": "%", "tickCount": 5},
    "scale": {"domain": [0, 1]},
}


def events(
    observed_at: pl.DataFrame, counted: list[str], milestones: pl.DataFrame, now: float
) -> Chart:
    """`observed_at` holds each patient's calendar times of enrolment and of the `counted`."""
    shown = {"patient_id": "enrolled"} | {name: name for name in counted}
    grid = np.linspace(0, now, min(300, _MOST_POINTS // len(shown)))
    counts = pl.concat(
        pl.DataFrame(
            {
                "time": grid,
                "count": np.sort(observed_at[name].to_numpy()).searchsorted(grid, "right"),
            }
        ).with_columns(counted=pl.lit(label))
        for name, label in shown.items()
    )
    enrolled = int((observed_at["patient_id"] <= now).sum())
    headroom = 1.25 * enrolled + 1  # for the names of the milestones
    curves = (
        alt.Chart(counts)
        .mark_line(interpolate="step-after")
        .encode(
            alt.X("time:Q", title="Calendar time"),
            alt.Y(
                "count:Q", title="Patients or events so far", scale=alt.Scale(domainMax=headroom)
            ),
            alt.Color("counted:N", title=None, sort=list(shown.values())),
        )
    )
    fired = milestones.select("milestone", time="milestone_time")
    marks = alt.Chart(fired.filter(pl.col("time") <= now)).encode(x="time:Q")
    rules = marks.mark_rule(color=GREY, strokeDash=[4, 3])
    names = marks.mark_text(color="#444", angle=270, align="right", dy=-8, y=2).encode(
        text="milestone:N"
    )
    return themed(curves + rules + names, "Enrolment and events")


def survival(locked: pl.DataFrame, endpoint: str, arms: list[str], time_unit: str | None) -> Chart:
    curves = kaplan_meier(locked, endpoint)
    return kaplan_meier_chart(curves, endpoint, time_unit=time_unit, arms=arms)


def swimmer(locked: pl.DataFrame, endpoint: str, times: list[str], arms: list[str]) -> Chart:
    stride = -(-locked.height // _SWIMMERS) or 1
    data = locked.gather_every(stride)
    enrolled = pl.col("enroll_time")
    ends = data.select("patient_id", "enroll_time", last=enrolled + pl.col(endpoint))
    spells = (
        expand_regimen(data)
        .join(ends, on="patient_id", maintain_order="left")
        .with_columns(start=enrolled + pl.col("switch_time"))
        .with_columns(end=pl.min_horizontal(pl.col("start").shift(-1).over("patient_id"), "last"))
        .filter(pl.col("start") <= pl.col("end"))
    )
    events = pl.concat(
        data.filter(pl.col(f"{name}_event") == 1).select(
            "patient_id", start=enrolled + pl.col(name), event=pl.lit(name)
        )
        for name in times
    )
    lane = alt.Y("patient_id:O", title="Patient", axis=alt.Axis(labelFontSize=8, ticks=False))
    time = alt.X("start:Q", title="Calendar time")
    treatment = alt.Color("regimen:N", title="Treatment", sort=arms)
    bars = alt.Chart(spells).mark_bar(height=5).encode(time, alt.X2("end:Q"), lane, treatment)
    shapes = alt.Shape("event:N", title="Event", sort=times)
    points = alt.Chart(events).mark_point(color="black", size=28, strokeWidth=1)
    chart = (bars + points.encode(time, lane, shapes)).properties(height=alt.Step(9))
    return themed(chart, f"Follow-up of {data.height} of the {locked.height} patients")


def milestone_times(table: pl.DataFrame, milestones: list[str]) -> Chart:
    columns = {name: table[time_column(name)] for name in milestones}
    return themed(_histogram(columns, "Calendar time", "Milestone"), "When milestones fire")


def distribution(table: pl.DataFrame, name: str) -> Chart:
    if table[name].dtype.is_numeric():
        return themed(_histogram({name: table[name]}, name, None), f"Distribution of {name}")
    shares = summarise(table.select(table[name].cast(pl.String))).select("level", "mean", "se")
    chart = (
        alt.Chart(shares.head(100))
        .mark_bar()
        .encode(
            alt.X("mean:Q", title="Share of trials", axis=alt.Axis(format="%")),
            alt.Y("level:N", title=name),
            tooltip=["level", alt.Tooltip("mean", format=".3f"), alt.Tooltip("se", format=".4f")],
        )
    )
    return themed(chart, f"Distribution of {name}")


def share_bars(shares: pl.DataFrame, lane: str = "scenario", within: str = "quantity") -> Chart:
    """A row has a `scenario`, a `quantity`, its `share`, and the `lower` and `upper` limits."""
    lanes, order = (shares[name].unique(maintain_order=True).to_list() for name in (lane, within))
    base = alt.Chart(shares).encode(
        alt.Y(f"{lane}:N", title=lane.capitalize(), sort=lanes),
        alt.YOffset(f"{within}:N", sort=order),
    )
    legend = alt.Legend(orient="bottom", direction="vertical", labelLimit=480)
    bars = base.mark_bar().encode(
        alt.X("share:Q", **SHARE_AXIS),
        alt.Color(f"{within}:N", title=None, sort=order, legend=legend if order[1:] else None),
        tooltip=["scenario", "quantity", alt.Tooltip("share", format=".1%")],
    )
    limits = base.mark_rule(color="black").encode(alt.X("lower:Q", **SHARE_AXIS), x2="upper:Q")
    return (bars + limits).properties(width=460, height=len(lanes) * (14 * len(order) + 18))


def share_curves(shares: pl.DataFrame, parameter: str) -> Chart:
    """The same rows, against the parameter's value `x`."""
    base = alt.Chart(shares).encode(
        alt.X("x:Q", title=parameter.replace("_", " "), scale=alt.Scale(zero=False)),
        alt.Color("quantity:N", title=None, sort=None),
    )
    limits = base.mark_rule().encode(alt.Y("lower:Q", **SHARE_AXIS), y2="upper:Q")
    lines = base.mark_line(point=True).encode(alt.Y("share:Q", **SHARE_AXIS))
    return (lines + limits).properties(width=460)


def _histogram(columns: dict[str, pl.Series], title: str, legend: str | None) -> Chart:
    numbers = {name: series.cast(pl.Float64).to_numpy() for name, series in columns.items()}
    finite = {name: values[np.isfinite(values)] for name, values in numbers.items()}
    edges = np.histogram_bin_edges(np.concatenate(list(finite.values())), 80 if legend else 40)
    bins = pl.concat(
        pl.DataFrame(
            {
                "low": edges[:-1],
                "high": edges[1:],
                "share": np.histogram(values, edges)[0] / len(numbers[name]),
            }
        ).with_columns(name=pl.lit(name))
        for name, values in finite.items()
    )
    chart = (
        alt.Chart(bins.filter(pl.col("share") > 0))
        .mark_rect(opacity=0.85)
        .encode(
            alt.X("low:Q", title=title, scale=alt.Scale(zero=False)),
            alt.X2("high:Q"),
            alt.Y("share:Q", title="Share of trials", axis=alt.Axis(format="%")),
            alt.Y2(datum=0),
        )
    )
    return chart.encode(alt.Color("name:N", title=legend, sort=list(columns))) if legend else chart
