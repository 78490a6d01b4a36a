"""Miettinen and Nurminen's test of a difference in proportions, over strata."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit.analysis.comparison import EMPTY_ARM, ArmResult, ComparedArms
from trialkit.analysis.normal import AnyAlternative, two_sided_quantile
from trialkit.analysis.outcomes.farrington_manning import null_se
from trialkit.analysis.reads import Reads
from trialkit.arguments import number
from trialkit.cautions import Caution, keeps_cautions
from trialkit.display.words import counted
from trialkit.fast.compiled import kernel


@keeps_cautions
def risk_difference(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: AnyAlternative,
    where: pl.Expr | None = None,
    strata: str | Sequence[str] | None = None,
    margin: float = 0.0,
    level: float = 0.95,
    arm: str | None = None,
) -> pl.DataFrame:
    """Test each arm's proportion less the control's, by Miettinen and Nurminen's score test.

    Strata have Cochran-Mantel-Haenszel weights, so with no margin z² is that test's statistic. The
    interval holds the margins that the two-sided test would not reject.

    Args:
        data: One row a patient, as a Polars or pandas table or a file's path, with the columns
            `arm` and `<endpoint>`.
        endpoint: The column of outcomes, as 0 and 1 or Boolean. Patients missing it are left out.
        control: The arm that each other arm is compared with, on those two arms' data alone.
        alternative: "less" looks for a lower proportion than the control's, "greater" for the
            opposite, "two-sided" for either.
        where: The patients to analyse, such as `pl.col("age") >= 65`; by default all.
        strata: A column, or several, within whose values the arms are compared. A stratum with only
            one arm is left out. One in which all have the same outcome keeps its weight.
        margin: The difference under the null, with its sign: -0.1 with "greater" tests that the
            proportion is not 10 points lower.
        level: The confidence level of the two-sided interval.
        arm: The column of arms; by default `arm`.

    Returns:
        One row for each arm but the control: `arm`, `control`, `estimate`, `se` (under the null),
        `lower`, `upper`, `z`, `p` and `info` (patients in the strata that have both arms).

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo", "drug"] * 6,
        ...     "site": ["north"] * 6 + ["south"] * 6,
        ...     "cured": [0, 1, 0, 1, 1, 1, 0, 0, 0, 1, 0, 0],
        ... })
        >>> row = tk.risk_difference(
        ...     data, "cured", control="placebo", alternative="greater", strata="site"
        ... )
        >>> row["estimate"][0]
        0.5
    """
    margin, quantile = number("margin", margin, above=-1, below=1), two_sided_quantile(level)
    reads = Reads.outcome(endpoint, strata)
    arms = ComparedArms(data, reads, control, alternative, where, arm)
    outcome = arms.patients.flags(endpoint)
    stratum = (
        arms.patients.strata(reads.strata) if reads.strata else np.zeros(len(outcome), np.int64)
    )
    known, size = (stratum >= 0) & ~np.isnan(outcome), stratum.max(initial=0) + 1

    def tally(code: int) -> list[np.ndarray]:
        rows = known & (arms.arm == code)
        return [np.bincount(stratum[rows], weights, size) for weights in (outcome[rows], None)]

    def fit(code: int) -> ArmResult:
        table = np.column_stack([*tally(code), *tally(arms.control)]).astype(float)
        both = (table[:, 1] > 0) & (table[:, 3] > 0)
        lone, table = table[~both, 1] + table[~both, 3], table[both]
        n = int(table[:, 1::2].sum())
        if not n:
            return ArmResult(int(lone.sum()), problem=EMPTY_ARM)
        if arms.patients.screened is not None and reads.strata:
            _tell_of_strata(arms, table, lone[lone > 0])
        estimate, se = _estimate(table), _se(table, margin)
        lower, upper = (_limit(table, quantile, end) for end in (-1.0, 1.0))
        if se == 0:
            problem = Caution("no-variation", "all patients of a stratum have the same outcome")
            return ArmResult(n, None, estimate, None, lower, upper, problem=problem)
        return ArmResult(n, (estimate - margin) / se, estimate, se, lower, upper)

    return arms.table("risk_difference", fit)


def _tell_of_strata(arms: ComparedArms, table: np.ndarray, lone: np.ndarray) -> None:
    if len(lone):
        left_out = (
            f"{counted(len(lone), 'stratum', 'strata')}, with {counted(int(lone.sum()), 'patient')}"
        )
        arms.report(
            "risk_difference",
            Caution("lone-strata", f"strata with only one arm are left out ({left_out})"),
        )
    shares = table[:, ::2].sum(axis=1) / table[:, 1::2].sum(axis=1)
    if uniform := int((shares % 1 == 0).sum()):
        cause = f"all patients have the same outcome in {counted(uniform, 'stratum', 'strata')}"
        arms.report(
            "risk_difference", Caution("uniform-strata", f"{cause}, which count as no difference")
        )


@kernel
def _estimate(table: np.ndarray) -> float:
    """A row a stratum: the responders and patients of the arm, and then of the control."""
    total = weights = 0.0
    for i in range(len(table)):
        x1, n1, x0, n0 = table[i, 0], table[i, 1], table[i, 2], table[i, 3]
        total += (x1 * n0 - x0 * n1) / (n1 + n0)
        weights += n1 * n0 / (n1 + n0)
    return total / weights


@kernel
def _se(table: np.ndarray, margin: float) -> float:
    total = weights = 0.0
    for i in range(len(table)):
        x1, n1, x0, n0 = table[i, 0], table[i, 1], table[i, 2], table[i, 3]
        weight = n1 * n0 / (n1 + n0)
        total += (
            (weight * null_se(x1 / n1, n1, x0 / n0, n0, margin)) ** 2 * (n1 + n0) / (n1 + n0 - 1)
        )
        weights += weight
    return math.sqrt(total) / weights


@kernel
def _limit(table: np.ndarray, quantile: float, end: float) -> float:
    """The last margin not rejected on the way from the estimate to `end`, by bisection."""
    estimate = _estimate(table)
    inside, outside = estimate, end
    for _ in range(40):
        margin = (inside + outside) / 2
        if abs(estimate - margin) > quantile * _se(table, margin):
            outside = margin
        else:
            inside = margin
    return inside
