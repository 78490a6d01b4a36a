"""A study's own baselines and covariates as ADaM variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import polars as pl

from trialkit.contracts import Column
from trialkit.contracts import export as contracts
from trialkit.export.packages import xpt
from trialkit.export.packages.contents import storable

MAX_PERIODS = 99
_OLDEST = 125


@dataclass(frozen=True, eq=False)
class Own:
    """`source` is the column's name in the study's data; None for one that we add."""

    values: pl.Series
    column: Column
    source: str | None


def yes_or_no(flags: pl.Series) -> pl.Series:
    return flags.cast(pl.String).replace({"true": "Y", "false": "N"})


def as_text(values: pl.Series) -> pl.Series:
    """SAS and spreadsheets hold the id 101 as 101.0."""
    if values.dtype.is_float():
        whole = values.cast(pl.Int64, strict=False)
        values = whole if values.eq_missing(whole).all() else values
    return values.cast(pl.String)


def own_columns(columns: Sequence[pl.Series], role: str) -> list[Own]:
    """Under SAS names that mean nothing else in any dataset; descriptions keep the full names.

    A column SAFFL that says yes or no for everyone keeps its name, and stands in for ours.
    """
    stored = [_stored(storable(series)) for series in columns]
    flagged = any(each.name.upper() == "SAFFL" and _is_population(each) for each in stored)
    taken = _standard_names() - ({"SAFFL"} if flagged else set())
    names = xpt.unique_names((series.name for series in stored), taken)
    found = []
    for series in stored:
        name, label = names[series.name], series.name.strip()
        if name in contracts.DEMOGRAPHICS and name == label.upper():
            label = contracts.DEMOGRAPHICS[name][0]
        elif len(label) > xpt.MAX_LABEL:
            label = f"{label[: xpt.MAX_LABEL - 3]}..."
        column = Column(name, series.dtype, f"The {role} {series.name!r}.", True, label=label)
        if name == "SAFFL":
            standard = next(each for each in contracts.ADTTE.columns if each.name == name)
            column = replace(standard, description=column.description)
        found.append(Own(series.alias(name), column, series.name))
    return found


def with_age_unit(own: Sequence[Own]) -> list[Own]:
    """ADaM asks for AGEU beside AGE. Ages that cannot be years, as centred ones, get none."""
    by_name = {each.column.name: each for each in own}
    age = by_name.get("AGE")
    if age is None or "AGEU" in by_name or not age.values.dtype.is_numeric():
        return list(own)
    if not age.values.is_between(0, _OLDEST).all() or not (age.values > 1).any():
        return list(own)
    meaning = "Taken to be YEARS, as the study has no column AGEU."
    column = Column("AGEU", pl.String, meaning, True, label=contracts.DEMOGRAPHICS["AGEU"][0])
    units = pl.repeat("YEARS", len(age.values), eager=True).alias("AGEU")
    after = own.index(age) + 1
    return [*own[:after], Own(units, column, None), *own[after:]]


def _stored(values: pl.Series) -> pl.Series:
    name = values.name.upper()
    is_flag = name == "SAFFL" or (name in contracts.DEMOGRAPHICS and name.endswith("FL"))
    if is_flag and values.dtype.is_numeric() and values.cast(pl.Float64).is_in([0.0, 1.0]).all():
        values = values == 1
    if values.dtype == pl.Boolean:
        return yes_or_no(values)
    return as_text(values) if name == "SITEID" else values


def _is_population(values: pl.Series) -> bool:
    return values.dtype == pl.String and bool(values.is_in(["Y", "N"]).fill_null(False).all())


@cache
def _standard_names() -> frozenset[str]:
    names = {column.name for each in contracts.DATASETS for column in each.columns}
    periods = [name for name in names if "02" in name]
    later = range(3, MAX_PERIODS + 1)
    return frozenset(names | {name.replace("02", f"{xx:02}") for name in periods for xx in later})
