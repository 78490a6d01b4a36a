"""The probability of the treatment that each subject received, known or estimated."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from trialkit.cautions import named, warn
from trialkit.display.words import as_given
from trialkit.errors import DataError, DesignError
from trialkit.smart.cohort import Cohort
from trialkit.smart.diagnostics import check_refusers
from trialkit.smart.treatments.known import (
    IMPLAUSIBLE,
    by_response_type,
    known_probabilities,
    second_probabilities,
)
from trialkit.smart.treatments.multinomial import fit_multinomial

_NO_CHANCE = 1e-6


@dataclass(frozen=True)
class Randomisation:
    """`probability` is 1 for subjects who did not take part.

    `scores` has a row per subject, scaled so that the model's information is the identity. Known
    probabilities have no columns.
    """

    probability: np.ndarray
    scores: np.ndarray

    def adjustment(self, weighted: np.ndarray) -> np.ndarray:
        """What estimation adds to the influence of a sum of terms that are divided by p."""
        return -self.scores @ (self.scores.T @ weighted)


def randomisations(
    cohort: Cohort, responders: np.ndarray, given: Mapping[str, Any]
) -> tuple[Randomisation, Randomisation]:
    """`given` holds the arguments of a fit."""
    return (
        _first(cohort, given.get("first_model"), given["first_prob"]),
        _second(cohort, responders, given["second_model"], given["second_prob"]),
    )


def _first(cohort: Cohort, model: str | None, known: Any) -> Randomisation:
    everyone, one_cell = np.ones(cohort.n, dtype=bool), np.zeros(cohort.n, dtype=np.intp)
    model = None if model == "1" else model
    if known is None:
        return _estimated(cohort, everyone, cohort.first, one_cell, model, "first_model")
    _refuse_both("first", model)
    table = known_probabilities("first_prob", known, cohort.first_labels)
    _warn_if_implausible("first_prob", cohort.first, table, cohort.first_labels)
    return Randomisation(table[cohort.first], np.empty((cohort.n, 0)))


def _second(cohort: Cohort, responders: np.ndarray, model: str | None, known: Any) -> Randomisation:
    """With refusers, the chance of accepting the randomisation times that of the treatment."""
    cell = cohort.first * len(cohort.response_labels) + cohort.response
    check_refusers(cohort, responders, cell)
    treated = _second_treatment(cohort, responders & ~cohort.refused, cell, model, known)
    if not (responders & cohort.refused).any():
        return treated
    choice = _estimated(
        cohort, responders, cohort.refused.astype(np.intp), cell, model, "second_model"
    )
    # The two likelihoods are factors of one, so their scores are uncorrelated.
    scores = np.hstack([treated.scores, choice.scores])
    return Randomisation(treated.probability * choice.probability, scores)


def _second_treatment(
    cohort: Cohort, responders: np.ndarray, cell: np.ndarray, model: str | None, known: Any
) -> Randomisation:
    types = cohort.response_labels
    if known is None:
        return _estimated(cohort, responders, cohort.second, cell, model, "second_model")
    _refuse_both("second", model)
    table = second_probabilities(cohort, known)
    for code, (name, _) in enumerate(by_response_type(known, types)):
        for arm, offer in enumerate(table[:, code]):
            received = cohort.second[(cohort.first == arm) & (cohort.response == code)]
            _warn_if_implausible(name, received[received >= 0], offer, cohort.second_labels)
    probability = np.ones(cohort.n)
    path = (cohort.first[responders], cohort.response[responders], cohort.second[responders])
    probability[responders] = table[path]
    return Randomisation(probability, np.empty((cohort.n, 0)))


def _refuse_both(stage: str, model: str | None) -> None:
    if model is not None:
        raise DesignError(f"Give {named(f'{stage}_prob')} or {named(f'{stage}_model')}, not both.")


def _warn_if_implausible(
    name: str, received: np.ndarray, table: np.ndarray, labels: pl.Series
) -> None:
    n = len(received)
    counts = np.bincount(received, minlength=len(table))
    for label, count, p in zip(labels, counts, table, strict=True):
        # Chernoff's bound on the chance of a count so far from its expectation.
        sides = ((count, n * p), (n - count, n * (1 - p)))
        surprise = sum(seen * math.log(seen / max(due, 1e-300)) for seen, due in sides if seen)
        if surprise > -math.log(IMPLAUSIBLE):
            warn(
                "against-probabilities",
                f"{name} gives treatment {label!r} probability {as_given(p)}, but {count:,} of "
                f"{n:,} subjects randomised together received it. Check it, or let it be "
                "estimated.",
            )
            return


def _estimated(
    cohort: Cohort,
    among: np.ndarray,
    treatment: np.ndarray,
    cell: np.ndarray,
    model: str | None,
    name: str,
) -> Randomisation:
    """A treatment that nobody in a cell received is taken not to have been on offer there."""
    probability = np.ones(cohort.n)
    if not among.any():
        return Randomisation(probability, np.empty((cohort.n, 0)))
    received, cell = treatment[among], cell[among]
    options = received.max() + 1
    pairs = np.bincount(cell * options + received, minlength=(cell.max() + 1) * options)
    counts = pairs.reshape(-1, options)
    if model is None or (np.count_nonzero(counts, axis=1) < 2).all():
        fitted, scores = _shares(received, cell, counts)
    else:
        covariates = cohort.design(model, cohort.last_row[among]).values
        offered = counts[cell] > 0
        found = fit_multinomial(received, covariates, offered)
        if found is None:
            raise DataError(f"{named(name, model)} does not converge. Use a smaller model.")
        fitted, scores = found
        if (stranded := ((fitted < _NO_CHANCE) & offered).any(axis=1)).any():
            warn(
                "separation",
                f"{named(name, model)} leaves {stranded.sum():,} subjects no chance of some "
                "treatment, so nobody stands in for them in its regimes. Use a smaller model.",
            )
    probability[among] = fitted[np.arange(len(received)), received]
    all_scores = np.zeros((cohort.n, scores.shape[1]), order="F")  # for fast products
    all_scores[among] = scores
    return Randomisation(probability, all_scores)


def _shares(
    received: np.ndarray, cell: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The saturated multinomial model, in closed form."""
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    cells, options = np.nonzero((shares > 0) & (shares < 1))
    residuals = (received[:, None] == options) - shares[cells, options]
    return shares[cell], (cell[:, None] == cells) * residuals / np.sqrt(counts[cells, options])
