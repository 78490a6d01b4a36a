"""A team's periods as 1, 2, 3, ... Their order decides which rows are stage 1."""

from __future__ import annotations

import re
from datetime import date, timedelta

import numpy as np
import polars as pl

from trialkit.cautions import warn
from trialkit.display.words import joined
from trialkit.errors import DataError
from trialkit.files import LoadedTable

_MOST_PERIODS = {"parallel": 2, "crossover": 4, "stepped_wedge": 200}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(?:19|20)\d\d"
_DAYS_IN = {"h": 182.6, "s": 182.6, "q": 91.3, "m": 30.44, "w": 7}


def numbered_periods(
    loaded: LoadedTable, design: str, stage1_periods: int, stage: str
) -> pl.Series:
    """Missing periods stay null, for the contract to report."""
    given = loaded.frame.get_column("period", default=pl.repeat(1, len(loaded.rows), eager=True))
    if isinstance(given.dtype, pl.Extension):  # pandas counts its periods from 1970
        given = given.ext.storage()
    given = given.fill_nan(None) if given.dtype.is_float() else given
    values = given if given.dtype.is_temporal() else _in_order(given, loaded)
    levels = values.drop_nulls().unique().sort()
    shown = joined(given[values.arg_sort()].drop_nulls().unique(maintain_order=True), at_most=8)
    if len(levels) > (most := max(_MOST_PERIODS[design], stage1_periods)):
        raise DataError(
            f"{loaded.where((values == levels[most]).arg_true()[0], 'period')}: there are "
            f"{len(levels)} periods ({shown}), but a {design} design has at most {most}."
        )
    steps = np.diff(levels.to_physical().to_numpy())
    gap = f"{loaded.source}: the periods ({shown}) have a gap"
    if levels.dtype.is_numeric() and len(levels):
        if 1 < levels[0] <= stage1_periods + 1 and (steps == 1).all():
            raise DataError(
                f"{loaded.source}: the periods start at {levels[0]:g}. Give all rows since the "
                "trial began, with the periods numbered from 1."
            )
        if len(steps) and not np.allclose(steps, 1 if levels[0] == 1 else steps[0]):
            raise DataError(f"{gap}. Number them 1, 2, 3, ...", code="period-gap")
    elif len(steps) and steps.max() > 1.8 * steps.min():
        warn("period-gap", f"{gap}, and are taken as consecutive. If they are, number them from 1.")
    if not values.has_nulls() and len(levels) < stage1_periods:
        raise DataError(
            f"{loaded.source} has {len(levels)} of the {stage1_periods} periods of {stage}. "
            "The plan has no analysis before its end."
        )
    return values.rank("dense").cast(pl.Int64)


def _in_order(given: pl.Series, loaded: LoadedTable) -> pl.Series:
    """Dates or numbers. The alphabet would put "P10" before "P2", and "final" before "interim"."""
    if given.dtype.is_numeric():
        if not given.is_between(190001, 209912).all() or (given % 1 != 0).any():
            return given
        given = given.cast(pl.Int64)  # a year and its month
    labels = given.cast(pl.String).str.strip_chars().str.to_lowercase()
    distinct = labels.drop_nulls().unique(maintain_order=True).to_list()
    if labels.str.contains(rf"^{_YEAR}-\d\d-\d\d$").all() and distinct:
        return labels.str.to_date("%Y-%m-%d", strict=False)
    if 0 < len(distinct) <= max(_MOST_PERIODS.values()) and all(days := [*map(_day, distinct)]):
        return labels.replace_strict(distinct, days, return_dtype=pl.Date)
    word, number = labels.str.extract_groups(r"^(\D*)(\d+)(?:st|nd|rd|th)?$").struct.unnest()
    odd = labels.is_not_null() & word.ne_missing(word.drop_nulls().first() or "")
    if odd.any():
        place = odd.arg_true()[0]
        raise DataError(
            f"{loaded.where(place, 'period')}: {given[place]!r} does not tell the order of the "
            "periods. Number them 1, 2, 3, ...",
            code="no-order",
        )
    return number.cast(pl.Int64, strict=False)


def _day(label: str) -> date | None:
    """A day in a period such as 2023Q4, Q4 2023, 2021-12, 202112, Dec 2021 or 2022-W05."""
    year = re.search(rf"^(?:fy ?)?({_YEAR})|({_YEAR})$", label)
    if year is None:
        return None
    first = date(int(year[1] or year[2]), 1, 1)
    rest = label.replace(year[0], "", 1).strip(" -_/.")
    if rest in (str(first.year + 1), str(first.year + 1)[2:]) and int(rest) > 12:  # 2022/23
        return first.replace(month=12)
    if rest[:3] in _MONTHS and rest.isalpha():
        return first.replace(month=_MONTHS.index(rest[:3]) + 1)
    if part := re.fullmatch(r"(?:([hsqmw])[a-z]* ?)?(\d\d?)", rest):
        days = _DAYS_IN[part[1] or "m"] * (int(part[2]) - 1)
        return first + timedelta(round(days)) if 0 <= days < 365 else None
    return None
