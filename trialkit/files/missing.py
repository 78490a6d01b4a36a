"""The user's own codes for no value, in any format."""

from __future__ import annotations

import re
from dataclasses import replace

import polars as pl

from trialkit.files.options import MISSING
from trialkit.files.table import OpenTable, header_key


def without_codes(table: OpenTable) -> OpenTable:
    """A code such as -99 also stands for -99.0, and for that number in a typed file."""
    words = table.options.missing
    if words == MISSING or not words:
        return table
    codes = [word for word in words if re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?", word)]
    numbers = [float(code) for code in codes]
    # Three digits after a mark may be thousands, so they match only as written.
    spellings = {
        spelt.replace(".", mark)
        for number in numbers
        for digits in (0, 1, 2, 4, 5, 6)
        if float(spelt := f"{number:.{digits}f}") == number
        for mark in ".,"
    }
    kept = {header_key(name) for name in table.options.text}
    blanked = []
    for values in table.cells:
        if header_key(values.name) in kept:
            continue
        if values.dtype in (pl.String, pl.Categorical, pl.Enum):
            coded = values.cast(pl.String).is_in([*words, *spellings])
        elif values.dtype.is_numeric():
            exact = pl.Float32 if values.dtype == pl.Float32 else pl.Float64
            coded = values.cast(exact).is_in(pl.Series(numbers, dtype=exact).implode())
        else:
            continue
        blanked.append(pl.when(~coded).then(values).alias(values.name))
    return replace(table, cells=table.cells.with_columns(blanked))
