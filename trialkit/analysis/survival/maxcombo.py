"""MaxCombo: the most extreme of several weighted log-rank tests."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from trialkit.analysis.comparison import ArmResult, ComparedArms
from trialkit.analysis.normal import AnyAlternative, upper_tail
from trialkit.analysis.reads import Event, Reads
from trialkit.analysis.survival.logrank import score_terms, without_information
from trialkit.analysis.survival.risk_sets import EventTimes
from trialkit.analysis.survival.weights import (
    UNWEIGHTED,
    Weights,
    checked_weights,
    fleming_harrington,
)
from trialkit.arguments import listed
from trialkit.cautions import Caution, keeps_cautions
from trialkit.errors import DesignError

_ZERO_WEIGHT = Caution("zero-weight", "a weight is zero at every event, so its test is left out")
_STANDARD = tuple(fleming_harrington(rho, gamma) for rho in (0, 1) for gamma in (0, 1))


@keeps_cautions
def maxcombo(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: AnyAlternative,
    where: pl.Expr | None = None,
    strata: str | Sequence[str] | None = None,
    weights: Sequence[Weights] | None = None,
    arm: str | None = None,
    event: Event = None,
) -> pl.DataFrame:
    """Compare each arm with the control by the most extreme of several weighted log-rank tests.

    MaxCombo has no independent increments, so test it at a single look.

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
        weights: The tests, each from `tk.fleming_harrington` or `tk.modestly_weighted`; by default
            Fleming-Harrington (0, 0), (0, 1), (1, 0) and (1, 1).
        arm: The column of arms; by default `arm`, or TRTP in an ADTTE.
        event: The column that is 1 for an event, if it is not `<endpoint>_event`; or a condition,
            such as `pl.col("status") == 2`.

    Returns:
        One row for each arm but the control: `arm`, `control`, `z` (the statistic furthest towards
        `alternative`), `p`, which allows for that choice, and `info` (events in the two arms).
        `estimate`, `lower` and `upper` are null, and so is `se` unless `weights` holds one weighted
        test.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 6 + ["drug"] * 6,
        ...     "os": [2, 3, 5, 7, 9, 14, 4, 8, 11, 13, 16, 18],
        ...     "os_event": [1, 1, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0],
        ... })
        >>> result = tk.maxcombo(data, "os", control="placebo", alternative="less")
        >>> result.select(pl.col("z", "p").round(3)).row(0, named=True)
        {'z': -1.543, 'p': 0.106}
    """
    tests = _STANDARD if weights is None else [*map(checked_weights, listed("weights", weights))]
    if not tests:
        raise DesignError("maxcombo needs at least one entry in weights.")
    reads = Reads.survival(endpoint, event, strata)
    arms = ComparedArms(data, reads, control, alternative, where, arm)
    times = EventTimes(arms.patients, arms.arm)

    def fit(arm: int) -> ArmResult:
        table = times.risk_table(arms.control, arm)
        excess, variance = score_terms(table)
        weight = np.array([test.at_events(table.rows) for test in tests])
        sd = np.sqrt(weight**2 @ variance)
        if not sd.any():
            return without_information(table)
        weight = weight[sd > 0] / sd[sd > 0, None]
        each = weight @ excess
        z = float(each[(arms.sign * each if arms.sign else np.abs(each)).argmax()])
        correlation = (weight * variance) @ weight.T
        p = tail_of_maximum(arms.sign * z, correlation) if arms.sign else both_tails(z, correlation)
        problem = None if sd.all() else _ZERO_WEIGHT
        se = float(sd[0]) if len(tests) == 1 and tests[0] != UNWEIGHTED else None
        return ArmResult(table.events, z, se=se, p=p, problem=problem)

    return arms.table("maxcombo", fit)


def tail_of_maximum(z: float, correlation: np.ndarray) -> float:
    """P(max Z > z) for standard normals with no negative correlation, singular or not.

    Their sum carries nearly all the variation and is integrated exactly. What remains is small
    and smooth, and is averaged over fixed quasi-random points, so the result never varies.
    """
    return _tail(z, correlation, 1)


def both_tails(z: float, correlation: np.ndarray) -> float:
    """P(max |Z| > |z|), in the same way."""
    return _tail(abs(z), correlation, 2)


def _tail(z: float, correlation: np.ndarray, sides: int) -> float:
    from scipy.special import ndtr

    loading = correlation.sum(axis=0) / np.sqrt(correlation.sum())
    values, vectors = np.linalg.eigh(correlation - np.outer(loading, loading))
    factors = (vectors * np.sqrt(np.maximum(values, 0)))[:, values > 1e-12][:, ::-1]
    single = sides * upper_tail(z)
    if not factors.size:
        return single
    points, mass = _normal_points(factors.shape[1])
    rest = factors @ points
    tail = ndtr(((rest - z) / loading[:, None]).max(axis=0))
    if sides == 2:
        tail = np.minimum(tail + ndtr(((-rest - z) / loading[:, None]).max(axis=0)), 1)
    return min(max(float(tail @ mass), single), len(correlation) * single, 1.0)


@cache
def _normal_points(dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """Spread wider than the normal and weighted back, since small p-values live in its tails."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    count = 2**13
    uniform = qmc.Sobol(dimensions, scramble=False).random(count) + 0.5 / count
    spread = np.array([2.0, 1.5, *[1.0] * dimensions][:dimensions])[:, None]
    standard = np.ascontiguousarray(ndtri(uniform).T)
    points = spread * standard
    mass = np.exp((standard**2 - points**2).sum(axis=0) / 2)
    return points, mass / mass.sum()
