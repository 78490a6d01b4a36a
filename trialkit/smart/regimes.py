"""The treatment regimes that a trial can tell about."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from trialkit.cautions import warn
from trialkit.errors import DataError
from trialkit.smart.cohort import Cohort, some
from trialkit.smart.diagnostics import regime_names
from trialkit.smart.treatments.known import second_probabilities

_MOST_REGIMES = 500
_MOST_PAIRS = 200_000_000  # of a regime and a subject


@dataclass(frozen=True)
class Regimes:
    """`table` has the labels `first` and `second`; the arrays have a row for each of its rows.

    A subject `starts` a regime by receiving its first treatment, and `follows` it by then either
    not responding or receiving its second treatment. `parts` has a column for each first treatment
    and each path after a response, and marks those that a regime is made of.
    """

    table: pl.DataFrame
    starts: np.ndarray
    follows: np.ndarray
    parts: np.ndarray

    def rows(self, k: int, cohort: Cohort) -> np.ndarray:
        """The rows of data during which their subject is still on regime k."""
        starts, follows = self.starts[k][cohort.subject], self.follows[k][cohort.subject]
        return np.flatnonzero(np.where(cohort.after_response, follows, starts))


def find_regimes(cohort: Cohort, responders: np.ndarray, second_prob: Any) -> Regimes:
    """Each first treatment with each choice of a second treatment per type of response.

    A choice that is not on offer in an arm cannot be weighted up, so its regimes are left out.
    Without a known `second_prob`, that is any choice that none of the arm's `responders` received.
    """
    arms, types = len(cohort.first_labels), len(cohort.response_labels)
    if not cohort.responded.any():
        warn(
            "no-responses",
            f"No row has the status {cohort.layout.response_code} that marks a response.",
        )
        starts = cohort.first == np.arange(arms)[:, None]
        return Regimes(regime_table(cohort.first_labels, [], [()]), starts, starts, np.eye(arms))

    of_type = (~cohort.refused & (cohort.response == k) for k in range(types))
    options = [np.flatnonzero(np.bincount(cohort.second[each])) for each in of_type]
    if not all(map(len, options)):
        raise DataError("All responders of some type refused, so nobody can stand in for them.")
    _refuse_too_many(cohort, arms * math.prod(map(len, options)))
    choices = second_choices([codes.tolist() for codes in options])
    table = regime_table(cohort.first_labels, cohort.second_labels.to_list(), choices)
    first, second = np.repeat(np.arange(arms), len(choices)), np.array(choices * arms)

    if second_prob is None:
        seen = cohort.paths(responders) > 0
        usable = seen | ~seen.any(axis=2, keepdims=True)
    else:
        usable = second_probabilities(cohort, second_prob) > 0
    kept = usable[first[:, None], np.arange(types), second].all(axis=1)
    if not kept.all():
        warn(
            "regime-left-out",
            f"Left out, because no responder in the arm received the regime's second treatment "
            f"in time: {some(regime_names(table.filter(~kept)))}.",
        )
    starts = cohort.first == first[kept, None]
    follows = starts & (~responders | (second[kept][:, cohort.response] == cohort.second))
    paths = [first * len(cohort.second_labels) + choice for choice in second.T]
    parts = np.hstack([each[:, None] == np.unique(each) for each in (first, *paths)])
    return Regimes(table.filter(kept), starts, follows, parts[kept].astype(float))


def second_choices(options: list[list[int]]) -> list[tuple[int, ...]]:
    """All ways to pick one option per type of response; the first type varies fastest."""
    return [choice[::-1] for choice in itertools.product(*options[::-1])]


def regime_table(first: pl.Series, second: list, choices: list[tuple[int, ...]]) -> pl.DataFrame:
    joined = ["|".join(str(second[code]) for code in choice) for choice in choices]
    arms = np.repeat(np.arange(len(first)), len(choices))
    return pl.DataFrame({"first": first.gather(arms), "second": joined * len(first)})


def _refuse_too_many(cohort: Cohort, count: int) -> None:
    if count <= _MOST_REGIMES and count * cohort.n > _MOST_PAIRS:
        raise DataError(
            f"{count} regimes for {cohort.n:,} subjects need too much memory: the limit on "
            f"their product is {_MOST_PAIRS:,}. Analyse one first treatment at a time.",
            code="too-large",
        )
    if count > _MOST_REGIMES:
        names = cohort.layout
        types = (
            f" and {len(cohort.response_labels):,} in {names.response!r}" if names.response else ""
        )
        raise DataError(
            f"There are more than {_MOST_REGIMES} regimes, from {len(cohort.first_labels):,} "
            f"labels in {names.first!r}, {len(cohort.second_labels):,} in {names.second!r}{types}. "
            "Are those the right columns?",
            code="too-large",
        )
