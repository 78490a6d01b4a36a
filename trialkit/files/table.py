"""A table that has been opened but whose columns have not been given their types."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import polars as pl

from trialkit.cautions import Caution
from trialkit.errors import DataError
from trialkit.files.options import ReadOptions


@dataclass(frozen=True, eq=False)
class OpenTable:
    """`cells` are trimmed text when `untyped` (CSV, Excel); otherwise they keep their types.

    `places` are the rows' numbers in the file. `cautions` are findings that make an analysis stop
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
    cautions: tuple[Caution, ...] = ()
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

    def narrowed(self, kept: pl.Series) -> OpenTable:
        return replace(self, cells=self.cells.filter(kept), places=self.rows.filter(kept))

    def caution(
        self,
        code: str,
        values: pl.Series,
        bad: pl.Series,
        problem: str,
        *,
        tally: bool = True,
        **figures: Any,
    ) -> Caution:
        """Of the cells of `values` that `bad` marks; it names the first, and counts the rest."""
        indices = bad.fill_null(False).arg_true()
        first, others = indices[0], len(indices) - 1
        more = f" The column has {others:,} more like it." if others and tally else ""
        sentence = f"{self.where(first, values.name)}: {shown(values[first])} {problem}{more}"
        figures |= {"column": values.name, "value": values[first]}
        return Caution(code, sentence, row=self.rows[first], **figures)

    def fault(
        self, values: pl.Series, bad: pl.Series, problem: str, code: str = "bad-cell"
    ) -> DataError:
        """The `caution` as an error, which lists all such cells."""
        indices = bad.fill_null(False).arg_true()
        failures = pl.DataFrame(
            {"row": self.rows.gather(indices), "value": values.gather(indices)}
        ).select(pl.lit(values.name).alias("column"), "row", "value")
        return DataError(self.caution(code, values, bad, problem), failures)


def shown(value: Any) -> str:
    """A cell for an error message, with control characters spelt out."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


@lru_cache(maxsize=4096)
def header_key(name: str) -> str:
    """What two spellings of one header have in common."""
    return re.sub(r"[\s_.\-]+", "", name).casefold()
