"""What an analysis reads from a user's table, and how that is loaded and screened."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from trialkit import files
from trialkit.analysis.adam.parameters import (
    NAME_THE_ARM,
    Parameters,
    is_adtte,
    require_adtte,
    resembles_adtte,
)
from trialkit.arguments import label, listed, refusal, unknown
from trialkit.cautions import in_python, named
from trialkit.errors import DataError, DesignError
from trialkit.files.kinds import check_covariate
from trialkit.files.loading import header_of
from trialkit.screening import Roles

Event = str | pl.Expr | None

NAME_THE_EVENT = (
    f" Say who had the event with {named('event')}"
    + in_python("='status', or event=pl.col('status') == 2", ", as status or status=2")
    + "."
)
_POLARS = (pl.LazyFrame, pl.DataFrame)


class Reads(NamedTuple):
    """The columns in use, which are all that is parsed of a file."""

    endpoint: str
    flag: str | None = None  # the name that the event flag has once it is loaded
    event: Event = None  # where it comes from, if not from a column of that name
    strata: Sequence[str] = ()
    covariates: Sequence[str] = ()
    slopes: Sequence[str] = ()
    times: Sequence[str] = ()  # besides the endpoint, on its scale
    others: Sequence[str] = ()
    visits: Sequence[str] = ()  # outcomes of which a patient needs only one
    exposure: str | None = None
    may_lack: Sequence[str] = ()
    needs_covariates: bool = True  # whether a patient who lacks one is left out

    @classmethod
    def outcome(cls, endpoint: Any, strata: Any = None) -> Reads:
        by = () if strata is None else [label("strata", name) for name in listed("strata", strata)]
        return cls(label("endpoint", endpoint), strata=by)

    @classmethod
    def survival(cls, endpoint: Any, event: Event = None, strata: Any = None) -> Reads:
        is_column = event is not None and not isinstance(event, pl.Expr)
        if is_column and re.search(r"(?i)cnsr|censor", label("event", event)):
            fix = in_python(f"event=pl.col({event!r}) == 0", f"{event}=0")
            complaint = f"is 1 for an event, but {event!r} sounds like the reverse. Give {fix}."
            raise refusal("inverted-flag", "event", complaint)
        name, _, _, by, *_ = cls.outcome(endpoint, strata)
        return cls(name, f"{name}_event", event, by)

    def names(self) -> list[str]:
        event = self.flag if self.event is None else self.event
        flags = event.meta.root_names() if isinstance(event, pl.Expr) else [event] if event else []
        measured = [self.endpoint, *flags, *self.visits, *self._exposure, *self.times]
        return [*measured, *self.strata, *self.covariates, *self.others]

    @property
    def _exposure(self) -> list[str]:
        return [] if self.exposure is None else [self.exposure]

    def roles(self, arm: str, where: pl.Expr | None) -> Roles:
        outcome = () if self.visits else [self.endpoint, *self._exposure]
        modelled = self.covariates if self.needs_covariates else ()
        return Roles(
            arms=[arm],
            labels=self.strata,
            outcomes=() if self.flag else [*(self.visits or [self.endpoint]), *self._exposure],
            exposures=self._exposure,
            times=[self.endpoint, *self.times] if self.flag else (),
            event=self.flag,
            event_from=self.event.meta.root_names() if isinstance(self.event, pl.Expr) else (),
            covariates=self.covariates,
            slopes=self.slopes,
            needed=[*outcome, self.flag or arm, *self.strata, *modelled],
            any_of=self.visits,
            where=where,
        )


def load(data: Any, reads: Reads, arm: str | None) -> tuple[files.LoadedTable, bool]:
    """The table, and whether it is an ADTTE, of which the rows are then the endpoint's."""
    table, names = files.open_table(data), reads.names()
    outcome = [name for name in (reads.endpoint, reads.event is None and reads.flag) if name]
    is_polars = isinstance(data, _POLARS)
    for name in (*reads.strata, *reads.covariates):
        if name in (reads.endpoint, reads.flag) or (
            isinstance(reads.event, str) and name == reads.event
        ):
            raise DesignError(f"{name!r} is the outcome, so it is no stratum or covariate.")
    lacking = [name for name in outcome if not (name in table.cells or header_of(table, name))]
    if lacking and (
        is_adtte(table) or (reads.flag and resembles_adtte(table) and reads.endpoint in lacking)
    ):
        require_adtte(table)
        if reads.event is not None:
            raise refusal("bad-argument", "event", "is not needed for an ADTTE, which has CNSR.")
        return Parameters(table).for_analysis(reads.endpoint, names, arm), True
    if lacking == [reads.flag]:
        problem = unknown("column", reads.flag, table.names)
        raise DataError(f"{table.source}: {problem}{NAME_THE_EVENT}", code="no-column")
    if is_polars:  # which does not pass through the reader
        for name in (*reads.strata, *reads.covariates):
            if name in table.cells:
                check_covariate(table, name)
        loaded = files.LoadedTable(table.cells, {}, table)
    else:
        if arm is None and not header_of(table, "arm"):
            problem = unknown("column", "arm", table.names)
            raise DataError(f"{table.source}: {problem}{NAME_THE_ARM}", code="no-column")
        arms = {arm or "arm": files.Field(arm or "arm", "label")}
        fields = {
            name: files.Field(
                name, "label" if name == "arm" else "auto", required=name not in reads.may_lack
            )
            for name in names
        }
        loaded = files.load_table(table, list((arms | fields | arms).values()))
    return (loaded if reads.event is None else _with_flag(loaded, reads)), False


def _with_flag(loaded: files.LoadedTable, reads: Reads) -> files.LoadedTable:
    event, flag = reads.event, str(reads.flag)
    source = event if isinstance(event, pl.Expr) else pl.col(str(event))
    names = source.meta.root_names()
    for name in names:
        if name not in loaded.frame:
            raise DataError(unknown("column", name, loaded.frame.columns), code="no-column")
    try:
        known = loaded.frame.select(names).fill_nan(None)
        frame = loaded.frame.with_columns(known.select(source.alias(flag)).to_series())
    except pl.exceptions.PolarsError as error:
        raise refusal("bad-argument", "event", f"cannot be evaluated: {error}") from None
    headers = {flag: loaded.columns.get(names[0], names[0])} if names else {}
    return replace(loaded, frame=frame, columns=loaded.columns | headers)
