"""Building ADaM-shaped datasets from the plain tables that each family provides.

Input columns in lower case are raw; those in capitals pass through. Times count from enrolment.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from trialkit.contracts import Column, Contract
from trialkit.contracts import export as contracts
from trialkit.errors import DataError
from trialkit.export.packages import xpt
from trialkit.export.packages.contents import Dataset, Structure, storable
from trialkit.export.packages.study import Study

_MAX_PERIODS = 99
_SUBJECT_LEVEL = Structure(
    "SUBJECT LEVEL ANALYSIS DATASET", "one record per subject", ("STUDYID", "USUBJID")
)
_BASIC = ("BASIC DATA STRUCTURE", "one record per subject per parameter")
_PARAMETER_KEYS = ("STUDYID", "USUBJID", "PARAMCD")
_INTERVALS = Structure(
    "ADAM OTHER", "one record per subject per interval", ("STUDYID", "USUBJID", "ASTTIME")
)
_FINDINGS = {"ADEFF": contracts.ADEFF, "ADDLT": contracts.ADDLT}


@dataclass(frozen=True, eq=False)
class Subjects:
    """ADSL, and the rows by which the other datasets join it on `id`."""

    study: Study
    adsl: Dataset
    links: pl.DataFrame


def subject_level(
    study: Study,
    subjects: pl.DataFrame,
    treatments: pl.DataFrame,
    *,
    cutoff: float | None = None,
    baselines: Sequence[pl.Series] = (),
) -> Subjects:
    """`subjects` has `id`, and may have `enrolled` (calendar time) and `ended`.

    `treatments` has `id`, `treatment` and `time`, each subject's rows in order.
    """
    numbered = treatments.with_columns(period=pl.int_range(1, pl.len() + 1).over("id"))
    periods = numbered["period"].n_unique()
    if periods > _MAX_PERIODS:
        raise DataError(f"A patient has {periods} treatments; ADaM allows {_MAX_PERIODS} periods.")
    table = subjects.with_columns(SUBJID=_subject_ids(subjects["id"]), STUDYID=pl.lit(study.name))
    table = table.with_columns(USUBJID=pl.concat_str("STUDYID", "SUBJID", separator="-"))
    if study.unit:
        table = table.with_columns(TIMEU=pl.lit(study.unit))
    enrolled = pl.col("enrolled")
    table = (
        table.with_columns(ENRLTIME=enrolled)
        if "enrolled" in table
        else table.with_columns(enrolled=0.0)
    )
    if study.start:
        table = table.with_columns(TRTSDT=study.date_of(enrolled))
    if study.start and "ITTFL" in table:
        table = table.with_columns(RANDDT="TRTSDT")
    if "ended" in table:
        table = table.with_columns(EOSDT=study.date_of(enrolled + pl.col("ended")))
    if cutoff is not None:
        table = table.with_columns(DCUTDT=study.date_of(pl.lit(cutoff)))
    for period in range(1, periods + 1):
        table = _with_period(study, table, numbered.filter(period=period), period)
    table = table.with_columns(ARM="TRT01P")

    values, described = _own_columns(baselines, contracts.adsl(_MAX_PERIODS), "baseline")
    adsl = _dataset(
        "ADSL",
        "Subject-Level Analysis Dataset",
        table.with_columns(values),
        contracts.adsl(periods, described),
        _SUBJECT_LEVEL,
    )
    linked = pl.selectors.by_name(
        "id", "enrolled", "STUDYID", "USUBJID", "TRTSDT", require_all=False
    )
    return Subjects(study, adsl, table.select(linked, TRTP="TRT01P"))


def time_to_event(subjects: Subjects, records: pl.DataFrame) -> Dataset:
    """`records` has `id`, `time`, PARAM, PARAMCD, CNSR, EVNTDESC and CNSDTDSC."""
    table = _dated(subjects, records).with_columns(AVAL="time")
    if subjects.study.unit:
        table = table.with_columns(AVALU=pl.lit(subjects.study.unit))
    if subjects.study.start:
        table = table.with_columns(STARTDT="TRTSDT")
    structure = Structure(*_BASIC, _PARAMETER_KEYS, "TIME-TO-EVENT")
    return _dataset("ADTTE", "Time-to-Event Analysis Dataset", table, contracts.ADTTE, structure)


def finding(values: pl.Series) -> dict[str, pl.Series]:
    """AVAL and AVALC of numbers, flags or labels."""
    values = storable(values)
    nothing = values.clear(len(values))
    if values.dtype.is_numeric():
        return {"AVAL": values.cast(pl.Float64), "AVALC": nothing.cast(pl.String)}
    if values.dtype == pl.Boolean:
        return {"AVAL": values.cast(pl.Float64), "AVALC": yes_or_no(values)}
    return {"AVAL": nothing.cast(pl.Float64), "AVALC": values.cast(pl.String)}


def findings(subjects: Subjects, records: pl.DataFrame, name: str, label: str) -> Dataset:
    """`records` has `id`, `time`, PARAM, PARAMCD, AVAL and AVALC."""
    table = _dated(subjects, records).with_columns(
        ARELTM="time", ARELTMU=pl.lit(subjects.study.unit)
    )
    return _dataset(name, label, table, _FINDINGS[name], Structure(*_BASIC, _PARAMETER_KEYS))


def intervals(subjects: Subjects, rows: pl.DataFrame, covariates: Sequence[pl.Series]) -> Dataset:
    """`rows` has `id`, APERIOD, ASTTIME, AENTIME and STATUS."""
    values, described = _own_columns(covariates, contracts.adint(), "covariate")
    table = rows.with_columns(values).join(
        subjects.links.drop("TRTSDT", strict=False), on="id", maintain_order="left"
    )
    return _dataset("ADINT", "Follow-up Intervals", table, contracts.adint(described), _INTERVALS)


def yes_or_no(flags: pl.Series) -> pl.Series:
    return flags.cast(pl.String).replace({"true": "Y", "false": "N"})


def _subject_ids(ids: pl.Series) -> pl.Series:
    """Numbers are padded, so that they sort as text and no reader takes them for numbers."""
    text = ids.cast(pl.String)
    if not ids.dtype.is_integer():
        return text
    return text.str.zfill(max(4, *text.str.len_chars().unique() + 1))


def _with_period(
    study: Study, table: pl.DataFrame, rows: pl.DataFrame, period: int
) -> pl.DataFrame:
    this, treatment = f"{period:02}", pl.col("treatment")
    columns = {f"TRT{this}P": treatment, f"TRT{this}A": treatment}
    if period > 1:
        columns[f"TR{this}TIME"] = pl.col("time")
    table = table.join(rows.select("id", **columns), on="id", how="left", maintain_order="left")
    if study.start is None:
        return table
    if period == 1:
        return table.with_columns(TR01SDT="TRTSDT")
    start = study.date_of(pl.col("enrolled") + pl.col(f"TR{this}TIME"))
    return table.with_columns(start.alias(f"TR{this}SDT"), start.alias(f"TR{period - 1:02}EDT"))


def _dated(subjects: Subjects, records: pl.DataFrame) -> pl.DataFrame:
    table = subjects.links.join(records, on="id", maintain_order="left_right")
    if subjects.study.start is None:
        return table
    date = subjects.study.date_of(pl.col("enrolled") + pl.col("time"))
    return table.with_columns(ADT=date, ADY=(date - pl.col("TRTSDT")).dt.total_days() + 1)


def _own_columns(
    columns: Sequence[pl.Series], standard: Contract, role: str
) -> tuple[list[pl.Series], list[Column]]:
    """A study's own columns under SAS names; the label and description keep the full name."""
    taken = (column.name for column in standard.columns)
    names = xpt.unique_names((series.name for series in columns), taken)
    values, described = [], []
    for series in map(storable, columns):
        label = series.name.strip()
        if len(label) > xpt.MAX_LABEL:
            label = f"{label[: xpt.MAX_LABEL - 3]}..."
        stored = yes_or_no(series) if series.dtype == pl.Boolean else series
        values.append(stored.alias(names[series.name]))
        meaning = f"The {role} {series.name!r}."
        described.append(Column(names[series.name], stored.dtype, meaning, True, label=label))
    return values, described


def _dataset(
    name: str, label: str, table: pl.DataFrame, contract: Contract, structure: Structure
) -> Dataset:
    """Only the contract's columns leave, in its order."""
    kept = table.select(column.name for column in contract.columns if column.name in table)
    # SAS and Dataset-JSON have one missing value for each type.
    kept = kept.fill_nan(None).with_columns(pl.selectors.string().replace("", None))
    return Dataset(name, label, kept.rechunk(), contract, structure)
