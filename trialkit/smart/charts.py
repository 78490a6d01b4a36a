"""The charts of two-stage randomised trials."""

from __future__ import annotations

import math

import polars as pl

from trialkit.display import GREY, Chart, themed
from trialkit.display.words import percent, time_unit
from trialkit.errors import DesignError
from trialkit.smart.diagnostics import regime_names
from trialkit.smart.options import ESTIMATORS

_MOST_POINTS = 4000
_REGIME = "Regime (first → second)"


def plot_survival(curves: pl.DataFrame) -> Chart:
    """Draw the table from `regime_survival`, with its simultaneous bands if it has them.

    Args:
        curves: The table from `regime_survival`, or some of its rows.

    Returns:
        An Altair chart.
    """
    import altair as alt

    needed = ["first", "second", "time", "estimate", "lower", "upper"]
    if not isinstance(curves, pl.DataFrame) or not set(needed) <= set(curves.columns):
        raise DesignError(f"plot_survival draws the table from regime_survival, with {needed}.")
    simultaneous = "band_lower" in curves.columns
    lower, upper = ("band_lower", "band_upper") if simultaneous else ("lower", "upper")
    table = _named(curves).drop_nulls("estimate").sort("time", maintain_order=True)
    position, count = pl.int_range(pl.len()).over("regime"), pl.len().over("regime")
    stride = max(1, math.ceil(table.height / _MOST_POINTS))
    table = table.filter((position % stride == 0) | (position == count - 1))
    regimes = list(dict.fromkeys(regime_names(curves)))
    unit = getattr(curves, "time_unit", None) or time_unit()
    since = f"{unit.capitalize()}s" if unit else "Time"
    base = alt.Chart(table.select("regime", "time", "estimate", lower, upper)).encode(
        x=alt.X("time:Q", title=f"{since} since first randomisation"),
        color=alt.Color("regime:N", title=_REGIME, sort=regimes).legend(
            symbolOpacity=1, orient="bottom", columns=4, titleLimit=0
        ),
    )
    bands = base.mark_area(interpolate="step-after", opacity=0.15).encode(
        y=alt.Y(f"{lower}:Q", title="Survival", scale=alt.Scale(domain=[0, 1])), y2=f"{upper}:Q"
    )
    lines = base.mark_line(interpolate="step-after").encode(
        y=alt.Y("estimate:Q", title="Survival"),
        tooltip=["regime:N", alt.Tooltip("time:Q", format=".3~g"), _tip("estimate")],
    )
    kind = "simultaneous" if simultaneous else "pointwise"
    return themed(bands + lines, f"Survival under each regime, with {kind} confidence bands")


def forest(table: pl.DataFrame, quantity: str, level: float) -> Chart:
    import altair as alt

    base = _by_regime_and_estimator(table)
    scale = alt.Scale(zero=False, nice=False, padding=12)
    bars = base.mark_rule(strokeWidth=2).encode(
        x=alt.X("lower:Q", title=quantity, scale=scale), x2="upper:Q"
    )
    points = base.mark_point(filled=True, size=55, opacity=1).encode(
        x=alt.X("estimate:Q", title=quantity),
        tooltip=["regime:N", "estimator:N", *map(_tip, ["estimate", "se", "lower", "upper"])],
    )
    return themed(bars + points, f"{quantity}, with {percent(level)} intervals")


def efficiency(table: pl.DataFrame) -> Chart:
    import altair as alt

    gains = table.filter(pl.col("estimator") != "simple").with_columns(
        gain=(pl.col("efficiency") - 1).round(6)
    )
    bars = (
        _by_regime_and_estimator(gains)
        .mark_bar()
        .encode(
            x=alt.X("gain:Q", title="Worth this many more subjects than the simple estimator").axis(
                format="+.1~%"
            ),
            tooltip=["regime:N", "estimator:N", alt.Tooltip("gain:Q", format="+.1%")],
        )
    )
    return themed(bars, "What each augmentation gains")


def hazard_ratios(table: pl.DataFrame, level: float) -> Chart:
    import altair as alt

    ratios = table.drop_nulls("estimate").with_columns(pl.col("lower", "upper").exp())
    title = "Hazard ratio"
    base = alt.Chart(ratios).encode(y=alt.Y("term:N", title="Term", sort=None))
    bars = base.mark_rule(strokeWidth=2).encode(
        x=alt.X("lower:Q", title=title, scale=alt.Scale(type="log", nice=False, padding=20)),
        x2="upper:Q",
    )
    points = base.mark_point(filled=True, size=55, opacity=1).encode(
        x=alt.X("hazard_ratio:Q", title=title),
        tooltip=["term:N", *map(_tip, ["hazard_ratio", "lower", "upper"])],
    )
    no_effect = alt.Chart(pl.DataFrame({"hazard_ratio": [1.0]})).mark_rule(color=GREY)
    chart = no_effect.encode(x=alt.X("hazard_ratio:Q", title=title)) + bars + points
    heading = f"Weighted Cox model, with {percent(level)} intervals"
    return themed(chart.properties(height=alt.Step(32)), heading)


def _by_regime_and_estimator(table: pl.DataFrame) -> Chart:
    import altair as alt

    named = _named(table)
    regimes = named["regime"].unique(maintain_order=True).to_list()
    return alt.Chart(named, height=max(200, 14 * table.height)).encode(
        y=alt.Y("regime:N", title=_REGIME, sort=regimes, scale=alt.Scale(paddingInner=0.3)),
        yOffset=alt.YOffset("estimator:N", sort=list(ESTIMATORS)),
        color=alt.Color("estimator:N", title="Estimator")
        .scale(domain=list(ESTIMATORS))
        .legend(orient="bottom", values=table["estimator"].unique(maintain_order=True).to_list()),
    )


def _named(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(pl.Series("regime", regime_names(table), dtype=pl.String))


def _tip(column: str) -> Chart:
    import altair as alt

    titles = {"se": "standard error", "lower": "lower limit", "upper": "upper limit"}
    return alt.Tooltip(
        f"{column}:Q", title=titles.get(column, column.replace("_", " ")), format=".3f"
    )


def power_curve(curve: pl.DataFrame, chosen: pl.DataFrame, what: str) -> Chart:
    import altair as alt

    x = alt.X("n_patients:Q", title="Patients")
    y = alt.Y("power:Q", title=what, axis=alt.Axis(format="%"), scale=alt.Scale(domain=[0, 1]))
    others = alt.Chart(curve).encode(x, y)
    is_simulated = chosen["power_se"].count()
    drawn = others.mark_circle(color=GREY, size=40) if is_simulated else others.mark_line()
    mark = alt.Chart(chosen).mark_circle(size=130, opacity=1).encode(x, y)
    return themed(drawn + mark, f"{what} by the number of patients")
