"""The linear model for a continuous outcome."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from trialkit.analysis.comparison import EMPTY_ARM, ArmResult, ComparedArms, wald
from trialkit.analysis.models import fitting
from trialkit.analysis.normal import AnyAlternative, confidence_level
from trialkit.analysis.reads import Reads
from trialkit.arguments import number
from trialkit.cautions import Caution, keeps_cautions


@keeps_cautions
def linear(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: AnyAlternative,
    where: pl.Expr | None = None,
    covariates: str | None = None,
    level: float = 0.95,
    margin: float = 0.0,
    arm: str | None = None,
) -> pl.DataFrame:
    """Compare each arm's mean outcome with the control's by least squares, with a t test.

    The two arms are taken to have the same residual variance.

    Args:
        data: One row a patient, as a Polars or pandas table or a file's path, with the columns
            `arm` and `<endpoint>`.
        endpoint: The column of outcomes. Patients missing it are left out.
        control: The arm that each other arm is compared with, on those two arms' data alone.
        alternative: "less" looks for a lower mean than the control's, "greater" for the opposite,
            "two-sided" for either.
        where: The patients to analyse, such as `pl.col("age") >= 65`; by default all.
        covariates: The right-hand side of a formula, such as "age + C(site)". Patients missing a
            covariate are left out. With an interaction such as "arm * x", the effect is averaged
            over the patients of the two arms.
        level: The confidence level of the two-sided interval.
        margin: The difference under the null, with its sign: -2 with "greater" tests that the arm's
            mean is not 2 lower. It moves `z` and `p` alone.
        arm: The column of arms; by default `arm`.

    Returns:
        One row for each arm but the control: `arm`, `control`, `estimate` (the arm's mean less the
        control's), `se`, `lower`, `upper`, `z` (the t statistic), `p` and `info` (patients with
        data in the two arms). What the data do not determine is null, with a warning.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 4 + ["drug"] * 4,
        ...     "baseline": [150, 162, 145, 158, 155, 149, 164, 152],
        ...     "sbp": [148, 157, 146, 151, 143, 141, 153, 139],
        ... })
        >>> result = tk.linear(
        ...     data, "sbp", control="placebo", alternative="less", covariates="baseline"
        ... )
        >>> result.select(pl.col("estimate", "lower", "upper", "p").round(3)).row(0, named=True)
        {'estimate': -7.402, 'lower': -11.672, 'upper': -3.133, 'p': 0.003}
    """
    from scipy.special import stdtr, stdtrit

    level, margin = confidence_level(level), number("margin", margin)
    reads = fitting.with_covariates(Reads.outcome(endpoint), covariates)
    arms = ComparedArms(data, reads, control, alternative, where, arm)
    outcome = arms.patients.numbers(endpoint)
    arms.patients.refuse(endpoint, np.isinf(outcome), "finite")
    flag = f"{endpoint}_event"
    if flag in arms.patients.frame and (arms.patients.column(flag).to_numpy() == 0).any():
        arms.report(
            "linear", Caution("censored-outcome", "censored times count as observed; see tk.rmst")
        )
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
        if isinstance(solved, Caution):
            return ArmResult(len(y), problem=solved)
        df, squares = len(y) - solved.rank, solved.residuals @ solved.residuals
        if df < 1 or squares <= 1e-26 * (y @ y):  # nothing but rounding error
            exact = Caution("no-variation", "the model fits the data exactly")
            return ArmResult(len(y), estimate=solved.effect, problem=exact)
        se = math.sqrt(squares / df * solved.unit_variance)
        result = wald(len(y), solved.effect, se, float(stdtrit(df, (1 + level) / 2)), null=margin)
        t = (solved.effect - margin) / se
        p = stdtr(df, -arms.sign * t) if arms.sign else 2 * stdtr(df, -abs(t))
        return result._replace(p=float(p))

    return arms.table("linear", fit)


class _Solved(NamedTuple):
    effect: float
    unit_variance: float
    residuals: np.ndarray
    rank: int


def _difference_in_means(y: np.ndarray, is_treated: np.ndarray) -> _Solved | Caution:
    treated, control = y[is_treated], y[~is_treated]
    if not len(treated) or not len(control):
        return EMPTY_ARM
    mean1, mean0 = treated.sum() / len(treated), control.sum() / len(control)
    residuals = y - np.where(is_treated, mean1, mean0)
    return _Solved(float(mean1 - mean0), 1 / len(treated) + 1 / len(control), residuals, 2)


def _least_squares(y: np.ndarray, design: fitting.ArmDesign) -> _Solved | Caution:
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
