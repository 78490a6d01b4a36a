"""A team's periods as 1, 2, 3, ... Their order decides which rows are stage 1."""

from __future__ import annotations

import numpy as np
import polars as pl

from trialkit.errors import DataError
from trialkit.files import LoadedTable

_MOST_PERIODS = {"parallel": 2, "crossover": 4, "stepped_wedge": 200}
_NUMBERED_LABEL = r"^(\D*)(\d+)$"


def numbered_periods(loaded: LoadedTable, design: str, stage1_periods: int) -> pl.Series:
    """Missing periods stay null, for the contract to report."""
    values = loaded.frame.get_column("period", default=pl.repeat(1, len(loaded.rows), eager=True))
    if values.dtype.is_float():
        values = values.fill_nan(None)
    if not (values.dtype.is_numeric() or values.dtype.is_temporal()):
        values = _numbers_in(values.cast(pl.String), loaded)
    levels = values.drop_nulls().unique().sort()
    shown = ", ".join(map(str, levels.head(8))) + ", ..." * (len(levels) > 8)
    if levels.dtype.is_numeric() and len(levels):
        first, steps = levels[0], np.diff(levels.to_numpy())
        if 1 < first <= stage1_periods + 1 and (steps == 1).all():
            raise DataError(
                f"{loaded.source}: the periods start at {first:g}. Give all rows so far, those of "
                "stage 1 too, with the periods numbered from 1."
            )
        if len(steps) and not np.allclose(steps, 1 if first == 1 else steps[0]):
            raise DataError(
                f"{loaded.source}: the periods ({shown}) have a gap. Number them 1, 2, 3, ..."
            )
    if not values.has_nulls() and len(levels) < stage1_periods:
        raise DataError(
            f"{loaded.source} has {len(levels)} of the {stage1_periods} periods of stage 1. "
            "The plan has no analysis before its end."
        )
    if len(levels) > (most := _MOST_PERIODS[design]):
        raise DataError(
            f"{loaded.where((values == levels[most]).arg_true()[0], 'period')}: there are "
            f"{len(levels)} periods ({shown}), but a {design} design has at most {most}."
        )
    return values.rank("dense").cast(pl.Int64)


def _numbers_in(labels: pl.Series, loaded: LoadedTable) -> pl.Series:
    """The alphabet would put "P10" before "P2", and "final" before "interim"."""
    parts = labels.str.strip_chars().str.to_lowercase().str.extract_groups(_NUMBERED_LABEL)
    word, number = parts.struct.unnest().get_columns()
    odd = labels.is_not_null() & word.ne_missing(word.drop_nulls().first() or "")
    if odd.any():
        place = odd.arg_true()[0]
        raise DataError(
            f"{loaded.where(place, 'period')}: {labels[place]!r} does not tell the order of the "
            "periods. Number them 1, 2, 3, ..."
        )
    return number.cast(pl.Int64, strict=False)
