"""SAS transport files and data sets."""

from __future__ import annotations

import codecs
import io
from contextlib import suppress
from typing import Any

import polars as pl

from trialkit.cautions import warn
from trialkit.errors import DataError
from trialkit.files.formats.encoding import SETTLE_ENCODING, with_windows_bytes
from trialkit.files.formats.sas_dates import as_formatted
from trialkit.files.table import shown

_CARD = 80  # a transport file is a sequence of punched cards
# Latin-1 gives one letter for each byte. Python then decodes them, as pyreadstat knows
# encodings by other names, and fails on a whole file for one byte in a label.
_BYTES = "LATIN1"
_ENCODING_AT, _LATIN1_CODE = 70, b"\x1d"  # in the header of a sas7bdat file


def read_xport(content: bytes, source: str, encoding: str | None) -> tuple[pl.DataFrame, bool]:
    """The table, and whether Windows-1252 had to be assumed."""
    if len(content) % _CARD:
        raise DataError(f"{source} is cut short: an XPT file is a multiple of {_CARD} bytes long.")
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise DataError(f"{source} holds several data sets. Save each as its own XPT file.")
    frame, meta = _read(content, source, transport=True, encoding=_BYTES)
    # The file has no count of rows, but after the last whole one only blanks may follow.
    start = content.index(b"HEADER RECORD*******OBS") + _CARD
    if content[start + frame.height * sum(meta.variable_storage_width.values()) :].strip(b" "):
        raise DataError(f"{source} is cut short in row {frame.height + 1}.")
    return _decoded(frame, source, encoding)


def read_sas7bdat(content: bytes, source: str, encoding: str | None) -> tuple[pl.DataFrame, bool]:
    """In the encoding that the file declares, unless another is given or that one fails."""
    import pyreadstat

    frame, guessed = None, False
    if encoding is None:
        with suppress(UnicodeDecodeError, pyreadstat.ReadstatError):
            frame, meta = _read(content, source, transport=False, encoding=None)
    if frame is None:
        frame, meta = _read(content, source, transport=False, encoding=_BYTES)
        frame, guessed = _decoded(frame, source, encoding)
    if frame.height < (meta.number_rows or 0):
        raise DataError(f"{source} is cut short in row {frame.height + 1}.")
    return frame, guessed


def declared_shape(content: bytes, transport: bool) -> tuple[int, int]:
    """Rows (0 when the header does not say) and columns, without reading the data."""
    _, meta = _parse(content, transport, _BYTES, metadataonly=True, output_format="dict")
    return meta.number_rows or 0, meta.number_columns or 0


def _parse(content: bytes, transport: bool, encoding: str | None, **options: Any) -> Any:
    import pyreadstat

    stream = io.BytesIO(content)
    if encoding and not transport:  # pyreadstat stops at a declared encoding that it does not know
        stream.seek(_ENCODING_AT)
        stream.write(_LATIN1_CODE)
        stream.seek(0)
    reader = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    return reader(stream, encoding=encoding, disable_datetime_conversion=True, **options)


def _read(
    content: bytes, source: str, *, transport: bool, encoding: str | None
) -> tuple[pl.DataFrame, Any]:
    frame, meta = _parse(content, transport, encoding, output_format="polars")
    columns = []
    for values in frame:
        if meta.readstat_variable_types[values.name] == "string":
            columns.append(values.cast(pl.String).replace("", None))  # SAS has only blanks
        else:
            numbers = values.cast(pl.Float64).fill_nan(None)
            columns.append(as_formatted(numbers, meta.original_variable_types[values.name], source))
    return pl.DataFrame(columns), meta


def _decoded(frame: pl.DataFrame, source: str, encoding: str | None) -> tuple[pl.DataFrame, bool]:
    """From one letter a byte to text, and whether Windows-1252 had to be assumed."""
    guessed = False
    cut: list[str] = []

    def decode(letters: str, column: str) -> str:
        nonlocal guessed
        content = letters.encode("latin-1")
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        try:
            text = decoder.decode(content, final=encoding is None)
        except UnicodeError:
            if encoding is None:
                guessed = True
                return with_windows_bytes(content)
            raise DataError(
                f"{source}, column {column!r}: {shown(content)} is not in the encoding "
                f"{encoding}. {SETTLE_ENCODING}"
            ) from None
        if decoder.getstate()[0]:  # SAS cuts text to a number of bytes
            cut.append(f"column {column!r}: {shown(text)}")
        return text

    columns = []
    for values in frame:
        name = decode(values.name, values.name)
        if values.dtype == pl.String:
            coded = values.filter(values.str.contains(r"[^ -~]")).unique(maintain_order=True)
            values = values.replace({letters: decode(letters, name) for letters in coded})
        columns.append(values.alias(name))
    if cut:
        warn(
            "cut-character",
            f"{source}, {cut[0]} ends in half a character, which was left out. Either SAS cut it "
            f"to the column's width, or the encoding is not {encoding}.",
        )
    return pl.DataFrame(columns), guessed
