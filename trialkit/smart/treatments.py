"""The probability of the treatment that each subject received, known or estimated."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.errors import DataError, DesignError
from trialkit.smart.cohort import Cohort
from trialkit.smart.diagnostics import warn
from trialkit.smart.multinomial import fit_multinomial

_IMPLAUSIBLE = 1e-5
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


def first_randomisation(cohort: Cohort, model: str | None, known: Any) -> Randomisation:
    everyone, one_cell = np.ones(cohort.n, dtype=bool), np.zeros(cohort.n, dtype=np.intp)
    model = None if model == "1" else model
    if known is None:
        return _estimated(cohort, everyone, cohort.first, one_cell, model, "first_model")
    _refuse_both("first", model)
    table = known_probabilities("first_prob", known, cohort.first_labels)
    _warn_if_implausible("first_prob", cohort.first, table, cohort.first_labels)
    return Randomisation(table[cohort.first], np.empty((cohort.n, 0)))


def second_randomisation(
    cohort: Cohort, responders: np.ndarray, model: str | None, known: Any
) -> Randomisation:
    types = cohort.response_labels
    if known is None:
        cell = cohort.first * len(types) + cohort.response
        return _estimated(cohort, responders, cohort.second, cell, model, "second_model")
    _refuse_both("second", model)
    probability = np.ones(cohort.n)
    for code, (name, given) in enumerate(by_response_type(known, types)):
        members = cohort.response == code
        if not members.any():
            continue
        options, received = np.unique(cohort.second[members], return_inverse=True)
        labels = cohort.second_labels.gather(options)
        table = known_probabilities(name, given, labels)
        for arm in range(len(cohort.first_labels)):
            _warn_if_implausible(name, received[cohort.first[members] == arm], table, labels)
        probability[members] = table[received]
    return Randomisation(np.where(responders, probability, 1.0), np.empty((cohort.n, 0)))


def by_response_type(known: Any, types: pl.Series) -> list[tuple[str, Any]]:
    """`second_prob` for each type of response, with its name for messages."""
    nested = isinstance(known, Mapping) and any(isinstance(v, Iterable) for v in known.values())
    if not nested:
        return [("second_prob", known)] * len(types)
    if types.has_nulls():
        raise DesignError("second_prob is given by response type, so name that column: response=.")
    return [
        (f"second_prob[{label!r}]", look_up("second_prob", known, label, "response type"))
        for label in types
    ]


def known_probabilities(name: str, given: Any, treatments: pl.Series) -> np.ndarray:
    """From a mapping by treatment, a list in the treatments' order, or one number for all."""
    labels = treatments.to_list()
    if not isinstance(given, Mapping):
        values = list(given) if isinstance(given, Sequence | np.ndarray) else [given] * len(labels)
        if len(values) != len(labels):
            raise DesignError(f"{name} needs one probability for each of the treatments {labels}.")
        given = dict(zip(labels, values, strict=True))
    total = sum(arguments.probability(f"{name}[{key!r}]", p) for key, p in given.items())
    if abs(total - 1) > 1e-6:
        nesting = " By response type, write {type: {treatment: p}}." * (name == "second_prob")
        raise DesignError(
            f"{name} must sum to 1 over the treatments, but {dict(given)} sums to {total:.7g}."
            + nesting
        )
    table = np.array([look_up(name, given, label, "treatment") for label in labels], dtype=float)
    if not table.all():
        label = labels[int(np.argmin(table))]
        raise DesignError(f"{name} gives probability 0 to treatment {label!r}, which is in use.")
    return table


def look_up(name: str, given: Mapping[Any, Any], label: Any, kind: str) -> Any:
    for key, value in given.items():
        if key == label or str(key) == str(label):
            return value
    raise DesignError(f"{name} has nothing for {kind} {label!r}; it lists {list(given)}.")


def _refuse_both(stage: str, model: str | None) -> None:
    if model is not None:
        raise DesignError(f"Give {stage}_prob or {stage}_model, not both.")


def _warn_if_implausible(
    name: str, received: np.ndarray, table: np.ndarray, labels: pl.Series
) -> None:
    n = len(received)
    counts = np.bincount(received, minlength=len(table))
    for label, count, p in zip(labels, counts, table, strict=True):
        # Chernoff's bound on the chance of a count so far from its expectation.
        sides = ((count, n * p), (n - count, n * (1 - p)))
        surprise = sum(seen * math.log(seen / max(due, 1e-300)) for seen, due in sides if seen)
        if surprise > -math.log(_IMPLAUSIBLE):
            warn(
                f"{name} gives treatment {label!r} probability {p:.3g}, but {count:,} of {n:,} "
                "subjects randomised together received it. Check it, or let it be estimated."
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
            raise DataError(f"{name}={model!r} does not converge. Use a smaller model.")
        fitted, scores = found
        if (stranded := ((fitted < _NO_CHANCE) & offered).any(axis=1)).any():
            warn(
                f"{name}={model!r} leaves {stranded.sum():,} subjects no chance of some treatment, "
                "so nobody stands in for them in its regimes. Use a smaller model."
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
