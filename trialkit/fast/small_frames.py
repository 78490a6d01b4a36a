"""LazyFrames for tables of a few hundred patients, whose queries stay on the calling thread.

Polars hands each `select` to its thread pool. Waking that pool takes 100 to 400 µs,
several times the work itself, and a user's three switching functions do it three times a trial.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, cast

import polars as pl

from trialkit.fast.switch import SHORT_CUTS

_MOST_ROWS = 20_000
# A private detail of Polars; should it change, plain LazyFrames are used.
_PLAN_IS_ALL_STATE = SHORT_CUTS and list(vars(pl.DataFrame().lazy())) == ["_ldf"]


def lazy(build: Callable[[], pl.DataFrame], height: int) -> pl.LazyFrame:
    """`build().lazy()`, tuned if the table is small. Each query gives what it would give untuned.

    The table is then built only once a query needs it.
    """
    if height > _MOST_ROWS or not _PLAN_IS_ALL_STATE:
        return build().lazy()
    frame = LazyFrame.__new__(LazyFrame)
    frame._build = build
    return frame


class LazyFrame(pl.LazyFrame):
    """Named as its parent, which is what it is to users, in messages too."""

    _build: Callable[[], pl.DataFrame] | None = None  # set only on a frame with no pending query

    @cached_property
    def _ldf(self) -> Any:  # type: ignore[override]
        return cast(pl.DataFrame, self._table).lazy()._ldf

    @cached_property
    def _table(self) -> pl.DataFrame | None:
        return None if self._build is None else self._build()

    def select(self, *exprs: Any, **named_exprs: Any) -> pl.LazyFrame:
        return self.select_seq(*exprs, **named_exprs)

    def with_columns(self, *exprs: Any, **named_exprs: Any) -> pl.LazyFrame:
        return self.with_columns_seq(*exprs, **named_exprs)

    def collect(self, **options: Any) -> Any:
        if self._table is not None and not options.get("background"):
            return self._table.clone()
        options.setdefault("engine", "in-memory")
        return super().collect(**options)
