"""The reports of a single-arm trial's designs, and of its result."""

from __future__ import annotations

from typing import Any

import polars as pl

from trialkit.display.blocks import Figure, Items, Report, Section, Table
from trialkit.display.result import shown
from trialkit.display.words import as_given, chance, percent
from trialkit.sizing.single_arm.outcome import SingleArmResult
from trialkit.sizing.single_arm.sizing import TITLES, SingleArmSize

_SIMON = (
    "Simon R (1989). Optimal two-stage designs for phase II clinical trials. Controlled Clinical "
    "Trials 10, 1–10."
)
_EXACT = {"Method": "exact binomial sums; nothing is random"}


def report_of(subject: SingleArmSize | SingleArmResult) -> Report:
    heading, table = shown(subject)
    if isinstance(subject, SingleArmResult):
        method = (
            "The estimate is the unbiased one with the least variance. The p-value and the exact "
            "interval order the outcomes by the stage that was reached, and then by the responses."
        )
        sections = [Section("The trial", [subject.rule, Table("Result", table), method])]
        return Report("Single-arm trial", [f"{heading}."], {}, sections, [_SIMON], _EXACT)
    names: Any = TITLES
    rules = Items([f"{title}: {subject.rule(name)}" for name, title in names.items()])
    sd = float(f"{(subject.rate - subject.null) * min(0.5, 1 - subject.rate):.2g}")
    assured = [(title, chance(subject.assurance(sd, design=name))) for name, title in names.items()]
    note = f"The power averaged over a beta prior with mean as hoped and standard deviation {sd:g}."
    assurance = pl.DataFrame(assured, ["Design", "Assurance"], orient="row")
    return Report(
        "Sample size",
        [f"{heading}."],
        {
            "Rate under the null": percent(subject.null),
            "Hoped-for rate": percent(subject.rate),
            "One-sided alpha": as_given(subject.alpha),
            "Not evaluable": percent(subject.dropout),
        },
        [
            Section("Design", [rules, Table("The designs", table)]),
            Section(
                "Operating characteristics",
                [Figure(subject.plot()), Table("The chance of success", assurance, note)],
            ),
        ],
        [_SIMON],
        _EXACT,
    )
