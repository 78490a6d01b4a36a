"""ADaM datasets that keep their source's own values and columns."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from trialkit.contracts import Contract, export
from trialkit.contracts import plan as contracts
from trialkit.export.packages import adam, xpt
from trialkit.export.packages.contents import Dataset, Structure, storable
from trialkit.export.packages.own_columns import yes_or_no

_STANDARD_LABELS = {name: label for name, (label, _) in export.DEMOGRAPHICS.items()} | {
    column.name: column.label for each in (export.adsl(), export.ADTTE) for column in each.columns
}
_STANDARD_LABELS |= {
    "AVISIT": "Analysis Visit",
    "AVISITN": "Analysis Visit (N)",
    "BASE": "Baseline Value",
    "CHG": "Change from Baseline",
    "ABLFL": "Baseline Record Flag",
}
_BY_VISIT = Structure(
    "BASIC DATA STRUCTURE",
    "one record per subject per parameter per analysis visit",
    ("STUDYID", "USUBJID", "PARAMCD", "AVISITN"),
)


def findings(name: str, label: str, table: pl.DataFrame, study: str) -> Dataset:
    structure = _BY_VISIT if "AVISITN" in table else adam.BY_PARAMETER
    return dataset(name, label, table, contracts.STUDY_ADEFF, structure, study)


def by_visit(patients: pl.DataFrame, visits: Sequence[str], code: str) -> pl.DataFrame:
    """`patients` has USUBJID, TRTP and the visits' columns. Visits are numbered from 1."""
    rows = (
        patients.select(
            pl.exclude(visits),
            PARAMCD=pl.lit(code),
            AVISIT=pl.lit(visit),
            AVISITN=pl.lit(number, pl.Int64),
            AVAL=pl.col(visit).cast(pl.Float64).fill_nan(None),
        ).drop_nulls("AVAL")
        for number, visit in enumerate(visits, 1)
    )
    return pl.concat(rows).sort("USUBJID", "AVISITN")


def dataset(
    name: str, label: str, table: pl.DataFrame, contract: Contract, structure: Structure, study: str
) -> Dataset:
    """Under SAS's names and types, with the study's own values."""
    names = xpt.unique_names(table.columns)
    stored = (yes_or_no(each) if each.dtype == pl.Boolean else storable(each) for each in table)
    table = pl.DataFrame(list(stored)).rename(names).fill_nan(None)
    sources = {new: old for old, new in names.items()}
    added = {"STUDYID": pl.lit(study)} | (
        {"PARAM": pl.col("PARAMCD")} if "PARAMCD" in table else {}
    )
    table = table.with_columns(value.alias(n) for n, value in added.items() if n not in table)
    types = {column.name: column.dtype for column in contract.columns}
    table = table.select(*(pl.col(n).cast(types[n]) for n in types), pl.exclude(*types))  # type: ignore[arg-type]
    table = table.with_columns(pl.selectors.string().str.strip_chars_end().replace("", None))
    labels = {
        n: _STANDARD_LABELS.get(n) or sources.get(n, n)[: xpt.MAX_LABEL] for n in table.columns
    }
    return Dataset(
        name, label, table, contract, structure, sources, labels=labels, is_as_given=True
    )
