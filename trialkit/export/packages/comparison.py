"""Finding the cells in which two copies of a table differ."""

from __future__ import annotations

import polars as pl

from trialkit.files.table import shown

_EXAMPLES = 5


def differences(found: pl.DataFrame, name: str, expected: pl.DataFrame, origin: str) -> list[str]:
    """One sentence for each of the first cells of `found` that `expected` does not share."""
    if found.height != expected.height:
        return [f"{name} has {found.height:,} rows, but {origin} has {expected.height:,}."]
    if found.equals(expected):
        return []
    cells, total = [], 0
    for values in found:
        rows = values.ne_missing(expected[values.name]).arg_true()
        total += len(rows)
        cells += [(row, values.name) for row in rows.head(_EXAMPLES)]
    lines = []
    for row, column in sorted(cells)[:_EXAMPLES]:
        subject = f" (subject {expected['USUBJID'][row]})" if "USUBJID" in expected else ""
        lines.append(
            f"{name}, row {row + 1}{subject}, column {column!r}: {shown(found[column][row])}, "
            f"but {origin} has {shown(expected[column][row])}."
        )
    if total > _EXAMPLES:
        lines.append(f"{name}: {total - _EXAMPLES:,} more cells differ.")
    return lines
