"""The chart of events so far and to come."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import altair as alt
import numpy as np
import polars as pl

from trialkit.display import GREY, PALETTE, Chart, themed
from trialkit.plan.prediction.future import Future
from trialkit.plan.prediction.models import Model


def course(
    future: Future,
    models: Sequence[Model],
    weights: Sequence[float],
    band: Mapping[int, tuple[float, float]],
    targets: Sequence[int],
    title: str,
) -> Chart:
    seen = future.seen

    def moments(days: np.ndarray) -> np.ndarray:
        return (seen.cutoff + days) * (86_400_000 if seen.is_dated else 1)

    past = np.concatenate([[-seen.entries[-1]], np.sort(-seen.unseen[seen.event]), [0]])
    counts = np.minimum(np.arange(len(past)), len(past) - 2)
    shown = np.unique(np.linspace(0, len(past) - 1, 400).astype(int))
    lines = [
        pl.DataFrame(
            {"at": moments(past[shown]), "events": 1.0 * counts[shown], "line": "Observed"}
        )
    ]
    x = alt.X("at:Q", title="Calendar time")
    if seen.is_dated:
        x = alt.X("at:T", title="Date").scale(type="utc").axis(format="%b %Y", tickCount=7)
    y, layers = alt.Y("events:Q", title="Events"), []
    if band:
        ends = np.array([*band.values()])
        last = min(ends[np.isfinite(ends)].max(initial=seen.time.max() / 20), 10 * seen.time.max())
        days = np.linspace(0, last, 50)
        expected = [future.expected(models, weights, day) for day in days]
        lines.append(pl.DataFrame({"at": moments(days), "events": expected, "line": "Expected"}))
        low, high = moments(np.minimum(ends, last)).T
        area = alt.Chart(pl.DataFrame({"events": [*band], "at": low, "upper": high}))
        layers.append(area.mark_area(opacity=0.2, orient="horizontal").encode(x, y, x2="upper"))
    rules = alt.Chart(pl.DataFrame({"events": targets})).mark_rule(color=GREY, strokeDash=[4, 4])
    colours = alt.Scale(domain=["Observed", "Expected"], range=["black", PALETTE[0]])
    curves = alt.Chart(pl.concat(lines)).mark_line()
    layers += [rules.encode(y), curves.encode(x, y, alt.Color("line:N", title=None, scale=colours))]
    return themed(alt.layer(*layers), title)
