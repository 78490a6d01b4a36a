"""The weighted partial likelihood, and each subject's influence on its maximum."""

from __future__ import annotations

from dataclasses import dataclass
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
        risk = np.exp(x @ self.coefficients)
        hazard = CumulativeHazard(stratum.sets, risk, stratum.subject, len(self.influence), times)
        hazard.add_weight_model(self.stages[0].scores)
        hazard.add_weight_model(self.stages[1].scores, stratum.after_response)
        for j, mean in enumerate(stratum.sets.moments(risk, x)[1].T):
            drift = hazard.accumulate(hazard.increments * mean)
            hazard.add_influence(self.influence[:, [j]], -drift[:, None])
        return hazard


def fit_cox(strata: list[Stratum], stages: tuple[Randomisation, Randomisation]) -> CoxFit:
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
        raise DataError("The Cox model does not converge. Use fewer terms.")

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
