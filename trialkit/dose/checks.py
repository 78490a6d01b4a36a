"""Checks of the arguments that the design and `select_mtd` take."""

from __future__ import annotations

from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.errors import DesignError

MOST_PATIENTS = 100_000  # far beyond any trial; keeps a typing slip from exhausting memory
MOST_TRIALS = 10**10
_SHORTEST_TAKEN_AS_DAYS = 14


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DesignError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def count(name: str, value: Any, at_least: int = 1) -> int:
    return arguments.whole(name, value, at_least=at_least, at_most=MOST_PATIENTS)


def toxic_rate(target: float, p_toxic: Any) -> float:
    if p_toxic is None and 1.4 * target >= 1:
        raise DesignError(f"target {target:g} is too high for the default p_toxic, 1.4 × target.")
    given = 1.4 * target if p_toxic is None else p_toxic
    return arguments.number("p_toxic", given, above=target, below=1)


def cutoffs(target: float, cutoff: Any, offset: Any, extra_safe: bool) -> tuple[float, float]:
    """The elimination cutoff and its offset, refused if three patients without a DLT cross it."""
    cutoff = arguments.number("elimination_cutoff", cutoff, above=0, at_most=1)
    offset = arguments.number("offset", offset, at_least=0, below=0.5)
    after_no_dlt = (1 - target) ** 4
    if after_no_dlt > cutoff - offset * extra_safe:
        name = "elimination_cutoff" + " less offset" * extra_safe
        raise DesignError(
            f"{name} must be at least {after_no_dlt:.4g} with target {target:g}: "
            "anything lower eliminates a dose at which none of three patients had a DLT."
        )
    return cutoff, offset


def is_in_days(dlt_window: float) -> bool:
    """Whether a window whose unit nobody gave is too long to be in anything but days."""
    return dlt_window >= _SHORTEST_TAKEN_AS_DAYS
