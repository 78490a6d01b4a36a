"""`read_table`: a user's file as a typed table."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit.arguments import labels_of, listed
from trialkit.errors import DesignError, TrialkitWarning
from trialkit.files.formats.encoding import check_guess
from trialkit.files.kinds import Field, infer
from trialkit.files.loading import find_column
from trialkit.files.opening import open_file, remember_origin
from trialkit.files.options import MISSING, ReadOptions

_TEXT_TYPES = ("str", "string", "object", "text", "character", "c")  # in pandas, Polars and R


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
    - `missing`: the words or numbers that mean no value in any column, in place of NA, N/A, ".",
      #N/A, NULL and NaN.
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
        missing=MISSING if missing is None else _missing_words(missing),
        text=_text_columns(text),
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


def _missing_words(missing: Any) -> tuple[str, ...]:
    if labels_of(missing) is not None:
        raise DesignError(
            "missing holds for every column, so its labels would be ignored. Give a plain list, "
            "and name in text= the columns that it should leave alone."
        )
    words = listed("missing", missing)
    if any(isinstance(word, bool | np.bool_) for word in words):
        raise DesignError(
            f"missing takes the words for no value, not {missing!r}. For none, give missing=[]."
        )
    return tuple(map(str, words))


def _text_columns(text: Any) -> tuple[str, ...]:
    """Names, or as in pandas a type or a flag under each name."""
    if labels_of(text) is None:
        return tuple(map(str, listed("text", text)))
    names = []
    for name, kind in text.items():
        if isinstance(kind, bool | np.bool_):
            names += [str(name)] if kind else []
        elif kind in (str, object) or str(kind).lower() in _TEXT_TYPES:
            names.append(str(name))
        else:
            raise DesignError(
                f"text lists the columns to keep as text, so it cannot make {name!r} {kind!r}. "
                "Give a list of names."
            )
    return tuple(names)
