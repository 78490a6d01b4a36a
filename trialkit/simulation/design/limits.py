"""Sizes beyond which memory or patience would run out, and only after a long wait."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from trialkit.contracts.measures import Measure
from trialkit.contracts.simulation import locked_data
from trialkit.errors import DesignError

_MOST_LOCKED_VALUES = 200_000_000
_MOST_RESULTS = 500_000_000
MOST_SCENARIOS = 1_000_000
MOST_MILESTONES = 10_000
MOST_LOOKS = 1_000


def check_count(count: int, most: int, complaint: str) -> None:
    """`complaint` has `{}` where the count goes."""
    if count > most:
        said = complaint.format(f"{count:,}")
        raise DesignError(f"{said}; the limit is {most:,}.", code="too-large")


def check_patients(name: str, n: int, outcomes: Sequence[Measure]) -> None:
    most = _MOST_LOCKED_VALUES // len(locked_data(tuple(outcomes)).columns)
    check_count(n, most, name + " is {}, too many for memory with these endpoints")


def check_results(trials: int, columns: Collection[str]) -> None:
    most = _MOST_RESULTS // len(columns)
    check_count(trials, most, "{} trials are too many for memory with these milestones")
