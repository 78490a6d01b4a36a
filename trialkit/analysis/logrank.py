"""The log-rank test, stratified or weighted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit.analysis.comparison import EMPTY_ARM, NO_EVENTS, Comparison, Fit
from trialkit.analysis.patients import strata_columns, survival_columns
from trialkit.analysis.risk_sets import (
    AT_RISK_0,
    AT_RISK_1,
    EVENTS_0,
    EVENTS_1,
    EventTimes,
    RiskTable,
)
from trialkit.analysis.weights import Weights, checked_weights
from trialkit.compiled import kernel


def logrank(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: str,
    where: pl.Expr | None = None,
    strata: str | Sequence[str] | None = None,
    weights: Weights | None = None,
) -> pl.DataFrame:
    """Compare each arm's hazard with the control's; "less" looks for a lower hazard.

    Reads the columns `arm`, `<endpoint>` and `<endpoint>_event`. The test estimates nothing, so
    `estimate`, `se`, `lower` and `upper` are null: `cox` gives the hazard ratio.
    """
    if weights is not None:
        checked_weights(weights)
    by = strata_columns(strata)
    arms = Comparison(data, [*survival_columns(endpoint), *by], control, alternative, where)
    times = EventTimes(arms.patients, endpoint, arms.arm, by)
    return arms.table(
        "logrank", lambda arm: fit_logrank(times.risk_table(arms.control, arm), weights)
    )


def fit_logrank(table: RiskTable, weights: Weights | None) -> Fit:
    excess, variance = score_terms(table)
    if weights is not None:
        weight = weights.at_events(table.rows)
        score, total = weight @ excess, weight**2 @ variance
    else:
        score, total = np.add.reduce(excess), np.add.reduce(variance)
    if total > 0:
        return Fit(table.events, float(score) / math.sqrt(total))
    return without_information(table)


def without_information(table: RiskTable) -> Fit:
    if not table.has_both_arms:
        return Fit(table.events, problem=EMPTY_ARM)
    problem = "no event tells the arms apart" if table.events else NO_EVENTS
    return Fit(table.events, problem=problem)


def score_terms(table: RiskTable) -> tuple[np.ndarray, np.ndarray]:
    """At each event time, the arm's observed less expected events, and their variance."""
    excess, variance = np.empty(len(table.rows)), np.empty(len(table.rows))
    _fill_score_terms(table.rows, excess, variance)
    return excess, variance


@kernel
def _fill_score_terms(rows: np.ndarray, excess: np.ndarray, variance: np.ndarray) -> None:
    for i in range(len(rows)):
        n = rows[i, AT_RISK_0] + rows[i, AT_RISK_1]
        d = rows[i, EVENTS_0] + rows[i, EVENTS_1]
        share = rows[i, AT_RISK_1] / n
        excess[i] = rows[i, EVENTS_1] - d * share
        variance[i] = d * share * (1 - share) * (n - d) / (n - 1) if n > 1 else 0.0
