"""Data that meet their contract, and yet look like a mistake. Each check yields what it saw."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.special import fdtr, logit

from trialkit.cluster.analysis.cells import Cells
from trialkit.cluster.analysis.fitting import Fit
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.files import LoadedTable
from trialkit.files.table import header_key
from trialkit.screening import look_alikes

_CELL = ("cluster", "period")
_ID_HEADERS = {"usubjid", "subjid", "pid"} | {
    header_key(f"{who} {suffix}")
    for who in ("", "patient", "subject", "participant", "person", "record")
    for suffix in ("", "id", "no", "number")
} - {"", "no", "number"}
_MISSING_CODES = [-9.0, *(sign * (10.0**digits - 1) for digits in range(2, 7) for sign in (1, -1))]
_NOT_CHANCE = 1e-6  # a p value


def about_patients(frame: pl.DataFrame, loaded: LoadedTable, family: str) -> Iterator[str]:
    if repeats := _repeated_ids(frame, loaded) or _doubled_period(frame, loaded, family):
        yield f"{repeats}. Each row is taken as a different person."
    values = frame["outcome"]
    coded = values.is_in(_MISSING_CODES)
    if coded.any() and len(rest := values.filter(~coded).to_numpy()) >= 20:
        low, high = rest.min(), rest.max()
        apart = coded & ~values.is_between(low - (high - low) / 2, high + (high - low) / 2)
        if apart.any():
            place = apart.arg_true()[0]
            yield (
                f"{loaded.where(place, 'outcome')}: {values[place]:g} looks like a code for a "
                f"missing value, as other outcomes run from {low:.4g} to {high:.4g}. It is taken "
                f"as an outcome, in {apart.sum()} of the rows."
            )


def _repeated_ids(frame: pl.DataFrame, loaded: LoadedTable) -> str | None:
    for header in loaded.opened.names:
        if header_key(header) not in _ID_HEADERS or header in loaded.columns.values():
            continue
        rows = frame.select(*_CELL, id=loaded.opened.cells[header])
        ids = rows["id"].n_unique()
        if ids <= rows.n_unique(_CELL) and rows.n_unique() < rows.height / 4:
            continue  # it names something larger than a person
        # Numbers that start again in each cluster may start again in each period too.
        key = ["id"] if rows.n_unique(["cluster", "id"]) == ids else [*_CELL, "id"]
        again = ~rows.select(pl.struct(key).is_first_distinct()).to_series()
        again &= rows["id"].is_not_null()
        if again.any():
            place = again.arg_true()[0]
            return (
                f"{loaded.opened.where(place, header)}: {rows['id'][place]!r} has an earlier row "
                f"(repeats in all: {again.sum()})"
            )
    return None


def _doubled_period(frame: pl.DataFrame, loaded: LoadedTable, family: str) -> str | None:
    """As when a cumulative export is appended to the interim's."""
    if family != "gaussian":  # counts repeat by nature
        return None
    doubled = (
        frame.group_by(*_CELL, "outcome")
        .len()
        .group_by("period")
        .agg(even=(pl.col("len") % 2 == 0).all(), values=pl.col("outcome").n_unique())
        .filter("even", pl.col("values") >= 20)["period"]
    )
    return (
        f"{loaded.source}: each row of period {doubled.min()!s} comes twice"
        if len(doubled)
        else None
    )


def about_clusters(table: pl.DataFrame, periods: int, planned: int) -> Iterator[str]:
    """One cluster under two names. Stage 1 has `periods` periods and `planned` clusters."""
    early = pl.col("period") <= periods
    clusters = table.group_by("cluster", maintain_order=True).agg(
        first=early.any(),
        later=(~early).any(),
        stray=(pl.len() < table["period"].max()) | (pl.col("n").sum() == 1),
    )
    first = clusters.filter("first")
    strays = first.filter("stray")["cluster"]
    if alike := look_alikes(clusters["cluster"]):
        doubt = f"The clusters {alike[0]!r} and {alike[1]!r} differ only in case or spaces"
    elif clusters["later"].any() and not first["later"].any():
        doubt = "No cluster of stage 1 is named in stage 2"
    elif 0 < first.height - planned <= len(strays):
        doubt = (
            f"Stage 1 has {first.height} clusters for a planned {planned}, and some miss a period "
            f"or have one person: {strays.head(6).to_list()}"
        )
    else:
        return
    yield f"{doubt}. Each name is taken as a separate cluster."


def about_fit(cells: Cells, found: Fit, planned: OutcomeModel, summaries: bool) -> Iterator[str]:
    """Stage 1 against the plan. The limits are wide, since a plan's values are guesses."""
    if planned.family != "gaussian" and (doubt := _control_mean(cells, planned)):
        yield doubt
    elif found.icc is not None and found.icc > max(0.35, 4 * planned.icc):
        model = found.model
        ratio = found.ratio * _odds(planned.icc) / _odds(min(found.icc, 1 - 1e-12))
        if model.deviance(ratio) - model.deviance(found.ratio) > 24:  # chi-squared at _NOT_CHANCE
            yield (
                f"The ICC of stage 1 is {found.icc:.2f}, for a planned {planned.icc:g}. Is this "
                "the outcome's column? Summaries need means, not totals, and the people's "
                "standard deviation, not a standard error or a variance."
            )
    elif summaries:
        yield from _too_alike(found)


def _too_alike(found: Fit) -> Iterator[str]:
    """Gaussian summaries whose means vary less than their people's sd alone would make them."""
    model = found.model
    if not model.squares or (df := model.df - model.squares_df) < 1:
        return
    between = (model.solve(0).residuals ** 2).sum() / df
    ratio = between / (model.squares / model.squares_df)
    if fdtr(df, model.squares_df, ratio) < _NOT_CHANCE:
        yield (
            f"The means of stage 1 have {ratio:.2g} times the variance that their sd and sizes "
            "imply without any clustering. Does sd hold variances, or other units?"
        )


def _control_mean(cells: Cells, planned: OutcomeModel) -> str | None:
    control, baseline = cells.size * (1 - cells.treated), planned.baseline
    people, mean = control.sum(), float(np.average(cells.mean, weights=control))
    variance = (1 + planned.icc * control.sum(axis=1).max()) / planned.person_variance(baseline)
    if abs(mean - baseline) < 5 * math.sqrt(variance / people):
        return None
    if planned.family == "binomial":
        far = abs(logit(mean) - logit(baseline)) > math.log(4)
        hint = "Is 1 the event that was planned for? In summaries whole numbers are events."
    else:
        far = not baseline / 4 < mean < baseline * 4
        hint = "Rates are per person, and in summaries whole numbers are events."
    seen = f"The mean under control is {mean:.3g} in stage 1, for a planned {baseline:g}."
    return f"{seen} {hint}" if far else None


def _odds(share: float) -> float:
    return share / (1 - share)
