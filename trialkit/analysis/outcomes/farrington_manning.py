"""The Farrington-Manning score test of a difference in rates."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import polars as pl

from trialkit.analysis.comparison import EMPTY_ARM, ArmResult, ComparedArms
from trialkit.analysis.normal import AnyAlternative, two_sided_quantile
from trialkit.analysis.reads import Reads
from trialkit.arguments import number
from trialkit.cautions import Caution, keeps_cautions
from trialkit.fast.compiled import kernel

Rates = tuple[float, int, float, int]  # the arm's rate and size, then the control's


@keeps_cautions
def farrington_manning(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: AnyAlternative,
    where: pl.Expr | None = None,
    margin: float = 0.0,
    level: float = 0.95,
    arm: str | None = None,
) -> pl.DataFrame:
    """Test each arm's rate less the control's against a margin, by the Farrington-Manning test.

    The interval holds the margins that the two-sided score test would not reject.

    Args:
        data: One row a patient, as a Polars or pandas table or a file's path, with the columns
            `arm` and `<endpoint>`.
        endpoint: The column of outcomes, 0 or 1 (or Boolean). Patients missing it are left out.
        control: The arm that each other arm is compared with, on those two arms' data alone.
        alternative: "greater" looks for a difference above `margin`, "less" for one below it,
            "two-sided" for either.
        where: The patients to analyse, such as `pl.col("age") >= 65`; by default all.
        margin: The difference under the null, between -1 and 1, with its sign: -0.1 with "greater"
            tests that the arm's rate is not 10 points worse. 0 tests superiority.
        level: The confidence level of the two-sided interval.
        arm: The column of arms; by default `arm`.

    Returns:
        One row for each arm but the control: `arm`, `control`, `estimate` (the arm's rate less the
        control's), `se` (under the null), `lower`, `upper`, `z`, `p` and `info` (patients with data
        in the two arms). What the data do not determine is null, with a warning.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 50 + ["drug"] * 50,
        ...     "response": [1] * 15 + [0] * 35 + [1] * 25 + [0] * 25,
        ... })
        >>> result = tk.farrington_manning(
        ...     data, "response", control="placebo", alternative="greater", margin=-0.1
        ... )
        >>> result.select(pl.col("estimate", "lower", "upper", "p").round(3)).row(0, named=True)
        {'estimate': 0.2, 'lower': 0.008, 'upper': 0.378, 'p': 0.001}
    """
    margin = number("margin", margin, above=-1, below=1)
    quantile = two_sided_quantile(level)
    arms = ComparedArms(data, Reads.outcome(endpoint), control, alternative, where, arm)
    sizes, responders = arms.count_responders(arms.patients.flags(endpoint))

    def fit(arm: int) -> ArmResult:
        n1, n0 = sizes[arm], sizes[arms.control]
        if not n1 or not n0:
            return ArmResult(n1 + n0, problem=EMPTY_ARM)
        observed = responders[arm] / n1, n1, responders[arms.control] / n0, n0
        estimate = observed[0] - observed[2]
        lower, upper = (score_limit(*observed, quantile, end) for end in (-1.0, 1.0))
        se = null_se(*observed, margin)
        if se == 0:
            problem = Caution("no-variation", "every patient has the same outcome")
            return ArmResult(n1 + n0, None, estimate, None, lower, upper, problem=problem)
        return ArmResult(n1 + n0, (estimate - margin) / se, estimate, se, lower, upper)

    return arms.table("farrington_manning", fit)


@kernel
def null_se(p1: float, n1: float, p0: float, n0: float, margin: float) -> float:
    """At the most likely rates that differ by `margin`, which are the root of a cubic."""
    weight = n1 / (n1 + n0)
    pooled = weight * p1 + (1 - weight) * p0
    rate = pooled
    if margin != 0:
        b = -(1 + pooled + margin * (1 + weight))
        c = pooled + margin * (1 + weight * (margin + 2 * p1))
        d = -weight * p1 * margin * (1 + margin)
        radius = math.sqrt(max(b * b / 9 - c / 3, 1e-30))
        cosine = -(b * b * b / 27 - b * c / 6 + d / 2) / (radius * radius * radius)
        angle = math.acos(min(max(cosine, -1.0), 1.0))
        rate = 2 * radius * math.cos((angle - 2 * math.pi) / 3) - b / 3  # the middle root
        rate = min(max(rate, max(margin, 0.0)), min(1 + margin, 1.0))
    other = rate - margin
    return math.sqrt(max(rate * (1 - rate) / n1 + other * (1 - other) / n0, 0.0))


@kernel
def score_limit(p1: float, n1: int, p0: float, n0: int, quantile: float, end: float) -> float:
    """The last margin not rejected on the way from the estimate to `end`, by bisection."""
    inside, outside = p1 - p0, end
    for _ in range(40):
        margin = (inside + outside) / 2
        if abs(p1 - p0 - margin) > quantile * null_se(p1, n1, p0, n0, margin):
            outside = margin
        else:
            inside = margin
    return inside


def rates_behind(estimate: float, se: float, margin: float, n: int) -> list[Rates]:
    """The data that give this test's row. There is seldom more than one such table.

    Swapping both the arms and the outcomes changes no score, so the first arm is the smaller.
    """
    found = []
    for n1 in range(1, n // 2 + 1):
        n0 = n - n1
        if abs(estimate * n1 * n0 - round(estimate * n1 * n0)) < 1e-6:
            responders = np.arange(n1 + 1)
            others = (responders / n1 - estimate) * n0
            fits = (abs(others - others.round()) < 1e-7) & (abs(others - n0 / 2) < n0 / 2 + 0.1)
            for p1, p0 in zip(responders[fits] / n1, others[fits].round() / n0, strict=True):
                if abs(null_se(p1, n1, p0, n0, margin) - se) < 1e-9 * se:
                    found.append((float(p1), n1, float(p0), n0))
    return found
