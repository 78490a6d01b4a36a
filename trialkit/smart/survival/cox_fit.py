"""The weighted partial likelihood, and each subject's influence on its maximum."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from trialkit.analysis.models.fitting import identified_basis, is_identified, maximise
from trialkit.analysis.survival.weighted_cox import (
    RiskSets,
    partial_likelihood,
    score_residuals,
)
from trialkit.errors import DataError
from trialkit.smart.survival.hazard import CumulativeHazard
from trialkit.smart.treatments.probabilities import Randomisation

_SWAMPING = 14  # a log hazard ratio
_MOST_CUTS = 10  # rows


@dataclass(frozen=True)
class Stratum:
    name: str
    sets: RiskSets
    x: np.ndarray
    subject: np.ndarray
    after_response: np.ndarray


@dataclass(frozen=True)
class CoxFit:
    """`coefficients` is one solution of many where they are not all `determined`."""

    strata: list[Stratum]
    stages: tuple[Randomisation, Randomisation]
    coefficients: np.ndarray
    determined: np.ndarray
    influence: np.ndarray

    def hazard(self, stratum: Stratum, at: np.ndarray, times: np.ndarray) -> CumulativeHazard:
        """The cumulative hazard of someone whose terms have the values `at`."""
        x = stratum.x - at
        linear = x @ self.coefficients
        # One row far above the others makes its increments 0, and must not swamp the sums.
        highest = np.median(linear) + _SWAMPING
        risk, x[linear > highest] = np.exp(np.minimum(linear, highest)), 0
        hazard = CumulativeHazard(stratum.sets, risk, stratum.subject, len(self.influence), times)
        hazard.add_weight_model(self.stages[0].scores)
        hazard.add_weight_model(self.stages[1].scores, stratum.after_response)
        for j, mean in enumerate(stratum.sets.moments(risk, x)[1].T):
            drift = hazard.accumulate(hazard.increments * mean)
            hazard.add_influence(self.influence[:, [j]], -drift[:, None])
        return hazard


def fit_cox(
    strata: list[Stratum], stages: tuple[Randomisation, Randomisation], ties: str
) -> CoxFit:
    fit = _fitted(strata, stages)
    if fit is None or any(np.ptp(each.x @ fit.coefficients) > _SWAMPING for each in strata):
        fit = _fitted([part for stratum in strata for part in _cut(stratum, ties)], stages)
    if fit is None:
        raise DataError("The Cox model does not converge. Use fewer terms.")
    return replace(fit, strata=strata)


def _cut(stratum: Stratum, ties: str) -> Iterator[Stratum]:
    """Spans of time in which each extreme row is at risk throughout, or not at all.

    The likelihood is the same, but each span is scaled apart, so one row cannot swamp the others.
    """
    sets, gaps = stratum.sets, np.abs(stratum.x - np.median(stratum.x, axis=0))
    usual = np.array([np.median(each[each > 0]) if each.any() else 1.0 for each in gaps.T])
    distance = (gaps / usual).max(axis=1, initial=0)
    extreme = np.argsort(-distance)[: min(_MOST_CUTS, (distance > 10).sum())]
    ends = sets.start[extreme], np.nextafter(sets.stop[extreme], 0), sets.stop[extreme]
    event = np.isin(np.arange(len(gaps)), sets.events)
    for low, high in pairwise(np.unique(np.concatenate([[0, np.inf], *ends]))):
        rows = np.flatnonzero((sets.start < high) & (sets.stop > low))
        start, stop = sets.start[rows], sets.stop[rows]
        if (ended := event[rows] & (stop <= high)).any():
            part = RiskSets(start, np.minimum(stop, high), ended, sets.weight[rows], ties)
            columns = stratum.x, stratum.subject, stratum.after_response
            yield Stratum(stratum.name, part, *(each[rows] for each in columns))


def _fitted(strata: list[Stratum], stages: tuple[Randomisation, Randomisation]) -> CoxFit | None:
    n, terms = len(stages[0].probability), strata[0].x.shape[1]
    informative = [stratum for stratum in strata if len(stratum.sets.events)]
    nothing = CoxFit(strata, stages, np.zeros(terms), np.zeros(terms, bool), np.zeros((n, terms)))
    if not terms or not informative:
        return nothing
    # Tolerances apply to standardised terms, so that units do not matter.
    centred = [stratum.x - stratum.x[0] for stratum in informative]
    for x in centred:
        x -= x.mean(axis=0)
    spread = np.sqrt(sum(np.einsum("ij,ij->j", x, x) for x in centred) / sum(map(len, centred)))
    spread[spread == 0] = 1.0

    def likelihood(directions: np.ndarray, beta: np.ndarray) -> tuple[Any, ...]:
        pairs = zip(informative, centred, strict=True)
        parts = [partial_likelihood(stratum.sets, x, directions @ beta) for stratum, x in pairs]
        value, score, information = map(sum, zip(*parts, strict=True))
        return value, score @ directions, directions.T @ information @ directions

    basis = identified_basis(likelihood(np.diag(1 / spread), np.zeros(terms))[2])
    if not basis.size:
        return nothing
    directions = basis / spread[:, None]
    with np.errstate(all="ignore"):  # a step too far is halved
        found = maximise(lambda beta: likelihood(directions, beta), basis.shape[1])
    if found is None:
        return None

    coefficients = directions @ found.coefficients
    scores = np.zeros((terms, 2 * n))  # before and after a response
    for stratum, x in zip(informative, centred, strict=True):
        place = stratum.subject + n * stratum.after_response
        for j, residuals in enumerate(score_residuals(stratum.sets, x, coefficients).T):
            np.add.at(scores[j], place, residuals)
    late = scores[:, n:].T
    total = scores[:, :n].T + late
    total += stages[0].adjustment(total) + stages[1].adjustment(late)
    determined = [
        is_identified(row, basis) and found.is_finite(row @ basis) for row in np.eye(terms)
    ]
    influence = total @ (directions @ found.covariance @ directions.T)
    return CoxFit(strata, stages, coefficients, np.array(determined), influence)
