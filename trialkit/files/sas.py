"""SAS transport files and data sets."""

from __future__ import annotations

import io
from typing import Any

import polars as pl

from trialkit.errors import DataError

_CARD = 80  # a transport file is a sequence of punched cards


def read_xport(content: bytes, source: str, encoding: str | None) -> tuple[pl.DataFrame, bool]:
    """The table, and whether Windows-1252 had to be assumed."""
    import pyreadstat

    if len(content) % _CARD:
        raise DataError(f"{source} is cut short: an XPT file is a multiple of {_CARD} bytes long.")
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise DataError(f"{source} holds several data sets. Save each as its own XPT file.")
    frame, meta, guessed = _read(pyreadstat.read_xport, content, encoding)
    # The file has no count of rows, but after the last whole one only blanks may follow.
    start = content.index(b"HEADER RECORD*******OBS") + _CARD
    if content[start + frame.height * sum(meta.variable_storage_width.values()) :].strip(b" "):
        raise DataError(f"{source} is cut short in row {frame.height + 1}.")
    return frame, guessed


def read_sas7bdat(content: bytes, source: str, encoding: str | None) -> tuple[pl.DataFrame, bool]:
    import pyreadstat

    frame, meta, guessed = _read(pyreadstat.read_sas7bdat, content, encoding)
    if frame.height < (meta.number_rows or 0):
        raise DataError(f"{source} is cut short in row {frame.height + 1}.")
    return frame, guessed


def declared_shape(content: bytes, transport: bool) -> tuple[int, int]:
    """Rows (0 when the header does not say) and columns, without reading the data."""
    import pyreadstat

    reader = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    _, meta = reader(
        io.BytesIO(content), metadataonly=True, encoding="LATIN1", output_format="dict"
    )
    return meta.number_rows or 0, meta.number_columns or 0


def _read(reader: Any, content: bytes, encoding: str | None) -> tuple[pl.DataFrame, Any, bool]:
    guessed = False
    try:
        frame, meta = reader(io.BytesIO(content), encoding=encoding, output_format="polars")
    except UnicodeDecodeError:
        frame, meta = reader(io.BytesIO(content), encoding="WINDOWS-1252", output_format="polars")
        guessed = True
    empty_types = {
        name: pl.String if meta.readstat_variable_types[name] == "string" else pl.Float64
        for name, dtype in frame.schema.items()
        if dtype == pl.Null
    }
    # SAS has no missing text, only blanks.
    return (
        frame.cast(empty_types).with_columns(pl.selectors.string().replace("", None)),
        meta,
        guessed,
    )
