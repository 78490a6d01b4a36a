"""`trialkit check` and `trialkit verify`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import click
import polars as pl

from trialkit.cli.table_file import reads_table
from trialkit.contracts import Column, Contract, enforce
from trialkit.errors import DataError
from trialkit.files import Field, load_table
from trialkit.files.kinds import Kind
from trialkit.files.table import OpenTable

_KINDS: dict[Any, Kind] = {
    pl.String: "text",
    pl.Float64: "number",
    pl.Int64: "integer",
    pl.Boolean: "flag",
    pl.Date: "date",
}
# These hold what a function was given beside what it returned, which no file does.
_RUN_TIME_ONLY = ("what", "when", "how")


@click.command()
@click.option(
    "--contract",
    "name",
    required=True,
    help="Such as smart, dose_patients, dose_record, adsl or adtte. An unknown name lists all.",
)
@reads_table
def check(table: OpenTable, name: str) -> None:
    """Check a table against a contract; exit with 1 if it fails."""
    from trialkit.export.packages.validation import as_applied, contract_named

    name = name.lower().replace("-", "_")
    if name in _RUN_TIME_ONLY:
        raise click.UsageError(
            f"{name!r} is a function's contract, checked as it runs. "
            "Try yours with trialkit.testing.check_triplet."
        )
    adam = name.startswith("ad")
    contract = contract_named(name, [c.upper() if adam else c for c in table.names])
    frame, headers = _load(table, contract)
    others = [header for header in table.names if header not in headers.values()]
    if contract.strict and not adam:  # ADaM lets a dataset have further columns
        frame = frame.hstack(table.cells.select(others))
    if frame.is_empty():
        raise DataError(f"{table.source} has no rows.")
    enforce(contract, frame, source=table.source, row_numbers=table.rows, error=DataError)
    click.echo(
        f"The table meets the contract {contract.name!r}: {frame.height:,} rows, "
        f"{frame.width} columns, {len(as_applied(contract, frame).rules)} rules."
    )
    if others:
        click.echo(f"Not in the contract, and not checked: {', '.join(others)}", err=True)


def _load(table: OpenTable, contract: Contract) -> tuple[pl.DataFrame, dict[str, str]]:
    """The contract's columns, and the header of each."""
    if contract.name == "dose_patients":
        from trialkit.dose.conduct.cells import Cells

        cells = Cells(table, backfill=True)  # as `dose next` reads it
        cells.keep([row == first for row, first in enumerate(cells.first_rows)])
        return cells.frame, cells.headers
    if contract.name == "dose_record":
        from trialkit.dose.conduct import decisions

        record = decisions.load(table)
        return record.frame, record.columns
    loaded = load_table(table, [_field(column, contract) for column in contract.columns])
    return loaded.frame, loaded.columns


def _field(column: Column, contract: Contract) -> Field:
    field = Field(column.name, required=column.required)
    if column.dtype is not None:
        return replace(field, kind=_KINDS.get(column.dtype, "auto"))
    return replace(field, kind="id" if column.name == contract.key else "label")


@click.command()
@click.argument("folder")
def verify(folder: str) -> None:
    """Check an exported package; exit with 1 if it fails."""
    from trialkit import export
    from trialkit.export.packages.sources import plan

    package = export.verify(folder)
    click.echo(repr(package))
    click.echo("Verified: each hash matches, each contract holds, and the formats agree.")
    if package.manifest["kind"] == plan.KIND:
        click.echo("The plan, applied again to the package's own data, gives the same decisions.")
