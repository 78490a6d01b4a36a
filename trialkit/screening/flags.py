"""An event flag that is the wrong way round, or blank for the censored."""

from __future__ import annotations

import re
from collections.abc import Iterator

import polars as pl

from trialkit.cautions import Caution
from trialkit.files import YES, LoadedTable
from trialkit.files.table import header_key
from trialkit.screening import adam

_NO_EVENT = re.compile(
    r"(is|still)?(alive|living|survived|survivor|eventfree|cens(or(ed)?)?)(fl|flag)?"
)


def of_event(table: LoadedTable, flag: pl.Series, times: list[pl.Series]) -> Iterator[Caution]:
    if not (flag.dtype.is_numeric() or flag.dtype == pl.Boolean):
        return
    values, header = flag.cast(pl.Float64).fill_nan(None), table.columns.get(flag.name, flag.name)
    blank = values.is_null() & (times[0].is_not_null() if times else True)
    if blank.any() and values.count() and (values == 1).all():
        problem = "is blank where all others are 1, so the row is left out. For censored, write 0."
        yield table.caution("blank-flag", flag, blank, problem)
    if _NO_EVENT.fullmatch(header_key(header)) and _is_as_given(table, header, values):
        yield Caution(
            "inverted-flag",
            f"{table.source}: a 1 in {header!r} is taken for an event, but that name suggests the "
            "reverse. If so, say that the event is where it is 0.",
        )
    else:
        yield from adam.inverted_flag(table, flag.name)


def _is_as_given(table: LoadedTable, header: str, values: pl.Series) -> bool:
    """False if a condition has already turned the column round."""
    given = table.opened.cells.get_column(header, default=None)
    said = None if given is None else given.cast(pl.String).str.to_lowercase().is_in([*YES, "1.0"])
    return said is not None and bool((said == (values == 1)).all())
