"""From a team's patient rows or summaries to one checked row for each cluster-period."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.cautions import in_python, named, warn
from trialkit.cluster.analysis.periods import numbered_periods
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.contracts import enforce
from trialkit.contracts.cluster_analysis import CLUSTER_PERIODS, data_contract
from trialkit.errors import DataError, DesignError
from trialkit.files import NO, YES, Field, LoadedTable, load_table, open_table
from trialkit.files.loading import find_column
from trialkit.files.table import header_key
from trialkit.screening import Roles, Used, screen

_ARMS = {
    "1": (*YES, "treated", "treatment", "intervention", "active", "experimental"),
    "0": (*NO, "control", "c", "untreated", "placebo", "usual care", "standard care"),
}
_SIZE_HEADERS = ("n", "m", "people", "patients")
_CONTROL_HEADERS = ("control", "iscontrol", "ctrl", "placebo", "usualcare", "untreated")
_CELL = ("cluster", "period")


def cluster_periods(
    data: Any,
    columns: Mapping[str, str | None],
    design: str,
    periods: int,
    outcome: OutcomeModel,
    stage: str = "stage 1",
) -> tuple[pl.DataFrame, bool, Used]:
    """The table, whether the data were summaries, and their rows and people.

    `columns` holds the column arguments of `Plan.analyse`; `periods` are those of the `stage`.
    """
    loaded = _load(data, columns)
    frame = loaded.frame.with_columns(pl.col("treated").cast(pl.Int64))
    if frame.is_empty():
        raise DataError(f"{loaded.source} has no rows.")
    frame = frame.with_columns(period=numbered_periods(loaded, design, periods, stage))
    summaries = "size" in frame.columns
    renamed = [f"{role} is {name!r}" for role, name in loaded.columns.items() if role != name]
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
    measured = ("outcome", "size", "sd")
    roles = Roles(one_row_each=not summaries, within=_CELL, labels=["cluster"], outcomes=measured)
    used = screen(replace(loaded, frame=frame), roles).used
    if summaries:
        used = used._replace(people=int(frame["size"].sum()))
        sd = pl.col("sd") if "sd" in frame.columns else pl.lit(None, pl.Float64)
        table = frame.select(*_CELL, "treated", n="size", mean=_mean(frame, outcome), sd=sd)
    else:
        values = pl.col("outcome")
        table = frame.group_by(*_CELL, "treated").agg(
            n=pl.len().cast(pl.Int64), mean=values.mean(), sd=values.std()
        )
    _check_clusters(table, loaded.source, design, periods, stage)
    table = enforce(CLUSTER_PERIODS, table.sort(_CELL), source="The analysis", fused=True)
    return table, summaries, used


def _load(data: Any, columns: Mapping[str, str | None]) -> LoadedTable:
    optional = ("period", "size", "sd")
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
            raise DesignError(f"{role} and {same[1]} both name the column {header!r}.")
    return loaded


def _mean(frame: pl.DataFrame, outcome: OutcomeModel) -> pl.Series:
    """A summary's whole numbers count events; fractions can only be proportions or rates."""
    values = frame["outcome"]
    if outcome.family == "gaussian" or (values != values.round()).any():
        return values
    return values / frame["size"]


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
