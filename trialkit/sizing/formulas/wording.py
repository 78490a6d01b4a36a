"""A sized trial in the words of a protocol."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import polars as pl

from trialkit.display import WholeTable
from trialkit.display.words import as_given, chance, in_words, moment, p_value, percent
from trialkit.simulation.report import phrases
from trialkit.sizing.formulas.comparisons import Comparison, rounded_up
from trialkit.sizing.formulas.course import Course
from trialkit.sizing.formulas.plan import Plan

_COUNTED = {"events": "Events", "n_patients": "Patients", "duration": "Duration"}
_EFFECT, _Z = "{:#.4g}".format, "{:.3f}".format
_LINES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "fraction": ("Information", percent),
    "events": ("Events", in_words),
    "n_patients": ("Patients", in_words),
    "time": ("Expected time", in_words),
    "alpha_spent": ("Alpha spent so far", p_value),
    "efficacy_z": ("Efficacy: z at least", _Z),
    "efficacy_p": ("Efficacy: one-sided p at most", p_value),
    "efficacy_{effect}": ("Efficacy: {effect} {better} about", _EFFECT),
    "futility_z": ("Futility: z below", _Z),
    "futility_{effect}": ("Futility: {effect} {worse} about", _EFFECT),
    "p_efficacy": ("Chance of efficacy, under the effect", chance),
    "p_futility": ("Chance of futility, under the effect", chance),
    "p_efficacy_null": ("Chance of efficacy, under the null", "{:.2%}".format),
    "p_futility_null": ("Chance of futility, under the null", chance),
}


def in_whole_numbers(table: pl.DataFrame, comparison: Comparison) -> pl.DataFrame:
    """The one rounding of a size: events up, and the last look's patients up to whole arms."""
    last = table["n_patients"][-1]
    total = sum(comparison.whole_arms(last))
    counts = {"n_patients": [total if n == last else rounded_up(n) for n in table["n_patients"]]}
    if "events" in table:
        counts["events"] = list(map(rounded_up, table["events"]))
    return table.with_columns(pl.Series(name, values) for name, values in counts.items())


def protocol_table(table: pl.DataFrame, comparison: Comparison) -> pl.DataFrame:
    """A column a look, without the lines on futility if there is none."""
    better, worse = ("above", "below") if comparison.sign > 0 else ("below", "above")
    table, rows = in_whole_numbers(table, comparison), []
    for pattern, (words, shown) in _LINES.items():
        name = pattern.format(effect=comparison.effect_name)
        if name not in table or not table["futility_z" if "futility" in name else name].count():
            continue
        cells = ["" if v is None or math.isinf(v) else shown(v) for v in table[name]]
        if "futility" in name:
            cells[-1] = ""
        label = words.format(
            effect=comparison.effect_name.replace("_", " "), better=better, worse=worse
        )
        if name == "fraction" and getattr(comparison, "weights", None):
            label = "Share of the events"  # a weighted test's information grows at its own pace
        rows.append([label, *cells])
    looks = [*(f"Look {look}" for look in range(1, table.height)), "Final"]
    return WholeTable(rows, schema=["Analysis", *looks], orient="row")


def expected_table(
    summary: pl.DataFrame, table: pl.DataFrame, comparison: Comparison
) -> pl.DataFrame:
    last = in_whole_numbers(table, comparison).row(-1, named=True)
    rows = [
        (_COUNTED[name], in_words(last.get(name, most)), *map(in_words, means))
        for name, most, *means in summary.rows()
    ]
    names = [
        "Quantity",
        "At the final analysis",
        "Expected, as planned",
        "Expected, under the null",
    ]
    return WholeTable(rows, schema=names, orient="row")


def heading(table: pl.DataFrame, plan: Plan, comparison: Comparison) -> str:
    last = in_whole_numbers(table, comparison).row(-1, named=True)
    size = f"{last['n_patients']:,} patients"
    if "events" in last:
        size = f"{last['events']:,} events in {size}"
    return (
        f"{size} give {power(plan)} power for {comparison.an_effect} of "
        f"{as_given(comparison.effect)}, at one-sided alpha {as_given(plan.looks.alpha)}"
    )


def power(plan: Plan) -> str:
    """One that was asked for comes back with the noise of integration."""
    asked = round(plan.power, 4)
    return percent(asked) if abs(asked - plan.power) < 1e-7 < 1 - asked else chance(plan.power)


def assumptions(
    plan: Plan, comparison: Comparison, course: Course | None, n_patients: float
) -> dict[str, str]:
    found, looks = comparison.assumed(), plan.looks
    if course is not None:
        end = moment(course.end_of_accrual)
        found["Enrolment"] = f"{phrases.enrolment(course.accrual)}; complete at {end}"
        found["Dropout"] = phrases.dropout(course.dropout)
    if comparison.dropout:
        found["Dropout"] = comparison.dropout_words
    side = "above" if comparison.sign > 0 else "below"
    found |= {
        "To show": f"{comparison.an_effect} {side} {as_given(comparison.margin)}",
        "Allocation": f"{phrases.ratio(comparison.allocation[::-1])}, treated to control",
        "Patients by arm": "{:,} treated and {:,} control".format(
            *comparison.whole_arms(n_patients)
        ),
    }
    if len(looks.fractions) > 1:
        futility = looks.futility and f"{phrases.spending(looks.futility)}, not binding"
        found["Alpha spending"] = phrases.spending(looks.spending)
        found["Beta spending"] = futility or "none"
    return found
