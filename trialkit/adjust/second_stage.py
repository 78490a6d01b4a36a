"""The two-stage method: a Weibull model of the switch's effect on the time after progression."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from trialkit.adjust import hindsight, progression
from trialkit.adjust.cohort import Cohort, Estimate, as_randomised, cox_estimate, rescale
from trialkit.analysis.models.fitting import identified_basis, is_identified, maximise
from trialkit.analysis.normal import upper_quantile
from trialkit.cautions import Caution

_FEWEST_TREATED = 5  # switchers; a psi from fewer would re-censor the whole arm on a guess


class _Effect(NamedTuple):
    """What the switch does in one arm, and the `part` of each patient's time that it acts on."""

    psi: float
    se: float
    scale: float
    part: np.ndarray
    cautions: tuple[Caution, ...]


def estimate(cohort: Cohort, level: float, *, checks: bool) -> Estimate:
    """Without `checks`, as for a bootstrap sample, the limits are left as the Cox model's."""
    control = _effect(cohort, checks) if cohort.switching_controls.any() else None
    if isinstance(control, Estimate):
        return control
    treated, cautions = progression.adjust_treated(cohort, partial(_treated_effect, checks=checks))
    effects = {arm: effect for arm, effect in enumerate((control, treated)) if effect}
    if not effects:
        return as_randomised(cohort, level)._replace(cautions=cautions)
    part = np.sum([effect.part for effect in effects.values()], axis=0)
    quantile = upper_quantile((1 - level) / 2)

    def fitted(moved_arm: int = 0, errors: float = 0.0) -> Estimate:
        psi = {arm: e.psi + errors * e.se * (arm == moved_arm) for arm, e in effects.items()}
        factors = (math.exp(min(psi.get(arm, 0.0), 50)) for arm in (0, 1))
        times = rescale(cohort.time, cohort.event, part, cohort.cutoff, cohort.treated, *factors)
        return cox_estimate(cohort, *times, level)

    found = fitted()
    if checks and found.problem is None:
        moved = [[fitted(arm, z).hazard_ratio[0] for z in (-quantile, quantile)] for arm in effects]
        found = _widened(found, np.array(moved))
    diagnostics: dict[str, float] = {}
    if control:
        reach = quantile * control.se
        found = found._replace(psi=(control.psi, control.psi - reach, control.psi + reach))
        diagnostics = {"weibull_scale": control.scale, "lag": progression.lag(cohort)}
    if treated:
        diagnostics["treated_psi"] = treated.psi
    cautions = sum((effect.cautions for effect in effects.values()), ()) + cautions
    return found._replace(
        diagnostics=diagnostics, cautions=cautions, adjusts_treated=treated is not None
    )


def _widened(found: Estimate, moved: np.ndarray) -> Estimate:
    """Add in squares, on each side, how far the ratio moves as each psi goes to its limits.

    Given the covariates, who switches says nothing of the times without switching. So the error of
    psi, which contrasts switchers with the rest, is all but independent of the Cox model's own.
    """
    ratio, lower, _ = found.hazard_ratio
    if np.isnan(moved).any() or not lower:
        cause = "psi is too uncertain to give the hazard ratio limits"
        return found._replace(
            hazard_ratio=(ratio, math.nan, math.nan),
            interval=None,
            interval_cautions=(Caution("no-limits", cause),),
        )
    shifts, own = np.log(moved / ratio), math.log(ratio / lower)
    down, up = (math.hypot(own, *side(shifts, axis=1, initial=0)) for side in (np.min, np.max))
    limits = ratio, ratio * math.exp(-down), ratio * math.exp(min(up, 700))
    return found._replace(hazard_ratio=limits, interval="allows for the estimation of ψ")


def _treated_effect(mirrored: Cohort, checks: bool) -> _Effect | Estimate:
    if checks and mirrored.switching_controls.sum() < _FEWEST_TREATED:
        return Estimate(problem=Caution("no-fit", "too few switched to estimate their psi"))
    return _effect(mirrored, checks)


def _effect(cohort: Cohort, checks: bool) -> _Effect | Estimate:
    """In the controls, or else an estimate that says why there is none."""
    cautions = progression.timing_cautions(cohort, "so their switch serves as it") if checks else ()
    switchers, who = cohort.switching_controls, cohort.who
    baseline = np.where(progression.early_switchers(cohort), cohort.switch, cohort.baseline)
    after, rows = cohort.time - baseline, ~np.isnan(baseline)
    if switchers[rows].all():
        cause = f"all {who} who progressed switched, which leaves nobody to compare them with"
        return Estimate(problem=Caution("all-switched", cause), cautions=cautions)
    if switchers[rows].mean() >= progression.NEARLY_ALL:
        cause = "nearly everyone who progressed switched, so psi rests on the few who did not"
        extent = f"{(~switchers[rows]).sum()} of {rows.sum()} {who}"
        cautions += (Caution("all-switched", cause, extent=extent),)
    elif checks and cohort.has_covariates:
        cautions += hindsight.of_switchers(cohort.covariates[rows], switchers[rows], who)
    x = np.column_stack([switchers[rows], cohort.covariates[rows]])
    fit = _weibull(after[rows], cohort.event[rows], x) if cohort.has_covariates else None
    if fit is None:
        cause = "the Weibull model has too few events, or too many covariates, to estimate psi"
        return Estimate(problem=Caution("no-fit", cause))
    coefficient, se, scale = fit
    return _Effect(-coefficient, se, scale, np.where(switchers, after, 0.0), cautions)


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
