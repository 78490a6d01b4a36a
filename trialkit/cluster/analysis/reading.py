"""From a team's patient rows or summaries to one checked row for each cluster-period."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.analysis.models.formulas import formula_columns, removed_columns, slope_columns
from trialkit.cautions import give, in_python, named, warn
from trialkit.cluster.analysis import covariates, person_time
from trialkit.cluster.analysis.cells import Cells
from trialkit.cluster.analysis.periods import numbered_periods
from trialkit.cluster.analysis.rows import Rows
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.contracts import enforce
from trialkit.contracts.cluster_analysis import CLUSTER_PERIODS, data_contract
from trialkit.display.words import counted
from trialkit.errors import DataError, DesignError
from trialkit.files import NO, YES, Field, LoadedTable, load_table, open_table
from trialkit.files.loading import find_column, header_of
from trialkit.files.table import OpenTable, header_key
from trialkit.screening import Roles, Used, screen

_ARMS = {
    "1": (*YES, "treated", "treatment", "intervention", "active", "experimental"),
    "0": (*NO, "control", "c", "untreated", "placebo", "usual care", "standard care"),
}
_SIZE_HEADERS = ("n", "m", "people", "patients")
_CONTROL_HEADERS = ("control", "iscontrol", "ctrl", "placebo", "usualcare", "untreated")
_PERSON_HEADERS = ("usubjid", "subjid", "patient", "subject", "participant", "patient_id", "id")
_OWN = "covariate "  # keeps a covariate apart from a role of the same name
_ROLES = ("cluster", "period", "treated", "outcome", "size", "sd", "exposure", "person")
_CELL = ("cluster", "period")


@dataclass(frozen=True, eq=False)
class TrialData:
    """`table` has a row for each cluster-period, and `frame` the user's rows, once checked."""

    table: pl.DataFrame
    frame: pl.DataFrame
    formula: str | None
    used: Used

    @property
    def summaries(self) -> bool:
        return "size" in self.frame.columns

    def rows(self, stage: str, periods: int | None = None) -> Rows:
        """What is fitted for the first `periods`. Later rows play no part, even in a transform."""
        early = pl.col("period") <= periods if periods else pl.lit(True)
        table = self.table.filter(early)
        cells = Cells.of(table)
        if not self.formula and not {"exposure", "person"} & set(self.frame.columns):
            return Rows.of(cells)
        frame = self.frame.filter(early)
        cluster, period = frame["cluster"].rank("dense").cast(pl.Int64) - 1, frame["period"] - 1
        place = (cluster * cells.size.shape[1] + period).to_numpy()
        size, y = np.ones(len(place)), frame["outcome"].to_numpy()
        if self.summaries:
            size, y = cells.size.ravel()[place], cells.mean.ravel()[place]
        exposure = frame["exposure"].to_numpy() / size if "exposure" in frame else None
        person = None
        if "person" in frame:
            keys = cluster * frame.height + frame["person"].rank("dense") - 1
            person = keys.rank("dense").to_numpy().astype(int) - 1
        none = np.empty((len(place), 0))
        rows = Rows(cells, place, size, y, none, exposure, person, not self.summaries)
        if not self.formula:
            return rows
        given = frame.select(pl.col(_key(x)).alias(x) for x in formula_columns(self.formula))
        return covariates.adjusted(rows, given, self.formula, stage)


def read(
    data: Any,
    columns: Mapping[str, str | None],
    design: str,
    periods: int,
    outcome: OutcomeModel,
    stage: str = "stage 1",
) -> TrialData:
    """`columns` holds those arguments of `Plan.analyse`; `periods` are those of the `stage`."""
    loaded, formula = _load(data, columns, outcome), columns["covariates"]
    frame = loaded.frame.with_columns(pl.col("treated").cast(pl.Int64))
    if frame.is_empty():
        raise DataError(f"{loaded.source} has no rows.")
    frame = frame.with_columns(period=numbered_periods(loaded, design, periods, stage))
    summaries = "size" in frame.columns
    if design == "parallel":
        _refuse_baseline(frame, loaded.source)
    renamed = [
        f"{role} is {name!r}"
        for role, name in loaded.columns.items()
        if role not in (name, _OWN + name)
    ]
    frame = enforce(
        data_contract(design, outcome.family, summaries),
        frame,
        source=f"{loaded.source} ({', '.join(renamed)})" if renamed else loaded.source,
        error=DataError,
        row_numbers=loaded.rows,
        fused=True,
    )
    if header_key(header := loaded.columns["treated"]) in _CONTROL_HEADERS:
        warn(
            "inverted-flag",
            f"{loaded.source}: a 1 in {header!r} is taken for the intervention, but that name "
            f"suggests the reverse. Give {named('treated')} a column that is 1 for it.",
        )
    if outcome.family == "poisson":
        give(*person_time.check(replace(loaded, frame=frame)))
    own = [name for name in frame.columns if name not in _ROLES]
    for name in own:
        _check_covariate(replace(loaded, frame=frame), name, formula or "")
    roles = Roles(
        person="person" if "person" in frame else None,
        one_row_each=not summaries and "person" not in frame,
        within=["cluster"] if "person" in frame else _CELL,
        labels=["cluster"],
        # Counts may all be alike in a cluster-period, so their sd of 0 is no code.
        outcomes=("outcome", "size", "exposure", *["sd"] * (outcome.family == "gaussian")),
        covariates=own,
        slopes=[_key(name) for name in slope_columns(formula)] if formula else (),
    )
    frame, used = screen(replace(loaded, frame=frame), roles)
    if "person" in frame:
        used = used._replace(people=frame.n_unique(["cluster", "person"]))
        if used.people == frame.height > frame.n_unique("cluster") < frame.n_unique(_CELL):
            raise DataError(
                f"{loaded.source}: nobody in {loaded.columns['person']!r} is seen in two periods. "
                f"Give {named('person')} a column that names each person alike in all periods.",
                code="no-cohort",
            )
    elif not summaries and used.people < used.rows and frame["period"].n_unique() > 1:
        warn(
            "no-cohort",
            f"If {loaded.source} follows the same people through the periods, keep all their rows "
            f"and name the column of people as {named('person')}.",
        )
    time = [pl.col("exposure")] if "exposure" in frame else []
    if summaries:
        used = used._replace(people=int(frame["size"].sum()))
        sd = pl.col("sd") if "sd" in frame.columns else pl.lit(None, pl.Float64)
        table = frame.select(
            *_CELL,
            "treated",
            pl.col("size").alias("n"),
            _mean(frame, outcome).alias("mean"),
            sd.alias("sd"),
            *time,
        )
    else:
        values = pl.col("outcome")
        table = frame.group_by(*_CELL, "treated").agg(
            pl.len().cast(pl.Int64).alias("n"),
            values.mean().alias("mean"),
            values.std().alias("sd"),
            *(each.sum() for each in time),
        )
    _check_clusters(table, loaded.source, design, periods, stage)
    table = enforce(CLUSTER_PERIODS, table.sort(_CELL), source="The analysis", fused=True)
    return TrialData(table, frame, formula, used)


def _key(covariate: str) -> str:
    return _OWN + covariate if covariate in _ROLES else covariate


def _load(data: Any, columns: Mapping[str, str | None], outcome: OutcomeModel) -> LoadedTable:
    optional = ("period", "size", "sd", "covariates", "exposure", "person")
    given = {
        role: arguments.label(role, name)
        for role, name in columns.items()
        if name is not None or role not in optional
    }
    fields = [
        Field("cluster", "id", column=given["cluster"]),
        Field("treated", "choice", column=given["treated"], choices=_ARMS),
        Field("outcome", "number", column=given["outcome"]),
    ]
    if "period" in given:
        fields.append(Field("period", column=given["period"]))
    opened = open_table(data, "data")
    fields += _further_fields(opened, given, outcome)
    loaded = load_table(opened, fields)
    cell = [name for name in _CELL if name in loaded.columns]
    size, sd = given.get("size"), given.get("sd")
    extra = [
        Field("size", "integer", column=size, aliases=_SIZE_HEADERS, required=bool(size)),
        Field("sd", "number", column=sd, aliases=("std", "stdev"), required=bool(sd)),
    ]
    has_size, has_sd = (find_column(opened, field) for field in extra)
    # Summaries must not pass for patients because some rows are repeated.
    rows_each = loaded.frame.height / max(1, loaded.frame.n_unique(cell))
    if size or sd or (has_size and has_sd) or 0 < rows_each < (2.1 if has_size else 1.2):
        loaded = load_table(opened, fields + extra)
        if "size" not in loaded.columns:
            size = named("size") + in_python("=")
            headers = " and ".join(repr(loaded.columns[name]) for name in cell)
            raise DataError(
                f"{loaded.source} has about one row for each {headers}. If the rows are summaries, "
                f"name the column of their numbers of people with {size}. If they are "
                "patients, give the cluster and the trial's period, not a patient's id or date."
            )
    for role, header in loaded.columns.items():
        if len(same := [key for key, each in loaded.columns.items() if each == header]) > 1:
            if same[1] not in _ROLES:
                raise DesignError(
                    f"{header!r} is the column of {named(role)}, which the model already has. "
                    f"Leave it out of {named('covariates')}.",
                    code="treatment-as-covariate" if role == "treated" else "bad-argument",
                )
            raise DesignError(f"{role} and {same[1]} both name the column {header!r}.")
    if {"person", "size"} <= loaded.columns.keys():
        raise DataError("A cohort needs a row for each person in each period, not summaries.")
    return loaded


def _further_fields(
    opened: OpenTable, given: Mapping[str, str], outcome: OutcomeModel
) -> list[Field]:
    fields = []
    if "exposure" in given:
        if outcome.family != "poisson":
            complaint = f"is the person-time of a count, but this outcome is {outcome.family}."
            raise arguments.refusal("bad-argument", "exposure", complaint)
        fields.append(Field("exposure", "number", column=given["exposure"]))
    if "person" in given or outcome.iac:
        person = given.get("person") or header_of(opened, "person", *_PERSON_HEADERS)
        if person is None:
            raise DataError(
                f"The plan is for a closed cohort, but {opened.source} does not say who each row "
                f"is. Name the column of people as {named('person')}.",
                code="no-cohort",
            )
        fields.append(Field("person", "id", column=person))
    if formula := given.get("covariates"):
        removed_columns(formula, opened.names)
        fields += [Field(_key(x), column=x) for x in formula_columns(formula, opened.names)]
    return fields


def _check_covariate(loaded: LoadedTable, name: str, formula: str) -> None:
    values = loaded.frame[name]
    missing = (values.fill_nan(None) if values.dtype.is_float() else values).is_null()
    if values.dtype == pl.String:
        missing |= (values.str.strip_chars() == "").fill_null(True)
    if missing.any():
        raise DataError(
            f"{loaded.where(missing.arg_true()[0], name)}: this covariate is missing, as it is in "
            f"{counted(int(missing.sum()), 'row')} in all. No row is dropped, so impute it first.",
            code="missing-value",
        )
    covariates.check_steady(loaded, name, formula)


def _mean(frame: pl.DataFrame, outcome: OutcomeModel) -> pl.Series:
    """A summary's whole numbers count events; fractions can only be proportions or rates."""
    values = frame["outcome"]
    if outcome.family == "gaussian" or (values != values.round()).any():
        return values
    return values / frame["size"]


def _refuse_baseline(frame: pl.DataFrame, source: str) -> None:
    if frame["treated"].sum() and not frame.filter(pl.col("period") == 1)["treated"].sum():
        raise DataError(
            f"{source}: nobody is treated in the first period, but a parallel plan has no baseline "
            "period. Leave out its rows, and give each cluster's or person's baseline outcome as "
            f"a column in {named('covariates')}.",
            code="baseline-period",
        )


def _check_clusters(
    table: pl.DataFrame, source: str, design: str, periods: int, stage: str
) -> None:
    first = table.filter(pl.col("period") <= periods)
    if (count := first["cluster"].n_unique()) < 3:
        raise DataError(f"{source} has {count} clusters in {stage}; a variance needs at least 3.")
    if design != "parallel" and first.n_unique(["cluster", "treated"]) == count:
        raise DataError(
            f"{source}: no cluster changes treatment in {stage}, though the plan is for a {design} "
            "design. Give each period's treatment, and a cluster one name in all periods."
        )
