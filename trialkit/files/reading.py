"""`read_table`: a user's file as a typed table."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence

import polars as pl

from trialkit.arguments import listed
from trialkit.errors import TrialkitWarning
from trialkit.files.encoding import check_guess
from trialkit.files.kinds import Field, infer
from trialkit.files.loading import find_column
from trialkit.files.opening import open_file, remember_origin
from trialkit.files.options import MISSING, ReadOptions


def read_table(
    path: str | os.PathLike[str] | bytes,
    *,
    name: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    missing: str | Sequence[str] | None = None,
    text: str | Sequence[str] = (),
) -> pl.DataFrame:
    """Read CSV, TSV, Excel, Parquet, SAS XPT, sas7bdat or Dataset-JSON.

    `path` may be the bytes of an upload, with its `name` for messages. The other options are
    needed only where the file is ambiguous, and the error then names the one to give:

    - `sheet`: its name, or its number from 1. `header_row`: the row of column names, from 1.
    - `encoding`, such as "cp1251"; `separator`; `decimal`, "." or ",".
    - `date_order`: "dmy", "mdy" or "ymd".
    - `missing`: the words that mean no value, in place of NA, N/A, ".", #N/A, NULL and NaN.
    - `text`: columns to keep as text, exactly as written.

    Functions that are given the result name the file and its rows in their errors.
    """
    options = ReadOptions(
        sheet=sheet,
        header_row=header_row,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        missing=MISSING if missing is None else tuple(map(str, listed("missing", missing))),
        text=tuple(map(str, listed("text", text))),
    )
    table = open_file(path, options, name)
    for column in options.text:
        find_column(table, Field(column))
    check_guess(table, table.names)
    inferred = [infer(table, header) for header in table.names]
    for doubt in [*table.doubts, *(str(doubt) for _, doubt in inferred if doubt)]:
        warnings.warn(doubt, TrialkitWarning, stacklevel=2)
    frame = pl.DataFrame([column for column, _ in inferred])
    remember_origin(frame, table)
    return frame
