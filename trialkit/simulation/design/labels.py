"""Reading lists whose items may carry labels: a dict, or a pandas Series."""

from __future__ import annotations

from collections.abc import KeysView, Mapping, Sequence
from typing import Any

from trialkit import arguments
from trialkit.cautions import warn


def in_place(name: str, values: Any, *labellings: Sequence[Any]) -> list[Any]:
    """Items whose place is their meaning, matched to the first of `labellings` that they carry.

    A Series with other labels, such as "ramp-up", may well be in order, so it only warns.
    """
    for wanted in labellings:
        given = arguments.labels_of(values, wanted)
        if given is not None and set(given) == set(wanted):
            return arguments.by_label(name, values, wanted)
    given = arguments.labels_of(values)
    if given is not None and not isinstance(values, Mapping):
        if len(given) > 1:
            warn(
                "ignored-labels",
                f"{name} is read by position, and its labels {given} are ignored. "
                "If it is in order, give it as a plain list.",
            )
        return list(values)
    return arguments.in_order(name, list(values) if isinstance(values, KeysView) else values)
