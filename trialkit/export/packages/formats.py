"""Writing a dataset in each format, and reading it back with nothing guessed."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from trialkit.errors import DataError
from trialkit.export.packages.contents import Dataset
from trialkit.export.packages.dataset_json import write_dataset_json
from trialkit.export.packages.xpt import write_xpt
from trialkit.files.formats import sas
from trialkit.files.formats.dataset_json import read_dataset_json
from trialkit.files.formats.parquet import read_parquet
from trialkit.files.opening import library_errors
from trialkit.files.spreadsheet import guarded_csv, unguarded
from trialkit.files.table import OpenTable

Schema = Mapping[str, pl.DataType | type[pl.DataType]]


def write_dataset(dataset: Dataset, folder: Path, study: str, created: str) -> None:
    for extension in dataset.formats:
        path = folder / dataset.file_name(extension)
        if extension == "parquet":
            dataset.table.write_parquet(path)
        elif extension == "csv":
            path.write_bytes(guarded_csv(dataset.table))
        elif extension == "xpt":
            write_xpt(dataset, path)
        else:
            write_dataset_json(dataset, path, study, created)


def read_dataset(path: Path, schema: Schema) -> pl.DataFrame:
    """The table in `schema`'s types; a cell that is not exactly of its type is an error."""
    with library_errors(path.name):
        content = path.read_bytes()
        if path.suffix == ".parquet":
            table = read_parquet(content, path.name, limit_size=False)
        elif path.suffix == ".csv":
            table = pl.read_csv(io.BytesIO(content), infer_schema=False)
            table = unguarded(table) if b"'" in content else table
        elif path.suffix == ".xpt":
            table = sas.read_xport(content, path.name, None)[0]
        else:
            table = read_dataset_json(content.decode("utf-8"), path.name)
        if table.columns != list(schema):
            raise DataError(f"{path.name} has the columns {table.columns}, not {list(schema)}.")
        return pl.DataFrame([_exactly(table[name], schema[name], path.name) for name in schema])


def _exactly(values: pl.Series, dtype: pl.DataType | type[pl.DataType], source: str) -> pl.Series:
    if values.dtype == dtype:
        return values
    if values.dtype == pl.String and dtype == pl.Boolean:
        typed = values.replace_strict({"true": True, "false": False}, default=None)
    elif values.dtype == pl.String and dtype == pl.Date:
        typed = values.str.to_date("%Y-%m-%d", strict=False)
    else:
        typed = values.cast(dtype, strict=False)
    lost = typed.is_null() != values.is_null()
    if values.dtype != pl.String:
        lost = typed.cast(values.dtype, strict=False).ne_missing(values)
    if lost.any():
        raise OpenTable(source, values.to_frame()).fault(values, lost, f"is not of type {dtype}.")
    return typed
