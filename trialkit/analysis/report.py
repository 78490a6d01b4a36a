"""The report of `trialkit analyse`: of times to event, or of one comparison's rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from trialkit.analysis.survival.charts import kaplan_meier_chart
from trialkit.cautions import Caution, worded
from trialkit.display.blocks import Block, Figure, Items, Note, Report, Section, Table
from trialkit.display.words import p_is, percent, quoted, with_limits

_MOST_CHARTS = 6
_REFERENCES = (
    "Cox DR (1972). Regression models and life-tables. Journal of the Royal Statistical Society, "
    "Series B 34, 187–220.",
    "Kaplan EL, Meier P (1958). Nonparametric estimation from incomplete observations. Journal of "
    "the American Statistical Association 53, 457–481.",
)


def analysis_report(
    endpoints: Sequence[Mapping[str, Any]],
    level: float,
    assumptions: Mapping[str, Any],
    cautions: Sequence[Caution],
) -> Report:
    """Each endpoint has its `medians`, `logrank` and `cox` tables, and its `curves`."""
    limits = f"{percent(level)} limits"
    summary = [
        f"{each['endpoint']}: the hazard ratio of {quoted(row['arm'])} to {quoted(row['control'])} "
        f"is {with_limits(row['estimate'], row['lower'], row['upper'])}, with {limits}."
        + (
            ""
            if row["p"] is None
            else f" In the Cox model, {p_is(row['p'])} ({assumptions['Tests']})."
        )
        for each in endpoints
        for row in each["cox"].to_dicts()
    ]
    sections = [
        Section(each["endpoint"], _blocks(each, limits, has_chart=place < _MOST_CHARTS))
        for place, each in enumerate(endpoints)
    ]
    return Report(
        "Analysis of times to event",
        [Items(summary), *(Note(worded(each), is_warning=True) for each in cautions)],
        assumptions,
        sections,
        _REFERENCES,
    )


def comparison_report(
    rows: pl.DataFrame,
    effect: str,
    used: Any,
    assumptions: Mapping[str, Any],
    cautions: Sequence[Caution],
) -> Report:
    summary = [
        f"{row['visit'] + ': the' if 'visit' in row else 'The'} {effect} of {quoted(row['arm'])} "
        f"against {quoted(row['control'])} is "
        f"{with_limits(row['estimate'], row['lower'], row['upper'])}"
        f"{'' if row['p'] is None else ', and ' + p_is(row['p'])}."
        for row in rows.to_dicts()
    ]
    return Report(
        f"Analysis of {assumptions['Endpoint']}",
        [Items(summary), *(Note(worded(each), is_warning=True) for each in cautions)],
        assumptions,
        [
            Section(
                "Results", [Table("The comparisons", rows.rename({"info": "patients"}), str(used))]
            )
        ],
    )


def _blocks(found: Mapping[str, Any], limits: str, *, has_chart: bool) -> list[Block]:
    unit = f" in {found['time_unit']}" if found["time_unit"] else ""
    events, ratio = pl.col("info").alias("events"), pl.col("estimate").alias("hazard_ratio")
    test = found["logrank"].select("arm", "control", "z", "p", events)
    model = found["cox"].select("arm", "control", ratio, "lower", "upper", "z", "p", events)
    blocks: list[Block] = [
        Table(f"Medians{unit}, with {limits}", found["medians"], "A blank was not reached."),
        Table("Log-rank test", test, "A negative z is a hazard lower than under the null."),
        Table(f"Cox model, with {limits}", model, str(found["used"])),
    ]
    if has_chart:
        chart = kaplan_meier_chart(found["curves"], found["endpoint"], time_unit=found["time_unit"])
        blocks.append(Figure(chart))
    return blocks
