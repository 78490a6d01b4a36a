"""ADaM's conformance rules on a dataset's variables and labels, by their numbers at CDISC.

Whether they are met can depend on what a study recorded, so they are reported and refuse nothing.
The rules that each row must meet are in the contracts of `export`, with their numbers too.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from trialkit.contracts import export
from trialkit.contracts.contract import Contract, rule_id

_POPULATIONS = {"COMPLFL": 19, "FASFL": 20, "PPROTFL": 22, "RANDFL": 24, "ENRLFL": 25}
_IN_ADSL = {
    "SITEID": 47,
    "AGE": 49,
    "AGEU": 50,
    "SEX": 51,
    "RACE": 52,
    "SUBJID": 55,
    "TRTSDT": 61,
    "ARM": 71,
    "TRT01P": 72,
    "TRTEDT": 365,
}


@dataclass(frozen=True, eq=False)
class Described:
    """A dataset as a reviewer sees it. `labels` are its variables'; ADSL has no `adsl`."""

    name: str
    label: str
    table: pl.DataFrame
    labels: Mapping[str, str]
    contract: Contract
    adsl: Described | None

    def named(self, pattern: str) -> list[pl.Series]:
        return [values for values in self.table if re.fullmatch(pattern, values.name)]


@dataclass(frozen=True)
class Check:
    """`verdicts` has one for each thing judged, and none where the rule does not apply."""

    numbers: tuple[int, ...]
    name: str
    description: str
    verdicts: Callable[[Described], list[bool]]


def _has(number: int, variable: str, datasets: str, where: str) -> Check:
    return Check(
        (number,),
        f"has_{variable.lower()}",
        f"{where} has {variable}.",
        lambda d: [variable in d.table] if re.fullmatch(datasets, d.name) else [],
    )


def _each(
    numbers: tuple[int, ...], name: str, text: str, pattern: str, holds: Callable[[pl.Series], bool]
) -> Check:
    return Check(numbers, name, text, lambda d: list(map(holds, d.named(pattern))))


def _is_flag(values: pl.Series) -> bool:
    return values.dtype == pl.String and bool(values.is_in(["Y", "N"]).all())


def _periods_have(form: str, shift: int = 0) -> Callable[[Described], list[bool]]:
    def verdicts(dataset: Described) -> list[bool]:
        periods = [int(values.name[3:5]) for values in dataset.named(r"TRT\d\dP")]
        wanted = [form.format(period + shift) for period in periods if period + shift]
        return [name in dataset.table for name in wanted] if len(periods) > 1 else []

    return verdicts


def _periods_in_adsl(*forms: str) -> Callable[[Described], list[bool]]:
    def verdicts(dataset: Described) -> list[bool]:
        if dataset.adsl is None or "APERIOD" not in dataset.table:
            return []
        periods = dataset.table["APERIOD"].unique()
        return [form.format(xx) in dataset.adsl.table for xx in periods for form in forms]

    return verdicts


def _standard_labels(dataset: Described) -> list[bool]:
    # A study's own columns are the only ones that are both required and nullable, but for AVAL(C).
    standard = {name: label for name, (label, _) in export.DEMOGRAPHICS.items()} | {
        column.name: column.label
        for column in dataset.contract.columns
        if not (column.required and column.nullable) or column.name in ("AVAL", "AVALC")
    }
    return [label == standard[name] for name, label in dataset.labels.items() if name in standard]


def _standard_types(dataset: Described) -> list[bool]:
    found = [(dataset.table.schema.get(n), text) for n, (_, text) in export.DEMOGRAPHICS.items()]
    return [(dtype == pl.String) == text for dtype, text in found if dtype is not None]


def _labels_of_adsl(dataset: Described) -> list[bool]:
    theirs = {} if dataset.adsl is None else dataset.adsl.labels
    return [label == theirs[name] for name, label in dataset.labels.items() if name in theirs]


_BASIC = "ADTTE|ADEFF|ADDLT"
CHECKS = (
    Check((1,), "has_adsl", "The package has ADSL.", lambda d: [(d.adsl or d).name == "ADSL"]),
    _each((5,), "flags_known", "A variable ending in FL holds Y, N or nothing.", ".*FL", _is_flag),
    _each(
        (13, 14, 15),
        "names_fit",
        "A variable's name is a letter and up to 7 more letters, digits or underscores.",
        ".*",
        lambda values: bool(re.fullmatch("[A-Z][A-Z0-9_]{0,7}", values.name)),
    ),
    Check(
        (16,),
        "labels_fit",
        "A label has at most 40 characters.",
        lambda d: [len(label) <= 40 for label in d.labels.values()],
    ),
    _each(
        (17,),
        "text_fits",
        "A text has at most 200 characters.",
        ".*",
        lambda values: values.dtype != pl.String or not (values.str.len_bytes() > 200).any(),
    ),
    Check((18,), "standard_labels", "Standard variables have ADaM's labels.", _standard_labels),
    *(
        _each(
            (number,),
            f"{name.lower()}_known",
            f"{name} is Y or N.",
            name,
            lambda values: _is_flag(values) and not values.has_nulls(),
        )
        for name, number in _POPULATIONS.items()
    ),
    _each(
        (41, 58),
        "dates_are_dates",
        "A variable ending in DT is a number with a date format.",
        ".*DT",
        lambda values: values.dtype == pl.Date,
    ),
    _each(
        (46,),
        "days_skip_zero",
        "A variable ending in DY is never 0.",
        ".*DY",
        lambda values: not (values.dtype.is_numeric() and (values == 0).any()),
    ),
    Check(
        (48,),
        "has_population_flag",
        "ADSL has a population flag.",
        lambda d: [] if d.adsl else [bool(d.named("|".join(["ITTFL", "SAFFL", *_POPULATIONS])))],
    ),
    *(_has(number, name, "ADSL", "ADSL") for name, number in _IN_ADSL.items()),
    Check(
        (78,), "periods_start", "Of several periods, each has TRxxSDT.", _periods_have("TR{:02}SDT")
    ),
    Check(
        (79,), "periods_end", "Of several periods, each has TRxxEDT.", _periods_have("TR{:02}EDT")
    ),
    Check(
        (80,),
        "actual_is_planned",
        "Each TRTxxA has its TRTxxP.",
        lambda d: [f"{values.name[:-1]}P" in d.table for values in d.named(r"TRT\d\dA")],
    ),
    Check((81,), "periods_in_turn", "No period is skipped.", _periods_have("TRT{:02}P", -1)),
    Check((85,), "labels_of_adsl", "A variable that ADSL has too has its label.", _labels_of_adsl),
    _has(88, "STUDYID", ".*", "Each dataset"),
    _has(89, "USUBJID", ".*", "Each dataset"),
    Check((102,), "period_known", "Each APERIOD has its TRTxxP.", _periods_in_adsl("TRT{:02}P")),
    Check(
        (103, 104),
        "period_dated",
        "Each APERIOD has its TRxxSDT and TRxxEDT.",
        _periods_in_adsl("TR{:02}SDT", "TR{:02}EDT"),
    ),
    _has(111, "ARELTMU", "ADEFF|ADDLT", "A dataset with ARELTM"),
    *(
        _has(number, name, _BASIC, "A dataset of parameters")
        for name, number in {"PARAM": 194, "PARAMCD": 195, "AVAL": 198}.items()
    ),
    _each(
        (196, 197),
        "parameters_given",
        "Each row has PARAM and PARAMCD.",
        "PARAM|PARAMCD",
        lambda values: not values.has_nulls(),
    ),
    Check((200,), "standard_types", "AGE is a number; SEX and the like are text.", _standard_types),
    Check(
        (320, 321),
        "adsl_label",
        "ADSL, and no other dataset, has ADSL's standard label.",
        lambda d: [(d.name == "ADSL") == (d.label == "Subject-Level Analysis Dataset")],
    ),
    _has(373, "CNSR", "ADTTE", "ADTTE"),
)


def findings(dataset: Described, links: Contract | None) -> Iterator[tuple[str, str, str, bool]]:
    """Each rule's id, name and words, and whether it is met. The contracts have been enforced."""
    rules = [r for r in dataset.contract.rules if set(r.reads) <= set(dataset.table.columns)]
    for rule in [*rules, *(links.rules if links else ())]:
        yield from ((rule_id(n), rule.name, rule.description, True) for n in rule.numbers)
    for check in CHECKS:
        if verdicts := check.verdicts(dataset):
            for number in check.numbers:
                yield rule_id(number), check.name, check.description, all(verdicts)
