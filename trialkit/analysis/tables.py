"""Small result tables, built from rows of Python values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from html import escape
from typing import Any

import numpy as np
import polars as pl

from trialkit.cautions import Caution
from trialkit.contracts import Contract
from trialkit.display.printing import printable
from trialkit.fast import columns
from trialkit.screening import Used

Schema = Mapping[str, type]

_KINDS: dict[Any, type] = {pl.String: str, pl.Float64: float, pl.Int64: int, pl.Boolean: bool}
_FEW_ROWS = 16


class AnalysisTable(pl.DataFrame):
    """The result of analysing real data. A table derived from it no longer has these attributes.

    Attributes:
        used: The `rows` and `people` that it rests on, and the `rows_given`.
        cautions: What the analysis warned of.
    """

    used: Used | None = None
    cautions: tuple[Caution, ...] = ()

    @classmethod
    def of(cls, table: pl.DataFrame, used: Used) -> AnalysisTable:
        result = cls(table)
        result.used = used
        return result

    def _footer(self) -> list[str]:
        return [] if self.used is None else [str(self.used), *self.cautions]

    def __str__(self) -> str:
        return printable("\n".join([super().__str__(), *self._footer()]))

    def _repr_html_(self, **options: Any) -> str:
        lines = (f"<p>{escape(line)}</p>" for line in self._footer())
        return super()._repr_html_(**options) + "".join(lines)


def schema_of(contract: Contract) -> Schema:
    return {column.name: _KINDS[column.dtype] for column in contract.columns}


def table_of(schema: Schema, rows: Sequence[Sequence[Any]]) -> pl.DataFrame:
    """Rows of Python values as a frame. None and NaN become null in text and float columns."""
    by_column = zip(*rows, strict=True) if rows else [()] * len(schema)
    built = []
    for (name, kind), values in zip(schema.items(), by_column, strict=True):
        recurs = 0 < len(values) <= _FEW_ROWS and (kind is str or values.count(None) == len(values))
        built.append((_recurring_series if recurs else _series)(name, kind, values))
    return columns.frame(built)


def _series(name: str, kind: type, values: tuple[Any, ...]) -> pl.Series:
    return columns.series(
        name, [*values] if kind is str else np.array(values, kind), nan_to_null=True
    )


# Arm names and empty columns are the same in every replicate. A frame copies on write.
_recurring_series = lru_cache(maxsize=256)(_series)
