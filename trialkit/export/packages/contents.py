"""What goes into a package, whichever family it comes from."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import polars as pl

from trialkit.contracts import Column, Contract
from trialkit.display import Chart
from trialkit.display.blocks import Block
from trialkit.errors import DataError

XPT_CARD = 80
# The types that every format gives back unchanged, by their names in the manifest.
TYPES: dict[str, type[pl.DataType]] = {
    "string": pl.String,
    "integer": pl.Int64,
    "float": pl.Float64,
    "date": pl.Date,
    "boolean": pl.Boolean,
}


def storable(values: pl.Series) -> pl.Series:
    """The column in one of `TYPES`; categories, times of day and empty columns become text."""
    if values.dtype.is_integer():
        return values.cast(pl.Int64)
    if values.dtype.is_numeric():
        return values.cast(pl.Float64)
    if values.dtype.is_nested() or values.dtype in (pl.Object, pl.Binary, pl.Duration):
        raise DataError(
            f"The column {values.name!r} has type {values.dtype}, which no format holds."
        )
    return values if values.dtype in TYPES.values() else values.cast(pl.String)


def type_name(dtype: pl.DataType) -> str:
    return next(name for name, known in TYPES.items() if dtype == known)


@dataclass(frozen=True)
class Structure:
    """How ADaM classes a dataset."""

    adam_class: str
    one_record: str
    keys: tuple[str, ...]
    subclass: str | None = None


@dataclass(frozen=True, eq=False)
class Dataset:
    """`name` is ours, never a user's, since it names files. A plain table has no `structure`.

    `sources` and `parameters` give the study's own name for a variable and for a PARAMCD. `labels`
    stand in for the contract's.
    """

    name: str
    label: str
    table: pl.DataFrame
    contract: Contract
    structure: Structure | None = None
    sources: Mapping[str, str] = field(default_factory=dict)
    parameters: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    is_as_given: bool = False  # a study's own ADaM dataset, of which we derived nothing

    @cached_property
    def params(self) -> dict[str, str]:
        """PARAM by PARAMCD."""
        if self.structure is None or "PARAMCD" not in self.table:
            return {}
        return dict(
            self.table.select("PARAMCD", "PARAM").unique("PARAMCD", maintain_order=True).rows()
        )

    @cached_property
    def text_lengths(self) -> dict[str, int]:
        """The declared length of each text column, which all formats and Define-XML share."""
        text = self.table.select(pl.selectors.string().str.len_bytes().max().fill_null(1))
        lengths: dict[str, int] = text.row(0, named=True)
        # Where a record fits in one card, readers such as pandas mistake blank cells for padding.
        record = sum(lengths.get(name, 8) for name in self.table.columns)
        lengths[next(iter(lengths))] += max(0, XPT_CARD + 1 - record)
        return lengths

    @property
    def formats(self) -> tuple[str, ...]:
        return ("parquet", "csv", "xpt", "json") if self.structure else ("parquet", "csv")

    def file_name(self, extension: str) -> str:
        return f"{self.name.lower()}.{extension}"

    @cached_property
    def columns(self) -> list[Column]:
        """The contract's description of each column that the table has."""
        described = {column.name: column for column in self.contract.columns}
        columns = (described.get(name, Column(name, None, "")) for name in self.table.columns)
        return [replace(each, label=self.labels.get(each.name, each.label)) for each in columns]


@dataclass(frozen=True, eq=False)
class Contents:
    """`source_checks` are the contracts that the source tables passed, with their row counts.

    `protocol`, `tables` and `charts` are for the report alone. `charts` are drawn last.
    `simulated` is None when the source does not show it. ADSL, if there is one, comes first.
    `names` are treatments and endpoints that `labels=` may name though no dataset has them yet.
    """

    kind: str
    simulated: bool | None
    datasets: Sequence[Dataset]
    design: Mapping[str, Any]
    seed: int | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    source_checks: Sequence[tuple[Contract, int]] = ()
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    characteristics: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    lacks_characteristics: bool = False
    charts: Sequence[Callable[[], Chart]] = ()
    names: Sequence[str] = ()
    protocol: Sequence[Block] = ()
    files: Mapping[str, bytes] = field(default_factory=dict)  # besides the datasets
    study: str | None = None  # if the data name it themselves
