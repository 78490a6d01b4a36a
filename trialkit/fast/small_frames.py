"""LazyFrames for tables of a few hundred patients, whose queries stay on the calling thread.

Polars hands each `select` and `filter` to its thread pool. Waking that pool takes 100 to 400 µs,
several times the work itself, and a user's three switching functions do it three times a trial.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterable
from functools import partial, reduce
from typing import Any, cast

import numpy as np
import polars as pl

from trialkit.fast import columns
from trialkit.fast.cached import cached
from trialkit.fast.switch import SHORT_CUTS

Narrow = Callable[[Collection[str]], pl.DataFrame | None]

# Planning costs more than it saves on one pass over a small table.
UNOPTIMISED = pl.QueryOptFlags.none()
_MOST_ROWS = 20_000
# A private detail of Polars; should it change, plain LazyFrames are used.
_PLAN_IS_ALL_STATE = SHORT_CUTS and list(vars(pl.DataFrame().lazy())) == ["_ldf"]


def lazy(
    build: Callable[[], pl.DataFrame], height: int, narrow: Narrow | None = None
) -> pl.LazyFrame:
    """`build().lazy()`, tuned if the table is small. Each query gives what it would give untuned.

    The table is then built only once a query needs it. `narrow(names)` may offer a table of
    just those columns, for a `select` that reads no others.
    """
    if height > _MOST_ROWS or not _PLAN_IS_ALL_STATE:
        return build().lazy()
    frame = object.__new__(LazyFrame)
    frame._build, frame._height, frame._narrow = build, height, narrow
    return frame


class LazyFrame(pl.LazyFrame):
    """Named as its parent, which is what it is to users, in messages too."""

    _build: Callable[[], pl.DataFrame] | None = None  # set only on a frame with no pending query
    _height: int
    _narrow: Narrow | None = None
    _is_one_step = False  # from the table, so that there is no plan to optimise

    @cached
    def _ldf(self) -> Any:
        return cast(pl.DataFrame, self._table).lazy()._ldf

    @cached
    def _table(self) -> pl.DataFrame | None:
        return None if self._build is None else self._build()

    def filter(self, *predicates: Any, **constraints: Any) -> pl.LazyFrame:
        if self._build is not None and predicates and not constraints:
            kept = self._rows_where(predicates)
            if kept is not None:
                return lazy(partial(self._rows, kept), len(kept), partial(self._some_columns, kept))
        return super().filter(*predicates, **constraints)

    def _rows(self, rows: np.ndarray) -> pl.DataFrame:
        return columns.take_rows(cast(pl.DataFrame, self._table), rows)

    def _some_columns(self, rows: np.ndarray, names: Collection[str]) -> pl.DataFrame | None:
        narrow = None if self._narrow is None else self._narrow(names)
        if narrow is None:
            table = cast(pl.DataFrame, self._table)
            if not set(names) <= set(table.columns):
                return None
            narrow = columns.frame([table.get_column(name) for name in names])
        return columns.take_rows(narrow, rows)

    def _rows_where(self, predicates: tuple[Any, ...]) -> np.ndarray | None:
        """None for anything but a plain verdict on each row, which Polars then deals with."""
        if not all(isinstance(each, pl.Expr) for each in predicates):
            return None
        try:
            found = self.select(reduce(operator.and_, predicates)).collect()
        except Exception:
            return None
        if found.shape != (self._height, 1):
            return None
        verdict = found.to_series()
        if type(verdict.dtype) is not pl.Boolean:
            return None
        return (
            (verdict.fill_null(False) if verdict.has_nulls() else verdict).to_numpy().nonzero()[0]
        )

    def select(self, *exprs: Any, **named_exprs: Any) -> pl.LazyFrame:
        source: pl.LazyFrame = self
        if self._narrow is not None and (names := _columns_read([*exprs, *named_exprs.values()])):
            table = self._narrow(names)
            source = self if table is None else lazy(lambda: table, self._height)
        return self._followed_by(source.select_seq(*exprs, **named_exprs))

    def with_columns(self, *exprs: Any, **named_exprs: Any) -> pl.LazyFrame:
        return self._followed_by(self.with_columns_seq(*exprs, **named_exprs))

    def _followed_by(self, query: pl.LazyFrame) -> pl.LazyFrame:
        if isinstance(query, LazyFrame):
            query._is_one_step = self._build is not None
        return query

    def collect(self, **options: Any) -> Any:
        if self._build is not None and not options.get("background"):
            return cast(pl.DataFrame, self._table).clone()
        options.setdefault("engine", "in-memory")
        if self._is_one_step:
            options.setdefault("optimizations", UNOPTIMISED)
        return super().collect(**options)


def _columns_read(exprs: Iterable[Any]) -> Collection[str]:
    """Nothing, if that cannot be told: a wildcard, selector or position could mean any column."""
    names: list[str] = []
    for expr in exprs:
        if isinstance(expr, str):
            names.append(expr)  # a pattern is the name of no column
        elif isinstance(expr, pl.Expr) and not (meta := expr.meta).has_multiple_outputs():
            names += meta.root_names()
        else:
            return ()
    return dict.fromkeys(names)
