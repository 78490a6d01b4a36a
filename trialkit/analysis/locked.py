"""What a simulated trial tells the analyses about its locked data, beyond the table itself.

An arm with no patients yet leaves no trace in a table, so it would look like a misspelling.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
import polars as pl

# The arms of the trial whose action is running, for tables derived from its locked data.
trial_arms: ContextVar[Sequence[str]] = ContextVar("trial_arms", default=())


class Prepared(NamedTuple):
    """Locked data, already collected, with each patient's place among all the arms, sorted."""

    frame: pl.DataFrame
    arm: np.ndarray
    arms: list[str]

    def lazy(self) -> pl.LazyFrame:
        """A plain LazyFrame. Any query on it gives a new one, to which this no longer clings."""
        table = self.frame.lazy()
        vars(table)["_trialkit_prepared"] = self
        return table


def prepared(data: Any) -> Prepared | None:
    return vars(data).get("_trialkit_prepared") if isinstance(data, pl.LazyFrame) else None
