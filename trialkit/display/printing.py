"""Text that the standard output can encode, as a pipe on Windows often cannot."""

from __future__ import annotations

import sys
import unicodedata

_PLAIN = {"≤": "<=", "≥": ">=", "−": "-", "–": "-", "…": "...", "±": "+/-", "×": "x", "²": "^2"}


def printable(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if _fits(text, encoding):
        return text
    return text.translate({ord(c): _plainly(c) for c in set(text) if not _fits(c, encoding)})


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _plainly(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("BOX DRAWINGS"):
        return "|" if name.endswith("VERTICAL") else "-"
    if name.startswith("GREEK"):
        return name.split()[-1].lower().replace("lamda", "lambda")
    return _PLAIN.get(character) or character.encode("ascii", "backslashreplace").decode()
