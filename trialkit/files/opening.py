"""From a frame, a path or uploaded bytes to an `OpenTable`. A file's content tells its format."""

from __future__ import annotations

import os
import stat
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from trialkit.errors import DataError, DesignError, TrialkitError
from trialkit.files import limits
from trialkit.files.formats import sas
from trialkit.files.formats.dataset_json import read_dataset_json
from trialkit.files.formats.delimited import open_delimited
from trialkit.files.formats.encoding import decode
from trialkit.files.formats.excel.sheets import open_workbook
from trialkit.files.formats.parquet import read_parquet
from trialkit.files.frames import in_memory_frame, with_named_index
from trialkit.files.missing import without_codes
from trialkit.files.numbers import are_whole
from trialkit.files.options import ReadOptions
from trialkit.files.table import OpenTable

_SAS7BDAT = bytes(12) + bytes.fromhex("c2ea8160b31411cf")
_BINARY_SUFFIXES = {
    ".xlsx": "an Excel workbook",
    ".parquet": "a Parquet file",
    ".xpt": "a SAS transport file",
    ".sas7bdat": "a SAS data set",
}
_UNREADABLE = {
    b"\x1f\x8b": "is compressed with gzip (as R's .rds files are). Unpack it, or save it as CSV",
    b"%PDF": "is a PDF document. Save the table as CSV or Excel",
    b"**COMPRESSED**": "was written by PROC CPORT. Write it with the XPORT engine instead",
}

# Where each living frame from read_table came from, by id(), since frames cannot be hashed.
_ORIGINS: dict[int, OpenTable] = {}


def is_file(data: Any) -> bool:
    return isinstance(data, str | os.PathLike) or (isinstance(data, OpenTable) and data.from_file)


def column_names(data: Any) -> list[str]:
    if isinstance(data, pl.LazyFrame):
        return data.collect_schema().names()
    return open_table(data).names


def open_table(data: Any, argument: str = "data") -> OpenTable:
    """Whatever a user may pass as the table `argument`."""
    if isinstance(data, OpenTable):
        return data
    if isinstance(data, str | os.PathLike):
        return open_file(data, ReadOptions())
    try:
        frame = in_memory_frame(with_named_index(data))
    except (ValueError, TypeError) as error:  # pandas columns of mixed types, or named twice
        raise DataError(f"{argument} cannot be read as a table: {error}") from None
    if frame is None:
        raise DataError(
            f"{argument} must be a Polars or pandas table or the path of a file, "
            f"not {type(data).__name__}."
        )
    origin = _ORIGINS.get(id(frame))
    if origin is not None and len(origin.rows) == frame.height:
        return replace(origin, cells=frame, conventions={})
    return OpenTable(argument, frame, from_file=False)


def remember_origin(frame: pl.DataFrame, table: OpenTable) -> None:
    """Let later errors about `frame` name the file and rows that it was read from."""
    _ORIGINS[id(frame)] = OpenTable(
        table.source,
        pl.DataFrame(),
        table.rows,
        table.options,
        separator=table.separator,
        titles=table.titles,
    )
    weakref.finalize(frame, _ORIGINS.pop, id(frame), None)


def open_file(path: Any, options: ReadOptions, name: str | None = None) -> OpenTable:
    if isinstance(path, bytes | bytearray | memoryview):
        source = str(name or "the uploaded file")
        limits.check_size(source, len(path))
        content = bytes(path)
    elif isinstance(path, str | os.PathLike):
        source = str(name or os.fsdecode(path))
        content = _content(Path(os.path.expanduser(path)), source)
    else:
        raise DesignError(f"path must be a path or a file's bytes, not {type(path).__name__}.")
    if not content.strip():
        raise DataError(f"{source} is empty.")
    with library_errors(source):
        return without_codes(_open(content, source, options))


@contextmanager
def library_errors(source: str) -> Iterator[None]:
    """Each format's library has its own kinds of error for a damaged file."""
    try:
        yield
    except (TrialkitError, MemoryError, Warning):
        raise
    except BaseException as error:
        # Each library written in Rust has a PanicException of its own, which is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise DataError(f"{source} is damaged and cannot be read: {reason}") from error


def _content(path: Path, source: str) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise DataError(f"{source} is a folder, not a file.")
        limits.check_size(source, status.st_size)
        with path.open("rb") as stream:  # a pipe does not know its size
            content = stream.read(status.st_size or limits.MAX_BYTES + 1)
    except FileNotFoundError:
        raise DataError(f"{source}: there is no such file.") from None
    except OSError as error:
        raise DataError(f"{source} cannot be opened: {error.strerror}.") from None
    limits.check_size(source, len(content), "is at least")
    return content


def _open(content: bytes, source: str, options: ReadOptions) -> OpenTable:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return open_workbook(content, source, options)
    if content.startswith(b"PAR1") and b"\x00" in content:
        return OpenTable(source, read_parquet(content, source), options=options)
    transport = content.startswith(b"HEADER RECORD*******LIB")
    if transport or content.startswith(_SAS7BDAT):
        limits.check_shape(source, *sas.declared_shape(content, transport))
        reader = sas.read_xport if transport else sas.read_sas7bdat
        frame, guessed = reader(content, source, options.encoding)
        return OpenTable(source, _whole_numbers(frame), options=options, guessed_encoding=guessed)
    for signature, problem in _UNREADABLE.items():
        if content.startswith(signature):
            raise DataError(f"{source} {problem}.")
    if expected := _BINARY_SUFFIXES.get(Path(source).suffix.lower()):
        raise DataError(f"{source} is not {expected}: it is damaged, or has the wrong extension.")
    text, guessed = decode(content, source, options.encoding)
    start = text[:200].lstrip()
    if start.startswith("{") or source.lower().endswith(".json"):
        frame = read_dataset_json(text, source)
        return OpenTable(source, _whole_numbers(frame), options=options, guessed_encoding=guessed)
    if start.lower().startswith(("<?xml", "<html", "<!doctype", "<table")):
        raise DataError(f"{source} is a web page or XML. Save the table as CSV or .xlsx.")
    return open_delimited(text, source, options, guessed)


def _whole_numbers(frame: pl.DataFrame) -> pl.DataFrame:
    """SAS has one type of number, so a data set reads the same from any format only this way."""
    return frame.with_columns(
        series.cast(pl.Int64) for series in frame if series.dtype.is_float() and are_whole(series)
    )
