"""The person-time of a count, and the mistakes that it invites."""

from __future__ import annotations

import re
from collections.abc import Iterator

import polars as pl

from trialkit.cautions import Caution, named
from trialkit.errors import DataError
from trialkit.files import LoadedTable
from trialkit.files.table import header_key

_TIME = re.compile(
    r"exposure(time)?|(person|patient|p)(time|years?|yrs?|months|days)|py"
    r"|(time|years|months|days)atrisk|followup(time|years|months|days)?|futime|offset"
)
_LOGGED = re.compile(r"^(log|ln)|[\W_](log|ln)$|offset", re.IGNORECASE)
_LARGEST_LOG = 25
_STEEP, _NOT_CHANCE = 2.5, 4  # a power of the time; standard errors above a power of 1


def check(loaded: LoadedTable) -> Iterator[Caution]:
    """For a poisson outcome whose rows have met their contract."""
    if "exposure" not in loaded.frame:
        yield from _left_out(loaded)
        return
    frame, header = loaded.frame, loaded.columns["exposure"]
    if "size" in frame:
        _require_events(loaded)
    if (frame["exposure"] > _LARGEST_LOG).any():
        return
    if _LOGGED.search(header):
        seen = "its name suggests a logarithm"
    elif "size" not in frame and _rises_too_fast(frame):
        seen = "the counts rise far faster than it does, as if it were a logarithm"
    else:
        return
    yield Caution(
        "wrong-scale",
        f"{loaded.source}: {header!r} is taken as the time at risk, but {seen}. Give "
        f"{named('exposure')} the time itself.",
    )


def _left_out(loaded: LoadedTable) -> Iterator[Caution]:
    for column in loaded.opened.cells:
        unused = column.name not in loaded.columns.values()
        if unused and _TIME.fullmatch(header_key(column.name)) and column.n_unique() > 1:
            yield Caution(
                "not-given",
                f"{loaded.source}: {column.name!r} looks like person-time, but is not used, so "
                "everyone counts as followed equally long. To compare rates, name the column of "
                f"time at risk as {named('exposure')}.",
            )
            return


def _require_events(loaded: LoadedTable) -> None:
    """A rate would be divided by its time twice. A mean count gives back whole events."""
    values, header = loaded.frame["outcome"], loaded.columns["outcome"]
    events = values * loaded.frame["size"]
    is_rate = ((events - events.round()).abs() > 1e-3).any() or "rate" in header.casefold()
    if is_rate and (values != values.round()).any():
        raise DataError(
            f"{loaded.source}: {header!r} seems to hold rates or rounded means. With "
            f"{named('exposure')}, give each row's number of events as the outcome.",
            code="wrong-scale",
        )


def _rises_too_fast(frame: pl.DataFrame) -> bool:
    """One scoring step for the power of time in the count, within cluster-periods."""

    def total(values: pl.Expr) -> pl.Expr:
        return values.sum().over("cluster", "period")

    time, count = pl.col("exposure"), pl.col("outcome")
    expected = total(count) * time / total(time)
    centred = time.log() - total(time * time.log()) / total(time)
    terms = frame.select(score=(count - expected) * centred, information=expected * centred**2)
    score, information = terms.sum().row(0)
    error = max(float((terms["score"] ** 2).sum()), information, 1e-9) ** 0.5
    return bool(score > max((_STEEP - 1) * information, _NOT_CHANCE * error))
