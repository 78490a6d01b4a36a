"""The weighted partial likelihood, and each subject's influence on its maximum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from trialkit.analysis.models.fitting import identified_basis, is_identified, maximise
from trialkit.errors import DataError
from trialkit.smart.survival.hazard import CumulativeHazard, RiskSets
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
        for j, mean in enumerate(_means(stratum.sets, x, risk).T):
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
    shifted = [stratum.x - stratum.x[0] for stratum in informative]
    centred = [x - x.mean(axis=0) for x in shifted]
    spread = np.vstack(centred).std(axis=0)
    spread[spread == 0] = 1.0

    def likelihood(directions: np.ndarray, beta: np.ndarray) -> tuple[Any, ...]:
        pairs = zip(informative, centred, strict=True)
        parts = [_likelihood(stratum.sets, x @ directions, beta) for stratum, x in pairs]
        return tuple(map(sum, zip(*parts, strict=True)))

    basis = identified_basis(likelihood(np.diag(1 / spread), np.zeros(terms))[2])
    if not basis.size:
        return nothing
    directions = basis / spread[:, None]
    with np.errstate(all="ignore"):  # a step too far is halved
        found = maximise(lambda beta: likelihood(directions, beta), basis.shape[1])
    if found is None:
        raise DataError("The Cox model does not converge. Use fewer terms.")

    scores = np.zeros((2, n, basis.shape[1]))  # before and after a response
    for stratum, x in zip(informative, centred, strict=True):
        residuals = _score_residuals(stratum.sets, x @ directions, found.coefficients)
        np.add.at(scores, (stratum.after_response.astype(int), stratum.subject), residuals)
    total = scores.sum(axis=0)
    total += stages[0].adjustment(total) + stages[1].adjustment(scores[1])
    determined = [
        is_identified(row, basis) and found.is_finite(row @ basis) for row in np.eye(terms)
    ]
    influence = total @ found.covariance @ directions.T
    return CoxFit(strata, stages, directions @ found.coefficients, np.array(determined), influence)


def _likelihood(
    sets: RiskSets, x: np.ndarray, beta: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    linear = x @ beta
    linear -= linear.max()
    risk, weight = np.exp(linear), sets.weight[sets.events]
    at_risk, means = sets.total(risk), _means(sets, x, risk)
    expected = sets.weight * risk * sets.exposure(sets.mass / at_risk)
    return (
        weight @ linear[sets.events] - sets.mass @ np.log(at_risk),
        weight @ x[sets.events] - sets.mass @ means,
        (x.T * expected) @ x - (means.T * sets.mass) @ means,
    )


def _score_residuals(sets: RiskSets, x: np.ndarray, beta: np.ndarray) -> np.ndarray:
    linear = x @ beta
    risk = np.exp(linear - linear.max())
    increments = sets.mass / sets.total(risk)
    residuals = -x * (risk * sets.exposure(increments))[:, None]
    for j, mean in enumerate(_means(sets, x, risk).T):
        residuals[:, j] += risk * sets.exposure(increments * mean)
        residuals[sets.events, j] += x[sets.events, j] - sets.tie_mean(mean)
    return residuals * sets.weight[:, None]


def _means(sets: RiskSets, x: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """At each event, the risk-weighted mean of each term."""
    totals = np.array([sets.total(risk * column) for column in x.T])
    return (totals.reshape(x.shape[1], len(sets.events)) / sets.total(risk)).T
