"""The two-stage method: a Weibull model of the switch's effect on the time after progression."""

from __future__ import annotations

import math

import numpy as np

from trialkit.adjust import progression
from trialkit.adjust.cohort import Cohort, Estimate, as_randomised, cox_estimate, rescale
from trialkit.analysis.models.fitting import identified_basis, is_identified, maximise
from trialkit.analysis.normal import upper_quantile
from trialkit.cautions import Caution


def estimate(cohort: Cohort, level: float, *, checks: bool) -> Estimate:
    cautions = progression.timing_cautions(cohort, "so their switch serves as it") if checks else ()
    switchers = cohort.switching_controls
    if not switchers.any():
        return as_randomised(cohort, level)._replace(cautions=cautions)
    baseline = np.where(progression.early_switchers(cohort), cohort.switch, cohort.baseline)
    after, rows = cohort.time - baseline, ~np.isnan(baseline)
    if switchers[rows].all():
        cause = "all controls who progressed switched, which leaves nobody to compare them with"
        return Estimate(problem=Caution("all-switched", cause), cautions=cautions)
    if switchers[rows].mean() >= progression.NEARLY_ALL:
        cause = "nearly everyone who progressed switched, so psi rests on the few who did not"
        cautions += (
            Caution(
                "all-switched", cause, extent=f"{(~switchers[rows]).sum()} of {rows.sum()} controls"
            ),
        )
    x = np.column_stack([switchers[rows], cohort.covariates[rows]])
    fit = _weibull(after[rows], cohort.event[rows], x) if cohort.has_covariates else None
    if fit is None:
        cause = "the Weibull model has too few events, or too many covariates, to estimate psi"
        return Estimate(problem=Caution("no-fit", cause))
    coefficient, se, scale = fit
    psi, reach = -coefficient, upper_quantile((1 - level) / 2) * se
    part = np.where(switchers, after, 0.0)
    times = rescale(
        cohort.time, cohort.event, part, cohort.cutoff, cohort.treated, math.exp(psi), 1.0
    )
    found = cox_estimate(cohort, *times, level)
    return found._replace(
        psi=(psi, psi - reach, psi + reach),
        interval=found.interval and "ignores the estimation of ψ",
        diagnostics={"weibull_scale": scale, "lag": progression.lag(cohort)},
        cautions=cautions,
    )


def _weibull(
    time: np.ndarray, event: np.ndarray, x: np.ndarray
) -> tuple[float, float, float] | None:
    """The first column's coefficient on log time, its standard error, and the model's scale."""
    basis, events = identified_basis(x.T @ x), event.sum()
    if not events or not is_identified(np.eye(x.shape[1])[0], basis):
        return None
    # The likelihood is concave in the shape and the log hazard ratios. Zeros are an exponential.
    log_time = np.log(time * events / time.sum())
    terms = np.column_stack([x @ basis, log_time])
    at_events = terms[event].sum(axis=0)

    def likelihood(theta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        shape, hazard = 1 + theta[-1], np.exp(terms @ theta + log_time)
        score, information = at_events - hazard @ terms, (terms.T * hazard) @ terms
        score[-1] += events / shape
        information[-1, -1] += events / shape**2
        return events * np.log(shape) + at_events @ theta - hazard.sum(), score, information

    with np.errstate(all="ignore"):  # a step too far is halved
        found = maximise(likelihood, terms.shape[1])
    if found is None or not found.is_finite(np.append(basis[0], 1.0)):
        return None
    shape = 1 + found.coefficients[-1]
    coefficient = -basis[0] @ found.coefficients[:-1] / shape
    if abs(coefficient) > 20:  # the model has all but separated the patients
        return None
    gradient = np.append(basis[0], coefficient) / shape
    return float(coefficient), math.sqrt(gradient @ found.covariance @ gradient), float(1 / shape)
