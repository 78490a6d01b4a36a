"""A sheet's merged cells, read as they are seen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from trialkit.cautions import warn
from trialkit.files.formats.excel.workbook_parts import Merge


def header_and_body(
    source: str, grid: pl.DataFrame, header_at: int, merges: Sequence[Merge]
) -> tuple[list[str | None], pl.DataFrame]:
    """The column names around the row `header_at` (from 0), and all the rows below them."""
    merges = [
        merge
        for merge in merges
        if merge.top < grid.height and 0 <= merge.left < grid.width and grid[merge.top, merge.left]
    ]
    in_header = [merge for merge in merges if merge.top <= header_at <= merge.bottom]
    last = _last_header_row(grid, header_at, in_header)
    # Where a header has several rows, the lowest word names the column.
    band = grid[header_at : last + 1]
    header = [cells.drop_nulls()[-1] if cells.count() else None for cells in band]
    for merge in in_header:
        header[merge.left] = header[merge.left] or grid[merge.top, merge.left]
    in_body = [merge for merge in merges if merge.top > last]
    for merge in in_body:
        if header[merge.left] and any(header[merge.left + 1 : merge.right + 1]):
            warn(
                "merged-cell",
                f"{source}, row {merge.top + 1}: a cell is merged across columns, and is read "
                f"only in {header[merge.left]!r}. If it holds for each, write it in each.",
            )
            break
    return header, _filled_down(grid, in_body)[last + 1 :]


def _last_header_row(grid: pl.DataFrame, header_at: int, in_header: Sequence[Merge]) -> int:
    """Beside a name that is merged down, a row that only divides wider headings is no record."""
    bottom = min(max([header_at, *(merge.bottom for merge in in_header)]), grid.height - 1)
    divisible = {
        column
        for merge in in_header
        if merge.right > merge.left and merge.bottom < bottom
        for column in range(merge.left, merge.right + 1)
    }
    below = grid[header_at + 1 : bottom + 1]
    filled = {column for column, cells in enumerate(below) if cells.count()}
    return bottom if filled <= divisible else header_at


def _filled_down(grid: pl.DataFrame, merges: Sequence[Merge]) -> pl.DataFrame:
    """A row with no cell of its own only makes the record above it taller, and stays empty."""
    read_from = {left: np.arange(grid.height) for left in {merge.left for merge in merges}}
    for merge in merges:
        read_from[merge.left][merge.top : merge.bottom + 1] = merge.top
    is_record = pl.any_horizontal(pl.all().str.strip_chars() != "")
    return grid.with_columns(
        pl.when(is_record).then(pl.nth(left).gather(rows)).alias(grid.columns[left])
        for left, rows in read_from.items()
    )
