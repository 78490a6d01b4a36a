"""What Define-XML says of each variable: its origin, its code list, and its values by parameter."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from trialkit.contracts import Column
from trialkit.export.packages.contents import Contents, Dataset
from trialkit.export.packages.terminology import CodeList, code_list

Origin = Literal["Assigned", "Derived", "Predecessor"]

_ASSIGNED = ("STUDYID", "PARAM", "PARAMCD", "AVALU", "ARELTMU", "TIMEU", "AGEU")
_COPIES = {"TRTP": "TRT01P", "TRTA": "TRT01A", "STARTDT": "TRTSDT"}
_BY_PARAMETER = ("AVAL", "AVALC", "CNSR", "EVNTDESC")


@dataclass(frozen=True, eq=False)
class Variable:
    """`how` is the method if derived, the predecessor if copied, and a comment if assigned.

    `key` is DATASET.NAME, and DATASET.NAME.PARAMCD for one of `by_parameter`.
    """

    key: str
    label: str
    values: pl.Series
    mandatory: bool
    origin: Origin
    how: str
    codes: CodeList | None
    by_parameter: dict[str, Variable] = field(default_factory=dict)


def variables(dataset: Dataset, contents: Contents) -> Iterator[Variable]:
    parts = {}
    if dataset.params:
        kept = pl.selectors.by_name("PARAMCD", *_BY_PARAMETER, require_all=False)
        parts = dataset.table.select(kept).partition_by("PARAMCD", as_dict=True)
    for column in dataset.columns:
        key, values = f"{dataset.name}.{column.name}", dataset.table[column.name]
        by_parameter = {
            code: _of_parameter(dataset, column, rows[column.name], code, contents.simulated)
            for (code,), rows in parts.items()
            if column.name in _BY_PARAMETER and rows[column.name].count()
        }
        origin, how = _origin(dataset, column, contents)
        codes = code_list(dataset, values, key)
        label = column.label or ""
        yield Variable(key, label, values, not column.nullable, origin, how, codes, by_parameter)


def _origin(dataset: Dataset, column: Column, contents: Contents) -> tuple[Origin, str]:
    name, adsl = column.name, contents.datasets[0].table
    if dataset.is_as_given and name in dataset.sources:
        return "Predecessor", f"The column {dataset.sources[name]!r} of the study's data."
    copied = _COPIES.get(name, name)
    if dataset.name != "ADSL" and copied in adsl:
        return "Predecessor", f"ADSL.{copied}"
    if name in dataset.sources:
        if contents.simulated:
            return "Derived", f"{column.description} Simulated."
        return "Predecessor", f"The column {dataset.sources[name]!r} of the study's data."
    if name in _ASSIGNED:
        return "Assigned", column.description
    if name in ("SUBJID", "ARM", "TRT01P") and not contents.simulated:
        return "Predecessor", f"From the study's data. {column.description}"
    is_date = dataset.table.schema[name] == pl.Date
    if is_date and not contents.simulated and "dates" in contents.settings:
        return "Derived", f"{column.description} {contents.settings['dates']} Not a real date."
    nominal = contents.simulated and is_date
    return "Derived", column.description + (
        " Nominal: a simulated time as a date." if nominal else ""
    )


def _of_parameter(
    dataset: Dataset, column: Column, values: pl.Series, code: str, simulated: bool | None
) -> Variable:
    key, param = f"{dataset.name}.{column.name}.{code}", dataset.params[code]
    source = f"the endpoint {dataset.parameters[code]!r}" if code in dataset.parameters else param
    how = f"{column.description} From {source}" + (", simulated." if simulated else ".")
    origin: Origin = "Predecessor" if dataset.is_as_given else "Derived"
    codes = code_list(dataset, values, key)
    return Variable(key, param, values, not values.has_nulls(), origin, how, codes)
