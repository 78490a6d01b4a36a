"""Results as plain tables, which keep their own column names."""

from __future__ import annotations

from typing import Any

import polars as pl

from trialkit.contracts import Contract
from trialkit.contracts.export import PLAIN_TABLE
from trialkit.errors import DesignError
from trialkit.export.packages.contents import Dataset, storable


def plain(name: str, label: str, table: pl.DataFrame, contract: Contract = PLAIN_TABLE) -> Dataset:
    return Dataset(name, label, pl.DataFrame(list(map(storable, table))), contract)


def upright(row: pl.DataFrame) -> pl.DataFrame:
    """One wide row of figures as a table that fits a page, each with its standard error."""
    figures = row.row(0, named=True)
    numbers = row.select(pl.selectors.numeric()).columns
    names = [name for name in numbers if name.removesuffix("_se") not in set(numbers) - {name}]
    table = pl.DataFrame(
        [(name, figures[name], figures.get(f"{name}_se")) for name in names],
        schema={"quantity": pl.String, "value": pl.Float64, "se": pl.Float64},
        orient="row",
    )
    return table if table["se"].count() else table.drop("se")


def wrong_results(results: Any) -> DesignError:
    return DesignError(
        "results must be a simulation of the trial's own design and assumptions; "
        f"this {type(results).__name__} is not."
    )
