"""The report of `trialkit analyse`: medians, the log-rank test and the Cox model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from trialkit.analysis.survival.charts import kaplan_meier_chart
from trialkit.display.blocks import Block, Figure, Items, Report, Section, Table
from trialkit.display.words import in_words, percent, quoted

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
    warnings: Sequence[str],
) -> Report:
    """Each endpoint has its `medians`, `logrank` and `cox` tables, and its `curves`."""
    limits = f"{percent(level)} limits"
    summary = [
        f"{each['endpoint']}: the hazard ratio of {quoted(row['arm'])} to {quoted(row['control'])} "
        f"is {_shown(row['estimate'])} ({limits} {_shown(row['lower'])} to {_shown(row['upper'])})."
        for each in endpoints
        for row in each["cox"].to_dicts()
    ]
    sections = [
        Section(each["endpoint"], _blocks(each, limits, has_chart=place < _MOST_CHARTS))
        for place, each in enumerate(endpoints)
    ]
    doubts = Section("Warnings", [Items(warnings)] if warnings else [])
    return Report(
        "Analysis of times to event",
        [Items(summary)],
        assumptions,
        [doubts, *sections],
        _REFERENCES,
    )


def _shown(value: float | None) -> str:
    return in_words(value) or "not estimable"


def _blocks(found: Mapping[str, Any], limits: str, *, has_chart: bool) -> list[Block]:
    unit = f" in {found['time_unit']}" if found["time_unit"] else ""
    events, ratio = pl.col("info").alias("events"), pl.col("estimate").alias("hazard_ratio")
    test = found["logrank"].select("arm", "control", "z", "p", events)
    model = found["cox"].select("arm", "control", ratio, "lower", "upper", "z", "p", events)
    blocks: list[Block] = [
        Table(f"Medians{unit}, with {limits}", found["medians"], "A blank was not reached."),
        Table("Log-rank test", test, "A negative z is a hazard lower than under the null."),
        Table(f"Cox model, with {limits}", model),
    ]
    if has_chart:
        chart = kaplan_meier_chart(found["curves"], found["endpoint"], time_unit=found["time_unit"])
        blocks.append(Figure(chart))
    return blocks
