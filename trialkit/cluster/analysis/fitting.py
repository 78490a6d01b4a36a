"""The plan's model, fitted to a real trial's cluster-periods on the link scale."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, expit

from trialkit.cautions import warn
from trialkit.cluster.analysis.cells import Cells
from trialkit.cluster.models.information import ROUNDING
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.cluster.models.reml import MixedModel
from trialkit.display.words import in_words
from trialkit.errors import DataError

_MOST_STEPS = 100
_INFINITE_EFFECT = 12  # on the link scale
_CLEAR_OVERDISPERSION = 1e-4  # a p value


@dataclass(frozen=True, eq=False)
class Fit:
    """`model` is linear: for counts, the working model at the fitted means."""

    model: MixedModel
    ratio: float
    scale: float
    estimate: float
    se: float
    icc: float | None = None
    people: np.ndarray | None = None

    @classmethod
    def of(cls, model: MixedModel) -> Fit:
        ratio = model.best_ratio()
        solved = model.solve(ratio)
        scale = model.scale(solved)
        se = math.sqrt(scale * solved.covariance[0, 0])
        return cls(model, ratio, scale, float(solved.coefficients[0]), se)

    def risk_difference(self, effect: float) -> float:
        """At this log odds ratio, with the other coefficients fitted to it, over all the people."""
        solved = self.model.solve(self.ratio)
        slopes = solved.covariance[0] / solved.covariance[0, 0]
        coefficients = solved.coefficients + slopes * (effect - self.estimate)
        control = self.model.design[..., 1:] @ coefficients[1:]
        risks = (expit(control + effect) - expit(control)) * (self.model.precision > 0)
        return float(np.average(risks, weights=self.people))

    def increment(self, periods: int) -> tuple[float, float] | None:
        """The estimate from what follows the first `periods`, and its standard error.

        Both fits use these variances. None if the later periods add no information.
        """
        earlier = self.model.until(periods)
        # Periods with one treatment inform only through clustering: at an ICC of 0, take the limit.
        for ratio in (self.ratio, 1e-3 / self.model.typical_precision):
            first, whole = earlier.solve(ratio), self.model.solve(ratio)
            before, after = 1 / first.covariance[0, 0], 1 / whole.covariance[0, 0]
            if after - before > ROUNDING * after:
                score = whole.coefficients[0] * after - first.coefficients[0] * before
                return float(score / (after - before)), math.sqrt(self.scale / (after - before))
        message = "Stage 2 adds no information on the effect, so Z2 is 0."
        warn("no-information", message, degenerate=True)
        return None


def fit(cells: Cells, outcome: OutcomeModel, stage: str) -> Fit:
    """`stage` names these data in messages."""
    correlation = outcome.correlation_matrix(cells.size.shape[1])
    if outcome.family == "gaussian":
        return _gaussian(cells, correlation, stage)
    found = _counts(cells, outcome, correlation, stage)
    control = cells.size * (1 - cells.treated)
    baseline = np.average(cells.mean, weights=control)
    if baseline == 0 or (outcome.family == "binomial" and baseline == 1):
        baseline = np.average(cells.mean, weights=cells.size)
    between = found.ratio * found.scale
    icc = float(between / (between + outcome.person_variance(baseline)))
    return replace(found, icc=icc, people=cells.size)


def _gaussian(cells: Cells, correlation: np.ndarray, stage: str) -> Fit:
    _require_contrast(cells, cells.size, stage)
    centred = cells.mean - np.average(cells.mean, weights=cells.size)
    model = MixedModel(centred, cells.treated, cells.size, correlation)
    if cells.squares is not None:
        df = np.maximum(cells.size - 1, 0).sum()
        model = replace(model, squares=float(cells.squares.sum()), squares_df=float(df))
    if model.df < 1 or model.scale(model.solve(0)) <= (1e-13 * np.abs(cells.mean).max()) ** 2:
        raise DataError(
            f"In {stage}, period and treatment account for every outcome, so there is no variance "
            "to estimate. Is this the outcome's column?"
        )
    found = Fit.of(model)
    # Means alone hardly tell the variance of people from that of clusters.
    return replace(found, icc=found.ratio / (1 + found.ratio)) if model.squares_df else found


def _counts(cells: Cells, outcome: OutcomeModel, correlation: np.ndarray, stage: str) -> Fit:
    """Marginal quasi-likelihood: the planning model, with fitted means in place of planned ones."""
    binomial = outcome.family == "binomial"
    pooled = np.average(cells.mean, weights=cells.size, axis=0)
    varies = (pooled > 0) & ~(binomial & (pooled == 1))  # other periods' effects are infinite
    size = cells.size * varies
    _require_contrast(cells, size, stage)
    scale = 1.0 if binomial else _dispersion(cells, stage)
    linear = np.broadcast_to(outcome.link(np.where(varies, pooled, 0.5)), size.shape)
    at_no_effect = None
    for _ in range(_MOST_STEPS):
        mean = expit(linear) if binomial else np.exp(linear)
        variance = outcome.person_variance(mean)
        working = linear + (cells.mean - mean) * variance
        found = Fit.of(MixedModel(working, cells.treated, size / variance, correlation, scale))
        at_no_effect = at_no_effect or found
        step = found.model.design @ found.model.solve(found.ratio).coefficients - linear
        longest = np.abs(step[size > 0]).max()
        if longest < 1e-8:
            return found
        if abs(found.estimate) > _INFINITE_EFFECT and longest < 2:
            break
        linear = np.clip(linear + step / max(1, longest), -25, 25)
    warn(
        "infinite-estimate",
        f"In {stage} the effect has no finite estimate, as when an arm has no events. The score "
        "test is used, and the estimate is its first step from no effect.",
        degenerate=True,
    )
    assert at_no_effect is not None
    return at_no_effect


def _dispersion(cells: Cells, stage: str) -> float:
    """1, as planned, unless the counts within cluster-periods clearly vary more."""
    some = (cells.mean > 0) & (cells.size > 1)
    if cells.squares is None or not some.any():
        return 1.0
    pearson, df = (cells.squares[some] / cells.mean[some]).sum(), (cells.size[some] - 1).sum()
    if chdtrc(df, pearson) > _CLEAR_OVERDISPERSION:
        return 1.0
    warn(
        "overdispersion",
        f"In {stage}, people's counts have {in_words(pearson / df)} times the Poisson variance. "
        "The standard errors allow for that; the conditional power does not.",
    )
    return float(pearson / df)


def _require_contrast(cells: Cells, size: np.ndarray, stage: str) -> None:
    arms = [(size * (cells.treated == arm)).any(axis=0) for arm in (0, 1)]
    if not (arms[0] & arms[1]).any():
        varying = "" if (size == cells.size).all() else " and outcomes that differ"
        raise DataError(
            f"No period of {stage} has both treated and control clusters{varying}, so the effect "
            "cannot be estimated."
        )
