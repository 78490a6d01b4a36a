"""Values by dose that come as a dict or a pandas Series, put in the order of the doses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from trialkit import arguments
from trialkit.cautions import named, warn
from trialkit.dose.labels import Dose, amount, level_of, refuse_too_many, warn_of_order
from trialkit.errors import DesignError


class Labelled(tuple):
    """Values that keep their labels until a design says what its doses are.

    Whole numbers in an index without a name `may_be_rows` of the table that the values came from.
    """

    labels: Sequence[Any] = ()
    may_be_rows: bool = False

    def holding(self, values: Sequence[Any]) -> Labelled:
        result = Labelled(values)
        result.labels, result.may_be_rows = self.labels, self.may_be_rows
        return result


def read(name: str, given: Any) -> Labelled:
    """The values as they come. Row numbers from 0, in order, are no labels."""
    if isinstance(given, Labelled):
        return given
    refuse_too_many(name, given)
    is_series = hasattr(getattr(given, "index", None), "dtype")
    labels = arguments.labels_of(given, list(given.index) if is_series else ())
    if labels is None:
        return Labelled(arguments.in_order(name, given))
    result = Labelled(value for _, value in given.items())
    if not isinstance(given, Mapping) and arguments.labels_of(given) is None:
        result.may_be_rows = given.index.name is None
    if not (result.may_be_rows and labels == list(range(len(labels)))):
        result.labels = labels
    return result


def in_order_of(name: str, values: Sequence[float], doses: Sequence[Dose]) -> list[float]:
    """By label where the labels are the doses, or else their levels counted from 1."""
    if not isinstance(values, Labelled) or not values.labels:
        return list(values)
    labels, every = values.labels, range(len(doses))
    levels = [level_of(doses, label) for label in labels]
    if not values.may_be_rows and set(levels) != set(every) == {_level(each) for each in labels}:
        levels = [_level(label) for label in labels]
    if set(levels) == set(every) and len(levels) == len(doses):
        return [values[levels.index(level)] for level in every]
    if not values.may_be_rows:
        mismatch = f"{named(name)} is labelled {list(labels)}, but the doses are {list(doses)}."
        if any(level is not None for level in levels):
            raise DesignError(f"{mismatch} Label one value with each dose, or give a plain list.")
        message = f"{mismatch} It is read by position, lowest dose first; a list silences this."
        warn("ignored-labels", message)
    return list(values)


def counts_by_dose(n: Any, dlt: Any, name: str) -> tuple[list[Any], list[Any]]:
    """Both from the lowest dose to the highest, where only their own labels say which that is."""
    patients, events = read("n", n), read(name, dlt)
    labelled = [each for each in (patients, events) if each.labels]
    labels = list(labelled[0].labels) if labelled else []
    doses = _rising(labels)
    rows = any(each.may_be_rows for each in labelled)
    reordered = set(patients.labels) == set(events.labels) and patients.labels != events.labels
    if len(labelled) == 2 and (reordered or not rows):
        return (
            arguments.by_label("n", _keyed("n", patients), doses),
            arguments.by_label(name, _keyed(name, events), doses),
        )
    if labels != doses and not rows:
        raise DesignError(
            f"One of n and {name} is labelled {labels}, which is not in order of dose, and the "
            "other has no labels. Label both, or list both from the lowest dose to the highest."
        )
    if labels != doses and 0 not in labels:
        warn(
            "ignored-labels",
            f"The counts have the index {labels}, which is taken for row numbers: the first "
            "is read as the lowest dose. If those are doses, give dicts or use sort_index().",
        )
    return list(patients), list(events)


def _keyed(name: str, values: Labelled) -> dict[Any, Any]:
    keyed = dict(zip(values.labels, values, strict=True))
    if len(keyed) < len(values):
        raise DesignError(f"{name} has more than one count for a dose: {list(values.labels)}.")
    return keyed


def _rising(labels: Sequence[Any]) -> list[Any]:
    """Numbers, or amounts in one unit, are sorted; names stay as they are."""
    if all(isinstance(label, Real) for label in labels):
        return sorted(labels)
    sizes, units = zip(*map(amount, labels), strict=True)
    if None not in sizes and len(set(units)) == 1:
        return sorted(labels, key=lambda label: sizes[labels.index(label)])
    warn_of_order("The labels of n and dlt", list(map(str, labels)))
    return list(labels)


def _level(label: Any) -> Any:
    return label - 1 if isinstance(label, int) else None
