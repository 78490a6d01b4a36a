"""Logistic regression for a binary outcome, reported on the scale the protocol asks for."""

from __future__ import annotations

import math
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from trialkit.analysis.comparison import EMPTY_ARM, ArmResult, ComparedArms, wald
from trialkit.analysis.models import fitting
from trialkit.analysis.normal import AnyAlternative, two_sided_quantile
from trialkit.analysis.reads import Reads
from trialkit.arguments import choice
from trialkit.cautions import Caution, keeps_cautions

RiskScale = Literal["log_odds_ratio", "odds_ratio", "risk_ratio", "risk_difference", "coefficient"]
PredictedAt = Literal["patients", "means"]

_RATIOS = ("odds_ratio", "risk_ratio")
_SEPARATED = Caution(
    "separation", "the outcomes are separated, so the effect has no finite estimate"
)
_CERTAIN = Caution("no-variation", "an arm's rate is 0 or 1 and adds nothing to the variance")


@keeps_cautions
def logistic(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: AnyAlternative,
    where: pl.Expr | None = None,
    covariates: str | None = None,
    scale: RiskScale = "log_odds_ratio",
    at: PredictedAt = "patients",
    level: float = 0.95,
    arm: str | None = None,
) -> pl.DataFrame:
    """Compare each arm's rate of a binary outcome with the control's, by a Wald test.

    Args:
        data: One row a patient, as a Polars or pandas table or a file's path, with the columns
            `arm` and `<endpoint>`.
        endpoint: The column of outcomes, 0 or 1 (or Boolean). Patients missing it are left out.
        control: The arm that each other arm is compared with, on those two arms' data alone.
        alternative: "greater" looks for a higher rate than the control's, "less" for the opposite,
            "two-sided" for either.
        where: The patients to analyse, such as `pl.col("age") >= 65`; by default all.
        covariates: The right-hand side of a formula, such as "age + C(site)". Patients missing a
            covariate are left out. The effect then compares the risks that a logistic regression
            predicts under each arm.
        scale: "log_odds_ratio", "odds_ratio", "risk_ratio" or "risk_difference"; or "coefficient",
            the arm's coefficient in the model, a conditional log odds ratio.
        at: Where risks are predicted, given `covariates`: "patients" averages them over the
            patients of both arms, with a robust standard error; "means" predicts at the covariates'
            means, with the model's.
        level: The confidence level of the two-sided interval.
        arm: The column of arms; by default `arm`.

    Returns:
        One row for each arm but the control: `arm`, `control`, `estimate` (on `scale`), `se` (for a
        ratio, of its logarithm), `lower`, `upper`, `z`, `p` and `info` (patients with data in the
        two arms). What the data do not determine is null, with a warning.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 50 + ["drug"] * 50,
        ...     "response": [1] * 15 + [0] * 35 + [1] * 25 + [0] * 25,
        ... })
        >>> result = tk.logistic(
        ...     data, "response", control="placebo", alternative="greater", scale="odds_ratio"
        ... )
        >>> result.select(pl.col("estimate", "lower", "upper", "p").round(3)).row(0, named=True)
        {'estimate': 2.333, 'lower': 1.027, 'upper': 5.3, 'p': 0.021}
    """
    choice("scale", scale, get_args(RiskScale))
    choice("at", at, get_args(PredictedAt))
    quantile = two_sided_quantile(level)
    reads = fitting.with_covariates(Reads.outcome(endpoint), covariates)
    arms = ComparedArms(data, reads, control, alternative, where, arm)
    outcome = arms.patients.flags(endpoint)
    sizes, responders = arms.count_responders(outcome)

    def fit(arm: int) -> ArmResult:
        if covariates is None:
            pair = arms.control, arm
            return _unadjusted([(responders[i], sizes[i]) for i in pair], scale, quantile)
        rows = np.flatnonzero(arms.pair(arm) & ~np.isnan(outcome))
        design = fitting.arm_design(arms, arm, covariates, rows)
        if scale == "coefficient" and arms.patients.screened and design.extrapolates():
            arms.report("logistic", fitting.EXTRAPOLATED)
        return _adjusted(outcome[rows[design.used]], design, scale, at, quantile)

    return arms.table("logistic", fit)


def _on_scale(risk: float, scale: RiskScale) -> tuple[float, float]:
    """The risk on the scale where effects are differences, and the slope of that map."""
    if scale == "risk_difference":
        return risk, 1.0
    if scale == "risk_ratio":
        return math.log(risk), 1 / risk
    return math.log(risk / (1 - risk)), 1 / (risk * (1 - risk))


def _is_on_scale(risk: float, scale: RiskScale) -> bool:
    return scale == "risk_difference" or (risk > 0 and (risk < 1 or scale == "risk_ratio"))


def _unadjusted(counts: list[tuple[int, int]], scale: RiskScale, quantile: float) -> ArmResult:
    info = sum(n for _, n in counts)
    if not all(n for _, n in counts):
        return ArmResult(info, problem=EMPTY_ARM)
    values, variance = [], 0.0
    for responders, n in counts:
        risk = responders / n
        if not _is_on_scale(risk, scale):
            return ArmResult(info, problem=_SEPARATED)
        value, slope = _on_scale(risk, scale)
        values.append(value)
        variance += slope**2 * risk * (1 - risk) / n
    fit = wald(info, values[1] - values[0], math.sqrt(variance), quantile, ratio=scale in _RATIOS)
    if fit.problem is None and any(responders in (0, n) for responders, n in counts):
        return fit._replace(problem=_CERTAIN)
    return fit


def _adjusted(
    y: np.ndarray, design: fitting.ArmDesign, scale: RiskScale, at: PredictedAt, quantile: float
) -> ArmResult:
    from scipy.special import expit

    n = len(y)
    if not design.has_both_arms:
        return ArmResult(n, problem=EMPTY_ARM)
    scenarios = [design.as_control, design.as_treated]
    if at == "means":
        scenarios = [x.mean(axis=0, keepdims=True) for x in scenarios]
    contrast = design.arm_coefficient() if scale == "coefficient" else design.average_effect()
    basis = fitting.identified_basis(design.observed.T @ design.observed)
    needed = contrast if scale == "coefficient" else np.vstack(scenarios)
    if not fitting.is_identified(needed, basis):
        return ArmResult(n, problem=fitting.ALIASED)
    x, contrast = design.observed @ basis, contrast @ basis
    scenarios = [scenario @ basis for scenario in scenarios]

    def likelihood(beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        predictor = x @ beta
        risk = expit(predictor)
        value = y @ predictor - np.logaddexp(0, predictor).sum()
        return value, (y - risk) @ x, (x.T * (risk * (1 - risk))) @ x

    found = fitting.maximise(likelihood, x.shape[1])
    if found is None or not found.is_finite(contrast):
        return ArmResult(n, problem=_SEPARATED)
    beta, covariance = found.coefficients, found.covariance

    if scale == "coefficient" or (at == "means" and "odds" in scale):
        estimate, variance = contrast @ beta, contrast @ covariance @ contrast
    else:
        if at == "means" and not found.is_finite(scenarios[0][0]):
            return ArmResult(n, problem=_SEPARATED)
        estimate, gradient, spread = 0.0, np.zeros(len(beta)), 0.0
        for sign, scenario in zip((-1, 1), scenarios, strict=True):
            risks = expit(scenario @ beta)
            if not _is_on_scale(risks.mean(), scale):
                return ArmResult(n, problem=_SEPARATED)
            value, slope = _on_scale(risks.mean(), scale)
            estimate += sign * value
            gradient += sign * slope * (risks * (1 - risks)) @ scenario / len(risks)
            spread += sign * slope * (risks - risks.mean())
        if at == "means":
            variance = gradient @ covariance @ gradient
        else:
            # Each patient moves the estimate through the coefficients and through the average.
            influence = (y - expit(x @ beta)) * (x @ (covariance @ gradient)) + spread / n
            variance = influence @ influence
    fit = wald(n, float(estimate), math.sqrt(variance), quantile, ratio=scale in _RATIOS)
    return fit if found.is_finite() else fit._replace(problem=fitting.UNBOUNDED_COVARIATE)
