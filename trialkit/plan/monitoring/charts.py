"""Charts of a monitored trial."""

from __future__ import annotations

import math
from typing import Any, cast

import altair as alt
import polars as pl

from trialkit.analysis.normal import upper_quantile
from trialkit.analysis.sequential.boundaries import counted_looks
from trialkit.display import ALERT, GREY, PALETTE, Chart, themed
from trialkit.display.words import p_is, with_limits
from trialkit.errors import DataError
from trialkit.plan.decisions import Course
from trialkit.plan.monitoring import history
from trialkit.plan.statement.hypothesis import Test
from trialkit.plan.statement.rules import Rules

_LINES = {"Observed": PALETTE[0], "Efficacy boundary": "black", "Futility bound": ALERT}


def boundaries(rules: Rules, findings: history.Findings, course: Course) -> Chart:
    """At the alpha that each hypothesis holds, with the looks to come as they are planned."""
    panels = []
    for name, test in rules.tests.items():
        seen, alpha = course.history[name], course.alpha_of(name)
        names = list(history.own_findings(findings, name, course))
        later = [
            k
            for k, n in test.planned.items()
            if k not in findings and n > (seen[-1].info if seen else 0)
        ]
        looks = [*seen, *counted_looks([test.planned[k] for k in later], final=True)]
        critical = (
            rules.schedules[name].boundaries(alpha, looks).z if alpha else [math.inf] * len(looks)
        )
        rows = [
            (line, k, look.info, z)
            for k, look, bound in zip([*names, *later], looks, critical, strict=True)
            for line, z in zip(
                _LINES,
                (look.p and upper_quantile(look.p), bound, test.futility.get(k)),
                strict=True,
            )
            if z is not None and math.isfinite(z)
        ]
        schema = {"line": pl.String, "look": pl.String, "info": pl.Float64, "z": pl.Float64}
        shown = [
            line
            for line in _LINES
            if line != "Futility bound" or any(t.futility for t in rules.tests.values())
        ]
        colours = alt.Scale(domain=shown, range=[_LINES[line] for line in shown])
        panel = alt.Chart(pl.DataFrame(rows, schema, orient="row")).mark_line(point=True)
        panels.append(
            panel.encode(
                alt.X("info:Q", title=test.analysis.counts.capitalize()).scale(zero=True),
                alt.Y("z:Q", title="z (positive is benefit)"),
                alt.Color("line:N", title=None, scale=colours),
                tooltip=["look", "line", "info", alt.Tooltip("z:Q", format=".3f")],
            ).properties(width=230, height=150, title=f"{name}, at alpha {alpha:.4g}")
        )
    return themed(alt.concat(*panels, columns=2), "Each test against its boundary")


def forests(rules: Rules, table: pl.DataFrame) -> Chart:
    if table.is_empty():
        raise DataError("There are no subgroups to draw. Name their columns with subgroups=.")
    parts = table.partition_by("hypothesis", as_dict=True, maintain_order=True)
    panels = (_forest(rules.tests[str(name)], rows) for (name,), rows in parts.items())
    return themed(alt.vconcat(*panels), "The effect in each subgroup, with 95% intervals")


def _forest(test: Test, table: pl.DataFrame) -> alt.LayerChart:
    is_ratio = test.is_ratio
    firsts = table["factor"].is_first_distinct()
    rows = table.select("estimate", "lower", "upper").with_columns(
        label=table.select(pl.format("{}: {} (n = {})", "factor", "level", "patients")).to_series(),
        text=pl.Series(
            with_limits(row["estimate"], row["lower"], row["upper"])
            + (
                f"; interaction {p_is(row['interaction_p'])}"
                if first and row["interaction_p"] is not None
                else ""
            )
            for row, first in zip(table.iter_rows(named=True), firsts, strict=True)
        ),
    )
    scale = alt.Scale(type="log" if is_ratio else "linear", nice=False, padding=12)
    x: Any = {"title": test.effect.capitalize(), "scale": scale}
    each = alt.Chart(rows).encode(
        alt.Y("label:N", title=None).scale(domain=rows["label"].to_list())
    )
    no_effect = alt.Chart(pl.DataFrame({"estimate": [float(is_ratio)]})).mark_rule(color=GREY)
    layers = alt.layer(
        no_effect.encode(alt.X("estimate:Q", **x)),
        each.mark_rule(strokeWidth=2).encode(alt.X("lower:Q", **x), x2="upper:Q"),
        each.mark_point(filled=True, size=70, opacity=1).encode(alt.X("estimate:Q", **x)),
        each.mark_text(align="left", dx=8, color="black").encode(x=alt.value(260), text="text:N"),
    )
    return cast(
        alt.LayerChart, layers.properties(width=260, height=24 * rows.height, title=test.name)
    )
