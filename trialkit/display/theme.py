"""The theme of every chart. Chart modules import Altair inside `.plot()`, never at start-up."""

from __future__ import annotations

from typing import Any, TypeAlias

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
PALETTE = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000"]
GREY = "#8A8F98"
ALERT = "#D55E00"

Chart: TypeAlias = Any  # any top-level Altair chart: simple, layered, faceted or concatenated


def themed(chart: Chart, title: str) -> Chart:
    """Give a chart trialkit's look, without touching Altair's global theme.

    Args:
        chart: An Altair chart, with all its layers.
        title: The heading above it.

    Returns:
        The finished chart, which can no longer be layered.
    """
    text = {"labelFontSize": 11, "titleFontSize": 12, "labelLimit": 260}
    return chart.properties(title=title).configure(  # in one call: each would copy the chart
        background="white",
        font="system-ui, sans-serif",
        view={"continuousWidth": 560, "continuousHeight": 280, "stroke": None},
        title={"anchor": "start", "fontSize": 14, "offset": 10},
        axis={"gridColor": "#ECEEF1", "titleFontWeight": "normal", **text},
        axisQuantitative={"tickCount": 8},
        legend=text,
        mark={"color": PALETTE[0]},
        range={"category": PALETTE},
    )
