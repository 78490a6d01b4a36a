"""A table that has been opened but whose columns have not been given their types."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import polars as pl

from trialkit.errors import DataError
from trialkit.files.options import ReadOptions


@dataclass(frozen=True, eq=False)
class OpenTable:
    """`cells` are trimmed text when `untyped` (CSV, Excel); otherwise they keep their types.

    `places` are the rows' numbers in the file. `doubts` are findings that make an analysis stop
    and make `read_table` warn.
    """

    source: str
    cells: pl.DataFrame
    places: pl.Series | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    from_file: bool = True
    untyped: bool = False
    separator: str | None = None
    guessed_encoding: bool = False
    doubts: tuple[str, ...] = ()
    titles: tuple[tuple[int, str], ...] = ()  # each line above the header, after its number
    conventions: dict[str, Any] = field(default_factory=dict)  # learnt from all columns, once

    @property
    def names(self) -> list[str]:
        return self.cells.columns

    @property
    def rows(self) -> pl.Series:
        if self.places is not None:
            return self.places
        return pl.Series("row", range(1, self.cells.height + 1), dtype=pl.Int64)

    def where(self, index: int, column: str) -> str:
        return f"{self.source}, row {self.rows[index]}, column {column!r}"

    def text_columns(self) -> list[pl.Series]:
        return [series for series in self.cells if series.dtype == pl.String]

    def fault(self, values: pl.Series, bad: pl.Series, problem: str) -> DataError:
        """The error for the cells of `values` that `bad` marks; it names the first."""
        indices = bad.fill_null(False).arg_true()
        first = indices[0]
        others = len(indices) - 1
        more = f" The column has {others:,} more like it." if others else ""
        failures = pl.DataFrame(
            {"row": self.rows.gather(indices), "value": values.gather(indices)}
        ).select(pl.lit(values.name).alias("column"), "row", "value")
        message = f"{self.where(first, values.name)}: {shown(values[first])} {problem}{more}"
        return DataError(message, failures)


def shown(value: Any) -> str:
    """A cell for an error message, with control characters spelt out."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def look_alikes(labels: Iterable[Any]) -> tuple[str, str] | None:
    """Two of these distinct labels that differ only in case, spaces, width or a last full stop."""
    seen: dict[str, str] = {}
    for text in map(str, labels):
        key = "".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")
        if seen.setdefault(key, text) != text:
            return seen[key], text
    return None


@lru_cache(maxsize=4096)
def header_key(name: str) -> str:
    """What two spellings of one header have in common."""
    return re.sub(r"[\s_.\-]+", "", name).casefold()
