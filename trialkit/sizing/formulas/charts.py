"""Charts of a sized trial. Each is a panel, to be shown alone or with the others."""

from __future__ import annotations

from collections.abc import Sequence

import altair as alt
import polars as pl

from trialkit.display import ALERT, GREY, PALETTE, Chart, themed


def boundaries(table: pl.DataFrame) -> Chart:
    size, title = ("events", "Events") if "events" in table else ("n_patients", "Patients")
    futility = pl.col("futility_z")
    if table["futility_z"].count():  # the two boundaries meet at the last look
        last = pl.col("look") == table.height
        futility = pl.when(last).then("efficacy_z").otherwise(futility)
    shown = (
        table.select("look", size, Futility=futility, Efficacy="efficacy_z")
        .unpivot(index=["look", size], variable_name="boundary", value_name="z")
        .filter(pl.col("z").is_finite())
    )
    colours = alt.Scale(range=[PALETTE[0], ALERT])
    return (
        alt.Chart(shown)
        .mark_line(point=True)
        .encode(
            alt.X(f"{size}:Q", title=title, scale=alt.Scale(zero=True)),
            alt.Y("z:Q", title="Boundary for z (positive is benefit)"),
            alt.Color("boundary:N", title=None, scale=colours),
            tooltip=["look", alt.Tooltip(size, format=".1f"), alt.Tooltip("z", format=".3f")],
        )
    )


def power(curve: pl.DataFrame, effect: str) -> Chart:
    base = alt.Chart(curve).encode(
        alt.X("effect:Q", title=f"True {effect}", scale=alt.Scale(zero=False, nice=False)),
        alt.Y("power:Q", title="Power", axis=alt.Axis(format="%"), scale=alt.Scale(domain=[0, 1])),
        tooltip=[alt.Tooltip("effect", format=".3g"), alt.Tooltip("power", format=".1%")],
    )
    planned = base.transform_filter("datum.planned").mark_circle(size=80, opacity=1)
    return base.mark_line() + planned


def powers(curves: pl.DataFrame) -> Chart:
    """Of a single arm's designs."""
    share = alt.Axis(format="%")
    lines = (
        alt.Chart(curves)
        .mark_line()
        .encode(
            alt.X("rate:Q", title="True rate", axis=share, scale=alt.Scale(zero=False, nice=False)),
            alt.Y("power:Q", title="Chance of rejecting", axis=share),
            alt.Color("design:N", title=None, sort=None),
            tooltip=["design", *(alt.Tooltip(name, format=".1%") for name in ("rate", "power"))],
        )
    )
    return themed(lines, "Power by the true rate")


def course(curves: pl.DataFrame, table: pl.DataFrame) -> Chart:
    time = alt.X("time:Q", title="Time from the start of enrolment (dashed: the looks)")
    lines = (
        alt.Chart(curves.unpivot(index="time", variable_name="counted", value_name="number"))
        .mark_line()
        .encode(
            time,
            alt.Y("number:Q", title="Expected number"),
            alt.Color("counted:N", title=None),
            tooltip=[alt.Tooltip(name, format=".1f") for name in ("time", "number")],
        )
    )
    looks = alt.Chart(table.select("time")).mark_rule(color=GREY, strokeDash=[4, 4]).encode(time)
    return lines + looks


def stacked(panels: Sequence[Chart], title: str) -> Chart:
    if len(panels) == 1:
        return themed(panels[0], title)
    column = alt.vconcat(*(panel.properties(height=190) for panel in panels))
    return themed(column.resolve_scale(color="independent"), title)
