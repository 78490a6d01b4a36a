"""Writing CDISC Dataset-JSON 1.1."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import polars as pl

import trialkit
from trialkit.export import oids, xpt
from trialkit.export.contents import Dataset, type_name

_CHUNK_ROWS = 20_000


def write_dataset_json(dataset: Dataset, path: Path, study: str, created: str) -> None:
    head = {
        "datasetJSONCreationDateTime": created,
        "datasetJSONVersion": "1.1.0",
        "sourceSystem": {"name": "trialkit", "version": trialkit.__version__},
        "studyOID": oids.study(study),
        "metaDataVersionOID": oids.metadata_version(study),
        "metaDataRef": oids.DEFINE_FILE,
        "itemGroupOID": oids.item_group(dataset.name),
        "records": dataset.table.height,
        "name": dataset.name,
        "label": dataset.label,
        "columns": _columns(dataset),
    }
    # The standard writes missing text as "", and other missing values as null.
    cells = dataset.table.with_columns(
        pl.selectors.string().fill_null(""), pl.selectors.date().cast(pl.String)
    )
    encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write(encode(head)[:-1] + ',"rows":[')
        for index, chunk in enumerate(cells.iter_slices(_CHUNK_ROWS)):
            stream.write((",\n" if index else "\n") + encode(chunk.rows())[1:-1])
        stream.write("]}\n")


def _columns(dataset: Dataset) -> list[dict[str, Any]]:
    lengths = xpt.text_lengths(dataset.table)
    keys = dataset.structure.keys if dataset.structure else ()
    columns = []
    for column, dtype in zip(dataset.columns, dataset.table.dtypes, strict=True):
        entry: dict[str, Any] = {
            "itemOID": oids.item(dataset.name, column.name),
            "name": column.name,
            "label": column.label,
            "dataType": type_name(dtype),
        }
        if dtype == pl.Date:
            entry |= {"targetDataType": "integer", "displayFormat": xpt.DATE_FORMAT}
        if column.name in lengths:
            entry["length"] = lengths[column.name]
        if column.name in keys:
            entry["keySequence"] = keys.index(column.name) + 1
        columns.append(entry)
    return columns
