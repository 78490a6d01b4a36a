"""`read_table`: a user's file as a typed table."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit.arguments import labels_of, listed
from trialkit.cautions import give
from trialkit.errors import DesignError
from trialkit.files.formats.encoding import check_guess
from trialkit.files.kinds import Field, infer
from trialkit.files.loading import find_column
from trialkit.files.opening import open_file, remember_origin
from trialkit.files.options import MISSING, DateOrder, DecimalMark, ReadOptions

_TEXT_TYPES = ("str", "string", "object", "text", "character", "c")  # in pandas, Polars and R


def read_table(
    path: str | os.PathLike[str] | bytes,
    *,
    name: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    missing: str | Sequence[str] | None = None,
    text: str | Sequence[str] = (),
) -> pl.DataFrame:
    """Read CSV, TSV, Excel, Parquet, SAS XPT, sas7bdat or Dataset-JSON.

    The options are needed only where the file is ambiguous, and the error then names the one to
    give.

    Args:
        path: The file's path, or the bytes of an upload.
        name: What messages call the file, such as an upload's name.
        sheet: A workbook's sheet, by name or by number from 1.
        header_row: The row of column names, from 1.
        encoding: The text's encoding, such as "cp1251".
        separator: The one character between cells.
        decimal: The decimal mark, "." or ",".
        date_order: How to read 03/04/2026: "dmy", "mdy" or "ymd".
        missing: The words or numbers that mean no value in any column, in place of NA, N/A, n/a,
            ".", #N/A, NULL, NaN, nan and `<NA>`.
        text: Columns to keep as text, exactly as written.

    Returns:
        The table, each column with the type that its cells suggest. Functions that are given it
        name the file and its rows in their errors.

    Example:
        >>> import trialkit as tk
        >>> upload = b"patient;weight\\n007;71,5\\n012;NA"
        >>> tk.read_table(upload, name="weights.csv", text="patient").rows()
        [('007', 71.5), ('012', None)]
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
    give(*table.cautions, *(fault.caution for _, fault in inferred if fault))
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
