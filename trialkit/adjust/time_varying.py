"""IPCW from start/stop rows: each arm's switching follows a Cox model with changing covariates."""

from __future__ import annotations

import numpy as np

from trialkit.adjust.cohort import Cohort, Estimate, Followup, Periods, as_randomised, runs
from trialkit.adjust.weighting import LARGE_WEIGHT, weighted_cox
from trialkit.analysis.models.fitting import identified_basis, maximise
from trialkit.analysis.survival.weighted_cox import RiskSets, partial_likelihood
from trialkit.cautions import Caution, named
from trialkit.errors import DataError

_MOST_ROWS = 10_000_000
_MANY = 0.25  # of an arm's switches
_ENOUGH = 10  # switchers, to tell a pattern from chance


def estimate(cohort: Cohort, level: float, *, checks: bool) -> Estimate:
    periods = cohort.periods
    if periods is None or not cohort.switched.any():
        return as_randomised(cohort, level)
    parts, cautions = [], []
    for treated, who in enumerate(("controls", "treated patients")):
        own = cohort.treated == treated
        if not cohort.switched[own].any():
            whole = Followup.unweighted(cohort.time, cohort.event)
            parts.append(Followup(*(values[own] for values in whole)))
            continue
        rows = _weighted_rows(cohort, periods, own)
        if rows is None:
            cause = f"the Cox model of switching by {who} has no estimate"
            return Estimate(problem=Caution("no-fit", cause))
        parts.append(rows)
        if checks:
            cautions += _of_timing(cohort, periods, own, who) + _of_stand_ins(
                cohort, own, rows, who
            )
    rows = Followup(*map(np.concatenate, zip(*parts, strict=True)))
    largest = float(rows.weight.max())
    if largest >= LARGE_WEIGHT:
        cause = "large weights let a few patients stand in for many"
        cautions.append(Caution("large-weights", cause, extent=f"up to {largest:.3g}"))
    return weighted_cox(cohort, rows, level)._replace(
        diagnostics={"max_weight": largest}, cautions=tuple(cautions)
    )


def _weighted_rows(cohort: Cohort, periods: Periods, own: np.ndarray) -> Followup | None:
    """One arm's follow-up, cut wherever a weight changes.

    A switch comes an instant after its time, so a value recorded on that day can explain it.
    """
    switch = cohort.switch[periods.patient]
    kept = own[periods.patient] & ~(periods.start > switch)
    patient, start, stop, x = (values[kept] for values in periods)
    switch = switch[kept]
    switches = switch < stop
    stop = np.where(switches, switch, stop)
    times = np.unique(switch[switches])
    # Row i is open to the switch times numbered enter[i] to leave[i] - 1.
    enter, leave = np.searchsorted(times, start), np.searchsorted(times, stop) + switches
    sets = RiskSets(enter, leave, switches, np.ones(len(stop)), "efron")
    risk = None if np.isnan(x).any() else _relative_risks(sets, x)
    if risk is None:
        return None
    hazard = np.append(0.0, np.bincount(sets.tie, 1 / sets.total(risk)))

    pieces = 1 + leave - enter
    if pieces.sum() > _MOST_ROWS:
        raise DataError(
            f"The weights would need over {_MOST_ROWS:,} rows. Round the times of the switches.",
            code="too-large",
        )
    row, step = runs(enter, pieces)
    is_first, edges = step == enter[row], np.concatenate([[0.0], times, [np.inf]])
    begins, ends = np.maximum(edges[step], start[row]), np.minimum(edges[step + 1], stop[row])
    patient, lasts = patient[row], begins < ends
    total = np.cumsum(np.where(is_first | ~lasts, 0.0, risk[row] * hazard[step]))
    weight = np.exp(np.minimum(total - total[np.searchsorted(patient, patient)], 300))
    event = (ends == cohort.time[patient]) & cohort.event[patient]
    return Followup(*(values[lasts] for values in (patient, begins, ends, event, weight)))


def _relative_risks(sets: RiskSets, x: np.ndarray) -> np.ndarray | None:
    """A coefficient may be infinite, as when nobody switches before progression."""
    x = x - x.mean(axis=0)
    x = x @ identified_basis(partial_likelihood(sets, x, np.zeros(x.shape[1]))[2])
    if not x.shape[1]:
        return np.ones(len(x))
    with np.errstate(all="ignore"):  # a step too far is halved
        found = maximise(lambda beta: partial_likelihood(sets, x, beta), x.shape[1])
    if found is None:
        return None
    linear = x @ found.coefficients
    return np.exp(linear - linear.max())


def _of_stand_ins(cohort: Cohort, own: np.ndarray, rows: Followup, who: str) -> list[Caution]:
    """On average, the last weights of those who never switch add up to the whole arm."""
    switchers, ends = cohort.switched[own].sum(), rows.stop == cohort.time[rows.patient]
    missing = own.sum() - rows.weight[ends].sum()
    if switchers < min(_ENOUGH, own.sum()) or missing < switchers / 2:
        return []
    cause = (
        f"nobody stands in for most of the {who} who switched, since nearly all like them switched "
        "too; leave out any covariate that tells of a later switch, or use RPSFT"
    )
    return [Caution("all-switched", cause, extent=f"{missing:.0f} of {switchers} switchers")]


def _of_timing(cohort: Cohort, periods: Periods, own: np.ndarray, who: str) -> list[Caution]:
    """A hazard cannot describe switches at the very moment of each patient's own progression."""
    rows = own[periods.patient]
    patient, start, stop, x = (values[rows] for values in periods)
    changes = np.append(False, (x[1:] != x[:-1]).any(axis=1) & (patient[1:] == patient[:-1]))
    moments = start[changes & (start == cohort.switch[patient])]
    start, stop = np.sort(start), np.sort(stop)
    begun = np.searchsorted(start, moments, "right")
    followed = begun - np.searchsorted(stop, moments, "right")
    is_shared_visit = 2 * (begun - np.searchsorted(start, moments)) >= followed
    count, switchers = (~is_shared_visit).sum(), cohort.switched[own].sum()
    if count <= max(_MANY * switchers, 2):
        return []
    cause = (
        f"{who} switch at the very moment that a covariate changes, which biases a model of the "
        f"hazard of switching; if that is progression, give a row a patient and {named('baseline')}"
    )
    return [Caution("instant-switches", cause, extent=f"{count} of {switchers} switchers")]
