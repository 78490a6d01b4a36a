"""The analysis of a real trial that had no interim analysis."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl
from scipy.special import ndtri, stdtr

from trialkit.cautions import give, named, warn
from trialkit.cluster.analysis import cautions, effect
from trialkit.cluster.analysis.fitting import fit
from trialkit.cluster.analysis.reading import read
from trialkit.cluster.planning.one_stage import OneStage
from trialkit.cluster.planning.solution import INFLATION
from trialkit.display import Chart, Result
from trialkit.display.words import chance, percent
from trialkit.files import open_table
from trialkit.files.loading import header_of
from trialkit.screening import Used

_WHOLE = "the trial"


@dataclass(frozen=True, eq=False, repr=False)
class FixedAnalysis(Result):
    """A real trial that had no interim analysis, made by `Size.analyse`.

    Attributes:
        effect: One row: the `estimate`, its `lower` and `upper` limits and the two-sided `p`. It
            is a difference in the outcome's units, an odds ratio or a rate ratio. A binary outcome
            also has its `risk_difference`, with limits.
        decision: "efficacy", "harm" or "not rejected".
        rejected: Whether the two-sided test rejects the null hypothesis.
        estimate: A difference in the outcome's units, a log odds ratio or a log rate ratio.
        se: Its standard error.
        icc: The REML estimate, never below 0. None for gaussian means that came without standard
            deviations.
        cac, iac: The REML estimates, where they were asked for and the data have two periods of a
            cluster. Otherwise None.
        cluster_periods: The data: a row for each cluster-period.
        settings: The size's `describe()`, the columns read, the scale of the `estimate`, and
            the degrees of freedom, `df`.
        used: How many `rows` and `people` the analysis rests on.
        cautions: The warnings that it gave.
    """

    effect: pl.DataFrame
    decision: str
    rejected: bool
    estimate: float
    se: float
    icc: float | None
    cac: float | None
    iac: float | None
    cluster_periods: pl.DataFrame
    settings: dict[str, Any]
    used: Used

    def summary(self) -> pl.DataFrame:
        """The same as `effect`."""
        return self.effect.clone()

    def plot(self) -> Chart:
        """An Altair chart of each cluster-period's mean."""
        from trialkit.cluster import charts

        return charts.cluster_periods(self.cluster_periods, self.settings["columns"]["outcome"])

    def _display(self) -> tuple[str, pl.DataFrame]:
        return f"{effect.in_words(self.effect, self.settings)} {self.used}", self.effect


def analyse(
    trial: OneStage, data: Any, columns: Mapping[str, str | None], estimate_cac: bool
) -> FixedAnalysis:
    opened, outcome, periods = open_table(data, "data"), trial.outcome, trial.periods
    if columns["period"] is None:
        columns = {**columns, "period": "period" if periods > 1 else header_of(opened, "period")}
    given = read(opened, columns, trial.design, periods, outcome, _WHOLE)
    rows = given.rows(_WHOLE)
    table, cells, df = given.table, rows.cells, rows.df
    found = fit(rows, outcome, _WHOLE, estimate_cac)
    give(*cautions.about_clusters(table, cells.size.shape[1], trial.clusters, _WHOLE))
    give(*cautions.about_fit(cells, found, outcome, given.summaries, _WHOLE))
    extents = cautions.extent(cells.layout), cautions.extent(trial.layout)
    if len(cells.size) == trial.clusters * trial.sequences:
        warn(
            "size-against-plan",
            f"The trial has {len(cells.size)} clusters for a planned {trial.clusters}. The plan's "
            "number counts all arms or sequences together.",
        )
    else:
        error = outcome.cv / math.sqrt(trial.clusters)
        give(*cautions.about_size(None, *extents, "the plan", error))
    level = 2 * stdtr(df, ndtri(trial.alpha / 2))
    if not trial.small_sample and level > INFLATION * trial.alpha:
        warn(
            "level-not-held",
            f"With so few clusters, a test against the normal distribution raises the type I error "
            f"from {percent(trial.alpha)} to as much as {chance(level)}. Leave out "
            f"{named('small_sample', False)}.",
        )
    stage = effect.Stage(found.estimate, found.se, df if trial.small_sample else None)
    inferred = effect.of_one_stage(stage, trial.alpha)
    rejected = inferred.p < trial.alpha
    side = "efficacy" if found.estimate * outcome.effect > 0 else "harm"
    scale = effect.LINK_SCALES[outcome.family]
    return FixedAnalysis(
        effect.table(inferred, found, outcome.family),
        side if rejected else "not rejected",
        rejected,
        found.estimate,
        found.se,
        found.icc,
        found.correlations.get("cac"),
        found.correlations.get("iac"),
        table,
        trial.describe() | {"columns": dict(columns), "effect": scale, "df": df},
        given.used,
    )
