"""CSV in which users' text cannot become a spreadsheet formula."""

from __future__ import annotations

import re

import polars as pl

# Text that a spreadsheet would evaluate, also behind apostrophes, so that guarding is reversible.
_LIVE = r"^('*\s*[=+\-@]|'*[\t\r\n])"


def guarded_csv(table: pl.DataFrame) -> bytes:
    """UTF-8 CSV with an apostrophe before each text cell or header that looks like a formula."""
    text = pl.selectors.string(include_categorical=True) | pl.selectors.enum()
    guarded = table.with_columns(text.cast(pl.String).str.replace(_LIVE, "'${1}"))
    return guarded.rename(lambda name: re.sub(_LIVE, r"'\1", name)).write_csv().encode()


def unguarded(table: pl.DataFrame) -> pl.DataFrame:
    """The text as it was before `guarded_csv`."""
    guard = f"^'{_LIVE[1:]}"
    restored = table.with_columns(pl.selectors.string().str.replace(guard, "${1}"))
    return restored.rename(lambda name: re.sub(guard, r"\1", name))
