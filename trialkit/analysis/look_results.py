"""The table of p-values that a trial gathers over its milestones."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

from trialkit import files
from trialkit.contracts import enforce
from trialkit.contracts.analysis import LOOK_RESULTS
from trialkit.errors import DataError

_NUMBERS = [files.Field("p", "number"), files.Field("info", "number")]
_FINAL = files.Field("final", "flag", required=False)


def read_look_results(results: Any, others: Sequence[files.Field]) -> dict[str, list[Any]]:
    """The checked columns; `final` is always there, and a missing p is None."""
    loaded = files.load_table(results, [*others, *_NUMBERS, _FINAL], argument="results")
    table = enforce(
        LOOK_RESULTS,
        loaded.frame,
        source=loaded.source,
        row_numbers=loaded.rows,
        error=DataError,
        fused=True,
    )
    found = {column.name: column.to_list() for column in table.get_columns()}
    found["final"] = [bool(flag) for flag in found.get("final", [False] * table.height)]
    return found


def check_sequence(subject: str, info: Sequence[float], final: Sequence[bool]) -> None:
    """One hypothesis's rows must be looks at growing data, with nothing after the final one."""
    for before, after in itertools.pairwise(info):
        if after < before:
            raise DataError(
                f"The information of {subject} falls from {before:g} to {after:g}. "
                "Give cumulative information, in the order of the looks."
            )
    if any(final[:-1]):
        raise DataError(f"There is a look at {subject} after the one marked final.")
