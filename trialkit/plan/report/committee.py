"""The reports for a data monitoring committee: the closed one, and the open one without arms."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from typing import Any

import polars as pl

from trialkit.analysis import kaplan_meier, median_survival
from trialkit.analysis.survival.charts import kaplan_meier_chart
from trialkit.cautions import held, worded
from trialkit.display import words
from trialkit.display.blocks import Block, Facts, Figure, Items, Note, Report, Section, Table
from trialkit.display.words import (
    NOTHING,
    as_given,
    chance,
    interval,
    p_value,
    percent,
    quoted,
    with_limits,
)
from trialkit.plan import protocol
from trialkit.plan.monitoring.cuts import Cut
from trialkit.plan.monitoring.result import Monitoring, evidence_of
from trialkit.plan.statement import storage
from trialkit.plan.statement.hypothesis import Test
from trialkit.plan.statement.rules import Rules, rules_of
from trialkit.screening.adam import DAYS_IN

# Those whose sentences can tell nothing of the arms.
_FOR_ALL = ("far-from-plan", "patients-vanish", "events-vanish", "subgroup-changed")
_POOLED = "All patients"


def closed_report(seen: Monitoring) -> Report:
    rules, cut = rules_of(seen.plan), evidence_of(seen).latest_cut
    by_arm = cut.patients["arm"].value_counts().sort("arm").rows()
    enrolled = Facts({f"Patients in {quoted(arm)}": n for arm, n in by_arm})
    graph = [Figure(seen.plot("graph"))] if len(rules.tests) > 1 else []
    subgroups = seen.subgroups()
    forest: list[Block] = []
    if subgroups.height:
        note = (
            "Each effect is from the subgroup's own data, without strata. The interaction test is "
            "two-sided. Nothing here allows for the number of subgroups or of looks."
        )
        forest = [Figure(seen.plot("subgroups")), Note(note)]
    return Report(
        f"Closed report for the data monitoring committee: {seen.look}",
        [
            Note("Confidential: this report holds results by arm.", is_warning=True),
            seen.advice[0],
            Items(seen.advice[1:]),
        ],
        sections=[
            Section("The data", [_facts(seen), enrolled, _progress(seen)]),
            Section("Tests", [_tests(seen), Figure(seen.plot()), *graph, _standing(seen)]),
            Section("Survival curves", list(_curves(rules, cut))),
            Section("Subgroups", forest),
            Section(
                "The plan",
                [f"The control arm is {quoted(rules.control)}.", *protocol.blocks(seen.plan)],
            ),
        ],
        references=protocol.references(rules),
        reproduction=_sources(seen),
    )


def open_report(seen: Monitoring) -> Report:
    rules, cut = rules_of(seen.plan), evidence_of(seen).latest_cut
    pooled = cut.patients.with_columns(arm=pl.lit(_POOLED))
    curves = [
        _curve(pooled, cut, test, None, f"{test.endpoint}, with the arms pooled")
        for test in _timed(rules, cut, whole=True)
    ]
    of_one_arm = {name for name, test in rules.tests.items() if test.stated.arm is not None}
    shown = (each for each in seen.cautions if each.figures.get("hypothesis") not in of_one_arm)
    notes = [Note(worded(each), is_warning=True) for each in shown if each.code in _FOR_ALL]
    return Report(
        f"Open report: {seen.look}",
        [
            f"This report gives the trial's progress at {quoted(seen.look)}. It holds nothing by "
            "arm, and no result of any test.",
            *notes,
        ],
        sections=[
            Section("The data", [_facts(seen), _progress(seen, with_arms=False)]),
            Section("Survival curves", curves),
            Section("The looks", [Items(protocol.sentences(rules)[: len(rules.looks)])]),
        ],
        reproduction={"Plan": storage.digest(seen.plan)},
        is_blinded=True,
    )


def _sources(seen: Monitoring) -> dict[str, Any]:
    found = evidence_of(seen)
    return {"Plan": storage.digest(seen.plan)} | {
        f"Data of {look}": found.cuts[look].table.source if look in found.cuts else "as recorded"
        for look in found.findings
    }


def _timed(rules: Rules, cut: Cut, *, whole: bool = False) -> list[Test]:
    """The hypotheses on times to event that have different patients; or, if `whole`, endpoints."""
    tests = (test for test in rules.tests.values() if test.analysis.is_of_times and cut.has(test))
    return list({(t.endpoint, whole or t.stated.where): t for t in reversed(list(tests))}.values())[
        ::-1
    ]


def _units(cut: Cut) -> tuple[str | None, dict[str, Any]]:
    """The unit to show, and the arguments that convert to it."""
    own, wanted = cut.time_unit and cut.time_unit.removesuffix("s"), words.time_unit()
    if own in DAYS_IN and wanted:
        return wanted, {"data_unit": own, "time_unit": wanted}
    return wanted or own, {}


def _facts(seen: Monitoring) -> Facts:
    rules, cut = rules_of(seen.plan), evidence_of(seen).latest_cut
    unit, conversion = _units(cut)
    cutoff = cut.cutoff.isoformat() if isinstance(cut.cutoff, dt.date) else cut.cutoff
    found: dict[str, Any] = {"Look": cut.look, "Data cut-off": cutoff or "not in the data"}
    found["Patients enrolled"] = cut.patients.height
    starts = (c for c in cut.patients if c.name.upper().endswith("STARTDT") and c.dtype == pl.Date)
    if (start := next(starts, None)) is not None:
        found["Enrolment"] = f"{start.min()!s} to {start.max()!s}"
    for test in _timed(rules, cut, whole=True):
        flag = f"{test.endpoint}_event"
        turned = cut.patients.select(
            test.endpoint, (1 - pl.col(flag).cast(pl.Int64)).alias(flag), arm=pl.lit(_POOLED)
        )
        with held():
            median = median_survival(turned, test.endpoint, **conversion)["median"][0]
        shown = (
            "not reached"
            if median is None
            else f"{words.in_words(median)} {unit + 's' if unit else ''}"
        )
        found[f"Median follow-up for {test.endpoint}, by reverse Kaplan–Meier"] = shown.strip()
    return Facts(found)


def _progress(seen: Monitoring, *, with_arms: bool = True) -> Table:
    """With several treated arms, the counts of each comparison would tell the arms apart."""
    rules, found = rules_of(seen.plan), evidence_of(seen)
    rows = []
    for look, findings in found.findings.items():
        for name, finding in findings.items():
            test = rules.tests[name]
            if with_arms or test.stated.arm is None:
                share = chance(finding.info / test.planned[test.last_look])
                rows.append(
                    (
                        look,
                        str(found.cutoffs.get(look) or NOTHING),
                        name,
                        finding.info,
                        test.planned[look],
                        share,
                    )
                )
    names = ["Look", "Cut-off", "Hypothesis", "Observed", "Planned", "Share of its last look"]
    return Table(
        "Events, or patients with data",
        pl.DataFrame(rows, names, orient="row"),
        keys=3,
        has_own_headings=True,
    )


def _tests(seen: Monitoring) -> Table:
    rows = [
        {
            "Look": row["look"],
            "Hypothesis": row["hypothesis"],
            "Estimate (95% interval)": with_limits(row["estimate"], row["lower"], row["upper"]),
            "p": p_value(row["p"]),
            "Boundary": p_value(row["critical_p"] or None),
            "Alpha held": as_given(row["alpha"]),
            "Rejected": row["rejected"],
        }
        for row in seen.table.iter_rows(named=True)
    ]
    note = "The p-values are one-sided. These intervals do not allow for the looks."
    return Table(
        "Each open hypothesis at each look", pl.DataFrame(rows), note, 2, has_own_headings=True
    )


def _standing(seen: Monitoring) -> Table:
    rows = [
        {
            "Hypothesis": row["hypothesis"],
            "Status": row["status"],
            "Sequential p": ">0.5"
            if row["sequential_p"] is None and row["look"]
            else p_value(row["sequential_p"]),
            "Conditional power": ""
            if (power := row["conditional_power"]) is None
            else chance(power),
            "Level": percent(1 - 2 * row["alpha"]) if row["repeated_lower"] is not None else "",
            "Repeated interval": ""
            if row["repeated_lower"] is None
            else interval(row["repeated_lower"], row["repeated_upper"]),
            "Adjusted estimate": ""
            if row["median_unbiased"] is None
            else with_limits(row["median_unbiased"], row["adjusted_lower"], row["adjusted_upper"]),
        }
        for row in seen.summary().iter_rows(named=True)
    ]
    note = (
        "A sequential p-value is the least familywise level at which the hypothesis would be "
        "rejected by now, with any data since its rejection. Conditional power assumes that the "
        "trend goes on, and that no more alpha arrives. The adjusted estimate is median-unbiased, "
        "by the stage-wise ordering."
    )
    table = protocol.without_empty_columns(pl.DataFrame(rows))
    return Table("Figures that allow for the looks", table, note, has_own_headings=True)


def _curves(rules: Rules, cut: Cut) -> Iterator[Block]:
    unit, conversion = _units(cut)
    for test in _timed(rules, cut):
        whom = "all patients" if test.where is None else f"patients with {test.stated.where}"
        yield _curve(cut.patients, cut, test, test.where, f"{test.endpoint} in {whom}")
        with held():
            medians = median_survival(cut.patients, test.endpoint, where=test.where, **conversion)
        caption = (
            f"Median {test.endpoint} in {whom}{f', in {unit}s' if unit else ''}, with 95% limits"
        )
        yield Table(caption, medians, "A blank was not reached.")


def _curve(patients: pl.DataFrame, cut: Cut, test: Test, where: Any, caption: str) -> Figure:
    unit, conversion = _units(cut)
    with held():  # monitoring has given these cautions already
        curves = kaplan_meier(patients, test.endpoint, where=where, **conversion)
    return Figure(
        kaplan_meier_chart(curves, test.endpoint, time_unit=unit).properties(title=caption)
    )
