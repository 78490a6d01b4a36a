"""Bytes to text, by what the file marks; a guess is checked and never silent."""

from __future__ import annotations

import codecs
import re
import unicodedata

import polars as pl

from trialkit.cautions import warn
from trialkit.errors import DataError
from trialkit.files.options import settle
from trialkit.files.table import OpenTable, shown

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LETTER = "[À-ÖØ-öø-ÿŒœŠšŽž]"
# In western text accented letters stand beside plain ones, and signs stand alone. Other code
# pages, read as Windows-1252, give unbroken runs instead.
_WESTERN = re.compile(
    rf"(?<=[A-Za-z]){_LETTER}{{1,2}}(?![^\x00-\x7f\xa0’”»–])|(?<![^\x00-\x7f\xa0‘’“«–])"
    rf"(?:{_LETTER}{{1,2}}(?=[A-Za-z])|[àé](?=\s)|[µ°²³±×·£€§®™©½¼ºª…](?![^\x00-\x7f]))"
    r"|[\xa0–—‘’“”«»]"
)
_WINDOWS_LETTERS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
SETTLE_ENCODING = settle("encoding", "cp1250", "cp1251", "cp932", "gbk")


def decode(content: bytes, source: str, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether Windows-1252 had to be assumed for some of it."""
    known = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    known = known or encoding or _unmarked_utf16(content)
    guessed = False
    try:
        text = content.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        if known:
            line = content.count(b"\n", 0, error.start) + 1
            raise DataError(
                f"{source}, row {line}: the text is not in the encoding {known}. "
                f"Save the file again as UTF-8, or name its code page. {SETTLE_ENCODING}"
            ) from None
        text, guessed = with_windows_bytes(content), True
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:2000])) > max(3, len(text[:2000]) // 50):
        raise DataError(
            f"{source} is not a table in a format that trialkit reads: CSV or TSV, Excel, "
            "Parquet, SAS XPT or sas7bdat, or Dataset-JSON."
        )
    # DOS ends a file with Ctrl-Z, and fixed-width exports pad with NULs.
    return unicodedata.normalize("NFC", text.rstrip("\x1a").replace("\x00", "")), guessed


def check_guess(table: OpenTable, columns: list[str]) -> None:
    """Judge an assumed code page by the columns in use: refuse it, or say that it was assumed."""
    if not table.guessed_encoding:
        return
    example = None
    for name in columns:
        if not _looks_western(name):
            raise DataError(
                f"{table.source}: the header {shown(name)} is in an unknown encoding. "
                + SETTLE_ENCODING
            )
        example = example or (None if name.isascii() else name)
        values = table.cells[name]
        if values.dtype != pl.String:
            continue
        accented = values.filter(values.str.contains(r"[^\x00-\x7f\xa0]"))
        for value in accented.unique(maintain_order=True):
            if not _looks_western(value):
                problem = "is in an unknown encoding, neither UTF-8 nor Windows-1252."
                raise table.fault(values, values == value, f"{problem} {SETTLE_ENCODING}")
            example = example or value
    if example:
        warn(
            "guessed-encoding",
            f"{table.source} is not UTF-8 and was read as Windows-1252, which gives "
            f"{shown(example)}. Is that wrong? {SETTLE_ENCODING}",
        )


def _looks_western(text: str) -> bool:
    return _WESTERN.sub("", text).isascii()


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def with_windows_bytes(content: bytes) -> str:
    """UTF-8 where it is valid, since files edited on two systems hold both."""
    return content.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_LETTERS)
