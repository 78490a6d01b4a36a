"""What a simulated trial tells the analyses about its locked data, beyond the table itself.

An arm with no patients yet leaves no trace in a table, so it would look like a misspelling.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
import polars as pl

# The arms of the trial whose action is running, for tables derived from its locked data.
trial_arms: ContextVar[Sequence[str]] = ContextVar("trial_arms", default=())


class Prepared(NamedTuple):
    """Locked data as arrays, which spares most analyses the building and decoding of a table."""

    frame: Callable[[], pl.DataFrame]
    numbers: Callable[[str], np.ndarray | None]  # a new float array, if the column is an endpoint's
    arm: np.ndarray  # each patient's place in `arms`
    arms: list[str]  # sorted

    def attached_to(self, table: pl.LazyFrame) -> pl.LazyFrame:
        """`table` is the frame, lazy. Any query on it gives a new one, without this attached."""
        vars(table)["_trialkit_prepared"] = self
        return table


def prepared(data: Any) -> Prepared | None:
    return vars(data).get("_trialkit_prepared") if isinstance(data, pl.LazyFrame) else None
