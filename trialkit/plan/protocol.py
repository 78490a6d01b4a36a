"""A plan in the words and tables of a protocol."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import polars as pl

from trialkit.analysis.sequential.boundaries import as_planned
from trialkit.analysis.sequential.group_sequential import spending_name
from trialkit.analysis.tables import schema_of, table_of
from trialkit.contracts.plan import PLAN_BOUNDARIES
from trialkit.display.blocks import Block, Figure, Table
from trialkit.display.words import as_given, counted, joined, p_value, percent, quoted, signed
from trialkit.plan.statement.analyses import HAZARD_RATIO
from trialkit.plan.statement.hypothesis import Test
from trialkit.plan.statement.rules import Rules, parts, rules_of
from trialkit.simulation.report import phrases

_MAURER_BRETZ = (
    "Maurer W, Bretz F (2013). Multiple testing in group sequential trials using graphical "
    "approaches. Statistics in Biopharmaceutical Research 5, 311–320."
)
_SPEND_BY = {
    "observed": "the information that is observed",
    "smaller": "the lesser of its planned and its observed information",
}


def boundaries(rules: Rules, ratio: float) -> pl.DataFrame:
    rows = []
    for name, levels in rules.levels().items():
        test = rules.tests[name]
        for alpha in levels:
            found = as_planned(test.stated.spending, alpha, list(test.planned.values()))
            for (look, n), spent, z, p in zip(
                test.planned.items(), found.spent, found.z, found.p, strict=True
            ):
                futility = test.futility.get(look)
                effects = [_effect_at(test, bound, n, ratio) for bound in (z, futility)]
                rows.append((name, alpha, look, n, spent, z, p, effects[0], futility, effects[1]))
    return table_of(schema_of(PLAN_BOUNDARIES), rows)


def _effect_at(test: Test, z: float | None, count: int, ratio: float) -> float | None:
    """The estimate that gives this z, by the normal approximation."""
    if z is None or math.isinf(z) or "weights" in test.keywords or test.stated.test == "maxcombo":
        return None
    steps = test.sign * z * (1 + ratio) / math.sqrt(ratio * count)
    if test.effect == HAZARD_RATIO:
        return (test.stated.margin or 1) * math.exp(steps)
    return None if test.stated.sd is None else (test.stated.margin or 0) + steps * test.stated.sd


def analysis_in_words(test: Test) -> str:
    options = {name: value for name, value in test.keywords.items() if name != "where"}
    if test.stated.test == "cox":
        del options["scale"]
    return phrases.test(partial(test.analysis.function, **options))


def in_brief(rules: Rules, test: Test) -> str:
    """All that decides its result, on one line."""
    stated = test.stated
    whom = "" if stated.where is None else f" where {stated.where}"
    arms = f"{stated.arm or 'treated'} against {rules.control}"
    passes = f", passing {as_given(stated.passes)}" if stated.passes else ""
    futility = f", futile below z of {as_given(test.futility)}" if test.futility else ""
    return (
        f"{test.name} ({test.endpoint}{whom}, {arms}, by {analysis_in_words(test)}, "
        f"{stated.alternative}; alpha {as_given(stated.alpha)} spent by "
        f"{spending_name(stated.spending)} over {joined(test.planned.values())}{passes}{futility})"
    )


def hypotheses_table(rules: Rules) -> pl.DataFrame:
    rows = [
        {
            "Hypothesis": name,
            "Endpoint": test.endpoint,
            "Arm": test.stated.arm or "",
            "Patients": test.stated.where or "all",
            "Alpha": as_given(test.stated.alpha),
            "Passes to": joined(
                to if share == 1 else f"{to} ({percent(share)})"
                for to, share in rules.start.edges[name].items()
            ),
        }
        for name, test in rules.tests.items()
    ]
    return without_empty_columns(pl.DataFrame(rows))


def without_empty_columns(table: pl.DataFrame) -> pl.DataFrame:
    return table.select(column for column in table if (column.cast(pl.String) != "").any())


def boundaries_table(rules: Rules, ratio: float) -> pl.DataFrame:
    units = {test.analysis.counts for test in rules.tests.values()}
    effects = {test.effect for test in rules.tests.values()}
    effect = effects.pop() if len(effects) == 1 else "effect"

    def shown(value: float | None) -> str:
        return "" if value is None or math.isinf(value) else signed(value)

    rows = [
        {
            "Hypothesis": row["hypothesis"],
            "If it holds alpha": as_given(row["alpha"]),
            "Look": row["look"],
            " or ".join(sorted(units)).capitalize(): f"{row['info']:,}",
            "z at least": shown(row["critical_z"]),
            "p at most": p_value(row["critical_p"]) if row["critical_p"] else "no test",
            effect.capitalize(): shown(row["critical_effect"]),
            "Futile if z below": shown(row["futility_z"]),
            f"Futility {effect}": shown(row["futility_effect"]),
        }
        for row in boundaries(rules, ratio).iter_rows(named=True)
    ]
    return without_empty_columns(pl.DataFrame(rows))


def timing(rules: Rules, look: str) -> str:
    """It reads on from "takes place"."""
    waits = []
    for part in parts(rules.triggers[look]):
        if isinstance(part, str):
            test = rules.tests[part]
            waits.append(f"at {test.planned[look]:,} {test.analysis.counts} of {quoted(part)}")
        else:
            waits.append(phrases.condition(part, {}))
    return f"{joined(waits, 'or')}, whichever is later" if waits[1:] else waits[0]


def sentences(rules: Rules) -> list[str]:
    found = [f"The look {quoted(look)} takes place {timing(rules, look)}." for look in rules.looks]
    for name, test in rules.tests.items():
        better = "lower" if test.sign < 0 else "higher"
        spends = ""
        if len(test.planned) > 1:
            spends = f" Its alpha is spent by {phrases.spending(test.stated.spending)}."
        found.append(
            f"{quoted(name)} is tested by {analysis_in_words(test)}. A {better} {test.effect} is "
            f"better.{spends}"
        )
    return [*found, method(rules)]


def method(rules: Rules) -> str:
    text = "All levels and p-values are one-sided, and a boundary's z is positive for benefit."
    if len(rules.looks) > 1:
        text += (
            f" At an interim, a hypothesis spends alpha by {_SPEND_BY[rules.spend_by]}. At its "
            "last look, it spends all that is left."
        )
    if len(rules.tests) > 1:
        which = "each of its p-values so far" if rules.look_back else "its latest p-value"
        text += (
            " A rejected hypothesis passes its alpha on. One that gains alpha gets the boundaries "
            f"that it would have had with that alpha from the start, and {which} is tested again."
        )
    if any(test.futility for test in rules.tests.values()):
        text += " Futility bounds do not bind: the efficacy boundaries ignore them."
    return text


def heading(rules: Rules) -> str:
    return (
        f"Analysis plan: {counted(len(rules.tests), 'hypothesis', 'hypotheses')} at "
        f"{counted(len(rules.looks), 'look')}, with a one-sided alpha of {as_given(rules.alpha)}"
    )


def look_sentence(rules: Rules, look: str, obey_futility: bool) -> str:
    text = f"It tests {joined(quoted(test.name) for test in rules.at[look])}."
    bounded = [quoted(test.name) for test in rules.at[look] if look in test.futility]
    if bounded and obey_futility:
        whom = f"each of {joined(bounded)} that is still open" if bounded[1:] else bounded[0]
        text += f" The trial stops for futility if {whom} is below its bound."
    return text


def graph(rules: Rules, state: Any, title: str) -> Figure:
    from trialkit.analysis.sequential.charts import graph_chart

    return Figure(graph_chart(list(rules.tests), state, title))


def blocks(plan: Any) -> list[Block]:
    rules = rules_of(plan)
    note = (
        "The boundaries are for looks that come just as planned. Effects are approximate, and "
        f"assume {as_given(plan.ratio)} treated for each control."
    )
    if any("weights" in test.keywords for test in rules.tests.values()):
        note += " A weighted test's boundaries will differ a little, as they follow its variance."
    drawn = (
        [graph(rules, rules.start, "The hypotheses, and how they pass alpha")]
        if rules.start.edges and len(rules.tests) > 1
        else []
    )
    return [
        Table("Hypotheses", hypotheses_table(rules), has_own_headings=True),
        *drawn,
        *sentences(rules)[len(rules.looks) :],
        Table(
            "Planned boundaries",
            boundaries_table(rules, plan.ratio),
            note,
            3,
            has_own_headings=True,
        ),
    ]


def references(rules: Rules) -> list[str]:
    spending = [test.stated.spending for test in rules.tests.values() if len(test.planned) > 1]
    found = phrases.spending_references(*spending) if spending else []
    return [*found, _MAURER_BRETZ] if len(rules.tests) > 1 else found
