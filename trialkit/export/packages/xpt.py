"""SAS transport files, version 5, and their limits."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl

from trialkit.errors import DataError
from trialkit.export.packages.contents import XPT_CARD, Dataset
from trialkit.files.table import shown

MAX_NAME = 8
MAX_LABEL = 40
MAX_TEXT = 200
DATE_FORMAT = "DATE9."
_SMALLEST, _LARGEST = 1e-78, 1e74  # inside the range of IBM floating point
_DAYS_1960_TO_1970 = 3653
_ROWS_FOLLOW = b"HEADER RECORD*******OBS"
_CHUNK_ROWS = 50_000


def unique_names(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """A distinct SAS name for each of `names`. Those that fit as they are keep their spelling."""
    stems = {}
    for name in names:
        stem = re.sub("[^A-Z0-9]+", "_", name.upper()).strip("_")
        stems[name] = stem if stem[:1].isalpha() else f"X{stem}"
    used, codes = set(taken), {}
    for name in sorted(stems, key=lambda name: len(stems[name]) > MAX_NAME):
        code, number = stems[name][:MAX_NAME].rstrip("_"), 1
        while code in used:
            number += 1
            code = f"{stems[name][: MAX_NAME - len(str(number))]}{number}"
        used.add(code)
        codes[name] = code
    return {name: codes[name] for name in stems}


def text_problem(text: str, limit: int) -> str | None:
    """Why SAS XPT v5 cannot hold `text` unchanged, if it cannot."""
    if not (text.isascii() and text.isprintable()):
        return "has a character outside printable ASCII, which SAS XPT v5 does not allow"
    if len(text) > limit:
        return f"is {len(text)} bytes long, and SAS XPT v5 allows {limit}"
    if text != text.rstrip() or not text:
        return "is blank or ends in a space, which SAS XPT v5 would drop"
    return None


def check_fits(dataset: Dataset) -> None:
    """pyreadstat would cut, overflow or round without a word."""
    titles = [(dataset.name, dataset.label), *((c.name, c.label or "") for c in dataset.columns)]
    for name, label in titles:
        if not re.fullmatch(rf"[A-Z][A-Z0-9_]{{0,{MAX_NAME - 1}}}", name):
            raise DataError(f"{dataset.name}: {name!r} is no SAS name of up to {MAX_NAME} bytes.")
        if problem := text_problem(label, MAX_LABEL):
            raise DataError(
                f"{dataset.name}: the label {label!r} of {name} {problem}. Give another, as "
                f"labels={{{name!r}: ...}}."
            )
    for values in dataset.table:
        bad = _misfits(values).arg_true()
        if len(bad):
            value = values[bad[0]]
            problem = (
                f"{text_problem(value, MAX_TEXT)}. {_remedy(dataset, values.name, bad[0])}"
                if isinstance(value, str)
                else "is outside the range of numbers that SAS XPT v5 holds exactly"
            )
            raise DataError(
                f"{dataset.name}, row {bad[0] + 1}, column {values.name!r}: "
                f"{shown(value)} {problem}."
            )


def _remedy(dataset: Dataset, column: str, row: int) -> str:
    if column in ("USUBJID", "SUBJID"):
        return "Give the subject another id"
    key = dataset.table["PARAMCD" if column == "PARAM" else column][row]
    return f"Give another name for the package, as labels={{{shown(key)}: ...}}"


def _misfits(values: pl.Series) -> pl.Series:
    if values.dtype == pl.String:
        return ~values.str.contains(f"^[ -~]{{0,{MAX_TEXT - 1}}}[!-~]$")
    if values.dtype == pl.Float64:
        return ~((values == 0) | values.abs().is_between(_SMALLEST, _LARGEST))
    return ~values.to_physical().cast(pl.Int64).is_between(-(2**53), 2**53)


def write_xpt(dataset: Dataset, path: Path) -> None:
    """pyreadstat writes the header. It would take the rows a cell at a time, so we lay those out.

    Each file is read back by pyreadstat before it leaves.
    """
    import pyreadstat

    table, lengths = dataset.table, dataset.text_lengths
    widest = {name: ["x" * lengths[name] if name in lengths else 0.0] for name in table.columns}
    pyreadstat.write_xport(
        pl.DataFrame(widest),
        path,
        file_label=dataset.label,
        column_labels=[column.label for column in dataset.columns],
        table_name=dataset.name,
        file_format_version=5,
        variable_format={series.name: DATE_FORMAT for series in table if series.dtype == pl.Date},
    )
    with path.open("r+b") as stream:
        stream.seek(stream.read().rindex(_ROWS_FOLLOW) + XPT_CARD)
        stream.truncate()
        for chunk in table.iter_slices(_CHUNK_ROWS):
            cells = [
                _padded(values, lengths[values.name]) if values.name in lengths else _ibm(values)
                for values in chunk
            ]
            stream.write(np.hstack(cells).tobytes())
        stream.write(b" " * (-stream.tell() % XPT_CARD))


def _padded(text: pl.Series, length: int) -> np.ndarray:
    joined = text.fill_null("").str.pad_end(length).str.join("").item()
    return np.frombuffer(joined.encode("ascii"), np.uint8).reshape(-1, length)


def _ibm(values: pl.Series) -> np.ndarray:
    """IBM floating point: a sign, a power of 16 from -64, and a fraction of 56 bits."""
    numbers = values.to_physical().cast(pl.Float64)
    if values.dtype == pl.Date:
        numbers += _DAYS_1960_TO_1970
    given = numbers.fill_null(0).to_numpy()
    fraction, twos = np.frexp(np.abs(given))
    sixteens = -(-twos // 4)
    first_byte = np.where(given == 0, 0, 128 * (given < 0) + sixteens + 64)
    first_byte[numbers.is_null().to_numpy()] = ord(".")
    bits = np.ldexp(fraction, 56 + twos - 4 * sixteens).astype(np.uint64)
    bits |= first_byte.astype(np.uint64) << np.uint64(56)
    return bits.astype(">u8").view(np.uint8).reshape(-1, 8)
