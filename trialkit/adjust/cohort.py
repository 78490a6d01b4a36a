"""Two arms' patients as arrays, and what each method makes of them. NaN stands for none."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from trialkit.analysis.comparison import NO_EVENTS
from trialkit.analysis.normal import upper_quantile
from trialkit.analysis.survival.cox import solve_two_arms
from trialkit.analysis.survival.risk_sets import fill_risk_table
from trialkit.cautions import Caution
from trialkit.fast.compiled import kernel

NO_INTERVAL = (math.nan, math.nan, math.nan)


def runs(first: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Runs of consecutive numbers, end to end: the run that each belongs to, and the number."""
    run = np.repeat(np.arange(len(first)), lengths)
    return run, np.arange(len(run)) + (first + lengths - np.cumsum(lengths))[run]


class Periods(NamedTuple):
    """Start/stop rows, in order of patient and time. `patient` indexes the cohort."""

    patient: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    covariates: np.ndarray

    def of(self, patients: np.ndarray) -> Periods:
        first, end = np.searchsorted(self.patient, [patients, patients + 1])
        patient, rows = runs(first, end - first)
        return Periods(patient, *(values[rows] for values in self[1:]))


class Cohort(NamedTuple):
    treated: np.ndarray  # Boolean
    time: np.ndarray
    event: np.ndarray  # Boolean
    stratum: np.ndarray
    switch: np.ndarray  # the time of the first switch
    away: np.ndarray  # time spent off the randomised treatment
    cutoff: np.ndarray  # infinite where nothing is re-censored
    baseline: np.ndarray  # of controls who progressed
    covariates: np.ndarray  # with an intercept; filled in for controls who progressed or switched
    treated_baseline: np.ndarray | None = None  # these two, if the treated arm can be adjusted
    treated_covariates: np.ndarray | None = None
    periods: Periods | None = None
    who: str = "controls"

    def take(self, rows: np.ndarray) -> Cohort:
        taken: list[Any] = [each[rows] if isinstance(each, np.ndarray) else each for each in self]
        return Cohort(*taken)._replace(periods=self.periods and self.periods.of(rows))

    def mirrored(self) -> Cohort | None:
        """With the treated arm in the controls' place, so that one procedure adjusts either."""
        if self.treated_baseline is None or self.treated_covariates is None:
            return None
        return self._replace(
            treated=~self.treated,
            baseline=self.treated_baseline,
            covariates=self.treated_covariates,
            who="treated patients",
        )

    @property
    def switched(self) -> np.ndarray:
        return ~np.isnan(self.switch)

    @property
    def has_covariates(self) -> bool:
        """False if a term, such as a spline, could not be formed from so few patients."""
        return not np.isnan(self.covariates[0, 0])

    @property
    def switching_controls(self) -> np.ndarray:
        return self.switched & ~self.treated


class Followup(NamedTuple):
    """Rows of follow-up. `patient` indexes the cohort; a start of minus infinity is entry."""

    patient: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    event: np.ndarray
    weight: np.ndarray

    @classmethod
    def unweighted(cls, time: np.ndarray, event: np.ndarray) -> Followup:
        n = len(time)
        return cls(np.arange(n), np.full(n, -np.inf), time, event, np.ones(n))


class Estimate(NamedTuple):
    """`hazard_ratio` and `psi` each hold the estimate and its limits.

    `problem` says why something is missing, and `refused` that the method does not apply. A
    caution's figure `extent` stands apart from its sentence, so that a simulation can count it.
    """

    hazard_ratio: tuple[float, float, float] = NO_INTERVAL
    psi: tuple[float, float, float] = NO_INTERVAL
    interval: str | None = None
    followup: Followup | None = None
    diagnostics: Mapping[str, Any] = {}
    cautions: tuple[Caution, ...] = ()
    interval_cautions: tuple[Caution, ...] = ()  # which a bootstrap settles
    problem: Caution | None = None
    refused: bool = False
    adjusts_treated: bool = False  # by two-stage, or by IPCW at a baseline


NO_RATIO = Caution("monotone-likelihood", "an arm has too few events for a finite hazard ratio")


def ratio_with_limits(log_ratio: float, se: float, level: float) -> tuple[float, float, float]:
    reach = upper_quantile((1 - level) / 2) * se
    return math.exp(log_ratio), math.exp(log_ratio - reach), math.exp(min(log_ratio + reach, 709))


def cox_estimate(cohort: Cohort, time: np.ndarray, event: np.ndarray, level: float) -> Estimate:
    """The Cox model of these times on the arm."""
    order = np.lexsort((time, cohort.stratum)) if cohort.stratum.any() else time.argsort()
    patients = np.array([cohort.stratum, time, event, cohort.treated], float).take(order, axis=1)
    risk_table = np.empty((len(time), 6))
    start, events, _ = fill_risk_table(patients, 0, 1, risk_table)
    log_ratio, information = solve_two_arms(risk_table[start:])
    if not information > 0:
        return Estimate(problem=NO_RATIO if events else NO_EVENTS)
    limits = ratio_with_limits(log_ratio, information**-0.5, level)
    return Estimate(limits, interval="Cox model", followup=Followup.unweighted(time, event))


def as_randomised(cohort: Cohort, level: float) -> Estimate:
    return cox_estimate(cohort, cohort.time, cohort.event, level)


def censored_at_switch(cohort: Cohort, level: float) -> Estimate:
    time = np.fmin(cohort.time, cohort.switch)
    return cox_estimate(cohort, time, cohort.event & ~cohort.switched, level)


@kernel
def rescale(
    time: np.ndarray,
    event: np.ndarray,
    part: np.ndarray,
    cutoff: np.ndarray,
    treated: np.ndarray,
    control_factor: float,
    treated_factor: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Times with a `part` of each multiplied by its arm's factor, and then re-censored."""
    new_time, new_event = np.empty_like(time), np.empty_like(event)
    for i in range(len(time)):
        factor = treated_factor if treated[i] else control_factor
        # In these forms, times that should be tied stay so.
        scaled = factor * time[i] if part[i] == time[i] else time[i] + (factor - 1) * part[i]
        limit = cutoff[i] * min(1.0, factor)
        new_time[i] = min(scaled, limit)
        new_event[i] = event[i] & (scaled <= limit)
    return new_time, new_event
