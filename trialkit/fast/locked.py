"""Locked data as arrays, which ride on its LazyFrame so that analyses need build no table."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from trialkit.fast.switch import SHORT_CUTS


class Prepared(NamedTuple):
    """Locked data as arrays, which spares most analyses the building and decoding of a table."""

    frame: Callable[[], pl.DataFrame]
    numbers: Callable[[str], np.ndarray | None]  # a new float array, if the column is an endpoint's
    arm: np.ndarray  # each patient's place in `arms`
    arms: list[str]  # sorted

    def attached_to(self, table: pl.LazyFrame) -> pl.LazyFrame:
        """`table` is the frame, lazy. Any query on it gives a new one, without this attached."""
        if SHORT_CUTS:
            vars(table)["_trialkit_prepared"] = self
        else:  # only the arms come along, since one with no patients yet still gets its row
            _by_identity[id(table)] = self._replace(numbers=lambda column: None)
            weakref.finalize(table, _by_identity.pop, id(table), None)
        return table


_by_identity: dict[int, Prepared] = {}


def prepared(data: Any) -> Prepared | None:
    if not isinstance(data, pl.LazyFrame):
        return None
    return vars(data).get("_trialkit_prepared") if SHORT_CUTS else _by_identity.get(id(data))
