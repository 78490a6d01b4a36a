"""A user's table, or locked data, as a checked cohort."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from trialkit import files
from trialkit.adjust import dates, hindsight, history, miscoding
from trialkit.adjust.cohort import Cohort
from trialkit.analysis.comparison import ComparedArms
from trialkit.analysis.models.fitting import covariate_columns, with_covariates
from trialkit.analysis.models.formulas import design_matrix, formula_columns, lacks_spread
from trialkit.analysis.patients import PatientColumns, survival_columns
from trialkit.analysis.reads import Event, Reads
from trialkit.arguments import label
from trialkit.cautions import Caution, in_python, named
from trialkit.contracts import enforce
from trialkit.contracts.adjust import SWITCHING_PATIENTS
from trialkit.errors import DataError, DesignError
from trialkit.fast import columns
from trialkit.files.table import header_key
from trialkit.screening import Used

_IDS = ("patient_id", "USUBJID", "id")


class Source(NamedTuple):
    """The arguments that say what to read. `recensor` is whether the cut-off is wanted."""

    endpoint: str
    control: Any
    switch_time: str | None
    strata: str | Sequence[str] | None
    where: pl.Expr | None
    arm: str | None
    event: Event
    censor_time: str | None = None
    recensor: bool = False
    baseline: str | None = None
    covariates: str | None = None
    start: str | None = None  # of start/stop rows
    id: str | None = None


class Reading(NamedTuple):
    cohort: Cohort
    ids: pl.Series
    arms: tuple[str, str]  # the control, then the treated
    unknown_cutoff: Caution | None
    cautions: dict[str, tuple[Caution, ...]]  # by the argument that names the column
    elsewhere: list[str]  # treatments switched to that are neither arm's
    used: Used


def read(data: Any, source: Source) -> Reading:
    names = data.columns if isinstance(data, pl.DataFrame) else files.column_names(data)
    switch_column = named_column("switch_time", source.switch_time, names)
    cutoff_column = (
        named_column("censor_time", source.censor_time, names) if source.recensor else None
    )
    if switch_column is None and history.TRAJECTORY not in names:
        raise DataError(
            "Name the column of the switches' times or dates, as switch_time=. Only a simulated "
            f"trial's locked data, with {history.TRAJECTORY}, tell it themselves. If it is in "
            "ADSL, as TR02SDT often is, join that with tk.read_adtte(adtte, adsl=)."
        )
    finds_cutoff = source.recensor and cutoff_column is None
    finds_cutoff &= set(history.ENTRY_AND_DROPOUT) <= set(names)
    endpoints = history.times_to_event(names) if finds_cutoff else []
    id_column = find_id(names)
    anchors = _anchors(source.endpoint, names) if switch_column or cutoff_column else []
    refuse_outcomes(source, switch_column)
    baseline_columns = (
        [] if source.baseline is None else survival_columns(label("baseline", source.baseline))
    )
    reads = Reads.survival(source.endpoint, source.event, source.strata)._replace(
        times=[*filter(None, [switch_column, cutoff_column]), *baseline_columns[:1]],
        needs_covariates=False,
        others=[
            *baseline_columns,
            *filter(None, [switch_column or history.TRAJECTORY, id_column]),
            *(name for endpoint in endpoints for name in survival_columns(endpoint)),
            *(history.ENTRY_AND_DROPOUT if finds_cutoff else ()),
            *anchors,
        ],
    )
    reads, strata = with_covariates(reads, source.covariates), reads.strata
    compared = ComparedArms(data, reads, source.control, "less", source.where, source.arm)
    patients, treated = compared.patients, compared.arm != compared.control
    arms = two_arms(compared)
    time, event = patients.numbers(reads.endpoint), patients.flags(str(reads.flag))
    n = len(time)

    away: np.ndarray | None = None
    elsewhere: list[str] = []
    rounding = 0.0
    if switch_column is None:
        switch, away, elsewhere = history.switches(patients, time, arms)
    else:
        switch, rounding = dates.times(patients, switch_column, time, anchors)
        miscoding.refuse_codes(switch_column, switch, time, treated)
        switch[switch == np.inf] = np.nan
    ids = (
        columns.series("", np.arange(1, n + 1)) if id_column is None else patients.column(id_column)
    )
    ids = ids.alias("patient_id")
    optional = {"switch_time": switch}
    if cutoff_column is not None:
        optional["censor_time"] = dates.times(patients, cutoff_column, time, anchors).values
    if source.baseline is not None:
        optional["baseline"] = patients.numbers(source.baseline)
    check_patients(source.endpoint, ids, time, event, optional)
    cautions = {}
    if switch_column is not None:
        unused: tuple[Caution, ...] = ()
        if patients.screened:
            unused = miscoding.of_real_data(switch_column, switch, time, treated, patients.cells())
        earlier = np.where(switch < time, switch, np.nan)
        cautions["switch_time"] = unused or miscoding.of_unit(switch_column, earlier, time)
    # No time is spent on the other treatment, and some tables code "no switch" so.
    switch[switch >= time] = np.nan
    switched = ~np.isnan(switch)
    if away is None:
        away = np.where(switched, time - switch, 0.0)

    cutoff, unknown = np.full(n, np.inf), None
    if cutoff_column is not None:
        given, needed = optional["censor_time"], np.isin(treated, treated[switched])
        wanted = "the time from entry to the cut-off"
        patients.refuse(cutoff_column, needed & np.isnan(given), wanted)
        cautions["censor_time"] = miscoding.of_cutoffs(
            cutoff_column, given[needed], time[needed], event[needed] == 1
        )
        cutoff = np.where(needed, np.maximum(given, time), np.inf)
    elif source.recensor and switched.any():
        found = history.cutoffs(patients, endpoints) if finds_cutoff else "no column gives it"
        if isinstance(found, str):
            unknown = Caution(
                "no-cutoff",
                f"re-censoring needs each patient's time from entry to the cut-off, but {found}; "
                f"name such a column as {named('censor_time')}{in_python('=')}, or give "
                f"{named('recensor', False)}",
            )
        else:
            cutoff = found

    stratum = patients.strata(strata) if strata else np.zeros(n, np.int64)
    for name in strata if (stratum < 0).any() else ():
        patients.refuse(name, patients.groups(name)[0] < 0, "a stratum")
    baseline, x = np.full(n, np.nan), np.ones((n, 1))
    if source.baseline is not None:
        baseline = _progressions(patients, source.baseline, time, treated)
        if rounding:  # a switch on the day of progression does not come before it
            baseline = np.where(np.abs(baseline - switch) <= rounding, switch, baseline)
        if switch_column is not None:
            cautions["baseline"] = miscoding.of_unit(source.baseline, baseline, time)
    if source.covariates is not None:
        modelled = ~treated & (switched | ~np.isnan(baseline))
        x = covariate_terms(patients, source.covariates, modelled)
    cohort = Cohort(treated, time, event == 1, stratum, switch, away, cutoff, baseline, x)
    if source.baseline is not None and (switched & treated).any():
        with suppress(DataError):  # the method says that the arm stays unadjusted
            cohort = _with_treated_baseline(cohort, patients, source, rounding)
    if source.covariates is not None:
        cautions["covariates"] = hindsight.of_outcomes(
            patients, source.covariates, cohort, np.arange(n)
        )
    used = Used(n, n, n) if patients.screened is None else patients.screened.used
    return Reading(cohort, ids, arms, unknown, cautions, elsewhere, used)


def _with_treated_baseline(
    cohort: Cohort, patients: PatientColumns, source: Source, rounding: float
) -> Cohort:
    baseline = _progressions(patients, str(source.baseline), cohort.time, ~cohort.treated)
    baseline = np.where(np.abs(baseline - cohort.switch) <= rounding, cohort.switch, baseline)
    x = cohort.covariates
    if source.covariates is not None:
        modelled = cohort.treated & (cohort.switched | ~np.isnan(baseline))
        x = covariate_terms(patients, source.covariates, modelled)
    return cohort._replace(treated_baseline=baseline, treated_covariates=x)


def find_id(names: Sequence[str]) -> str | None:
    return next(filter(None, (_header(name, names) for name in _IDS)), None)


def _header(name: str, names: Sequence[str]) -> str | None:
    if name in names:
        return name
    return next((header for header in names if header_key(header) == header_key(name)), None)


def named_column(argument: str, given: Any, names: Sequence[str]) -> str | None:
    """A column that has the argument's own name need not be named."""
    if given is None:
        return _header(argument, names)
    if not isinstance(given, str):
        raise DesignError(
            f"{argument} must be the name of a column, of times from each patient's entry, "
            f"but is of type {type(given).__name__}."
        )
    return given


def _anchors(endpoint: str, names: Sequence[str]) -> list[str]:
    """The columns of the dates on which the endpoint's time starts and ends."""
    found = (
        _header(own.format(endpoint), names) or _header(shared, names)
        for own, shared in dates.ANCHORS
    )
    return [name for name in found if name]


def refuse_outcomes(source: Source, switch_column: str | None) -> None:
    if source.covariates is None:
        return
    outcomes = [*survival_columns(source.endpoint), "AVAL", "CNSR", "n_switches"]
    outcomes += [source.event] if isinstance(source.event, str) else []
    later = set(map(header_key, [*outcomes, switch_column or history.TRAJECTORY]))
    for name in formula_columns(source.covariates):
        if name in ("arm", source.arm):
            raise DesignError(f"Leave {name!r} out of covariates, which model each arm apart.")
        if header_key(name) in later:
            when = "the baseline" if source.start is None else "a row's start"
            raise DesignError(f"Leave {name!r} out of covariates: it is not known at {when}.")


def check_patients(
    endpoint: str,
    ids: pl.Series,
    time: np.ndarray,
    event: np.ndarray,
    optional: dict[str, np.ndarray],
) -> None:
    # A table without nulls is checked far sooner, so each gets a value that keeps the rules.
    filled = {
        name: np.where(np.isnan(values), np.inf if name == "censor_time" else 0.0, values)
        for name, values in optional.items()
    }
    table = [
        columns.series(name, values, nan_to_null=True)
        for name, values in {"time": time, "event": event, **filled}.items()
    ]
    source = f"The table of {endpoint!r}"
    enforce(
        SWITCHING_PATIENTS, columns.frame([ids, *table]), source=source, error=DataError, fused=True
    )


def two_arms(compared: ComparedArms) -> tuple[str, str]:
    sizes, control = compared.sizes(), compared.labels[compared.control]
    others = [compared.labels[code] for code in compared.treated if sizes[code]]
    if len(others) > 1:
        raise DataError(
            f"An adjustment compares one arm with the control, but there are {others}. Choose one, "
            f'as in where=pl.col("arm").is_in({[control, others[0]]}).'
        )
    return control, others[0] if others else ""


def _progressions(
    patients: PatientColumns, name: str, time: np.ndarray, treated: np.ndarray
) -> np.ndarray:
    baseline, flag = patients.numbers(name), patients.flags(f"{name}_event")
    patients.refuse(name, ~treated & (flag == 1) & np.isnan(baseline), "the time of its event")
    unknown = ~treated & np.isnan(flag) & ~(baseline >= time)
    patients.refuse(f"{name}_event", unknown, "0 or 1, to tell whether this control progressed")
    return np.where(~treated & (flag == 1) & (baseline < time), baseline, np.nan)


def covariate_terms(
    patients: PatientColumns,
    formula: str,
    modelled: np.ndarray,
    wanted: str = "known for each control who progressed or switched",
) -> np.ndarray:
    """An intercept and the standardised terms, in the rows that are `modelled`."""
    read = [patients.covariate(name) for name in covariate_columns(formula)]
    for column in read:
        missing = (column.fill_nan(None) if column.dtype.is_float() else column).is_null()
        patients.refuse(column.name, modelled & missing.to_numpy(), wanted)
    frame = columns.frame([columns.take(column, np.flatnonzero(modelled)) for column in read])
    x = np.zeros((len(modelled), 1))
    try:
        terms = design_matrix(frame, formula).values
    except (DataError, DesignError):
        if not lacks_spread(frame, formula):
            raise
        return np.full_like(x, np.nan)
    if len(terms):
        terms = terms[:, np.ptp(terms, axis=0) > 0]
        x = np.zeros((len(modelled), 1 + terms.shape[1]))
        x[modelled, 1:] = (terms - terms.mean(axis=0)) / terms.std(axis=0)
    x[:, 0] = 1
    return x
