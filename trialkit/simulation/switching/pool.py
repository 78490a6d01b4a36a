"""The patients whom a switching function is shown. A column is built only if it is read."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import polars as pl

from trialkit.fast import columns, small_frames

# Values of all planned patients, in which NaN and None are null; or what makes text for some.
Source: TypeAlias = np.ndarray | Callable[[np.ndarray], pl.Series]

_TYPES: dict[str, Any] = {"f": pl.Float64, "i": pl.Int64, "b": pl.Boolean, "O": pl.String}


class Pool(NamedTuple):
    sources: dict[str, Source]
    patient: np.ndarray  # the position of each row in the sources, rising

    @classmethod
    def of(cls, table: pl.DataFrame) -> Pool:
        """Some or all rows of what `table` gave."""
        patient = table["patient_id"].to_numpy() - 1
        pool = cls({}, patient)
        for values in table:
            pool = pool.with_column(values.name, values.to_numpy())
        return pool

    def column(self, name: str) -> pl.Series:
        if isinstance(source := self.sources[name], np.ndarray):
            return columns.series(name, source[self.patient], nan_to_null=True)
        return source(self.patient)

    def numbers(self, name: str) -> np.ndarray | None:
        """The column as an array, with NaN for null; None for text."""
        source = self.sources[name]
        if isinstance(source, np.ndarray) and source.dtype.kind != "O":
            return source[self.patient]
        return None

    def types(self) -> dict[str, Any]:
        """Classes, which are compared far faster than instances."""
        return {
            name: _TYPES[source.dtype.kind] if isinstance(source, np.ndarray) else pl.String
            for name, source in self.sources.items()
        }

    def columns(self) -> list[pl.Series]:
        return [self.column(name) for name in self.sources]

    def table(self) -> pl.DataFrame:
        return columns.frame(self.columns())

    def lazy(self) -> pl.LazyFrame:
        return small_frames.lazy(self.table, len(self.patient), self._narrow)

    def _narrow(self, names: Collection[str]) -> pl.DataFrame | None:
        if not self.sources.keys() >= set(names):
            return None
        return columns.frame([self.column(name) for name in names])

    def with_column(self, name: str, values: np.ndarray) -> Pool:
        """`values` has one for each row."""
        source = np.empty(self.patient[-1] + 1, values.dtype)
        source[self.patient] = values
        return Pool(self.sources | {name: source}, self.patient)
