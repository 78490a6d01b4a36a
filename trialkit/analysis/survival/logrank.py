"""The log-rank test, stratified or weighted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit.analysis.comparison import EMPTY_ARM, NO_EVENTS, ArmResult, ComparedArms
from trialkit.analysis.normal import AnyAlternative
from trialkit.analysis.reads import Event, Reads
from trialkit.analysis.survival.margins import log_margin
from trialkit.analysis.survival.risk_sets import (
    AT_RISK_0,
    AT_RISK_1,
    EVENTS_0,
    EVENTS_1,
    EventTimes,
    RiskTable,
)
from trialkit.analysis.survival.weights import UNWEIGHTED, Weights, checked_weights
from trialkit.cautions import Caution, keeps_cautions
from trialkit.fast.compiled import kernel


@keeps_cautions
def logrank(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: AnyAlternative,
    where: pl.Expr | None = None,
    strata: str | Sequence[str] | None = None,
    weights: Weights | None = None,
    margin: float | None = None,
    arm: str | None = None,
    event: Event = None,
) -> pl.DataFrame:
    """Compare each arm's hazard with the control's by the log-rank test.

    The test estimates nothing: `tk.cox` gives the hazard ratio.

    Args:
        data: One row a patient, as a Polars or pandas table or a file's path, with the columns
            `arm`, `<endpoint>` and `<endpoint>_event`; or an ADTTE.
        endpoint: The column of times, or an ADTTE's PARAMCD. `<endpoint>_event` is 1 for an event
            and 0 for a censored time. Patients missing either are left out.
        control: The arm that each other arm is compared with, on those two arms' data alone.
        alternative: "less" looks for a lower hazard than the control's, "greater" for the opposite,
            "two-sided" for either.
        where: The patients to analyse, such as `pl.col("age") >= 65`; by default all.
        strata: A column, or several, within whose values patients are compared. Patients missing
            one are left out.
        weights: `tk.fleming_harrington(...)` or `tk.modestly_weighted(...)`; by default all events
            weigh the same.
        margin: The hazard ratio under the null: 1.3 with "less" tests non-inferiority. By default
            1.
        arm: The column of arms; by default `arm`, or TRTP in an ADTTE.
        event: The column that is 1 for an event, if it is not `<endpoint>_event`; or a condition,
            such as `pl.col("status") == 2`.

    Returns:
        One row for each arm but the control: `arm`, `control`, `z` (negative if the arm's hazard is
        lower), `p` and `info` (events in the two arms). `estimate`, `lower` and `upper` are null.
        So is `se`, except with `weights`: it is then the standard error of the weighted score, by
        which sequential tests correlate their looks.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 6 + ["drug"] * 6,
        ...     "os": [2, 3, 5, 7, 9, 14, 4, 8, 11, 13, 16, 18],
        ...     "os_event": [1, 1, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0],
        ... })
        >>> result = tk.logrank(data, "os", control="placebo", alternative="less")
        >>> result.select(pl.col("z", "p", "info").round(3)).row(0, named=True)
        {'z': -1.445, 'p': 0.074, 'info': 9}
    """
    if weights is not None and checked_weights(weights) == UNWEIGHTED:
        weights = None
    null = log_margin(margin, ratio=True)
    reads = Reads.survival(endpoint, event, strata)
    arms = ComparedArms(data, reads, control, alternative, where, arm)
    times = EventTimes(arms.patients, arms.arm)
    return arms.table(
        "logrank", lambda code: fit_logrank(times.risk_table(arms.control, code), weights, null)
    )


def fit_logrank(table: RiskTable, weights: Weights | None, null: float = 0.0) -> ArmResult:
    """The score test that the log hazard ratio is `null`."""
    terms = np.empty((2, len(table.rows)))
    score, total = _fill_score_terms(_tilted(table.rows, null) if null else table.rows, terms)
    if weights is not None:
        weight = weights.at_events(table.rows)
        score, total = weight @ terms[0], weight**2 @ terms[1]
    if total > 0:
        se = math.sqrt(total)
        return ArmResult(table.events, float(score) / se, se=None if weights is None else se)
    return without_information(table)


def _tilted(rows: np.ndarray, log_ratio: float) -> np.ndarray:
    """The same numbers at risk, shared between the arms as events are under this hazard ratio.

    Where a share q of the others fail at the same recorded time, the arms' risks are closer than
    their hazards, by the slope of log risk on log hazard. Ignoring that would favour
    non-inferiority.
    """
    n = rows[:, AT_RISK_0] + rows[:, AT_RISK_1]
    q = (rows[:, EVENTS_0] + rows[:, EVENTS_1] - 1) / np.maximum(n - 1, 1)
    q = q.clip(1e-16, 1 - 1e-16)
    risk = rows[:, AT_RISK_1] * np.exp(log_ratio * (q - 1) * np.log1p(-q) / q)
    tilted = rows.copy()
    tilted[:, AT_RISK_1] = n * (risk / (risk + rows[:, AT_RISK_0]))
    tilted[:, AT_RISK_0] = n - tilted[:, AT_RISK_1]
    return tilted


def without_information(table: RiskTable) -> ArmResult:
    if not table.has_both_arms:
        return ArmResult(table.events, problem=EMPTY_ARM)
    problem = Caution("no-events", "no event tells the arms apart") if table.events else NO_EVENTS
    return ArmResult(table.events, problem=problem)


def score_terms(table: RiskTable) -> np.ndarray:
    """At each event time, the arm's observed less expected events, and their variance."""
    terms = np.empty((2, len(table.rows)))
    _fill_score_terms(table.rows, terms)
    return terms


@kernel
def _fill_score_terms(rows: np.ndarray, terms: np.ndarray) -> tuple[float, float]:
    """Returns the totals."""
    score = variance = 0.0
    for i in range(len(rows)):
        n = rows[i, AT_RISK_0] + rows[i, AT_RISK_1]
        d = rows[i, EVENTS_0] + rows[i, EVENTS_1]
        share = rows[i, AT_RISK_1] / n
        terms[0, i] = rows[i, EVENTS_1] - d * share
        terms[1, i] = d * share * (1 - share) * (n - d) / (n - 1) if n > 1 else 0.0
        score += terms[0, i]
        variance += terms[1, i]
    return score, variance
