"""The Cox model, with Efron's or Breslow's handling of ties."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import polars as pl

from trialkit.analysis.comparison import EMPTY_ARM, NO_EVENTS, ArmResult, ComparedArms, wald
from trialkit.analysis.models import fitting
from trialkit.analysis.normal import AnyAlternative, two_sided_quantile
from trialkit.analysis.reads import Event, Reads
from trialkit.analysis.survival.margins import log_margin
from trialkit.analysis.survival.risk_sets import (
    AT_RISK_0,
    AT_RISK_1,
    EVENTS_0,
    EVENTS_1,
    EventTimes,
)
from trialkit.arguments import choice
from trialkit.cautions import Caution, keeps_cautions
from trialkit.fast.compiled import kernel

HazardScale = Literal["log_hazard_ratio", "hazard_ratio"]
Ties = Literal["efron", "breslow"]

_SCALES, _TIES = get_args(HazardScale), get_args(Ties)
_MONOTONE = Caution(
    "monotone-likelihood", "the likelihood is monotone, so the hazard ratio has no finite estimate"
)


class _Settings(NamedTuple):
    quantile: float
    ratio: bool
    null: float
    efron: bool

    def wald(self, events: int, estimate: float, se: float) -> ArmResult:
        return wald(events, estimate, se, self.quantile, ratio=self.ratio, null=self.null)


@keeps_cautions
def cox(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: AnyAlternative,
    where: pl.Expr | None = None,
    covariates: str | None = None,
    strata: str | Sequence[str] | None = None,
    scale: HazardScale = "log_hazard_ratio",
    level: float = 0.95,
    margin: float | None = None,
    ties: Ties = "efron",
    arm: str | None = None,
    event: Event = None,
) -> pl.DataFrame:
    """Estimate each arm's hazard ratio to the control by a Cox model, with its Wald test.

    Args:
        data: One row a patient, as a Polars or pandas table or a file's path, with the columns
            `arm`, `<endpoint>` and `<endpoint>_event`; or an ADTTE.
        endpoint: The column of times, or an ADTTE's PARAMCD. `<endpoint>_event` is 1 for an event
            and 0 for a censored time. Patients missing either are left out.
        control: The arm that each other arm is compared with, on those two arms' data alone.
        alternative: "less" looks for a lower hazard than the control's, "greater" for the opposite,
            "two-sided" for either.
        where: The patients to analyse, such as `pl.col("age") >= 65`; by default all.
        covariates: The right-hand side of a formula, such as "age + C(site)". Patients missing a
            covariate are left out. With an interaction such as "arm * x", the estimate is the
            effect at x = 0.
        strata: A column, or several, whose values each have their own baseline hazard. Patients
            missing one are left out.
        scale: "log_hazard_ratio" or "hazard_ratio", for the estimate and its limits.
        level: The confidence level of the two-sided interval.
        margin: The effect under the null, on `scale`: 1.3 with "hazard_ratio" and "less" tests
            non-inferiority. By default no effect. It moves `z` and `p` alone.
        ties: How tied event times count: "efron", as in R, or "breslow", as in SAS.
        arm: The column of arms; by default `arm`, or TRTP in an ADTTE.
        event: The column that is 1 for an event, if it is not `<endpoint>_event`; or a condition,
            such as `pl.col("status") == 2`.

    Returns:
        One row for each arm but the control: `arm`, `control`, `estimate` (on `scale`), `se`
        (always of the logarithm), `lower`, `upper`, `z`, `p` and `info` (events in the two arms).
        What the data do not determine is null, with a warning.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 6 + ["drug"] * 6,
        ...     "os": [2, 3, 5, 7, 9, 14, 4, 8, 11, 13, 16, 18],
        ...     "os_event": [1, 1, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0],
        ... })
        >>> result = tk.cox(data, "os", control="placebo", alternative="less", scale="hazard_ratio")
        >>> result.select(pl.col("estimate", "lower", "upper", "p").round(3)).row(0, named=True)
        {'estimate': 0.357, 'lower': 0.084, 'upper': 1.527, 'p': 0.082}
    """
    ratio = choice("scale", scale, _SCALES) == "hazard_ratio"
    efron = choice("ties", ties, _TIES) == "efron"
    settings = _Settings(two_sided_quantile(level), ratio, log_margin(margin, ratio=ratio), efron)
    reads = fitting.with_covariates(Reads.survival(endpoint, event, strata), covariates)
    arms = ComparedArms(data, reads, control, alternative, where, arm)
    times = EventTimes(arms.patients, arms.arm)

    def fit(arm: int) -> ArmResult:
        if covariates is None:
            return _unadjusted(times, arms.control, arm, settings)
        return _adjusted(times, arms, arm, covariates, settings)

    return arms.table("cox", fit)


def _unadjusted(times: EventTimes, control: int, arm: int, settings: _Settings) -> ArmResult:
    table = times.risk_table(control, arm)
    if not table.has_both_arms or not table.events:
        return ArmResult(table.events, problem=NO_EVENTS if table.has_both_arms else EMPTY_ARM)
    estimate, information = solve_two_arms(table.rows if settings.efron else _untied(table.rows))
    if not information > 0:
        return ArmResult(table.events, problem=_MONOTONE)
    return settings.wald(table.events, estimate, information**-0.5)


def _untied(rows: np.ndarray) -> np.ndarray:
    """A row for each event, with the whole risk set of its time: that is Breslow's likelihood."""
    parts = []
    for own, other in ((EVENTS_0, EVENTS_1), (EVENTS_1, EVENTS_0)):
        part = rows.repeat(rows[:, own].astype(int), axis=0)
        part[:, own], part[:, other] = 1, 0
        parts.append(part)
    return np.concatenate(parts)


@kernel
def solve_two_arms(rows: np.ndarray) -> tuple[float, float]:
    """The log hazard ratio and its information, which is 0 if there is no maximum."""
    bounded_above = bounded_below = False
    for i in range(len(rows)):
        bounded_above |= rows[i, EVENTS_0] > 0 and rows[i, AT_RISK_1] > 0
        bounded_below |= rows[i, EVENTS_1] > 0 and rows[i, AT_RISK_0] > 0
    if not (bounded_above and bounded_below):
        return 0.0, 0.0
    beta, low, high = 0.0, -40.0, 40.0
    for _ in range(200):
        hazard_ratio = math.exp(beta)
        score = information = 0.0
        for i in range(len(rows)):
            d = rows[i, EVENTS_0] + rows[i, EVENTS_1]
            score += rows[i, EVENTS_1]
            for tied in range(int(d)):
                gone = tied / d if tied else 0.0
                risk = hazard_ratio * (rows[i, AT_RISK_1] - gone * rows[i, EVENTS_1])
                share = risk / (risk + rows[i, AT_RISK_0] - gone * rows[i, EVENTS_0])
                score -= share
                information += share * (1 - share)
        step = score / information
        if abs(step) < 1e-9:
            return beta + step, information
        low, high = (beta, high) if step > 0 else (low, beta)
        beta = beta + step if low < beta + step < high else (low + high) / 2
    return 0.0, 0.0


def _adjusted(
    times: EventTimes, arms: ComparedArms, arm: int, covariates: str, settings: _Settings
) -> ArmResult:
    places = np.flatnonzero(arms.pair(arm)[times.order])
    design = fitting.arm_design(arms, arm, covariates, times.order[places])
    places = places[design.used]
    stratum, time, event, _ = times.columns().take(places, axis=1)
    outcome, events = (time, event, event * settings.efron, stratum), int(event.sum())
    if not design.has_both_arms or not events:
        return ArmResult(events, problem=NO_EVENTS if design.has_both_arms else EMPTY_ARM)

    def likelihood(x: np.ndarray, beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        size = len(beta)
        score, information = np.zeros(size), np.zeros((size, size))
        sums = np.zeros((2, size + 1, size + 1))
        value = _add_terms(*outcome, x, x @ beta, sums, score, information)
        return value, score, information

    x, contrast = np.ascontiguousarray(design.observed[:, 1:]), design.arm_coefficient()[1:]
    basis = fitting.identified_basis(likelihood(x, np.zeros(x.shape[1]))[2])
    if not fitting.is_identified(contrast, basis):
        return ArmResult(events, problem=fitting.ALIASED)
    x, contrast = x @ basis, contrast @ basis
    found = fitting.maximise(lambda beta: likelihood(x, beta), x.shape[1])
    if found is None or not found.is_finite(contrast):
        return ArmResult(events, problem=_MONOTONE)
    se = math.sqrt(contrast @ found.covariance @ contrast)
    fit = settings.wald(events, float(contrast @ found.coefficients), se)
    if arms.patients.screened is not None and design.extrapolates():
        return fit._replace(problem=fitting.EXTRAPOLATED)
    return fit if found.is_finite() else fit._replace(problem=fitting.UNBOUNDED_COVARIATE)


@kernel
def _add_terms(
    time: np.ndarray,
    event: np.ndarray,
    leaves: np.ndarray,
    stratum: np.ndarray,
    x: np.ndarray,
    predictor: np.ndarray,
    sums: np.ndarray,
    score: np.ndarray,
    information: np.ndarray,
) -> float:
    """Returns the log partial likelihood.

    `sums` gathers the risk-weighted outer products of (x, 1): [0] over those at risk, and [1] over
    those whom `leaves` marks at the present time: the events for Efron, and nobody for Breslow.
    Risks are relative to the highest in the risk set, so that an extreme one cannot overflow.
    """
    n, p = x.shape
    value, d, highest = 0.0, 0, -math.inf
    for i in range(n - 1, -1, -1):
        if predictor[i] > highest:
            sums *= math.exp(highest - predictor[i])
            highest = predictor[i]
        risk = math.exp(predictor[i] - highest)
        for j in range(p + 1):
            for k in range(j + 1):
                term = risk * (x[i, j] if j < p else 1.0) * (x[i, k] if k < p else 1.0)
                sums[0, j, k] += term
                sums[1, j, k] += term * leaves[i]
        if event[i]:
            d += 1
            value += predictor[i]
            for j in range(p):
                score[j] += x[i, j]
        opens_stratum = i == 0 or stratum[i - 1] != stratum[i]
        if not opens_stratum and time[i - 1] == time[i]:
            continue
        for tied in range(d):
            gone = tied / d
            total = sums[0, p, p] - gone * sums[1, p, p]
            value -= math.log(total) + highest
            for j in range(p):
                mean_j = (sums[0, p, j] - gone * sums[1, p, j]) / total
                score[j] -= mean_j
                for k in range(j + 1):
                    mean_k = (sums[0, p, k] - gone * sums[1, p, k]) / total
                    information[j, k] += (sums[0, j, k] - gone * sums[1, j, k]) / total
                    information[j, k] -= mean_j * mean_k
                    information[k, j] = information[j, k]
        d = 0
        if opens_stratum:
            highest = -math.inf
        for j in range(p + 1):
            for k in range(j + 1):
                sums[1, j, k] = 0.0
                if opens_stratum:
                    sums[0, j, k] = 0.0
    return value
