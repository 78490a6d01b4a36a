"""`read_adtte`: an ADTTE, with its ADSL, in the shape of locked data."""

from __future__ import annotations

from typing import Any

import polars as pl

from trialkit import files
from trialkit.analysis.adam.parameters import (
    NAME_THE_ARM,
    SUBJECT,
    Parameters,
    arm_field,
    as_adam,
    check_subjects,
    field_of,
    require_adtte,
)
from trialkit.arguments import label, unknown
from trialkit.cautions import give, named
from trialkit.contracts import enforce
from trialkit.contracts.analysis import ADTTE_PATIENTS
from trialkit.errors import DataError
from trialkit.files.loading import header_of
from trialkit.files.table import OpenTable, header_key
from trialkit.screening import adam

_USED_UP = {"usubjid", "paramcd", "param", "paramn", "aval", "cnsr"}
_OWN_NAMES = ("arm", "patient_id")


def read_adtte(
    path: Any, adsl: Any = None, *, arm: str | None = None, population: str | None = None
) -> pl.LazyFrame:
    """Read an ADaM time-to-event dataset as one row a patient, in the shape of locked data.

    The survival analyses take an ADTTE as it is. This is for covariates and flags from ADSL, or
    for several endpoints side by side.

    Args:
        path: The ADTTE, as a file's path or a Polars or pandas table, with USUBJID, PARAMCD, AVAL
            and CNSR.
        adsl: The subject-level dataset, likewise. Its columns are added, except those that the
            ADTTE has too.
        arm: The column of arms, in either dataset; by default TRTP, or else TRT01P.
        population: A flag in either dataset, such as "ITTFL". Only rows where it is Y are kept.

    Returns:
        A lazy table of `patient_id` (USUBJID), `arm`, and for each parameter the time `<PARAMCD>`
        and the flag `<PARAMCD>_event`, which is 1 where CNSR is 0. The other columns follow; one
        that differs between a subject's parameters, as ADT does, becomes `<PARAMCD>_ADT`.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> adtte = pl.DataFrame({
        ...     "USUBJID": ["01", "01", "02", "02"],
        ...     "TRTP": ["Placebo", "Placebo", "Drug", "Drug"],
        ...     "PARAMCD": ["PFS", "OS", "PFS", "OS"],
        ...     "AVAL": [91, 240, 182, 365],
        ...     "CNSR": [0, 0, 0, 1],
        ... })
        >>> tk.read_adtte(adtte).select("patient_id", "arm", "OS", "OS_event").collect().rows()
        [('01', 'Placebo', 240.0, 1), ('02', 'Drug', 365.0, 0)]
    """
    records = as_adam(files.open_table(path, "the ADTTE"))
    require_adtte(records)
    subjects = None if adsl is None else as_adam(files.open_table(adsl, "adsl"))
    arm = None if arm is None else label("arm", arm)
    if subjects is not None:
        check_subjects(subjects, ". ADSL has one row a subject.")
        _check_all_in_adsl(records, subjects)
        _check_one_cut(records, subjects)
        give(*adam.against_deaths(records, subjects))
    all_records = records
    if population is not None:
        records, subjects = _narrow(records, subjects, label("population", population))

    arms = _arms(records, subjects, arm)
    table = arms.join(_spread(records), on="USUBJID", maintain_order="right")
    if subjects is not None:
        _check_none_left_out(all_records, subjects, every_subject=population is not None)
        taken = {header_key(name) for name in records.names}
        added = files.load_table(subjects, [SUBJECT, *_other_fields(subjects, taken)])
        give(*adam.north_america(added, added.columns))
        table = table.join(
            added.frame, on="USUBJID", how="left", suffix="_ADSL", maintain_order="left"
        )
    table = table.select(pl.col("USUBJID").alias("patient_id"), pl.exclude("USUBJID"), "USUBJID")
    return enforce(ADTTE_PATIENTS, table, source=records.source, error=DataError, fused=True).lazy()


def _ids(table: OpenTable) -> pl.Series:
    return files.load_table(table, [SUBJECT]).frame.to_series()


def _among(table: OpenTable, other: OpenTable) -> pl.Series:
    return _ids(table).is_in(_ids(other).implode())


def _other_fields(table: OpenTable, taken: set[str]) -> list[files.Field]:
    names = [name for name in table.names if header_key(name) not in taken]
    return [field_of(table, name) for name in names if name not in _OWN_NAMES]


def _check_all_in_adsl(records: OpenTable, subjects: OpenTable) -> None:
    if (strangers := ~_among(records, subjects)).any():
        raise records.fault(_ids(records), strangers, f"is not in {subjects.source}.")


def _check_one_cut(records: OpenTable, subjects: OpenTable) -> None:
    """In ADaM a name means the same values in each dataset. Two cuts of the data break that."""
    twins = {name: header_of(subjects, name) for name in records.names}
    if (planned := header_of(records, "TRTP")) and not header_of(subjects, "TRT02P"):
        twins[planned] = twins[planned] or header_of(subjects, "TRT01P")
    ids = _ids(subjects)
    places = _ids(records).replace_strict(ids, range(len(ids)), default=None)
    for name, twin in twins.items():
        if twin is None or header_key(name) in _USED_UP:
            continue
        own = files.load_table(records, [field_of(records, name)]).frame.to_series()
        other = files.load_table(subjects, [field_of(subjects, twin)]).frame.to_series()[places]
        if own.dtype.is_numeric() and other.dtype.is_numeric():
            differs = ~own.cast(pl.Float64).fill_nan(None).is_close(other, rel_tol=1e-6)
        elif own.dtype == other.dtype:
            differs = own != other
        else:
            continue
        if header_key(name) != header_key(twin):  # TRTP may word the arms in its own way
            differs &= own.is_in(other.implode())
        if differs.any():
            problem = f"is not this subject's {twin} in {subjects.source}."
            give(records.caution("two-cuts", own, differs, f"{problem} Are they of one cut?"))


def _check_none_left_out(records: OpenTable, subjects: OpenTable, *, every_subject: bool) -> None:
    """Screen failures are in ADSL too, but have no planned treatment."""
    absent = ~_among(subjects, records)
    if not every_subject and (planned := header_of(subjects, "TRT01P")):
        absent &= (
            files.load_table(subjects, [files.Field(planned, "text")]).frame[planned].is_not_null()
        )
    if absent.any():
        problem = f"has no row in {records.source}, and is left out."
        give(subjects.caution("lacks-parameter", _ids(subjects), absent, problem))


def _narrow(
    records: OpenTable, subjects: OpenTable | None, population: str
) -> tuple[OpenTable, OpenTable | None]:
    def flagged(table: OpenTable | None) -> OpenTable | None:
        header = None if table is None else header_of(table, f"{population}FL", population)
        if table is None or header is None:
            return None
        give(*adam.varying_flags(table, [header]))
        flags = files.load_table(table, [files.Field(header, "flag")]).frame.to_series()
        if not flags.any():
            raise DataError(f"{table.source}: {header} is Y on no row.")
        return table.narrowed(flags.fill_null(False))

    own, of_subjects = flagged(records), flagged(subjects)
    if of_subjects is not None:
        records = own or records
        return records.narrowed(_among(records, of_subjects).fill_null(True)), of_subjects
    if own is None:
        names = [*records.names, *(subjects.names if subjects else [])]
        flags = dict.fromkeys(name for name in names if name.upper().endswith("FL"))
        hint = f" If it is in ADSL, give {named('adsl')}." if subjects is None else ""
        raise DataError(unknown("population flag", population, flags) + hint)
    return own, subjects and subjects.narrowed(_among(subjects, own))


def _arms(records: OpenTable, subjects: OpenTable | None, arm: str | None) -> pl.DataFrame:
    table = records
    if subjects is not None and not header_of(records, *([arm] if arm else ["TRTP", "TRT01P"])):
        table = subjects.narrowed(_among(subjects, records))
    loaded = files.load_table(table, [SUBJECT, arm_field(table, arm)])
    arms = loaded.frame["arm"].alias(loaded.columns["arm"])
    if arms.has_nulls():
        raise DataError(
            f"{loaded.where(arms.is_null().arg_true()[0], 'arm')} must be the name of an arm, but "
            f"is missing. Leave such subjects out with {named('population')}."
        )
    differs = loaded.frame.select(pl.col("arm") != pl.col("arm").first().over("USUBJID"))
    if differs.to_series().any():
        problem = f"is not the arm on this subject's earlier rows.{NAME_THE_ARM}"
        raise table.fault(arms, differs.to_series(), problem)
    return loaded.frame.unique("USUBJID", keep="first", maintain_order=True)


def _spread(records: OpenTable) -> pl.DataFrame:
    """One row a subject."""
    parameters = Parameters(records)
    if not parameters.codes:
        raise DataError(f"{records.source} has no rows.")
    fields = [SUBJECT, files.Field("PARAMCD", "text"), *_other_fields(records, _USED_UP)]
    loaded = files.load_table(records, fields)
    give(*adam.north_america(loaded, loaded.columns))
    rows = loaded.frame
    others = rows.columns[2:]
    counts = rows.group_by("USUBJID").agg(pl.col(others).n_unique())
    varying = [name for name in others if (counts[name] > 1).any()]
    outcomes, details = [], []
    for code in parameters.codes:
        if code in (*rows.columns, *_OWN_NAMES):
            raise DataError(f"{records.source}: {code!r} is both a PARAMCD and a column's name.")
        parameters.screen(code)
        outcomes.append(parameters.by_subject(code).frame.select("USUBJID", code, f"{code}_event"))
        own = pl.col(varying).name.prefix(f"{code}_")
        details.append(rows.filter(PARAMCD=code).select("USUBJID", own))
    shared = rows.drop("PARAMCD", *varying).unique("USUBJID", keep="first", maintain_order=True)
    table = shared.select("USUBJID")
    for part in (*outcomes, shared, *details):
        table = table.join(part, on="USUBJID", how="left", maintain_order="left")
    return table
