"""Covariates of people or of clusters, and the mistakes that they invite."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.analysis.models.formula_terms import QUOTED
from trialkit.analysis.models.formulas import design_matrix, formula_columns
from trialkit.cautions import named, warn
from trialkit.cluster.analysis.rows import Rows
from trialkit.display.words import joined
from trialkit.errors import DataError
from trialkit.files import LoadedTable

_DISGUISED = 0.05  # the share of the treatment's variation that the covariates leave
_FEW_PEOPLE = 5  # in a cluster, who may be alike by chance
_FEW_CLUSTERS = 3  # of an arm, which may differ from the other arm by chance
_MOST_COLUMNS = 200
_HABITS = {  # of lme4 and glm
    r"(?<!\w)\(\s*[01]\b[^()]*\|": "needs no random effects: the model has those of the clusters.",
    r"\boffset\s*\(": f"takes no offset. Name the column of person-time as {named('exposure')}.",
    r"^[\w\s.+]+,": "joins its columns with +, as in 'age + sex', and not with commas.",
    r"^\.(\s|$)": "must name its columns, as in 'age + sex'.",
}


def formula_of(covariates: Any) -> str | None:
    """A list of columns is their sum. R's "~ 1" is no covariates."""
    if covariates is None:
        return None
    if not isinstance(covariates, str):
        names = [
            arguments.label("covariates", x) for x in arguments.listed("covariates", covariates)
        ]
        covariates = " + ".join(name if name.isidentifier() else f"`{name}`" for name in names)
    formula = covariates.strip().removeprefix("~").strip()
    for habit, complaint in _HABITS.items():
        if re.search(habit, re.sub(QUOTED, "x", formula)):
            raise arguments.refusal("bad-argument", "covariates", complaint)
    return formula if formula and formula_columns(formula) else None


def adjusted(rows: Rows, frame: pl.DataFrame, formula: str, stage: str) -> Rows:
    """With the formula's columns, standardised. `frame` has the user's own headers."""
    for column in frame.select(pl.col(pl.String, pl.Categorical, pl.Enum)):
        if column.n_unique() > _MOST_COLUMNS:
            raise DataError(
                f"Covariate {column.name!r} has {column.n_unique():,} different labels, and the "
                f"limit is {_MOST_COLUMNS}. If it holds numbers, remove the text among them.",
                code="too-large",
            )
    matrix = design_matrix(frame, formula, intercept=False)
    values = matrix.values - matrix.values[0]
    values -= values.mean(axis=0)
    values /= np.where(values.any(axis=0), values.std(axis=0), 1)
    rows = replace(rows, covariates=values).only(np.ones(len(values), dtype=bool))
    products = rows.products(np.column_stack([rows.treated, rows.covariates]))
    own, shared = products[0, 0], products[0, 1:]
    if rows.df < 1:
        raise DataError(
            f"The {len(rows.cells.size)} clusters of {stage} are too few for these covariates of "
            "clusters: each column or level takes one degree of freedom. The clusters' own names "
            f"do not belong in {named('covariates')}.",
            code="too-few",
        )
    if own - shared @ np.linalg.solve(products[1:, 1:], shared) < _DISGUISED * own:
        each = rows.products(np.column_stack([rows.treated, values]))
        closest = np.argmax(each[0, 1:] ** 2 / np.maximum(each.diagonal()[1:], 1e-9))
        raise DataError(
            f"In {stage}, {named('covariates')} all but tell who is treated, and "
            f"{matrix.names[closest].split('[T.')[0]!r} does so most. The effect cannot be told "
            "apart from theirs, so leave out whichever stands for the treatment.",
            code="treatment-as-covariate",
        )
    for column in frame:
        _check_both_arms(rows, column)
    return rows


def _check_both_arms(rows: Rows, column: pl.Series) -> None:
    """A dose received, or the time since a switch, carries part of the effect."""
    treated = np.bincount(rows.period, rows.treated) / np.maximum(np.bincount(rows.period), 1)
    compared = ((treated > 0) & (treated < 1))[rows.period]
    control = column.filter(compared & (rows.treated == 0))
    if control.n_unique() != 1:
        return
    cluster, inside = rows.place // rows.cells.size.shape[1], compared & (rows.treated == 1)
    differing = len(np.unique(cluster[inside & (column != control[0]).to_numpy()]))
    if differing > max(_FEW_CLUSTERS, 0.7 * len(np.unique(cluster[inside]))):
        warn(
            "treatment-as-covariate",
            f"{column.name!r} is always {control[0]!r} under control, and takes other values only "
            "under treatment. Adjusting for it removes part of the effect, so leave it out of "
            f"{named('covariates')} unless it was fixed before randomisation.",
        )


def check_steady(loaded: LoadedTable, name: str, formula: str) -> None:
    """A covariate that is plainly one of clusters must not change within a few of them."""
    header, frame = loaded.columns[name], loaded.frame
    if re.search(rf"\bI\(\s*`?{re.escape(header)}`?\s*\)", formula):
        return
    people = pl.col("person").n_unique() if "person" in frame else pl.len()
    clusters = frame.group_by("cluster", maintain_order=True).agg(
        people=pl.col("size").sum() if "size" in frame else people,
        steady=pl.col(name).n_unique() == 1,
        value=pl.col(name).first(),
    )
    clusters = clusters.filter(pl.col("people") >= _FEW_PEOPLE)
    steady, changing = clusters.filter("steady"), clusters.remove("steady")["cluster"]
    if not 0 < len(changing) <= max(1, clusters.height / 5):
        return
    # A rare trait of people is steady too, but at one value.
    if steady.height - max(steady["value"].unique_counts(), default=0) >= 2:
        values = frame[name]
        inside = frame["cluster"] == changing[0]
        rarest = values.filter(inside).value_counts(name="#").sort("#", name)[name][0]
        row = int((inside & (values == rarest)).arg_true()[0])
        raise DataError(
            f"{loaded.where(row, name)}: {header!r} has one value in each of {steady.height} "
            f"clusters, but changes within {joined(changing, at_most=4)}. Give each cluster its "
            f"value at randomisation. If the change is real, write I({header}) in "
            f"{named('covariates')}.",
            code="changes-within-cluster",
        )
