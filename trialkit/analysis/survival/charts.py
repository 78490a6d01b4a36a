"""The Kaplan-Meier chart, with censor marks and numbers at risk."""

from __future__ import annotations

import math
from collections.abc import Sequence

import altair as alt
import polars as pl

from trialkit.display import Chart, themed

_MOST_POINTS = 3000
_WIDTH = 560
_TICKS = 8
_IS_FIRST = pl.col("arm").is_first_distinct().alias("first")


def kaplan_meier_chart(
    curves: pl.DataFrame,
    endpoint: str,
    *,
    time_unit: str | None = None,
    arms: Sequence[str] = (),
    times: Sequence[float] | None = None,
) -> Chart:
    """`curves` is a Kaplan-Meier table. `arms` gives the order of the legend and the rows."""
    present = curves["arm"].unique(maintain_order=True).to_list()
    order = [arm for arm in dict.fromkeys([*arms, *present]) if arm in present]
    last = max(curves["time"].to_list(), default=0) or 1.0
    times = _round_times(last, time_unit) if times is None else sorted(times)
    scale = alt.Scale(domain=[0, max(last, *times)], nice=False)
    colour = alt.Color("arm:N", title="Arm", scale=alt.Scale(domain=order))

    title = f"Time ({time_unit.removesuffix('s')}s)" if time_unit else "Time"
    axis = alt.Axis(values=times, tickCount=len(times), format=",~f", labelFlush=False)
    base = alt.Chart(_thinned(curves).select("arm", "time", "survival", "censored")).encode(
        alt.X("time:Q", title=title, scale=scale, axis=axis),
        alt.Y("survival:Q", title="Share without the event", scale=alt.Scale(domain=[0, 1])),
        colour,
    )
    # A step is drawn in the order of the rows, since an event at time 0 shares that time.
    steps = base.mark_line(interpolate="step-after", order=False)
    marks = base.transform_filter("datum.censored > 0").mark_tick(
        orient="vertical", size=8, thickness=1, opacity=1
    )
    labels = alt.Axis(ticks=False, domain=False, labelPadding=22)
    heading = alt.Title("Number at risk", fontSize=12, fontWeight="normal", offset=4, frame="group")
    counts = (
        alt.Chart(numbers_at_risk(curves, times), title=heading)
        .mark_text()
        .encode(
            alt.X("time:Q", scale=scale, axis=None),
            alt.Y("arm:N", title=None, scale=alt.Scale(domain=order), axis=labels),
            colour,
            text="at_risk:Q",
        )
        .properties(width=_WIDTH, height=alt.Step(18))
    )
    chart = alt.vconcat((steps + marks).properties(width=_WIDTH), counts, spacing=6)
    return themed(chart, f"Kaplan-Meier curves of {endpoint}")


def numbers_at_risk(curves: pl.DataFrame, times: Sequence[float]) -> pl.DataFrame:
    """Each arm's patients whose time is at least each of `times`."""
    rows = [
        (arm, time, curve["at_risk"].filter(curve["time"] >= time).max() or 0)
        for (arm,), curve in curves.group_by("arm", maintain_order=True)
        for time in times
    ]
    schema = {"arm": pl.String, "time": pl.Float64, "at_risk": pl.Int64}
    return pl.DataFrame(rows, pl.Schema(schema), orient="row")


def _round_times(last: float, time_unit: str | None) -> list[float]:
    power = 10.0 ** math.floor(math.log10(last / _TICKS))
    steps = [power * each for each in (1, 2, 5, 10)]
    if time_unit in ("month", "months") and 2 <= last / _TICKS <= 24:
        steps = [3, 6, 12, 24]
    step = next(step for step in steps if last / step <= _TICKS + 2)
    return [round(step * i, 12) for i in range(int(last / step) + 1)]


def _thinned(curves: pl.DataFrame) -> pl.DataFrame:
    """Altair takes 5,000 rows. A row kept carries the censor marks of those left out before it."""
    if curves.height <= _MOST_POINTS:
        return curves
    pixels = min(_WIDTH, _MOST_POINTS // curves["arm"].n_unique())  # a row for each is enough
    run = (pixels * pl.col("time") / pl.col("time").max()).ceil().alias("run")
    kept = pl.col("time", "survival").last(), pl.col("censored").sum()
    return curves.group_by("arm", run, _IS_FIRST, maintain_order=True).agg(*kept)
