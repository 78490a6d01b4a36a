"""Building ADaM-shaped datasets from the plain tables that each family provides.

Input columns in lower case are raw; those in capitals pass through. Times count from enrolment.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from trialkit.contracts import Contract
from trialkit.contracts import export as contracts
from trialkit.errors import DataError
from trialkit.export.packages.contents import Dataset, Structure, storable
from trialkit.export.packages.own_columns import (
    MAX_PERIODS,
    Own,
    as_text,
    own_columns,
    with_age_unit,
)
from trialkit.export.packages.own_columns import yes_or_no as yes_or_no
from trialkit.export.packages.study import Study

SUBJECT_LEVEL = Structure(
    "SUBJECT LEVEL ANALYSIS DATASET", "one record per subject", ("STUDYID", "USUBJID")
)
_BASIC = ("BASIC DATA STRUCTURE", "one record per subject per parameter")
_PARAMETER_KEYS = ("STUDYID", "USUBJID", "PARAMCD")
BY_PARAMETER = Structure(*_BASIC, _PARAMETER_KEYS)
TIME_TO_EVENT = Structure(*_BASIC, _PARAMETER_KEYS, "TIME-TO-EVENT")
_INTERVALS = Structure(
    "ADAM OTHER", "one record per subject per interval", ("STUDYID", "USUBJID", "ASTTIME")
)
_DATES = {"ended": "EOSDT", "treated": "TRTEDT", "died": "DTHDT"}
_FINDINGS = {"ADEFF": contracts.ADEFF, "ADDLT": contracts.ADDLT}


@dataclass(frozen=True, eq=False)
class Subjects:
    """ADSL, and the rows by which the other datasets join it on `id`."""

    study: Study
    adsl: Dataset
    links: pl.DataFrame
    own: Sequence[Own]


def subject_level(
    study: Study,
    subjects: pl.DataFrame,
    treatments: pl.DataFrame,
    *,
    cutoff: float | None = None,
    baselines: Sequence[pl.Series] | Sequence[Own] = (),
) -> Subjects:
    """`subjects` has `id`, and may have `enrolled` (calendar time) and the times at which the
    study `ended`, the subject `died`, and to which it was `treated`. A dated trial with switches
    needs `treated`. Without a population flag, everyone is in SAFFL.

    `treatments` has `id`, `treatment` and `time`, each subject's rows in order.
    """
    numbered = treatments.with_columns(period=pl.int_range(1, pl.len() + 1).over("id"))
    periods = numbered["period"].n_unique()
    if periods > MAX_PERIODS:
        raise DataError(f"A patient has {periods} treatments; ADaM allows {MAX_PERIODS} periods.")
    table = subjects.with_columns(
        SUBJID=_subject_ids(subjects["id"], study), STUDYID=pl.lit(study.name)
    )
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
    if "ITTFL" not in table and "SAFFL" not in table:
        table = table.with_columns(SAFFL=pl.lit("Y"))
    if "treated" in table:
        table = table.with_columns(TRTETIME=pl.col("treated").cast(pl.Float64))
    if "died" in table:
        table = table.with_columns(DTHFL=pl.when(pl.col("died").is_not_null()).then(pl.lit("Y")))
    for time, name in _DATES.items():
        if study.start and time in table:
            table = table.with_columns(study.date_of(enrolled + pl.col(time)).alias(name))
    if study.start and cutoff is not None:
        table = table.with_columns(DCUTDT=study.date_of(pl.lit(cutoff)))
    for period in range(1, periods + 1):
        table = _with_period(study, table, numbered.filter(period=period), period)
    table = table.with_columns(ARM="TRT01P")

    own = [each for each in baselines if isinstance(each, Own)]
    own += own_columns([each for each in baselines if isinstance(each, pl.Series)], "baseline")
    own = with_age_unit(own)
    table = table.with_columns(each.values for each in own)
    contract = contracts.adsl(periods, [each.column for each in own])
    adsl = _dataset("ADSL", "Subject-Level Analysis Dataset", table, contract, SUBJECT_LEVEL, own)
    linked = {"id", "enrolled", "STUDYID", "USUBJID", "TRTSDT", "ITTFL", "SAFFL"}
    linked |= {each.column.name for each in own}
    links = table.select(
        *(name for name in table.columns if name in linked), TRTP="TRT01P", TRTA="TRT01A"
    )
    return Subjects(study, adsl, links, own)


def time_to_event(
    subjects: Subjects, records: pl.DataFrame, endpoints: Mapping[str, str] | None = None
) -> Dataset:
    """`records` has `id`, `time`, PARAM, PARAMCD, CNSR, EVNTDESC and CNSDTDSC.

    `endpoints` gives the study's own name for a PARAMCD.
    """
    table = _dated(subjects, records).with_columns(AVAL="time")
    if subjects.study.unit:
        table = table.with_columns(AVALU=pl.lit(subjects.study.unit))
    if subjects.study.start:
        table = table.with_columns(STARTDT="TRTSDT")
    contract = contracts.adtte([each.column for each in subjects.own])
    label = "Time-to-Event Analysis Dataset"
    return _dataset("ADTTE", label, table, contract, TIME_TO_EVENT, subjects.own, endpoints)


def finding(values: pl.Series) -> dict[str, pl.Series]:
    """AVAL and AVALC of numbers, flags or labels."""
    values = storable(values)
    nothing = values.clear(len(values))
    if values.dtype.is_numeric():
        return {"AVAL": values.cast(pl.Float64), "AVALC": nothing.cast(pl.String)}
    if values.dtype == pl.Boolean:
        return {"AVAL": values.cast(pl.Float64), "AVALC": yes_or_no(values)}
    return {"AVAL": nothing.cast(pl.Float64), "AVALC": values.cast(pl.String)}


def findings(
    subjects: Subjects,
    records: pl.DataFrame,
    name: str,
    label: str,
    endpoints: Mapping[str, str] | None = None,
) -> Dataset:
    """`records` has `id`, `time` (null if unknown), PARAM, PARAMCD, AVAL and AVALC."""
    table = _dated(subjects, records).with_columns(
        ARELTM="time", ARELTMU=pl.lit(subjects.study.unit)
    )
    return _dataset(name, label, table, _FINDINGS[name], BY_PARAMETER, (), endpoints)


def intervals(subjects: Subjects, rows: pl.DataFrame, covariates: Sequence[Own]) -> Dataset:
    """`rows` has `id`, APERIOD, ASTTIME, AENTIME and STATUS."""
    table = rows.with_columns(each.values for each in covariates).join(
        subjects.links.select("id", "STUDYID", "USUBJID", "TRTP"), on="id", maintain_order="left"
    )
    contract = contracts.adint([each.column for each in covariates])
    return _dataset("ADINT", "Follow-up Intervals", table, contract, _INTERVALS, covariates)


def _subject_ids(ids: pl.Series, study: Study) -> pl.Series:
    """Simulated numbers are padded, so that they sort as text. Real ids stay as they are."""
    text = as_text(ids)
    if not (study.is_simulated and ids.dtype.is_integer()):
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
    start = pl.col("TRTSDT")
    if period > 1:
        start = study.date_of(pl.col("enrolled") + pl.col(f"TR{this}TIME"))
        before = f"TR{period - 1:02}EDT"
        table = table.with_columns(pl.coalesce(start, before).alias(before))
    table = table.with_columns(start.alias(f"TR{this}SDT"))
    if "TRTEDT" not in table:
        return table
    return table.with_columns(pl.when(start.is_not_null()).then("TRTEDT").alias(f"TR{this}EDT"))


def _dated(subjects: Subjects, records: pl.DataFrame) -> pl.DataFrame:
    table = subjects.links.join(records, on="id", maintain_order="left_right")
    if subjects.study.start is None:
        return table
    date = subjects.study.date_of(pl.col("enrolled") + pl.col("time"))
    return table.with_columns(ADT=date, ADY=(date - pl.col("TRTSDT")).dt.total_days() + 1)


def _dataset(
    name: str,
    label: str,
    table: pl.DataFrame,
    contract: Contract,
    structure: Structure,
    own: Sequence[Own] = (),
    endpoints: Mapping[str, str] | None = None,
) -> Dataset:
    """Only the contract's columns leave, in its order."""
    kept = table.select(column.name for column in contract.columns if column.name in table)
    # SAS and Dataset-JSON have one missing value for each type.
    kept = kept.fill_nan(None).with_columns(pl.selectors.string().replace("", None))
    sources = {each.column.name: each.source for each in own if each.source is not None}
    return Dataset(name, label, kept.rechunk(), contract, structure, sources, endpoints or {})
