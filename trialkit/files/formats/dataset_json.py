"""CDISC Dataset-JSON 1.1, as one document or as one line a row."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import polars as pl

from trialkit.errors import DataError
from trialkit.files import limits
from trialkit.files.formats import grid as layout
from trialkit.files.table import OpenTable, shown

_ACCEPTED = {
    "integer": (int, float),
    "float": (int, float),
    "double": (int, float),
    "decimal": (int, float, str),
    "boolean": (bool,),
}
_CHUNK_ROWS = 10_000
_BULK_CHARACTERS = 30_000  # few enough rows to leave the garbage collector alone
_ROWS_KEY = re.compile(r'"rows"\s*:\s*\[\s*')
_AFTER_ROW = re.compile(r"\s*([,\]])\s*")
_SPACE = re.compile(r"\s*")
_decode = json.JSONDecoder().raw_decode


def read_dataset_json(text: str, source: str) -> pl.DataFrame:
    """Rows are decoded a chunk at a time: as Python objects they take ten times the file's size."""
    try:
        document, rows = _open(text)
        columns = document.get("columns")
        if not isinstance(columns, list) or not all(
            isinstance(each, dict) and isinstance(each.get("name"), str) for each in columns
        ):
            raise DataError(
                f"{source} is JSON but not Dataset-JSON 1.1, which has 'columns' and 'rows'."
            )
        layout.check_names(source, [column["name"] for column in columns])
        declared = document.get("records")
        limits.check_shape(source, declared if isinstance(declared, int) else 0, len(columns))
        parts, count = [_frame(source, columns, [], 0)], 0
        # Tuples of plain values drop out of the garbage collector's sight; lists never do.
        rows = (tuple(row) if isinstance(row, list) else row for row in rows)
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            limits.check_shape(source, count + len(chunk), len(columns))
            parts.append(_frame(source, columns, chunk, count))
            count += len(chunk)
    except json.JSONDecodeError as error:
        raise DataError(f"{source}, line {error.lineno}: not valid JSON ({error.msg}).") from None
    if document.get("records", count) != count:
        raise DataError(f"{source} declares {document['records']!r} records but holds {count}.")
    return pl.concat(parts, how="vertical_relaxed", rechunk=True)


def _open(text: str) -> tuple[dict[str, Any], Iterator[Any]]:
    """The document's attributes, and its rows."""
    if key := _ROWS_KEY.search(text):
        with suppress(json.JSONDecodeError):  # the key is not the document's own
            head = json.loads(f"{text[: key.end()]}]}}")
            if "columns" in head:
                return head, _listed_rows(text, key.end(), head)
    values = _values(text)
    document = next(values, None)
    if not isinstance(document, dict):
        return {}, values
    rows = document.get("rows") or []
    return document, chain(rows if isinstance(rows, list) else [rows], values)


def _listed_rows(text: str, position: int, head: dict[str, Any]) -> Iterator[Any]:
    """The items of the list that is open at `position`. Later attributes are added to `head`."""
    closed = text.startswith("]", position)
    position += closed
    in_bulk = True
    while not closed:
        if in_bulk and (found := _many_rows(text, position)):
            rows, position = found
            yield from rows
        else:
            in_bulk = False
            row, position = _decode(text, position)
            yield row
        if not (mark := _AFTER_ROW.match(text, position)):
            raise json.JSONDecodeError("Expecting ',' or ']'", text, position)
        closed, position = mark[1] == "]", mark.end()
    lines_before = "\n" * text.count("\n", 0, position)  # so that an error gives the true line
    head |= json.loads(f'{lines_before}{{"rows":[]{text[position:]}')


def _many_rows(text: str, position: int) -> tuple[list[Any], int] | None:
    """Whole rows in one call, and their end. None if the cut is in a text, or past the list."""
    end = text.rfind("],", position, position + _BULK_CHARACTERS) + 1
    with suppress(json.JSONDecodeError):
        return (json.loads(f"[{text[position:end]}]"), end) if end else None
    return None


def _values(text: str) -> Iterator[Any]:
    position = 0
    while (space := _SPACE.match(text, position)) and space.end() < len(text):
        value, position = _decode(text, space.end())
        yield value


def _frame(source: str, columns: list[Any], rows: list[Any], before: int) -> pl.DataFrame:
    for number, row in enumerate(rows, before + 1):
        if not isinstance(row, tuple) or len(row) != len(columns):
            raise DataError(f"{source}, row {number} is not a list of {len(columns)} values.")
    places = pl.int_range(before + 1, before + len(rows) + 1, eager=True)
    table = OpenTable(source, pl.DataFrame(), places)
    cells = zip(*rows, strict=True) if rows else [()] * len(columns)
    return pl.DataFrame([_typed(table, *pair) for pair in zip(columns, cells, strict=True)])


def _typed(table: OpenTable, column: dict[str, Any], values: Sequence[Any]) -> pl.Series:
    name, kind = column["name"], str(column.get("dataType"))
    problem = f"is not of the declared type {kind}."
    accepted = {*_ACCEPTED.get(kind, (str,)), type(None)}
    if not set(map(type, values)) <= accepted:
        values = [None if value == "" else value for value in values]
        for index, value in enumerate(values):
            if type(value) not in accepted:
                raise DataError(f"{table.where(index, name)}: {shown(value)} {problem}")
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
        raise table.fault(text, bad, problem)
    return parsed
