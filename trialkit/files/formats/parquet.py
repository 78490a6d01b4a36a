"""Parquet files."""

from __future__ import annotations

import io

import polars as pl

from trialkit.files import limits


def read_parquet(content: bytes, source: str, *, limit_size: bool = True) -> pl.DataFrame:
    """Through pyarrow, which raises on damaged bytes where Polars's own reader panics."""
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
    meta = file.metadata
    limits.check_shape(source, meta.num_rows, meta.num_columns)
    if limit_size:
        groups = map(meta.row_group, range(meta.num_row_groups))
        limits.check_size(source, sum(group.total_byte_size for group in groups), "unpacks to")
    table = file.read(use_threads=False)
    table.validate(full=True)
    return pl.DataFrame(table)
