"""Start/stop data, loaded and checked."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.analysis.models.formulas import removed_columns
from trialkit.cautions import Caution, in_python, keeps_cautions, marked, named
from trialkit.contracts import Contract, enforce
from trialkit.contracts.smart import (
    CENSORED,
    Covariates,
    Layout,
    after_response,
    start_stop_contract,
)
from trialkit.display import Result
from trialkit.errors import DataError, DesignError
from trialkit.files import Field, LoadedTable, load_table, open_table
from trialkit.files.frames import as_declared_factor
from trialkit.files.loading import find_column
from trialkit.files.table import OpenTable
from trialkit.screening import Roles, Used, tied
from trialkit.smart.misreadings import check_second_treatments, screened, with_treatments

_BY_SUBJECT = (
    f"If the table has a row per subject, name its response times with {named('response_time')}"
    f"{in_python('= in smart.read_subjects')}."
)
_KINDS: dict[str, Any] = {
    "id": "id",
    "start": "number",
    "stop": "number",
    "status": "integer",
    "first": "label",
    "second": "label",
    "response": "label",
    "refused": "flag",
}


@dataclass(frozen=True, repr=False, eq=False)
class SmartData(Result):
    """Start/stop rows that meet the contract, sorted by subject and time.

    Attributes:
        table: The rows.
        layout: The names of their columns, so that an analysis need not be told them again.
        used: How many `rows` and `people` were read; None for a simulated trial.
        cautions: The warnings that reading them gave.
    """

    table: pl.DataFrame
    layout: Layout
    used: Used | None = field(default=None, kw_only=True)
    cautions: tuple[Caution, ...] = field(default=(), kw_only=True)

    @property
    def contract(self) -> Contract:
        """The contract that `table` meets, under its own column names."""
        return start_stop_contract(self.layout, Covariates())

    def subjects(self) -> pl.DataFrame:
        """One row per subject. Those who never responded have nulls for the second stage."""
        names = self.layout
        responds = pl.col(names.status) == names.response_code
        second_stage = {
            role: pl.col(column)
            for role in ("response", "second", "refused")
            if (column := getattr(names, role)) is not None
        }
        if names.refused is not None:
            second_stage["refused"] = refuses = pl.col(names.refused).fill_null(False)
            second_stage["second"] = pl.when(~refuses).then(names.second)
        return self.table.group_by(id=names.id, maintain_order=True).agg(
            pl.col(names.first).last().alias("first"),
            pl.when(responds).then(pl.col(names.stop)).min().alias("response_time"),
            *(
                pl.when(responds.any()).then(value.last()).alias(role)
                for role, value in second_stage.items()
            ),
            pl.col(names.stop).last().alias("time"),
            pl.col(names.status).last().alias("status"),
        )

    def summary(self) -> pl.DataFrame:
        """Subjects, events and censorings along each path through the trial."""
        path = ["first", *(["response"] if self.layout.response else []), "second"]
        path += ["refused"] if self.layout.refused else []
        censored = pl.col("status") == CENSORED
        return (
            self.subjects()
            .group_by(path)
            .agg(subjects=pl.len(), events=(~censored).sum(), censored=censored.sum())
            .sort(path)
        )

    def _display(self) -> tuple[str, pl.DataFrame]:
        paths = self.summary()
        size = f"{paths['subjects'].sum():,} subjects in {len(self.table):,} rows"
        return f"SMART data: {size}", paths


@keeps_cautions
def read_data(
    data: Any,
    *,
    first: str | None = None,
    second: str | None = None,
    response: str | None = None,
    response_code: int | None = None,
    refused: str | pl.Expr | None = None,
    id: str | None = None,
    start: str | None = None,
    stop: str | None = None,
    status: str | None = None,
) -> SmartData:
    """Load start/stop data from a frame or a file, with all its columns, and check it.

    Args:
        data: A frame or a path, with a row per subject and interval (start, stop], in any order.
        first: The column of first treatments; by default "A0".
        second: The column of second treatments, read only after a response; by default "A1".
        response: The column of response types, if the second treatment may depend on the type.
        response_code: The status that marks a response; by default 2.
        refused: Marks responders who declined the second randomisation: a yes/no column, or an
            expression such as `pl.col("consent") == 0`. Those who accepted stand in for them,
            which assumes that refusal is unrelated to the outcome.
        id: The column of subjects; by default "id".
        start, stop: The columns of each interval's ends, in time since the first randomisation; by
            default "start" and "stop".
        status: The column of what happened at `stop`; by default "status". 0 is nothing or
            censoring, `response_code` a response, and any other code an event of that cause.

    Returns:
        A `SmartData`, which the analyses take without being told the column names again.

    Raises:
        DataError: For a fault in the data. It names the subjects, and `.failures` lists them all.
    """
    return load(data, locals(), Covariates(), others=True)


def load(
    data: Any,
    call: Mapping[str, Any],
    covariates: Covariates,
    formulas: Sequence[str] = (),
    others: bool = False,
) -> SmartData:
    """`call` has the fields of `Layout`. None is the usual name, or that of data read before."""
    earlier = data if isinstance(data, SmartData) else None
    data, usual = (data, Layout()) if earlier is None else (earlier.table, earlier.layout)
    given = {role: call[role] for role in asdict(usual)}
    refused, opened = given.pop("refused"), open_table(data)
    opened = replace(opened, source="The table of start/stop rows") if earlier else opened
    layout = replace(usual, **{role: name for role, name in given.items() if name is not None})
    layout = with_refusal(layout, refused, opened.names)
    kinds = column_kinds(layout)
    code = arguments.whole("response_code", layout.response_code)
    layout = replace(layout, response_code=code)
    try:
        find_column(opened, Field(layout.start))
    except DataError as error:
        raise DataError(f"{marked(error)}\n{_BY_SUBJECT}") from None
    fields = [Field(name, kind) for name, kind in kinds.items()]
    loaded = read_columns(opened, data, fields, layout, refused, covariates, formulas, others)
    frame = loaded.frame
    order = frame.select(pl.arg_sort_by(layout.id, layout.start, layout.stop)).to_series()
    table = frame[order]
    if earlier is None:
        times = table[layout.start], table[layout.stop]
        start, stop = kept_apart(*(each.to_numpy() for each in (*times, *tied(*times))))
        ends = {layout.start: start, layout.stop: stop}
        table = table.with_columns(**ends).fill_nan(None)
    contract = start_stop_contract(layout, covariates, is_sorted=True)
    rows = loaded.rows.gather(order)
    enforce(contract, table, source=loaded.source, error=DataError, row_numbers=rows, fused=True)
    if earlier is not None and earlier.used is None:  # simulated
        return replace(earlier, table=table, layout=layout)
    due = table.select(after_response(layout)).to_series()[order.arg_sort()]
    roles = Roles() if earlier else Roles(person=layout.id, outcomes=[layout.stop])
    if earlier is None or layout != usual:
        roles = with_treatments(roles, layout)
        check_second_treatments(loaded, layout, due)
    factors, used = screened(
        loaded, layout, replace(roles, one_row_each=False), due, covariates, formulas
    )
    table = table.with_columns(column[order] for column in factors)
    if earlier is None:
        return SmartData(table, layout, used=used)
    return replace(earlier, table=table, layout=layout)


def kept_apart(
    start: np.ndarray, stop: np.ndarray, new_start: np.ndarray, new_stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The new times of sorted rows, in which an interval that was an instant long stays so."""
    new_stop = np.where(new_stop == 0, stop, new_stop)
    closed = (start < stop) & (new_start >= new_stop)
    new_start = np.where(closed, np.nextafter(new_stop, 0), new_start)
    before = np.flatnonzero(closed[1:] & (new_stop[:-1] == new_stop[1:]))
    new_stop[before] = new_start[before + 1]
    return new_start, new_stop


def read_columns(
    opened: OpenTable,
    data: Any,
    fields: Sequence[Field],
    layout: Layout,
    refused: Any,
    covariates: Covariates,
    formulas: Sequence[str] = (),
    others: bool = False,
) -> LoadedTable:
    """The `fields` of `data` and its covariates, with blanks as nulls and refusers flagged."""
    removed = [name for text in formulas for name in removed_columns(text)]
    computed = isinstance(refused, pl.Expr)
    typed = {f.name: f for f in fields if not (computed and f.name == layout.refused)}
    further = [*covariates.names, *removed, *(refused.meta.root_names() if computed else ())]
    wanted = {name: typed.get(name, Field(name)) for name in [*typed, *further]}
    loaded = load_table(opened, list(wanted.values()), others=others)
    if loaded.frame.is_empty():
        raise DataError(f"{loaded.source} has no rows.")
    # SAS and spreadsheets keep a missing label as blank text.
    text = [c.name for c in loaded.frame if c.name in wanted and c.dtype == pl.String]
    frame = loaded.frame.fill_nan(None).with_columns(
        pl.when(pl.col(name).str.strip_chars() != "").then(name) for name in text
    )
    if computed:
        frame = frame.with_columns(evaluated("refused", frame, refused).alias(str(layout.refused)))
    frame = frame.with_columns(
        as_declared_factor(column, data) for column in frame if column.name not in typed
    )
    return replace(loaded, frame=frame)


def with_refusal(layout: Layout, refused: Any, taken: Collection[str]) -> Layout:
    """An expression gets a column of its own, so that later calls need not be given it again."""
    if isinstance(refused, pl.Expr):
        return replace(layout, refused=unused_name("refused", taken))
    is_condition = isinstance(refused, str) and "=" in refused and refused not in taken
    if is_condition or not isinstance(refused, str | None):
        given = f"the text {refused!r}" if is_condition else type(refused).__name__
        raise DesignError(
            'refused takes the name of a yes/no column, or an expression such as pl.col("consent") '
            f"== 0, not {given}."
        )
    return layout if refused is None else replace(layout, refused=refused)


def evaluated(argument: str, frame: pl.DataFrame, condition: pl.Expr) -> pl.Series:
    try:
        flags = frame.with_columns(flags=condition)["flags"]
    except pl.exceptions.PolarsError as error:
        complaint = f"cannot be evaluated: {str(error).splitlines()[0]}"
        raise arguments.refusal("bad-argument", argument, complaint) from None
    if flags.dtype != pl.Boolean:
        complaint = f"must be true or false on each row, not {flags.dtype}."
        raise arguments.refusal("not-a-flag", argument, complaint)
    return flags


def unused_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def column_list(argument: str, names: str | Sequence[str] | None) -> tuple[str, ...]:
    """No column, one, or several."""
    given = [] if names is None else arguments.listed(argument, names)
    return tuple(dict.fromkeys(arguments.label(argument, name) for name in given))


def column_kinds(layout: Layout, used: Collection[str] = tuple(_KINDS)) -> dict[str, Any]:
    roles: dict[str, str] = {}
    for role in used:
        name = getattr(layout, role)
        if role in ("response", "refused") and name is None:
            continue
        if arguments.label(role, name) in roles:
            raise DesignError(
                f"{named(roles[name])} and {named(role)} both name the column {name!r}."
            )
        roles[name] = role
    return {name: _KINDS[role] for name, role in roles.items()}
