"""The chart of a search."""

from __future__ import annotations

import altair as alt
import polars as pl

from trialkit.display import GREY, PALETTE, Chart, themed

_STAGES = {
    "scan": GREY,
    "slope": PALETTE[4],
    "approach": PALETTE[3],
    "estimate": PALETTE[0],
    "confirm": PALETTE[1],
}


def search_chart(
    runs: pl.DataFrame,
    fitted: pl.DataFrame,
    interval: tuple[float, float],
    target: float,
    argument: str,
    output: str,
) -> Chart:
    free = alt.Scale(zero=False)
    x = alt.X("value:Q", title=argument, scale=free)

    def y(column: str) -> alt.Y:
        return alt.Y(f"{column}:Q", title=f"Mean of {output}, with 95% limits", scale=free)

    stages = [stage for stage in _STAGES if stage in runs["stage"]]
    colours = alt.Scale(domain=stages, range=[_STAGES[stage] for stage in stages])
    points = alt.Chart(runs).encode(x, alt.Color("stage:N", title="Stage", scale=colours))
    band = alt.Chart(pl.DataFrame({"value": [interval[0]], "end": [interval[1]]}))
    goal = alt.Chart(pl.DataFrame({"mean": [target]}))
    chart = alt.layer(
        band.mark_rect(opacity=0.15).encode(x, x2="end:Q"),
        goal.mark_rule(color=GREY, strokeDash=[4, 4]).encode(y("mean")),
        alt.Chart(fitted).mark_line(strokeWidth=1.5).encode(x, y("mean")),
        points.mark_rule().encode(y("lower"), y2="upper:Q"),
        points.mark_circle(size=45, opacity=1).encode(
            y("mean"), tooltip=["stage", "value", alt.Tooltip("mean", format=".4g"), "n"]
        ),
    )
    return themed(chart, f"Where {output} meets {target:g} (shaded: the 95% interval)")
