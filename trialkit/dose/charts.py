"""The charts of dose finding."""

from __future__ import annotations

from datetime import date
from typing import Any, Literal

import polars as pl

from trialkit.display import ALERT, GREY, PALETTE, Chart, themed
from trialkit.display.words import percent
from trialkit.dose.rules.settings import Shown

_BLUE, _ORANGE, _GREEN, _PINK, _SKY = PALETTE[:5]
_MOST_ROWS = 4_000
_UPRIGHT: Any = {"labelAngle": 0}

TrialChart = Literal["timeline", "estimates"]
ByDoseChart = Literal["selection", "patients"]


def boundaries(cells: pl.DataFrame) -> Chart:
    """`cells` has the verdict for each n and dlt."""
    import altair as alt

    last = cells.filter(verdict="eliminate").group_by("n").agg(pl.col("dlt").min())["dlt"].max()
    if last is not None:
        cells = cells.filter(pl.col("dlt") <= pl.lit(last) + 1)
    letters = {"escalate": "E", "stay": "S", "de-escalate": "D", "eliminate": "X"}
    grid = alt.Chart(cells.with_columns(letter=pl.col("verdict").replace(letters))).encode(
        alt.X("n:O", title="Evaluable patients", axis=_UPRIGHT),
        alt.Y("dlt:O", title="Patients with a DLT", sort="descending"),
    )
    colours = alt.Scale(domain=list(letters), range=[_GREEN, _BLUE, _ORANGE, ALERT])
    tiles = grid.mark_rect(stroke="white").encode(
        alt.Color("verdict:N", title="Verdict", scale=colours),
        tooltip=_tooltip("n", "dlt", "verdict"),
    )
    chart = tiles + grid.mark_text(color="white", fontWeight="bold").encode(text="letter:N")
    return themed(chart.properties(width=alt.Step(28), height=alt.Step(24)), "What the data say")


def timeline(patients: pl.DataFrame, design: Shown, now: Any = None) -> Chart:
    """`patients` has patient, dose, group, start, end, outcome and response (a time)."""
    import altair as alt

    labels = [str(dose) for dose in design.doses]
    shown = patients.head(_MOST_ROWS).with_columns(
        pl.col("patient").cast(pl.String),
        dose=pl.Series([str(dose) for dose in patients["dose"].head(_MOST_ROWS)], dtype=pl.String),
        group=pl.col("group").replace({"C": "cohort", "B": "backfill"}),
    )
    shown = shown.with_columns(lane=pl.Series(_lanes(shown), dtype=pl.Int64))
    kind, title = ("T", "Date") if isinstance(now, date) else ("Q", "Time")
    # Dates are drawn in UTC so that the reader's time zone cannot move them by a day.
    axis: dict[str, Any] = {"title": title}
    if kind == "T":
        axis |= {
            "scale": alt.Scale(type="utc"),
            "axis": alt.Axis(format="%d %b %Y", labelSeparation=8),
        }
        times = pl.col("start", "end", "response").cast(pl.Datetime("ms"))
        shown = shown.with_columns(times.dt.epoch("ms"))
        now = pl.Series([now]).cast(pl.Datetime("ms")).dt.epoch("ms").item()
    base = alt.Chart(shown).encode(
        alt.Y(
            "dose:N",
            title=_dose_title(design),
            scale=alt.Scale(domain=labels[::-1], paddingInner=0.2, paddingOuter=0.1),
            axis=alt.Axis(grid=True, tickBand="extent", gridColor="#C9CDD3"),
        ),
        alt.YOffset("lane:O"),
        tooltip=["patient", "dose", "group", "outcome"],
    )
    groups = alt.Scale(domain=["cohort", "backfill"], range=[_SKY, _PINK])
    below = alt.Legend(orient="bottom")
    follow_up = base.mark_bar(cornerRadius=2, opacity=0.6).encode(
        alt.X(f"start:{kind}", **axis),
        alt.X2("end"),
        alt.Color("group:N", title="Follow-up", scale=groups, legend=below),
    )
    events = ["DLT", "response", "pending", "unevaluable"][: 2 if now is None else 4]
    shapes = ["cross", "circle", "triangle-right", "square"][: len(events)]
    marks = (
        base.transform_fold(["end", "response"], as_=["column", "at"])
        .transform_calculate(event="datum.column == 'end' ? datum.outcome : 'response'")
        .transform_filter("isValid(datum.at) && datum.event != 'no DLT'")
        .mark_point(size=110, filled=True, opacity=1, stroke="white", strokeWidth=0.7)
        .encode(
            alt.X(f"at:{kind}", **axis),
            alt.Shape("event:N", title="Event", legend=below).scale(domain=events, range=shapes),
            alt.Color(
                "event:N",
                title="Event",
                legend=below,
                scale=alt.Scale(domain=events, range=[ALERT, _GREEN, _BLUE, GREY][: len(events)]),
            ),
        )
    )
    chart = alt.layer(follow_up, marks).resolve_scale(color="independent", shape="independent")
    if now is not None:
        present = alt.Chart(pl.DataFrame({"now": [now]})).mark_rule(color=GREY, strokeDash=[4, 3])
        chart += present.encode(alt.X(f"now:{kind}", **axis))
    height = min(max(64 * len(labels), 160), 640)
    return themed(chart.properties(width=560, height=height), "Patients over time, by dose")


def estimates(table: pl.DataFrame, target: float, level: float) -> Chart:
    import altair as alt

    status = (
        pl.when("selected")
        .then(pl.lit("selected"))
        .when("eliminated")
        .then(pl.lit("eliminated"))
        .otherwise(pl.lit("other"))
    )
    shown = table.with_columns(pl.col("dose").cast(pl.String), status=status)
    colours = alt.Scale(domain=["selected", "other", "eliminated"], range=[_GREEN, _BLUE, ALERT])
    title = f"DLT rate, with {percent(level)} interval"
    base = alt.Chart(shown.drop_nulls("estimate")).encode(
        alt.X("dose:N", title="Dose", scale=alt.Scale(domain=list(shown["dose"])), axis=_UPRIGHT),
        alt.Color("status:N", title="Dose", scale=colours, legend=alt.Legend(symbolOpacity=1)),
        tooltip=[*_tooltip("dose", "n", "dlt"), alt.Tooltip("estimate:Q", format=".3f")],
    )
    goal = alt.Chart(pl.DataFrame({"target": [target]})).mark_rule(color=GREY, strokeDash=[4, 3])
    chart = alt.layer(
        goal.encode(alt.Y("target:Q", title=title, scale=alt.Scale(domain=[0, 1]))),
        base.mark_rule(strokeWidth=9, opacity=0.18).encode(
            alt.Y("exact_lower:Q", title=title), alt.Y2("exact_upper")
        ),
        base.mark_rule(strokeWidth=2).encode(alt.Y("lower:Q", title=title), alt.Y2("upper")),
        base.mark_circle(size=110, opacity=1).encode(alt.Y("estimate:Q", title=title)),
    )
    heading = (
        f"Isotonic estimates (pale: each dose's exact interval; dashed: target {percent(target)})"
    )
    return themed(chart.properties(width=480), heading)


def by_dose(table: pl.DataFrame, kind: str, design: Shown) -> Chart:
    """Bars by dose and design, with 95% Monte Carlo intervals; a panel per scenario, if named."""
    import altair as alt

    figure, axis, title = {
        "selection": ("selected_pct", "Trials selecting it (%)", "Selection as the MTD"),
        "patients": ("patients", "Patients (mean)", "Patients treated"),
    }[kind]
    mark, note = "true_mtd", "true MTD"
    if "best_dose" in table.columns:
        mark, note, title = "best_dose", "best dose", title.replace("as the MTD", "of each dose")
    value, margin = pl.col(figure), 1.96 * pl.col(f"{figure}_se").fill_null(0)
    if "design" not in table.columns:
        table = table.with_columns(design=pl.lit(design.name))
    panel = ["scenario"] if "scenario" in table.columns else []
    shown = table.head(_MOST_ROWS).select(
        pl.col("^(scenario|design|p_dlt)$"),
        mark,
        pl.col("dose").cast(pl.String),
        value=value,
        lower=(value - margin).clip(0),
        upper=value + margin,
        star=(value + margin).max().over(*panel, "dose"),
    )
    designs = list(shown["design"].unique(maintain_order=True))
    doses = list(shown["dose"].unique(maintain_order=True))
    place = alt.Chart().encode(
        alt.X("dose:N", title=_dose_title(design), sort=doses, axis=_UPRIGHT)
    )
    base = place.encode(alt.XOffset("design:N", sort=designs))
    room_for_label = alt.Scale(domain=[0, 1.12 * shown["upper"].to_numpy().max()], nice=False)
    chart = alt.layer(
        base.mark_bar().encode(
            alt.Y("value:Q", title=axis, scale=room_for_label),
            alt.Color("design:N", title="Design", sort=designs, legend=alt.Legend(orient="bottom")),
            tooltip=[
                *_tooltip("design", "dose", "p_dlt"),
                alt.Tooltip("value:Q", title=axis, format=".1f"),
            ],
        ),
        base.mark_rule(color="black").encode(alt.Y("lower:Q", title=axis), alt.Y2("upper")),
        place.transform_filter(alt.datum[mark] & (alt.datum.design == designs[0]))
        .mark_text(text=note, dy=-8, fontSize=10, color="black")
        .encode(alt.Y("star:Q", title=axis)),
        data=shown,
    )
    if not panel:
        return themed(chart.properties(width=420), title)
    scenarios = list(shown["scenario"].unique(maintain_order=True))
    width = 420 if len(scenarios) == 1 else 185
    panels = chart.properties(width=width, height=width * 0.75).facet(
        alt.Facet("scenario:N", title=None, sort=scenarios), columns=3
    )
    return themed(panels.resolve_axis(x="independent"), title)


def _tooltip(*columns: str) -> list[Chart]:
    import altair as alt

    titles = {"n": "Evaluable patients", "dlt": "With a DLT", "p_dlt": "True DLT rate"}
    return [alt.Tooltip(name, title=titles.get(name, name.capitalize())) for name in columns]


def _dose_title(design: Shown) -> str:
    return f"Dose ({design.dose_unit})" if design.dose_unit else "Dose"


def _lanes(patients: pl.DataFrame) -> list[int]:
    """For each patient, the first row within the dose that is free at arrival."""
    busy_until: dict[str, list[Any]] = {}
    lanes = []
    for dose, start, end, response in patients.select("dose", "start", "end", "response").rows():
        ends = busy_until.setdefault(dose, [])
        lane = next((place for place, until in enumerate(ends) if until < start), len(ends))
        ends[lane : lane + 1] = [end if response is None else max(end, response)]
        lanes.append(lane)
    return lanes
