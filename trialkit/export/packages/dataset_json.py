"""Writing CDISC Dataset-JSON 1.1."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import polars as pl

from trialkit.export.packages import oids, xpt
from trialkit.export.packages.contents import Dataset, type_name
from trialkit.version import __version__

_CHUNK_ROWS = 20_000


def write_dataset_json(dataset: Dataset, path: Path, study: str, created: str) -> None:
    head = {
        "datasetJSONCreationDateTime": created,
        "datasetJSONVersion": "1.1.0",
        "sourceSystem": {"name": "trialkit", "version": __version__},
        "studyOID": oids.study(study),
        "metaDataVersionOID": oids.metadata_version(study),
        "metaDataRef": oids.DEFINE_FILE,
        "itemGroupOID": oids.item_group(dataset.name),
        "records": dataset.table.height,
        "name": dataset.name,
        "label": dataset.label,
        "columns": _columns(dataset),
    }
    cells = list(map(_as_json, dataset.table.columns))
    row = pl.concat_str(pl.lit("["), pl.concat_str(cells, separator=","), pl.lit("]"))
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write(json.dumps(head, separators=(",", ":"))[:-1] + ',"rows":[')
        for index, chunk in enumerate(dataset.table.iter_slices(_CHUNK_ROWS)):
            stream.write((",\n" if index else "\n") + chunk.select(row.str.join(",")).item())
        stream.write("]}\n")


def _as_json(name: str) -> pl.Expr:
    """Polars encodes only objects, so the cell is cut out of {"v":cell}."""
    return (
        pl.struct(v=pl.col(name)).struct.json_encode().str.slice(len('{"v":')).str.strip_suffix("}")
    )


def _columns(dataset: Dataset) -> list[dict[str, Any]]:
    lengths = dataset.text_lengths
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
