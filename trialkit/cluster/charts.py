"""The charts of plans, explorations, simulations and analyses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import altair as alt
import polars as pl

from trialkit.cluster.models.layouts import Layout
from trialkit.cluster.models.terms import Terms, described
from trialkit.contracts.cluster import EXPLORATION
from trialkit.display import ALERT, GREY, PALETTE, Chart, themed
from trialkit.display.words import counted, in_words
from trialkit.errors import DesignError

_MAX_ROWS = 4000
_COLOURS = {"harm": ALERT, "futility": GREY, "continue": PALETTE[0], "efficacy": PALETTE[2]}
_TITLES = {column.name: column.label for column in EXPLORATION.columns}
_HYPOTHESES = {"probability": "Planned effect", "probability_h0": "No effect"}
_STAGE1 = alt.Tooltip("design:N", title="Stage 1")


def decision(
    spans: pl.DataFrame, curve: pl.DataFrame, small_sample: bool, observed: float | None = None
) -> Chart:
    x = _z1_axis(spans, small_sample)
    colour = alt.Color("decision:N", title="Decision").scale(
        domain=list(_COLOURS), range=list(_COLOURS.values())
    )
    sizes = (
        alt.Chart(spans)
        .mark_rect(stroke="white", strokeWidth=0.5)
        .encode(
            x.axis(title=None, labels=False),  # the panel below names the axis
            x2="end:Q",
            y=alt.Y("n:Q", title="Total sample size"),
            y2=alt.datum(0),
            color=colour,
            tooltip=_span_tooltip(),
        )
    )
    power = (
        alt.Chart(curve)
        .mark_line(strokeWidth=2.5)
        .encode(x, y=alt.Y("power:Q", title="Conditional power"), color=colour, detail="interval:N")
    )
    panels: list[Any] = [sizes, power]
    if observed is not None:
        line = alt.Chart(pl.DataFrame({"z1": [observed]})).mark_rule(
            color="black", strokeDash=[4, 3]
        )
        panels = [panel + line.encode(panel.encoding.x) for panel in panels]
    stacked = alt.vconcat(*(panel.properties(width=490, height=110) for panel in panels), spacing=6)
    return themed(stacked, "What each interim result leads to")


def distribution(table: pl.DataFrame, kind: str) -> Chart:
    column, title = ("total_cost", "Total cost") if kind == "cost" else ("n", "Total sample size")
    chances = (
        table.rename(_HYPOTHESES)
        .unpivot(list(_HYPOTHESES.values()), index=column, variable_name="hypothesis")
        .group_by("hypothesis", column, maintain_order=True)
        .sum()
    )
    base = alt.Chart(chances).encode(
        x=alt.X(f"{column}:Q", title=title).scale(zero=False, padding=20),
        y=alt.Y("value:Q", title="Probability").axis(format="%"),
        color=alt.Color("hypothesis:N", title="Truth", sort=list(_HYPOTHESES.values())),
        tooltip=[
            alt.Tooltip(f"{column}:Q", title=title),
            alt.Tooltip("value:Q", title="Probability", format=".1%"),
        ],
    )
    layers = []
    for hypothesis, offset in zip(_HYPOTHESES.values(), (-3, 3), strict=True):
        own = base.transform_filter(alt.datum.hypothesis == hypothesis)
        layers.append(own.mark_rule(strokeWidth=2, xOffset=offset).encode(y2=alt.datum(0)))
        layers.append(own.mark_circle(size=40, opacity=1, xOffset=offset))
    return themed(alt.layer(*layers, width=460), f"{title} at the end of the trial")


def sensitivity(spans: pl.DataFrame, small_sample: bool) -> Chart:
    shared = {
        "x": _z1_axis(spans, small_sample),
        "x2": "end:Q",
        "y": alt.Y(
            "icc:O",
            title="Re-estimated ICC",
            sort=spans["icc"].unique(maintain_order=True).to_list(),
        ),
        "tooltip": _span_tooltip(),
    }
    stops = ["harm", "futility", "efficacy"]
    stopping = alt.Chart(spans.filter(pl.col("decision") != "continue")).mark_bar(opacity=0.55)
    going = alt.Chart(spans.filter(pl.col("decision") == "continue")).mark_bar()
    layers = alt.layer(
        stopping.encode(
            color=alt.Color("decision:N", title="Stop for").scale(
                domain=stops, range=[_COLOURS[name] for name in stops]
            ),
            **shared,
        ),
        going.encode(
            color=alt.Color("n:Q", title="Continue to size")
            .scale(scheme="blues")
            .legend(gradientLength=110),
            **shared,
        ),
    )
    chart = layers.resolve_scale(color="independent").properties(width=380, height=alt.Step(38))
    return themed(chart, "The interim decision if the ICC turns out otherwise")


def heatmap(table: pl.DataFrame, names: Sequence[str], terms: Terms, value: str) -> Chart:
    # The two parameters that vary most are the axes; any others that vary join the vertical one.
    across, *others = sorted(names, key=lambda name: -table[name].n_unique())
    down = [name for name in others if table[name].n_unique() > 1] or others[:1] or [across]
    table = _drawable(table.sort(*dict.fromkeys([*down, across])))
    title = _TITLES.get(value) or value
    cells = table.select(
        "reachable",
        across=across,
        down=pl.concat_str(down, separator=", ") if others else pl.lit(""),
        value=value,
    )
    digits = ",.0f" if cells["value"].abs().to_numpy().max() >= 100 else ".3g"
    axes: dict[str, Any] = {
        "x": alt.X("across:O", title=terms.get(across, across)).axis(labelAngle=0),
        "y": alt.Y("down:O", title=[terms.get(name, name) for name in down]).scale(
            domain=cells["down"].unique(maintain_order=True).to_list(), reverse=True
        ),
    }
    met, missed = (alt.Chart(cells.filter(reachable=flag)).encode(**axes) for flag in (True, False))
    layers = [
        missed.mark_rect(color=GREY, opacity=0.5, stroke="white"),
        met.mark_rect(stroke="white").encode(
            color=alt.Color("value:Q", title=title).scale(range=["#EAF4FB", PALETTE[4]]),
            tooltip=alt.Tooltip("value:Q", title=title, format=digits),
        ),
    ]
    if cells["across"].n_unique() <= 14 and cells["down"].n_unique() <= 14:
        layers.append(met.mark_text(color="black").encode(text=alt.Text("value:Q", format=digits)))
    note = "" if cells["reachable"].all() else " (grey: power out of reach)"
    chart = alt.layer(*layers).properties(width=560, height=260)
    return themed(chart, f"{title} of each stage 1{note}")


def pareto(
    table: pl.DataFrame,
    front: pl.DataFrame,
    names: Sequence[str],
    terms: Terms,
    axes: Sequence[str],
) -> Chart:
    def points(rows: pl.DataFrame) -> Chart:
        data = rows.select(x=axes[0], y=axes[1], design=described(rows, names, terms))
        x, y = (_TITLES.get(name) or name for name in axes)
        return alt.Chart(_drawable(data)).encode(
            x=alt.X("x:Q", title=x).scale(zero=False, padding=20),
            y=alt.Y("y:Q", title=y).scale(zero=False, padding=20),
            tooltip=[_STAGE1, alt.Tooltip("x:Q", title=x), alt.Tooltip("y:Q", title=y)],
        )

    layers = [
        points(table).mark_circle(color=GREY, size=50, opacity=0.5),
        points(front).mark_line(color=GREY),
        points(front).mark_circle(size=110, opacity=1),
    ]
    if front.height <= len(PALETTE):
        colour = alt.Color("design:N", title="Stage 1", sort=None)
        legend = alt.Legend(orient="bottom", direction="vertical", labelLimit=600)
        layers[-1] = layers[-1].encode(color=colour.legend(legend))
    return themed(alt.layer(*layers), "Pareto front: designs that no other beats on both counts")


def saving(comparison: pl.DataFrame, names: Sequence[str], terms: Terms) -> Chart:
    best = comparison.filter("reachable").sort("expected_cost").head(20)
    varied = [name for name in names if best[name].n_unique() > 1] or names
    data = best.select(
        pl.col("saving").alias("On average"),
        (1 - pl.col("max_cost_ratio")).alias("At worst"),
        design=described(best, varied, terms),
    ).unpivot(index="design", variable_name="case")
    points = (
        alt.Chart(data)
        .mark_circle(size=80, opacity=1)
        .encode(
            x=alt.X("value:Q", title="Saving, as a share of the fixed design's cost").axis(
                format="%"
            ),
            y=alt.Y("design:N", title="Stage 1, cheapest first", sort=None).axis(
                grid=True, labelLimit=600, maxExtent=600
            ),
            color=alt.Color("case:N", title="Saving", sort=["On average", "At worst"]),
            tooltip=[_STAGE1, alt.Tooltip("value:Q", title="Saving", format=".1%")],
        )
    )
    title = f"Saving against the best fixed design, which costs {in_words(best['fixed_cost'][0])}"
    return themed(points + _zero_line(), title)


def check(comparison: pl.DataFrame) -> Chart:
    gap, margin = pl.col("simulated") - pl.col("calculated"), 1.96 * pl.col("simulated_se")
    data = comparison.filter(~pl.col("quantity").str.starts_with("expected")).with_columns(
        pl.col("quantity").replace(_TITLES), gap=gap, lower=gap - margin, upper=gap + margin
    )
    title = "Simulated less calculated, with 95% Monte Carlo interval"
    base = alt.Chart(data).encode(
        y=alt.Y("quantity:N", title="Probability", sort=None),
        tooltip=[alt.Tooltip(f"{name}:Q", format=".4f") for name in ("calculated", "simulated")],
    )
    layers = (
        base.mark_rule(strokeWidth=2).encode(x=alt.X("lower:Q", title=title), x2="upper:Q"),
        base.mark_circle(size=70, opacity=1).encode(
            x=alt.X("gap:Q", title=title).axis(format="~%")
        ),
        _zero_line(),
    )
    return themed(alt.layer(*layers, width=440), "The simulation against the plan")


def cluster_periods(table: pl.DataFrame, outcome: str) -> Chart:
    arms = ["Control", "Treated"]
    title = f"Mean {outcome}"
    if "exposure" in table:
        title = f"Rate of {outcome}"
        table = table.with_columns(pl.col("mean") * pl.col("n") / pl.col("exposure"))
    # A fixed offset for each cluster keeps its points apart from the others'.
    offset = (pl.col("cluster").rank("dense") * 0.618 % 1 - 0.5) * 0.25
    data = table.with_columns(
        pl.col("cluster").cast(pl.String),
        arm=pl.col("treated").replace_strict([0, 1], arms),
        place=pl.col("period") + (pl.col("treated") - 0.5) * 0.36 + offset,
    )
    periods = table["period"].unique().sort().to_list()
    points = (
        alt.Chart(alt.Data(values=data.to_dicts()))  # which has no limit on its rows
        .mark_circle(opacity=0.6)
        .encode(
            x=alt.X("place:Q", title="Period")
            .scale(domain=[0.5, periods[-1] + 0.5], nice=False)
            .axis(values=periods, format="d", grid=False),
            y=alt.Y("mean:Q", title=title).scale(zero=False, padding=15),
            color=alt.Color("arm:N", title="Arm").scale(domain=arms),
            size=alt.Size("n:Q", title="People"),
            tooltip=[
                "cluster:N",
                "period:Q",
                alt.Tooltip("n:Q", title="People"),
                alt.Tooltip("mean:Q", title=title, format=".4g"),
            ],
        )
    )
    return themed(points, "Each cluster in each period")


def power_curves(table: pl.DataFrame, chosen: pl.DataFrame) -> Chart:
    x = alt.X("clusters:Q", title="Clusters in all").scale(zero=False).axis(tickMinStep=1)
    y = alt.Y("power:Q", title="Power").scale(domain=[0, 1]).axis(format="%")
    colour = alt.Color("m:N", title=["People in a cluster", "and period"])
    lines = alt.Chart(table).mark_line().encode(x, y, colour)
    point = alt.Chart(chosen).mark_circle(size=90, opacity=1, color="black").encode(x, y)
    return themed((lines + point).properties(width=440), "Power; the dot is this trial")


def roll_out(layout: Layout, interim: int | None = None) -> Chart:
    """With a line after the period of the `interim`."""
    rows = [
        (
            f"Sequence {group + 1} ({counted(clusters, 'cluster')})",
            period + 1,
            ("Control", "Treated")[arm],
        )
        for group, clusters in enumerate(layout.clusters.tolist())
        for period, arm in enumerate(layout.treated[group].tolist())
    ]
    data = [dict(zip(("sequence", "period", "arm"), row, strict=True)) for row in rows]
    x = alt.X("period:O", title="Period").axis(labelAngle=0, labelOverlap=True)
    chart: Any = (
        alt.Chart(alt.Data(values=data))
        .mark_rect(stroke="white", strokeWidth=2)
        .encode(
            x,
            alt.Y("sequence:N", title=None, sort=None).axis(labelOverlap=True),
            alt.Color("arm:N", title="Arm").scale(
                domain=["Control", "Treated"], range=["#D9D9D9", PALETTE[0]]
            ),
        )
    )
    title = "Who is treated in each period"
    if interim:
        line = alt.Chart(pl.DataFrame({"period": [interim]})).mark_rule(strokeWidth=3)
        chart, title = chart + line.encode(x.bandPosition(1)), f"{title}; the line is the interim"
    return themed(chart.properties(width=420, height=min(300, 30 * len(layout.clusters))), title)


def _span_tooltip() -> list[alt.Tooltip]:
    return [
        alt.Tooltip("decision:N", title="Decision"),
        alt.Tooltip("stage2:N", title="Stage 2"),
        alt.Tooltip("n:Q", title="Total sample size"),
        alt.Tooltip("total_cost:Q", title="Total cost"),
        alt.Tooltip("probability:Q", title="Probability", format=".1%"),
    ]


def _z1_axis(spans: pl.DataFrame, small_sample: bool) -> alt.X:
    edge = spans.select(pl.col("end").max()).item()
    title = "Stage-1 statistic (normal score)" if small_sample else "Stage-1 statistic"
    return alt.X("z1:Q", title=title).scale(domain=[-edge, edge], nice=False)


def _zero_line() -> Chart:
    return alt.Chart(pl.DataFrame({"at": [0]})).mark_rule(color="black").encode(x=alt.datum(0))


def _drawable(table: pl.DataFrame) -> pl.DataFrame:
    if table.height > _MAX_ROWS:
        raise DesignError(f"{table.height} designs are too many to draw; the limit is {_MAX_ROWS}.")
    return table
