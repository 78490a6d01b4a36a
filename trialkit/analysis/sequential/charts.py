"""Charts of boundaries, closed tests and graphs of hypotheses."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import Any

import altair as alt
import polars as pl

from trialkit.analysis.sequential.transitions import GraphState
from trialkit.display import GREY, PALETTE, Chart, themed

_NODE_RADIUS = 44  # the graph is laid out in pixels
_STATUS_COLOURS = {"holds alpha": "#CFE6F5", "waits for alpha": "#ECEEF1", "rejected": "#BFE8D9"}


def boundary_chart(boundaries: pl.DataFrame) -> Chart:
    shown = boundaries.filter(pl.col("critical_z").is_finite())
    chart = (
        alt.Chart(shown)
        .mark_line(point=True)
        .encode(
            alt.X("info:Q", title="Information (events or patients)", scale=alt.Scale(zero=True)),
            alt.Y("critical_z:Q", title="Critical z"),
            tooltip=["look", "info"]
            + [
                alt.Tooltip(name, format=".4g")
                for name in ("critical_z", "critical_p", "alpha_spent")
            ],
        )
    )
    return themed(chart, "Efficacy boundary")


def intersection_chart(intersections: pl.DataFrame, stages: Sequence[str]) -> Chart:
    stage = alt.X("stage:N", title="Stage", sort=list(stages), axis=alt.Axis(labelAngle=0))
    title = "Combined z (reject at or above the bar)"
    legend = alt.Legend(orient="bottom", columns=3)
    largest = intersections.head(255 * len(stages))  # the sets that bind come first
    paths = (
        alt.Chart(largest.filter(pl.col("combined_z").is_finite()))
        .mark_line(point=True)
        .encode(
            stage,
            alt.Y("combined_z:Q", title=title),
            alt.Color("hypothesis:N", title="Hypothesis", legend=legend),
            tooltip=["hypothesis", "stage", alt.Tooltip("combined_z", format=".3f"), "rejected"],
        )
    )
    boundary = (
        alt.Chart(intersections.head(len(stages)).filter(pl.col("critical_z").is_finite()))
        .mark_tick(color=GREY, thickness=3, size=70, orient="horizontal", opacity=1)
        .encode(stage, alt.Y("critical_z:Q", title=title))
    )
    return themed((boundary + paths).properties(width=540), "Intersection hypotheses by stage")


def graph_chart(names: Sequence[str], state: GraphState, title: str) -> Chart:
    """The hypotheses stand on a ring, and arrows bend so that opposite ones stay apart."""
    ring = max(120.0, 30.0 * len(names))
    turn = 2 * math.pi / len(names)
    start = math.pi if len(names) == 2 else math.pi / 2 + turn / 2
    places = {name: cmath.rect(ring, start - i * turn) for i, name in enumerate(names)}
    margin = _NODE_RADIUS + 30
    xs, ys = [p.real for p in places.values()], [p.imag for p in places.values()]
    left, right, low, high = min(xs) - margin, max(xs) + margin, min(ys) - margin, max(ys) + margin

    def layer(rows: list[dict[str, Any]]) -> Chart:
        return alt.Chart(alt.Data(values=rows)).encode(
            alt.X("x:Q", axis=None, scale=alt.Scale(domain=[left, right], nice=False)),
            alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[low, high], nice=False)),
        )

    heads: list[dict[str, Any]] = []
    curves, shares = [], []
    for source, targets in state.edges.items():
        for target, share in targets.items():
            arc = _arc(places[source], places[target])
            curves += [_at(p, edge=len(heads), order=i) for i, p in enumerate(arc)]
            heads.append(
                _at(arc[-1], angle=(90 - math.degrees(cmath.phase(arc[-1] - arc[-2]))) % 360)
            )
            shares.append(_at(arc[len(arc) // 3], share=f"{share:.3g}"))
    nodes = [
        _at(
            place,
            name=name,
            level=f"α = {state.alpha[name]:.3g}",
            status=_status(state.alpha[name]),
        )
        if name in state.alpha
        else _at(place, name=name, level="rejected", status="rejected")
        for name, place in places.items()
    ]
    colours = alt.Scale(domain=list(_STATUS_COLOURS), range=list(_STATUS_COLOURS.values()))
    chart = alt.layer(
        layer(curves)
        .mark_line(color=GREY, strokeWidth=1.5)
        .encode(detail="edge:N", order="order:Q"),
        layer(heads)
        .mark_point(shape="triangle", filled=True, color=GREY, size=130, opacity=1)
        .encode(angle=alt.Angle("angle:Q", scale=None)),
        layer(shares).mark_text(stroke="white", strokeWidth=6).encode(text="share:N"),
        layer(shares).mark_text(color="black").encode(text="share:N"),
        layer(nodes)
        .mark_circle(size=(2 * _NODE_RADIUS) ** 2, opacity=1, stroke=PALETTE[0])
        .encode(alt.Color("status:N", scale=colours, legend=None), tooltip=["name:N", "status:N"]),
        layer(nodes)
        .mark_text(dy=-8, fontWeight="bold", color="black", limit=82)
        .encode(text="name:N"),
        layer(nodes).mark_text(dy=9, color="black").encode(text="level:N"),
    )
    return themed(chart.properties(width=round(right - left), height=round(high - low)), title)


def _status(alpha: float) -> str:
    return "holds alpha" if alpha > 0 else "waits for alpha"


def _at(place: complex, **fields: Any) -> dict[str, Any]:
    return {"x": round(place.real, 1), "y": round(place.imag, 1), **fields}


def _arc(source: complex, target: complex) -> list[complex]:
    """Points of a curve from rim to rim, leaving room for the arrowhead."""
    bend = (source + target) / 2 + 36j * (target - source) / abs(target - source)
    start = source + _NODE_RADIUS * (bend - source) / abs(bend - source)
    end = target + (_NODE_RADIUS + 6) * (bend - target) / abs(bend - target)
    steps = [i / 12 for i in range(13)]
    return [(1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t**2 * end for t in steps]
