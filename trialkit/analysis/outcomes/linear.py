"""The linear model for a continuous outcome."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from trialkit.analysis.comparison import EMPTY_ARM, ArmResult, ComparedArms, wald
from trialkit.analysis.models import fitting
from trialkit.analysis.normal import confidence_level
from trialkit.arguments import label
from trialkit.replicates import note_degenerate


def linear(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: str,
    where: pl.Expr | None = None,
    covariates: str | None = None,
    level: float = 0.95,
) -> pl.DataFrame:
    """Each arm's average treatment effect by least squares; `z` is the t statistic.

    `covariates` is a formula such as "x + site" or "arm * x". The effect is averaged over the
    covariates of the patients in the two arms.
    """
    from scipy.special import stdtr, stdtrit

    level = confidence_level(level)
    reads = [label("endpoint", endpoint), *fitting.covariate_columns(covariates)]
    arms = ComparedArms(data, reads, control, alternative, where)
    outcome = arms.patients.numbers(endpoint)
    arms.patients.refuse(endpoint, np.isinf(outcome), "finite")
    flag = f"{endpoint}_event"
    if flag in arms.patients.frame and (arms.patients.column(flag).to_numpy() == 0).any():
        note_degenerate(f"linear of {endpoint}: censored times count as observed; see tk.rmst")
    known = ~np.isnan(outcome)

    def fit(arm: int) -> ArmResult:
        rows = np.flatnonzero(arms.pair(arm) & known)
        if covariates is None:
            y = outcome[rows]
            solved = _difference_in_means(y, arms.arm[rows] == arm)
        else:
            design = fitting.arm_design(arms, arm, covariates, rows)
            y = outcome[rows[design.used]]
            solved = _least_squares(y, design)
        if isinstance(solved, str):
            return ArmResult(len(y), problem=solved)
        df, squares = len(y) - solved.rank, solved.residuals @ solved.residuals
        if df < 1 or squares <= 1e-26 * (y @ y):  # nothing but rounding error
            return ArmResult(
                len(y), estimate=solved.effect, problem="the model fits the data exactly"
            )
        se = math.sqrt(squares / df * solved.unit_variance)
        result = wald(len(y), solved.effect, se, float(stdtrit(df, (1 + level) / 2)))
        return result._replace(p=float(stdtr(df, -arms.sign * solved.effect / se)))

    return arms.table("linear", fit)


class _Solved(NamedTuple):
    effect: float
    unit_variance: float
    residuals: np.ndarray
    rank: int


def _difference_in_means(y: np.ndarray, is_treated: np.ndarray) -> _Solved | str:
    treated, control = y[is_treated], y[~is_treated]
    if not len(treated) or not len(control):
        return EMPTY_ARM
    mean1, mean0 = treated.sum() / len(treated), control.sum() / len(control)
    residuals = y - np.where(is_treated, mean1, mean0)
    return _Solved(float(mean1 - mean0), 1 / len(treated) + 1 / len(control), residuals, 2)


def _least_squares(y: np.ndarray, design: fitting.ArmDesign) -> _Solved | str:
    if not design.has_both_arms:
        return EMPTY_ARM
    contrast = design.average_effect()
    basis = fitting.identified_basis(design.observed.T @ design.observed)
    if not fitting.is_identified(contrast, basis):
        return fitting.ALIASED
    q, r = np.linalg.qr(design.observed @ basis)
    direction = np.linalg.solve(r.T, contrast @ basis)
    centred = y - y.mean()
    projected = q.T @ centred
    residuals = centred - q @ projected
    return _Solved(float(direction @ projected), float(direction @ direction), residuals, len(r))
