"""Screening a table, given the role that each column plays."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import polars as pl

from trialkit.cautions import give
from trialkit.display.words import counted
from trialkit.files import LoadedTable
from trialkit.screening import adam, codes, flags, labels, people
from trialkit.screening.subsets import absent_labels, blank_labels
from trialkit.screening.times import tied


@dataclass(frozen=True, kw_only=True)
class Roles:
    """Names of columns of the loaded frame. A name that the frame lacks is passed over.

    Attributes:
        person: The column of ids, where the call knows it. Otherwise it is looked for.
        one_row_each: False where a person may have several rows, or a row is not a person.
        within: Groups in which ids may start again, the widest first, such as cluster and period.
        arms: What was randomised. These are labels, and do not change within a person.
        labels: Other names of groups, such as strata.
        outcomes: Measured outcomes.
        exposures: Those of them that are times at risk.
        times: Times on one scale. Those that differ by round-off are made equal.
        event: The flag that is 1 for an event.
        event_from: The columns from which a condition made that flag.
        covariates: Numbers or labels that a model reads.
        slopes: The covariates that a formula names bare, and so fits as lines if they are numbers.
        needed: A row that lacks one of these is not counted as used.
        any_of: Nor is a row that lacks all of these.
        where: The user's subset.
    """

    person: str | None = None
    one_row_each: bool = True
    within: Sequence[str] = ()
    arms: Sequence[str] = ()
    labels: Sequence[str] = ()
    outcomes: Sequence[str] = ()
    exposures: Sequence[str] = ()
    times: Sequence[str] = ()
    event: str | None = None
    event_from: Sequence[str] = ()
    covariates: Sequence[str] = ()
    slopes: Sequence[str] = ()
    needed: Sequence[str] = ()
    any_of: Sequence[str] = ()
    where: pl.Expr | None = None


class Used(NamedTuple):
    """How much of a table a result rests on. With no column of ids, each row is a person."""

    rows: int
    people: int
    rows_given: int

    def __str__(self) -> str:
        part = "" if self.rows == self.rows_given else f"{self.rows:,} of "
        rows = counted(self.rows_given, "row")
        return f"Used {part}{rows}, from {counted(self.people, 'person', 'people')}."


class Screened(NamedTuple):
    """`frame` is the whole frame to analyse, with times tied and site numbers made factors."""

    frame: pl.DataFrame
    used: Used


def screen(table: LoadedTable, roles: Roles, kept: pl.Series | None = None) -> Screened:
    """Give a caution for each likely mistake in the `kept` rows, which by default are all."""
    part = table if kept is None else table.narrowed(kept)

    def columns(*groups: Sequence[str]) -> list[pl.Series]:
        names = dict.fromkeys(name for group in groups for name in group)
        return [part.frame[name] for name in names if name in part.frame]

    identity = people.identify(part, roles.person, columns(roles.within), columns(roles.arms))
    if identity is not None:
        give(*people.two_forms(part, identity))
    if roles.one_row_each:
        give(*people.repeats(part, identity, columns(roles.outcomes, roles.times), roles.within))
    filters = [] if roles.where is None else roles.where.meta.root_names()
    for column in columns(roles.outcomes, roles.times, roles.covariates, filters, roles.event_from):
        give(*codes.missing_codes(part, column))
    for column in columns(roles.arms, roles.labels, roles.covariates):
        give(*labels.two_spellings(part, column))
    for column in columns(roles.slopes):
        give(*labels.numbers_as_text(part, column))
    if roles.where is not None:
        give(*absent_labels(table, roles.where), *blank_labels(table, roles.where))
        for name in (name for name in dict.fromkeys(filters) if name in table.frame):
            give(*labels.two_spellings(table, table.frame[name], treated_as=kept))
    for flag in columns([roles.event] if roles.event else []):
        give(*flags.of_event(part, flag, columns(roles.times[:1])))
        for column in columns(roles.event_from):
            give(*labels.two_spellings(part, column, treated_as=flag))
    for column in columns(roles.times[:1]):
        give(*[*adam.against_dates(part, column), *codes.far_times(part, column)][:1])
    for column in columns(roles.exposures):
        give(*codes.far_times(part, column))

    factors = [column.name for column in columns(roles.slopes) if labels.numbers_name(part, column)]
    times = [table.frame[column.name] for column in columns(roles.times)]
    mended = [*tied(*times), *(labels.as_factor(table.frame[name]) for name in factors)]
    complete = pl.repeat(True, part.frame.height, eager=True)
    for group in [*([column] for column in columns(roles.needed)), columns(roles.any_of)]:
        known = [(c.fill_nan(None) if c.dtype.is_float() else c).is_not_null() for c in group]
        complete &= reduce(operator.or_, known) if known else True
    rows = int(complete.sum())
    counted_people = rows if identity is None else identity.count(complete)
    return Screened(table.frame.with_columns(mended), Used(rows, counted_people, len(table.frame)))
