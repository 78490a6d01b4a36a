"""IPCW: censor controls at their switch, and let like controls who did not switch stand in."""

from __future__ import annotations

import math

import numpy as np

from trialkit.adjust import progression
from trialkit.adjust.cohort import (
    NO_RATIO,
    Cohort,
    Estimate,
    Followup,
    as_randomised,
    ratio_with_limits,
)
from trialkit.analysis.models.fitting import identified_basis, maximise
from trialkit.analysis.survival.weighted_cox import RiskSets, partial_likelihood, score_residuals
from trialkit.cautions import Caution

_LONG_LAG = 0.15
_MANY_EARLY = 0.25  # of the switchers
_LARGE_WEIGHT = 10
_SURE_TO_SWITCH = 100  # as a weight
_MANY_SURE = 0.1  # of the controls who progressed


def estimate(cohort: Cohort, level: float, *, checks: bool) -> Estimate:
    """Without `checks`, as for a bootstrap sample, only what cannot be computed is refused."""
    cautions = (
        progression.timing_cautions(cohort, "and nobody stands in for them") if checks else ()
    )
    switchers = cohort.switching_controls
    if not switchers.any():
        return as_randomised(cohort, level)._replace(cautions=cautions)
    progressed = ~np.isnan(cohort.baseline) & ~progression.early_switchers(cohort)
    stayed = progressed & ~switchers
    if checks and (refusal := _refusal(cohort, progressed)):
        return Estimate(problem=refusal, refused=True)
    weight = None
    if stayed.any() and cohort.has_covariates:
        weight = _weights(switchers[progressed], cohort.covariates[progressed])
    if weight is None:
        return Estimate(
            problem=Caution("no-fit", "the logistic model of switching has no estimate")
        )
    if sure := (weight > _SURE_TO_SWITCH).sum():
        caution = Caution(
            "all-switched",
            "nearly everyone with some values of the covariates switched, so nobody stands in for "
            "them; use fewer covariates, or RPSFT",
            extent=f"{sure} of the {len(weight)} controls who progressed",
        )
        if checks and sure > _MANY_SURE * len(weight):
            return Estimate(problem=caution, refused=True)
        cautions += (caution,)
    weight = weight[stayed[progressed]]
    largest, effective = float(weight.max()), float(weight.sum() ** 2 / (weight @ weight))
    if largest >= _LARGE_WEIGHT:
        figures = f"up to {largest:.3g}; {effective:.1f} for {progressed.sum()} who progressed"
        cautions += (
            Caution(
                "large-weights", "large weights leave a small effective sample size", extent=figures
            ),
        )
    diagnostics = {"max_weight": largest, "effective_sample_size": effective}
    return _weighted_cox(cohort, _split(cohort, stayed, weight), level)._replace(
        diagnostics=diagnostics | {"lag": progression.lag(cohort)}, cautions=cautions
    )


def _refusal(cohort: Cohort, progressed: np.ndarray) -> Caution | None:
    switchers = cohort.switching_controls
    if progression.early_switchers(cohort).sum() > _MANY_EARLY * switchers.sum():
        return progression.early_caution(cohort, "too many for this method; RPSFT allows for that")
    if switchers[progressed].mean() >= progression.NEARLY_ALL:
        return Caution(
            "all-switched",
            "nearly everyone who progressed switched, so too few stand in for them; use RPSFT",
            extent=f"{switchers[progressed].sum()} of {progressed.sum()} controls",
        )
    if (lag := progression.lag(cohort)) > _LONG_LAG:
        cause = "switches come long after the baseline, where the weights begin; use RPSFT"
        return progression.lag_caution(lag, cause)
    return None


def _weights(switched: np.ndarray, covariates: np.ndarray) -> np.ndarray | None:
    """1 / (1 - p), for the probabilities p of switching by a logistic model."""
    x = covariates @ identified_basis(covariates.T @ covariates)

    def likelihood(beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        predictor = x @ beta
        log_weight = np.logaddexp(0, predictor)
        p = np.exp(predictor - log_weight)
        return switched @ predictor - log_weight.sum(), (switched - p) @ x, (x.T * (p - p * p)) @ x

    found = maximise(likelihood, x.shape[1])
    return None if found is None else 1 + np.exp(np.minimum(x @ found.coefficients, 700))


def _split(cohort: Cohort, stayed: np.ndarray, weight: np.ndarray) -> Followup:
    """A row for each patient, then one more from the baseline for each who `stayed`."""
    switchers = cohort.switching_controls
    stop = np.where(switchers, cohort.switch, np.where(stayed, cohort.baseline, cohort.time))
    first = Followup.unweighted(stop, cohort.event & ~switchers & ~stayed)
    rows = np.flatnonzero(stayed)
    second = Followup(rows, cohort.baseline[rows], cohort.time[rows], cohort.event[rows], weight)
    return Followup(*map(np.concatenate, zip(first, second, strict=True)))


def _weighted_cox(cohort: Cohort, rows: Followup, level: float) -> Estimate:
    # Each stratum gets a stretch of the time axis to itself, so that one set of sums serves all.
    times, rank = np.unique(np.concatenate([rows.start, rows.stop]), return_inverse=True)
    start, stop = rank.reshape(2, -1) + len(times) * cohort.stratum[rows.patient]
    x = cohort.treated[rows.patient, None].astype(float)
    found = None
    if rows.event.any():
        sets = RiskSets(start, stop, rows.event, rows.weight, "efron")
        with np.errstate(all="ignore"):  # a step too far is halved
            found = maximise(lambda beta: partial_likelihood(sets, x, beta), 1)
    if found is None or not found.is_finite():
        return Estimate(problem=NO_RATIO)
    scores = np.bincount(rows.patient, score_residuals(sets, x, found.coefficients)[:, 0])
    se = found.covariance[0, 0] * math.sqrt(scores @ scores)
    limits = ratio_with_limits(found.coefficients[0], se, level)
    return Estimate(limits, interval="sandwich by patient", followup=rows)
