"""Treatment probabilities that the user states, read and checked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import named
from trialkit.contracts.smart import RESPONSE
from trialkit.errors import DesignError
from trialkit.smart.cohort import Cohort

IMPLAUSIBLE = 1e-5
_ROUNDING = 1e-6


def known_probabilities(name: str, given: Any, treatments: pl.Series) -> np.ndarray:
    """From a mapping by treatment, a list in the treatments' order, or one number for all."""
    labels = treatments.to_list()
    stated = _by_treatment(name, given, labels)
    if not _is_one(sum(stated.values())):
        raise _wrong_sum(name, stated)
    return _in_use(name, stated, labels)


def second_probabilities(cohort: Cohort, known: Any) -> np.ndarray:
    """By arm, type of response and second treatment; 0 where a treatment is not on offer."""
    labels = cohort.second_labels
    counts = cohort.paths(cohort.responded)
    table = np.zeros(counts.shape)
    for code, (name, given) in enumerate(by_response_type(known, cohort.response_labels)):
        used = counts[:, code].any(axis=0)
        if not used.any():
            continue
        options = labels.gather(np.flatnonzero(used)).to_list()
        stated = _by_treatment(name, given, options)
        table[:, code, used] = _in_use(name, stated, options)
        all_types = given is known and isinstance(given, Mapping)
        groups = (counts.reshape(-1, len(labels)) if all_types else counts[:, code]) > 0
        unused = _without(stated, labels.gather(np.flatnonzero(groups.any(axis=0))))
        one_offer = _is_one(sum(stated.values()))
        if not one_offer and (groups == used).all():
            raise _wrong_sum(name, stated)
        offers_differ = not (groups == groups.any(axis=0)).all(axis=1).any()

        for arm, received in enumerate(counts[:, code]):
            if not received.any():
                continue
            seen = labels.filter(received > 0).to_list()
            share = table[arm, code, received > 0].sum()
            # What is short of 1 belongs to treatments that were on offer but went to nobody here.
            by_chance = min(share, 1) ** received.sum() >= IMPLAUSIBLE
            empty = _without(stated, seen) if by_chance or not offers_differ else unused
            if not _can_reach_one(share, empty):
                where = f" in arm {cohort.first_labels[arm]!r}"
                if cohort.layout.response:
                    where += f" after response {cohort.response_labels[code]!r}"
                offer = dict(zip(seen, table[arm, code, received > 0].tolist(), strict=True))
                raise _wrong_sum(name, offer, f" on offer{where}")
            if not one_offer:
                table[arm, code, received == 0] = 0
    return table


def as_mapping(name: str, given: Any) -> Any:
    """A pandas Series as a dict, within a dict too; anything else as it is."""
    if isinstance(given, Mapping):
        return {key: as_mapping(name, value) for key, value in given.items()}
    if hasattr(given, "columns"):
        raise DesignError(f"{name} takes a dict, not a table, whose rows could mean either stage.")
    if not hasattr(given, "items"):
        return given
    if not given.index.is_unique:
        raise DesignError(f"{name} has more than one value for a label: {list(given.index)}.")
    return as_mapping(name, dict(given.items()))


def by_response_type(known: Any, types: pl.Series) -> list[tuple[str, Any]]:
    """`second_prob` for each type of response, with its name for messages."""
    nested = isinstance(known, Mapping) and any(isinstance(v, Iterable) for v in known.values())
    if not nested:
        return [("second_prob", known)] * len(types)
    if types.has_nulls():
        raise DesignError(
            f"{named('second_prob')} is by response type, so name that column: {RESPONSE}."
        )
    return [
        (f"second_prob[{label!r}]", look_up("second_prob", known, label, "response type"))
        for label in types
    ]


def look_up(name: str, given: Mapping[Any, Any], label: Any, kind: str) -> Any:
    for key, value in given.items():
        if _matches(key, label):
            return value
    raise DesignError(f"{name} has nothing for {kind} {label!r}; it lists {list(given)}.")


def _by_treatment(name: str, given: Any, labels: list[Any]) -> dict[Any, float]:
    if not isinstance(given, Mapping):
        values = list(given) if isinstance(given, Sequence | np.ndarray) else [given] * len(labels)
        if len(values) != len(labels):
            raise DesignError(f"{name} needs one probability for each of the treatments {labels}.")
        given = dict(zip(labels, values, strict=True))
    return {key: arguments.probability(f"{name}[{key!r}]", p) for key, p in given.items()}


def _in_use(name: str, stated: Mapping[Any, float], labels: list[Any]) -> np.ndarray:
    table = np.array([look_up(name, stated, label, "treatment") for label in labels], dtype=float)
    if not table.all():
        label = labels[int(np.argmin(table))]
        raise DesignError(f"{name} gives probability 0 to treatment {label!r}, which is in use.")
    return table


def _without(stated: Mapping[Any, float], labels: Iterable[Any]) -> list[float]:
    """The probabilities of the other treatments."""
    return [p for key, p in stated.items() if not any(_matches(key, label) for label in labels)]


def _can_reach_one(share: float, others: list[float]) -> bool:
    """Whether adding some of the `others`, or none, makes 1."""
    sums = {share}
    for p in others:
        sums |= {round(total + p, 9) for total in sums if total + p <= 1 + _ROUNDING}
    return any(map(_is_one, sums))


def _matches(key: Any, label: Any) -> bool:
    return key == label or str(key) == str(label)


def _is_one(total: float) -> bool:
    return abs(total - 1) <= _ROUNDING


def _wrong_sum(name: str, stated: Mapping[Any, float], where: str = "") -> DesignError:
    nesting = " By response type, write {type: {treatment: p}}." if name == "second_prob" else ""
    return DesignError(
        f"{name} must sum to 1 over the treatments{where}, but {stated} sums to "
        f"{sum(stated.values()):.7g}.{nesting}"
    )
