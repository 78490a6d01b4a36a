"""A user's start/stop rows, as a checked cohort."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from trialkit import files
from trialkit.adjust import hindsight, miscoding, reading
from trialkit.adjust.cohort import Cohort, Periods
from trialkit.adjust.reading import Reading, Source
from trialkit.analysis.comparison import ComparedArms
from trialkit.analysis.models.fitting import with_covariates
from trialkit.analysis.patients import PatientColumns
from trialkit.analysis.reads import Reads
from trialkit.arguments import label, refusal
from trialkit.contracts import enforce
from trialkit.contracts.adjust import SWITCHING_PERIODS
from trialkit.errors import DataError
from trialkit.screening import Roles, Used


class _PeriodReads(Reads):
    """The first of `others` is the patient's id."""

    def roles(self, arm: str, where: pl.Expr | None) -> Roles:
        roles = super().roles(arm, where)
        return replace(roles, person=self.others[0], one_row_each=False)


def read(data: Any, source: Source) -> Reading:
    names = data.columns if isinstance(data, pl.DataFrame) else files.column_names(data)
    start_column = label("start", source.start)
    id_column = reading.find_id(names) if source.id is None else label("id", source.id)
    switch_column = reading.named_column("switch_time", source.switch_time, names)
    if id_column is None:
        complaint = f"must name the column of patients, one of {', '.join(map(repr, names))}."
        raise refusal("no-column", "id", complaint)
    if switch_column is None:
        raise refusal("no-column", "switch_time", "must name the column of the switches' times.")
    reading.refuse_outcomes(source, switch_column)
    reads: Reads = _PeriodReads(*Reads.survival(source.endpoint, source.event, source.strata))
    reads = reads._replace(
        times=[start_column, switch_column], others=[id_column], needs_covariates=False
    )
    reads = with_covariates(reads, source.covariates)
    compared = ComparedArms(data, reads, source.control, "less", source.where, source.arm)
    rows, arms = compared.patients, reading.two_arms(compared)
    owner = rows.groups(id_column)[0]
    rows.refuse(id_column, owner < 0, "a patient's id")
    if rows.whole_column(id_column).is_in(rows.column(id_column).implode()).sum() > len(owner):
        complaint = "must choose whole patients, but it keeps only some of a patient's rows."
        raise refusal("bad-argument", "where", complaint)
    owner = np.unique(owner, return_inverse=True)[1]
    start, stop = rows.numbers(start_column), rows.numbers(source.endpoint)
    event, order = rows.flags(str(reads.flag)), np.lexsort((start, owner))
    table = {"patient_id": rows.column(id_column), "start": start, "stop": stop, "event": event}
    periods = pl.DataFrame(table, nan_to_null=True)[order]
    enforce(
        SWITCHING_PERIODS,
        periods,
        source="The table of start/stop rows",
        error=DataError,
        fused=True,
    )

    last = order[np.flatnonzero(np.diff(owner[order], append=-1))]
    ids, time = rows.column(id_column).gather(last).alias("patient_id"), stop[last]
    treated = _constant(rows, rows.arm_column, compared.arm != compared.control, owner) == 1
    stratum = np.zeros(len(last), np.int64)
    for name in reads.strata:
        codes, values = rows.groups(name)
        rows.refuse(name, codes < 0, "a stratum")
        stratum = stratum * len(values) + _constant(rows, name, codes, owner).astype(np.int64)
        stratum = np.unique(stratum, return_inverse=True)[1]
    given = rows.numbers(switch_column)
    if set(given[~np.isnan(given)].tolist()) == {0.0, 1.0}:
        miscoding.refuse_codes(switch_column, given, stop, treated[owner])
    switch = _constant(rows, switch_column, np.where(given == np.inf, np.nan, given), owner)
    miscoding.refuse_codes(switch_column, switch, time, treated)
    reading.check_patients(source.endpoint, ids, time, event[last], {"switch_time": switch})
    ends_there = switch >= time
    if ends_there.any() and not event[last][ends_there].any() and not (switch < time).any():
        raise DataError(
            f"Each switcher's rows end at {switch_column!r}. Give their whole follow-up, which the "
            "comparison as randomised needs; IPCW censors them at the switch itself.",
            code="cut-at-switch",
        )
    unused = miscoding.of_real_data(switch_column, switch, time, treated, rows.cells()[last])
    switch[ends_there] = np.nan

    x, n = np.ones((len(start), 1)), len(last)
    switched = ~np.isnan(switch)
    modelled = np.isin(treated, treated[switched])[owner] & ~(start > switch[owner])
    if source.covariates is not None:
        wanted = "known on each row until the switch"
        x = reading.covariate_terms(rows, source.covariates, modelled, wanted)
    in_order = Periods(owner[order], start[order], stop[order], x[order])
    cohort = Cohort(
        treated,
        time,
        event[last] == 1,
        stratum,
        switch,
        away=np.where(switched, time - switch, 0.0),
        cutoff=np.full(n, np.inf),
        baseline=np.full(n, np.nan),
        covariates=np.ones((n, 1)),
        periods=in_order,
    )
    miscoded = unused or miscoding.of_rows(switch_column, given[order], in_order, cohort)
    cautions = {"switch_time": miscoded or miscoding.of_unit(switch_column, switch, time)}
    cautions["covariates"] = hindsight.of_fixed_covariates(in_order, modelled[order])
    if source.covariates is not None:
        cautions["covariates"] += hindsight.of_outcomes(rows, source.covariates, cohort, owner)
    used = Used(len(start), n, len(start)) if rows.screened is None else rows.screened.used
    return Reading(cohort, ids, arms, None, cautions, [], used)


def _constant(rows: PatientColumns, name: str, values: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """Each patient's one value, which some of their rows may leave empty."""
    own = np.full(owner.max(initial=-1) + 1, np.nan)
    np.fmin.at(own, owner, values)
    rows.refuse(name, values > own[owner], "the same on all of a patient's rows")
    return own
