"""CDISC Dataset-JSON 1.1, as one document or as one line a row."""

from __future__ import annotations

import json
from typing import Any

import polars as pl

from trialkit.errors import DataError
from trialkit.files import layout, limits
from trialkit.files.table import OpenTable, shown

_ACCEPTED = {
    "integer": (int, float),
    "float": (int, float),
    "double": (int, float),
    "decimal": (int, float, str),
    "boolean": (bool,),
}


def read_dataset_json(text: str, source: str) -> tuple[pl.DataFrame, dict[str, Any]]:
    """The table, and the document's other attributes."""
    document = _parse(text, source)
    columns, rows = document.get("columns"), document.pop("rows", [])
    if not (
        isinstance(columns, list)
        and isinstance(rows, list)
        and all(isinstance(each, dict) and isinstance(each.get("name"), str) for each in columns)
    ):
        raise DataError(
            f"{source} is JSON but not Dataset-JSON 1.1, which lists named 'columns' and 'rows'."
        )
    limits.check_shape(source, len(rows), len(columns))
    layout.check_names(source, [column["name"] for column in columns])
    if document.get("records", len(rows)) != len(rows):
        raise DataError(f"{source} declares {document['records']} records but holds {len(rows)}.")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(columns):
            raise DataError(f"{source}, row {number} is not a list of {len(columns)} values.")
    series = [
        _typed(source, column, [row[index] for row in rows]) for index, column in enumerate(columns)
    ]
    return pl.DataFrame(series), document


def _parse(text: str, source: str) -> dict[str, Any]:
    decoder = json.JSONDecoder()
    values, position = [], 0
    try:
        while position < len(text):
            if text[position].isspace():
                position += 1
            else:
                value, position = decoder.raw_decode(text, position)
                values.append(value)
    except json.JSONDecodeError as error:
        raise DataError(f"{source}, line {error.lineno}: not valid JSON ({error.msg}).") from None
    document = values[0] if values and isinstance(values[0], dict) else {}
    return document | {"rows": values[1:]} if len(values) > 1 else document


def _typed(source: str, column: dict[str, Any], values: list[Any]) -> pl.Series:
    name, kind = column["name"], str(column.get("dataType"))
    accepted = {*_ACCEPTED.get(kind, (str,)), type(None)}
    if not set(map(type, values)) <= accepted:
        values = [None if value == "" else value for value in values]
        for number, value in enumerate(values, 1):
            if type(value) not in accepted:
                raise DataError(
                    f"{source}, row {number}, column {name!r}: {shown(value)} is not of the "
                    f"declared type {kind}."
                )
    if kind == "boolean":
        return pl.Series(name, values, dtype=pl.Boolean)
    if kind == "integer" and float not in set(map(type, values)):
        return pl.Series(name, values, dtype=pl.Int64)
    if kind in ("integer", "float", "double"):
        return pl.Series(name, values, dtype=pl.Float64)
    if kind == "decimal":
        values = [None if value is None else str(value) for value in values]
    text = pl.Series(name, values, dtype=pl.String).replace("", None)
    if kind == "decimal":
        parsed = text.cast(pl.Float64, strict=False)
    elif column.get("targetDataType") != "integer":  # SDTM's dates may be partial, and stay text
        return text
    elif kind == "date":
        parsed = text.str.to_date("%Y-%m-%d", strict=False)
    elif kind == "datetime":
        parsed = text.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f", time_unit="us", strict=False)
    elif kind == "time":
        parsed = text.str.to_time("%H:%M:%S%.f", strict=False)
    else:
        return text
    bad = text.is_not_null() & parsed.is_null()
    if bad.any():
        table = OpenTable(source, text.to_frame())
        raise table.fault(text, bad, f"is not of the declared type {kind}.")
    return parsed
