"""The largest trial and table of results: beyond them, memory would run out after a long wait."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from trialkit.contracts.simulation import Measure, locked_data
from trialkit.errors import DesignError

_MOST_LOCKED_VALUES = 200_000_000
_MOST_RESULTS = 500_000_000
MOST_SCENARIOS = 1_000_000


def check_patients(name: str, n: int, outcomes: Sequence[Measure]) -> None:
    most = _MOST_LOCKED_VALUES // len(locked_data(tuple(outcomes)).columns)
    if n > most:
        raise DesignError(
            f"{name} is {n:,}, too many for memory: with these endpoints the limit is {most:,} "
            f"patients, which is {_MOST_LOCKED_VALUES:,} values of locked data."
        )


def check_results(trials: int, columns: Collection[str]) -> None:
    most = _MOST_RESULTS // len(columns)
    if trials > most:
        raise DesignError(
            f"{trials:,} trials are too many for memory: with these milestones the limit is "
            f"{most:,}, which is {_MOST_RESULTS:,} recorded values. Lower n."
        )
