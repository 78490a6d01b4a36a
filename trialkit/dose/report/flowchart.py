"""BOIN's flowchart. It is an Altair chart, so that each format draws it as it does any other."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import polars as pl

from trialkit.display import Chart, themed

# Lengths are in pixels.
_MAIN, _WIDE, _SIDE, _NARROW, _LOOP = 225, 300, 520, 150, 5
_LINE, _GAP, _LETTER = 15, 28, 6.4
_STEP, _QUESTION, _END, _INK = "#E3F0F8", "#FDF1D6", "#ECEEF1", "#3B4048"
_MOVES = ((90, "#D8F1E9"), (_MAIN, _STEP), (360, "#FAE3D3"))


class Steps(NamedTuple):
    """The words that depend on the design. `meanwhile` is empty without backfill."""

    start: str
    treat: str
    meanwhile: str
    eliminate: str
    observe: str
    branches: tuple[str, str, str]
    stop: str
    moves: tuple[str, str, str] = ("Escalate", "Stay", "De-escalate")
    within: str = "Keep to the doses that exist and are not eliminated"
    selects: str = "MTD"


class _Box(NamedTuple):
    x: float
    y: float
    left: float
    right: float
    top: float
    bottom: float


@dataclass
class _Drawing:
    boxes: list[dict[str, Any]] = field(default_factory=list)
    texts: list[dict[str, Any]] = field(default_factory=list)
    lines: list[dict[str, Any]] = field(default_factory=list)
    heads: list[dict[str, Any]] = field(default_factory=list)

    def box(self, text: str, x: float, y: float, width: float, fill: str, hang: bool) -> _Box:
        """`y` is the top of a box that is to `hang` from it, and otherwise the middle."""
        lines = textwrap.wrap(text, int((width - 12) / _LETTER), max_lines=5)
        half = (_LINE * len(lines) + 14) / 2
        y += half * hang
        box = _Box(x, y, x - width / 2, x + width / 2, y - half, y + half)
        self.boxes.append(
            {"x": box.left, "x2": box.right, "y": box.top, "y2": box.bottom, "fill": fill}
        )
        for place, line in enumerate(lines):
            self.write(line, x, y + _LINE * (place - (len(lines) - 1) / 2))
        return box

    def write(self, text: str, x: float, y: float) -> None:
        self.texts.append({"x": x, "y": y, "text": text})

    def arrow(self, *points: tuple[float, float]) -> None:
        """Its last stretch runs down or to the right."""
        for (x, y), (x2, y2) in pairwise(points):
            self.lines.append({"x": x, "y": y, "x2": x2, "y2": y2})
        down = x == x2
        shape = "triangle-down" if down else "triangle-right"
        self.heads.append({"x": x2 - 4 * (not down), "y": y2 - 4 * down, "shape": shape})

    def below(self, above: _Box, text: str, fill: str, answer: str = "") -> _Box:
        box = self.box(text, _MAIN, above.bottom + _GAP, _WIDE, fill, hang=True)
        self.arrow((_MAIN, above.bottom), (_MAIN, box.top))
        self.write(answer, _MAIN + 16, above.bottom + 12)
        return box

    def beside(self, source: _Box, text: str, fill: str, answer: str = "") -> None:
        box = self.box(text, _SIDE, source.y, _NARROW, fill, hang=False)
        self.arrow((source.right, source.y), (box.left, source.y))
        self.write(answer, (source.right + box.left) / 2, source.y - 10)


def flowchart(steps: Steps) -> Chart:
    page = _Drawing()
    start = page.box(steps.start, _MAIN, 2, _WIDE, _END, hang=True)
    treat = page.below(start, steps.treat, _STEP)
    if steps.meanwhile:
        page.beside(treat, steps.meanwhile, _STEP)
    eliminate = page.below(treat, steps.eliminate, _QUESTION)
    page.beside(eliminate, "Stop for safety, with no MTD", _END, "Yes")
    observe = page.below(eliminate, steps.observe, _QUESTION, "No")
    fork, moves = observe.bottom + 14, []
    for name, (x, fill), condition in zip(steps.moves, _MOVES, steps.branches, strict=True):
        moves.append(page.box(name, x, fork + 30, 110, fill, hang=True))
        page.arrow((_MAIN, observe.bottom), (_MAIN, fork), (x, fork), (x, moves[-1].top))
        page.write(condition, x + 8 + len(condition) * _LETTER / 2, fork + 14)
    within = page.below(moves[1], steps.within, _STEP)
    for move in (moves[0], moves[2]):
        page.arrow((move.x, move.bottom), (move.x, within.top))
    stop = page.below(within, steps.stop, _QUESTION)
    page.beside(
        stop, f"Stop enrolling, await all outcomes, and select the {steps.selects}", _END, "Yes"
    )
    page.arrow((stop.left, stop.y), (_LOOP, stop.y), (_LOOP, treat.y), (treat.left, treat.y))
    page.write("No", (stop.left + _LOOP) / 2, stop.y - 10)
    return _chart(page)


def _chart(page: _Drawing) -> Chart:
    import altair as alt

    def layer(rows: list[dict[str, Any]]) -> Any:
        return alt.Chart(pl.DataFrame(rows, infer_schema_length=None)).encode(
            alt.X("x:Q", scale=None, axis=None), alt.Y("y:Q", scale=None, axis=None)
        )

    chart = alt.layer(
        layer(page.lines).mark_rule(color=_INK).encode(x2="x2", y2="y2"),
        layer(page.heads)
        .mark_point(color=_INK, filled=True, opacity=1, size=70)
        .encode(alt.Shape("shape:N", scale=None)),
        layer(page.boxes)
        .mark_rect(stroke=_INK, strokeWidth=0.8, cornerRadius=5)
        .encode(alt.Fill("fill:N", scale=None), x2="x2", y2="y2"),
        layer(page.texts).mark_text(color="black", fontSize=12).encode(text="text:N"),
    )
    height = max(box["y2"] for box in page.boxes)
    return themed(chart.properties(width=_SIDE + _NARROW / 2, height=height), "")
