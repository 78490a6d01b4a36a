"""A trial at its cut-off, with the arms pooled: who had the event, is lost, or is still at risk."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from trialkit import files
from trialkit.analysis import read_adtte
from trialkit.analysis.adam.parameters import Parameters, is_adtte, resembles_adtte
from trialkit.analysis.patients import PatientColumns
from trialkit.analysis.reads import Event, Reads
from trialkit.arguments import unknown
from trialkit.cautions import named, warn
from trialkit.display.words import as_given
from trialkit.errors import DataError
from trialkit.fast.locked import prepared
from trialkit.files.loading import header_of
from trialkit.files.table import OpenTable
from trialkit.plan import dating
from trialkit.screening.door import Used

FEWEST_EVENTS = 10
_POOLED = "all arms pooled"  # stands in for the column of arms, which is never read
_SAYS_LOST = (
    r"(?i)\blost\b|ltfu|withdr[ae]w|drop.?out|dropped|(new|subsequent).*(therapy|treatment)|missed"
)
_SAYS_ONGOING = r"(?i)ongoing|cut.?off|(still|remains) (on|in)"
_STALE_DAYS = 183


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Times are in days if it `is_dated`. `unseen` runs from each patient's time to the cut-off.

    `entries` are the times before the cut-off at which all patients began, whatever `where` keeps.
    """

    time: np.ndarray
    event: np.ndarray
    lost: np.ndarray
    unseen: np.ndarray
    entries: np.ndarray
    cutoff: float
    is_dated: bool
    used: Used

    @property
    def at_risk(self) -> np.ndarray:
        return ~self.event & ~self.lost

    def moment(self, days: float) -> Any:
        """The date, or calendar time, so long after the cut-off."""
        if not np.isfinite(days):
            return None
        return dating.as_date(self.cutoff + days) if self.is_dated else self.cutoff + float(days)


def read(
    data: Any,
    endpoint: str,
    where: pl.Expr | None,
    adsl: Any,
    event: Event,
    data_unit: str | None,
    lost_after: float | None,
) -> FollowUp:
    given = files.open_table(data)
    if given.cells.is_empty():
        raise DataError(f"{given.source} has no rows.")
    if prepared(data) is not None and adsl is None:
        patients = PatientColumns(data, Reads.survival(endpoint, event), where, None)
    else:
        pooled = replace(given, cells=given.cells.with_columns(pl.lit("all").alias(_POOLED)))
        if adsl is None:
            _check_columns(given, [endpoint, *([] if where is None else where.meta.root_names())])
        else:
            joined = read_adtte(pooled, adsl, arm=_POOLED).collect()
            endpoint = Parameters(given).code(endpoint)
            pooled = OpenTable(given.source, joined, from_file=given.from_file)
        patients = PatientColumns(pooled, Reads.survival(endpoint, event), where, _POOLED)
    times, flags = patients.numbers(endpoint), patients.flags(f"{endpoint}_event")
    patients.refuse(endpoint, (times < 0) | np.isinf(times), "a finite time of 0 or more")
    table = patients.loaded.opened
    every = patients.whole_column(endpoint).cast(pl.Float64).to_numpy()
    spans = dating.spans(table, endpoint, every, data_unit)
    kept = np.ones(len(every), dtype=bool) if where is None else patients.satisfying(where)
    known = ~np.isnan(times + flags)
    if not known.all():
        sentence = (
            f"Rows with no time or no flag are left out: {(~known).sum():,} of {len(known):,}."
        )
        warn("rows-left-out", sentence, rows=int((~known).sum()))
    rows, had_event = np.flatnonzero(kept)[known], flags[known] == 1
    if had_event.sum() < FEWEST_EVENTS:
        raise DataError(
            f"A prediction needs at least {FEWEST_EVENTS} events of {endpoint} to learn from, but "
            f"these {len(rows):,} patients have {had_event.sum()}.",
            code="too-few-events",
        )
    cutoff = _cutoff(given, table, spans)
    unseen = cutoff - spans.end[rows]
    unseen[unseen < dating.ROUNDING] = 0
    lost = _lost(table, endpoint, rows, unseen, ~had_event, spans.is_dated, lost_after)
    people = header_of(table, "USUBJID")
    firsts = table.cells[people].is_first_distinct().to_numpy() if people else slice(None)
    entries = cutoff - spans.start[firsts]
    time = times[known] * spans.unit
    if not time.any():
        raise DataError(f"All times of {endpoint} are 0.", code="bad-cell")
    order = np.lexsort((lost, had_event, unseen, time))  # so that the rows' order changes nothing
    return FollowUp(
        time[order],
        had_event[order],
        lost[order],
        unseen[order],
        np.sort(entries[~np.isnan(entries)]),
        cutoff,
        spans.is_dated,
        patients.screened.used if patients.screened else Used(len(rows), len(rows), len(every)),
    )


def _check_columns(given: OpenTable, names: list[str]) -> None:
    """Before the stand-in for the arms is added, which an error would list among the columns."""
    is_long = is_adtte(given) or resembles_adtte(given)
    for name in names[is_long:]:
        if not (
            header_of(given, name)
            or (is_long and Parameters(given).find(name.removesuffix("_event")))
        ):
            hint = f" If it is in ADSL, give {named('adsl')}." if is_long else ""
            problem = unknown("column", name, given.names)
            raise DataError(f"{given.source}: {problem}{hint}", code="no-column")


def _cutoff(given: OpenTable, table: OpenTable, spans: dating.Spans) -> float:
    last = float(np.nanmax(spans.end))
    if not spans.is_dated:
        return last
    stated = dating.stated_cutoff(table)
    if stated is None:
        of_all = dating.days_of(given, "ADT") if is_adtte(given) else None
        ends = spans.end if of_all is None else np.append(spans.end, of_all)
        _warn_of_lone_date(np.unique(ends[~np.isnan(ends)]))
        return float(np.nanmax(ends))
    if last > stated + 1:
        raise DataError(
            f"{table.source} has follow-up to {dating.as_date(last)}, after its DCUTDT of "
            f"{dating.as_date(stated)}. Cut the data at that date, or correct DCUTDT.",
            code="two-cuts",
        )
    return max(stated, last)


def _warn_of_lone_date(days: np.ndarray) -> None:
    """The last date stands for the cut-off, so one mistyped date would move every prediction."""
    for late in (1, 2, 3):
        rest = days[:-late]
        if len(rest) > 20 and days[-late] - rest[-1] > max(21, rest[-1] - rest[-16]):
            warn(
                "lone-date",
                f"The cut-off is taken to be the last date, {dating.as_date(days[-1])}, but nearly "
                f"all follow-up ends by {dating.as_date(rest[-1])}. Is the later date a mistake? "
                "If not, state the cut-off in a column DCUTDT.",
            )
            return


def _lost(
    table: OpenTable,
    endpoint: str,
    rows: np.ndarray,
    unseen: np.ndarray,
    censored: np.ndarray,
    is_dated: bool,
    lost_after: float | None,
) -> np.ndarray:
    """Most real patients were last seen some weeks before the cut-off, and are not lost."""

    def said(pattern: str) -> np.ndarray:
        headers = (header_of(table, f"{endpoint}_{n}", n) for n in ("EVNTDESC", "CNSDTDSC"))
        texts = (table.cells[header].cast(pl.String) for header in headers if header)
        found = [text.str.contains(pattern).fill_null(False).to_numpy()[rows] for text in texts]
        return np.any([np.zeros_like(censored), *found], axis=0) & censored

    lost, ongoing = said(_SAYS_LOST), said(_SAYS_ONGOING)
    if lost_after is not None:
        return np.asarray(lost | (censored & (unseen > lost_after)))
    if not (others := censored & ~lost).any():
        return lost
    usual = 0.0 if header_of(table, "dropout_time") else float(np.median(unseen[others]))
    silent = others & ~ongoing & (unseen > 3 * usual)
    advice = f"Say how long a silence means that a patient is lost, with {named('lost_after')}."
    if is_dated and usual > _STALE_DAYS:
        warn(
            "unclear-loss",
            f"Half of the censored patients were last seen over {as_given(usual)} days before the "
            f"cut-off, but count as still followed. Is the latest date a mistake? {advice}",
        )
    elif is_dated and silent.sum() > 0.2 * others.sum():
        warn(
            "unclear-loss",
            f"{silent.sum():,} of {censored.sum():,} censored patients count as lost, since they "
            f"were last seen over {as_given(3 * usual)} days before the cut-off. {advice}",
        )
    return np.asarray(lost | silent)
