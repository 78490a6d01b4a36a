"""The plan's model, fitted to a real trial's rows on the link scale."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc, expit

from trialkit.cautions import named, warn
from trialkit.cluster.analysis.rows import Rows, Working
from trialkit.cluster.models.information import ROUNDING
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.cluster.models.reml import MixedModel
from trialkit.display.words import in_words
from trialkit.errors import DataError

_MOST_STEPS = 100
_INFINITE_EFFECT = 12  # on the link scale
_CLEAR_OVERDISPERSION = 1e-4  # a p value
_CERTAIN = 1e9  # the link-scale variance of a row whose covariates all but fix its outcome
_HIGHEST_IAC = 0.999


@dataclass(frozen=True, eq=False)
class Fit:
    """`model` is linear: for counts, the working model at the fitted means.

    `outcome` has the correlations that it used, and `estimated` names those taken from the data.
    `unbounded` says that the likelihood rises for ever in the direction of the estimate.
    """

    working: Working
    outcome: OutcomeModel
    model: MixedModel
    ratio: float
    scale: float
    estimate: float
    se: float
    icc: float | None = None
    estimated: tuple[str, ...] = ()
    unbounded: bool = False

    @classmethod
    def of(cls, working: Working, outcome: OutcomeModel) -> Fit:
        model = _model(working, outcome)
        ratio = model.best_ratio()
        solved = model.solve(ratio)
        scale = model.scale(solved)
        se = math.sqrt(scale * solved.covariance[0, 0])
        return cls(working, outcome, model, ratio, scale, float(solved.coefficients[0]), se)

    @property
    def correlations(self) -> dict[str, float]:
        return {name: getattr(self.outcome, name) for name in self.estimated}

    def risk_difference(self, effect: float) -> float:
        """At this log odds ratio, with the other coefficients fitted to it, over all the people."""
        rows, solved = self.working.rows, self.model.solve(self.ratio)
        slopes = solved.covariance[0] / solved.covariance[0, 0]
        coefficients = solved.coefficients + slopes * (effect - self.estimate)
        control = rows.predicted(self.model, coefficients) - effect * rows.treated
        return float(rows.size @ (expit(control + effect) - expit(control)) / rows.cells.size.sum())

    def increment(self, periods: int) -> tuple[float, float] | None:
        """The estimate from what follows the first `periods`, and its standard error.

        Both fits use these variances. None if the later periods add no information.
        """
        earlier = _model(self.working.until(periods), self.outcome)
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


def fit(rows: Rows, outcome: OutcomeModel, stage: str, estimate_cac: bool = False) -> Fit:
    """`stage` names these data in messages. A cohort's `iac` is always estimated."""
    cells = rows.cells
    wanted = {"iac": rows.person is not None, "cac": estimate_cac}
    revisited = (np.count_nonzero(cells.size, axis=1) > 1).any()
    free = tuple(name for name in wanted if wanted[name] and revisited)
    if outcome.family == "gaussian":
        return replace(_gaussian(rows, outcome, free, stage), estimated=free)
    found = _counts(rows, outcome, free, stage)
    control = cells.size * (1 - cells.treated)
    baseline = np.average(cells.mean, weights=control)
    if baseline == 0 or (outcome.family == "binomial" and baseline == 1):
        baseline = np.average(cells.mean, weights=cells.size)
    between = found.ratio * found.scale
    icc = float(between / (between + outcome.person_variance(baseline)))
    return replace(found, icc=icc, estimated=free)


def _model(working: Working, outcome: OutcomeModel) -> MixedModel:
    return working.model(outcome.correlation_matrix(working.rows.cells.size.shape[1]), outcome.iac)


def _best_correlations(
    working: Working, outcome: OutcomeModel, free: tuple[str, ...]
) -> OutcomeModel:
    """By REML, one at a time: people tell `iac` and clusters `cac`, so they hardly interact."""

    ratio = 0.0

    def changed(value: Any) -> OutcomeModel:
        return replace(outcome, **{name: value})

    def at(value: float) -> float:
        nonlocal ratio
        model = _model(working, changed(value))
        ratio = model.best_ratio(near=ratio)
        return model.deviance(ratio)

    for name in free * (3 if free[1:] else 1):
        if name == "cac":  # the deviance is flat wherever the ICC is estimated as 0
            tried = {each: at(each) for each in (outcome.cac, 0.0, 0.25, 0.5, 0.75, 1.0)}
            if max(tried.values()) - min(tried.values()) < 1e-6:
                continue
            start = min(tried, key=tried.__getitem__)
            bounds = (max(start - 0.25, 0), min(start + 0.25, 1))
        else:
            start, tried, bounds = 0.0, {0.0: at(0.0)}, (0.0, _HIGHEST_IAC)
        if start not in (0, 1) or at(abs(start - 1e-4)) < tried[start]:  # unless it is at a limit
            best = minimize_scalar(at, bounds=bounds, method="bounded", options={"xatol": 1e-5})
            tried[float(best.x)] = best.fun
        outcome = changed(min(tried, key=tried.__getitem__))
    return outcome


def _gaussian(rows: Rows, outcome: OutcomeModel, free: tuple[str, ...], stage: str) -> Fit:
    _require_contrast(rows, stage)
    working = Working(rows, rows.y - np.average(rows.y, weights=rows.size))
    model = _model(working, outcome)
    rounding = 1e-7 if rows.covariates.size else 0
    least = max(1e-13 * np.abs(rows.y).max(), rounding * working.y.std()) ** 2
    if model.df < 1 or model.scale(model.solve(0)) <= least:
        terms = "period, treatment and covariates" if rounding else "period and treatment"
        raise DataError(
            f"In {stage}, {terms} account for every outcome, so there is no variance "
            "to estimate. Is this the outcome's column?"
        )
    if "cac" in free and not model.squares_df:
        raise DataError(
            f"{named('estimate_cac')} needs the variation within cluster-periods. Give patient "
            f"rows, or the standard deviations as {named('sd')}.",
            code="not-given",
        )
    found = Fit.of(working, _best_correlations(working, outcome, free))
    # Means alone hardly tell the variance of people from that of clusters.
    return replace(found, icc=found.ratio / (1 + found.ratio)) if model.squares_df else found


def _counts(rows: Rows, outcome: OutcomeModel, free: tuple[str, ...], stage: str) -> Fit:
    """Marginal quasi-likelihood: the planning model, with fitted means in place of planned ones."""
    binomial = outcome.family == "binomial"
    exposure = np.ones(len(rows.y)) if rows.exposure is None else rows.exposure
    events, at_risk = (np.bincount(rows.period, rows.size * x) for x in (rows.y, exposure))
    pooled = (events / at_risk)[rows.period]
    varies = (pooled > 0) & ~(binomial & (pooled == 1))  # other periods' effects are infinite
    rows = rows.only(varies)
    _require_contrast(rows, stage)
    offset = np.log(exposure)
    linear = outcome.link(np.where(varies, pooled * exposure, 0.5))
    at_no_effect, last, longest, unsettled = None, 0.0, math.inf, bool(free)
    for _ in range(_MOST_STEPS):
        mean = expit(linear) if binomial else np.exp(linear)
        variance = outcome.person_variance(mean)
        scale = 1.0 if binomial else _dispersion(rows, mean)
        working = Working(rows, linear - offset + (rows.y - mean) * variance, 1 / variance, scale)
        if unsettled and longest < 0.5:
            outcome, unsettled = _best_correlations(working, outcome, free), longest > 1e-3
        if not (variance[varies] < _CERTAIN).any():
            longest = math.inf
            break
        found = Fit.of(working, outcome)
        at_no_effect = at_no_effect or found
        fitted = rows.predicted(found.model, found.model.solve(found.ratio).coefficients)
        step = (fitted + offset - linear) * varies
        longest = max(np.abs(step[variance < _CERTAIN]).max(initial=0), abs(found.estimate - last))
        last = found.estimate
        if (longest < 1e-8 and not unsettled) or (
            abs(found.estimate) > _INFINITE_EFFECT and longest < 2
        ):
            break
        linear = np.clip(linear + step / max(1, np.abs(step).max()), -25, 25)
    if scale > 1:
        warn(
            "overdispersion",
            f"In {stage}, people's counts have {in_words(scale)} times the Poisson variance. "
            "The standard errors allow for that; the conditional power does not.",
        )
    if longest < 1e-8:
        return found
    unbounded = _arms_separate(rows, binomial)
    if rows.covariates.size and not unbounded:
        raise DataError(
            f"In {stage}, {named('covariates')} all but tell who has an event, so the effect has "
            "no finite estimate. Leave out any that was derived from the outcome, or use fewer.",
            code="separation",
        )
    warn(
        "infinite-estimate",
        f"In {stage} the effect has no finite estimate, as when an arm has no events. The score "
        "test is used, and the estimate is its first step from no effect. The data set no limit "
        "beyond it.",
        degenerate=True,
    )
    assert at_no_effect is not None
    return replace(at_no_effect, unbounded=unbounded)


def _arms_separate(rows: Rows, binomial: bool) -> bool:
    """Whether, in every period, one arm has no events or the other has nothing else."""

    def has(arm: int, share: np.ndarray) -> np.ndarray:
        return np.bincount(rows.period, rows.size * (rows.treated == arm) * share) > 0

    spared = 1 - rows.y if binomial else np.ones(len(rows.y))
    return any(not (has(arm, rows.y) & has(1 - arm, spared)).any() for arm in (0, 1))


def _dispersion(rows: Rows, mean: np.ndarray) -> float:
    """1, as planned, unless the counts within cluster-periods clearly vary more."""
    cells = rows.cells
    some = (cells.mean > 0) & (cells.size > 1)
    if rows.are_people:
        totals = (cells.mean * cells.size).ravel()[rows.place]
        expected = mean * totals / rows.totals(mean)[rows.place]
        pearson = ((rows.y - expected) ** 2 / np.where(totals > 0, expected, 1)).sum()
    elif cells.squares is None or rows.exposure is not None:  # unequal times inflate an sd
        return 1.0
    else:
        pearson = (cells.squares[some] / cells.mean[some]).sum()
    df = (cells.size[some] - 1).sum()
    return float(pearson / df) if df and chdtrc(df, pearson) <= _CLEAR_OVERDISPERSION else 1.0


def _require_contrast(rows: Rows, stage: str) -> None:
    arms = [np.bincount(rows.period, rows.size * (rows.treated == arm)) > 0 for arm in (0, 1)]
    if not (arms[0] & arms[1]).any():
        varying = "" if rows.size.all() else " and outcomes that differ"
        raise DataError(
            f"No period of {stage} has both treated and control clusters{varying}, so the effect "
            "cannot be estimated."
        )
