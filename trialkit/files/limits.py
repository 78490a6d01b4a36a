"""The largest input that is read. Each limit is checked before the work it guards."""

from __future__ import annotations

from trialkit.errors import DataError

MAX_BYTES = 250_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000


def check_size(source: str, size: int, verb: str = "is") -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"{source} {verb} {size / 1e6:,.0f} MB, over the size limit of "
            f"{MAX_BYTES / 1e6:,.0f} MB. Save only the rows and columns that you need."
        )


def check_shape(source: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(
            f"{source} has {columns:,} columns, over the limit of {MAX_COLUMNS:,}. "
            "Save only the columns that you need."
        )
    if rows * columns > MAX_CELLS:
        raise DataError(
            f"{source} spans {rows:,} rows by {columns:,} columns, over the limit of "
            f"{MAX_CELLS:,} cells. Save only the rows and columns that you need."
        )
