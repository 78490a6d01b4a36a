"""IPCW: censor patients at their switch, and let like patients who did not switch stand in."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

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
LARGE_WEIGHT = 10
_SURE_TO_SWITCH = 100  # as a weight
_MANY_SURE = 0.1  # of the controls who progressed


class _StandIns(NamedTuple):
    """One arm's `switchers`, and the `baseline` and `weight` of those who `stayed`."""

    switchers: np.ndarray
    stayed: np.ndarray
    baseline: np.ndarray
    weight: np.ndarray
    cautions: tuple[Caution, ...]


def estimate(cohort: Cohort, level: float, *, checks: bool) -> Estimate:
    """Without `checks`, as for a bootstrap sample, only what cannot be computed is refused."""
    control = _stand_ins(cohort, checks) if cohort.switching_controls.any() else None
    if isinstance(control, Estimate):
        return control
    treated, cautions = progression.adjust_treated(cohort, partial(_stand_ins, checks=checks))
    arms = [arm for arm in (control, treated) if arm]
    if not arms:
        return as_randomised(cohort, level)._replace(cautions=cautions)
    weight = np.concatenate([arm.weight for arm in arms])
    diagnostics = {"max_weight": float(weight.max()), "effective_sample_size": _effective(weight)}
    return weighted_cox(cohort, _split(cohort, arms), level)._replace(
        diagnostics=diagnostics | {"lag": progression.lag(cohort)},
        cautions=sum((arm.cautions for arm in arms), ()) + cautions,
        adjusts_treated=treated is not None,
    )


def _effective(weight: np.ndarray) -> float:
    return float(weight.sum() ** 2 / (weight @ weight))


def _stand_ins(cohort: Cohort, checks: bool) -> _StandIns | Estimate:
    """Among the controls, or else an estimate that says why there are none."""
    cautions = (
        progression.timing_cautions(cohort, "and nobody stands in for them") if checks else ()
    )
    switchers = cohort.switching_controls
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
            extent=f"{sure} of the {len(weight)} {cohort.who} who progressed",
        )
        if checks and sure > _MANY_SURE * len(weight):
            return Estimate(problem=caution, refused=True)
        cautions += (caution,)
    weight = weight[stayed[progressed]]
    largest, effective = float(weight.max()), _effective(weight)
    if largest >= LARGE_WEIGHT:
        figures = f"up to {largest:.3g}; {effective:.1f} for {progressed.sum()} who progressed"
        cautions += (
            Caution(
                "large-weights", "large weights leave a small effective sample size", extent=figures
            ),
        )
    return _StandIns(switchers, stayed, cohort.baseline[stayed], weight, cautions)


def _refusal(cohort: Cohort, progressed: np.ndarray) -> Caution | None:
    switchers = cohort.switching_controls
    if progression.early_switchers(cohort).sum() > _MANY_EARLY * switchers.sum():
        return progression.early_caution(cohort, "too many for this method; RPSFT allows for that")
    if switchers[progressed].mean() >= progression.NEARLY_ALL:
        return Caution(
            "all-switched",
            "nearly everyone who progressed switched, so too few stand in for them; use RPSFT",
            extent=f"{switchers[progressed].sum()} of {progressed.sum()} {cohort.who}",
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


def _split(cohort: Cohort, arms: list[_StandIns]) -> Followup:
    """A row for each patient, then one more from the baseline for each who stayed."""
    stop, event, later = cohort.time.copy(), cohort.event.copy(), []
    for switchers, stayed, baseline, weight, _ in arms:
        rows = np.flatnonzero(stayed)
        later.append(Followup(rows, baseline, cohort.time[rows], cohort.event[rows], weight))
        stop[switchers], stop[stayed] = cohort.switch[switchers], baseline
        event[switchers | stayed] = False
    parts = zip(Followup.unweighted(stop, event), *later, strict=True)
    return Followup(*map(np.concatenate, parts))


def weighted_cox(cohort: Cohort, rows: Followup, level: float) -> Estimate:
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
