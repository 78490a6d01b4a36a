"""Covariates that were not yet known when patients switched. Each biases the adjustment."""

from __future__ import annotations

import numpy as np

from trialkit.adjust.cohort import Cohort, Periods
from trialkit.analysis.models.fitting import covariate_columns
from trialkit.analysis.patients import PatientColumns
from trialkit.cautions import Caution, named

_ENOUGH = 10  # patients, to tell a pattern from chance
_FEW_VALUES = 5
_BY_CHANCE = 1e-5


def of_outcomes(
    rows: PatientColumns, formula: str, cohort: Cohort, owner: np.ndarray
) -> tuple[Caution, ...]:
    """Covariates that hold the endpoint under another name. `owner` is each row's patient."""
    if rows.screened is None or cohort.event.sum() < _ENOUGH:
        return ()
    cautions = []
    for column in map(rows.covariate, covariate_columns(formula)):
        values = column.rank("dense").cast(float).to_numpy()
        known = ~np.isnan(values)
        values, patient = values[known], owner[known]
        time, event = cohort.time[patient], cohort.event[patient]
        if len(np.unique(values)) < 2:
            continue
        if len(np.unique(values)) > _ENOUGH and _in_step(values, time):
            what = "how long each patient was followed"
        elif (~cohort.event).sum() >= _ENOUGH and _tells(values, event):
            what = "who has the event in the end"
        else:
            continue
        cause = f"{column.name!r} tells {what}, which biases the result; leave it out of "
        cautions.append(Caution("sees-the-future", cause + named("covariates")))
    return tuple(cautions)


def _in_step(values: np.ndarray, time: np.ndarray) -> bool:
    """Whether one rises with the other, as it does in any unit and after rounding."""
    return bool((np.diff(values[np.lexsort((values, time))]) >= 0).all())


def _tells(values: np.ndarray, flag: np.ndarray) -> bool:
    """Whether a few categories each hold only one value of the flag."""
    few = len(np.unique(values)) <= _FEW_VALUES and flag.any() and not flag.all()
    return bool(few and not np.isin(values[flag], values[~flag]).any())


def of_switchers(x: np.ndarray, switched: np.ndarray, who: str) -> tuple[Caution, ...]:
    """A value that only switchers have, in one arm's terms, as one recorded after the switch."""
    for term in x.T:
        if len(np.unique(term[~switched])) > _FEW_VALUES:
            continue  # the model can extrapolate along a measurement
        for beyond in (term > term[~switched].max(), term < term[~switched].min()):
            count = int(beyond.sum())
            if count >= _ENOUGH and switched.mean() ** count < _BY_CHANCE:
                cause = (
                    f"only {who} who switched have some values of a covariate, so it takes over "
                    "the switch's effect; leave out any that was recorded after the switch"
                )
                return (Caution("sees-the-future", cause, extent=f"{count} switchers"),)
    return ()


def of_fixed_covariates(periods: Periods, modelled: np.ndarray) -> tuple[Caution, ...]:
    """Start/stop rows whose covariates never change cannot say who had worsened by a switch."""
    patient, x = periods.patient[modelled], periods.covariates[modelled]
    same_patient = patient[1:] == patient[:-1]
    if not same_patient.any() or (x[1:] != x[:-1])[same_patient].any():
        return ()
    cause = (
        f"nothing in {named('covariates')} changes over time, so the weights ignore that patients "
        "switch as they worsen; give progression and the like as they stood at each row's start"
    )
    return (Caution("fixed-covariates", cause),)
