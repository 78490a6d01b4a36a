"""Start/stop data, loaded and checked."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.analysis.models.formulas import removed_columns
from trialkit.contracts import Contract, enforce
from trialkit.contracts.smart import CENSORED, Covariates, Layout, start_stop_contract
from trialkit.display import Result
from trialkit.errors import DataError, DesignError
from trialkit.files import Field, LoadedTable, load_table, open_table
from trialkit.files.frames import as_declared_factor
from trialkit.files.loading import find_column
from trialkit.files.table import OpenTable

_BY_SUBJECT = (
    "If the table has a row per subject, read it with smart.read_subjects(data, time=, status=, "
    "response_time=), or give the command --response-time."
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
    """

    table: pl.DataFrame
    layout: Layout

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
        return (
            f"SMART data: {paths['subjects'].sum():,} subjects in {len(self.table):,} rows",
            paths,
        )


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
    columns = (id, start, stop, status, first, second, response, response_code, refused)
    return load(data, columns, Covariates(), others=True)


def load(
    data: Any,
    columns: tuple[Any, ...],
    covariates: Covariates,
    formulas: Sequence[str | None] = (),
    others: bool = False,
) -> SmartData:
    """`columns` are the fields of `Layout`. None is the usual name, or that of data read before."""
    earlier = data if isinstance(data, SmartData) else None
    data, usual = (data, Layout()) if earlier is None else (earlier.table, earlier.layout)
    given = dict(zip(asdict(usual), columns, strict=True))
    refused, opened = given.pop("refused"), open_table(data)
    layout = replace(usual, **{role: name for role, name in given.items() if name is not None})
    layout = with_refusal(layout, refused, opened.names)
    kinds = column_kinds(layout)
    code = arguments.whole("response_code", layout.response_code)
    layout = replace(layout, response_code=code)
    try:
        find_column(opened, Field(layout.start))
    except DataError as error:
        raise DataError(f"{error}\n{_BY_SUBJECT}") from None
    fields = [Field(name, kind) for name, kind in kinds.items()]
    loaded = read_columns(opened, data, fields, layout, refused, covariates, formulas, others)
    frame = loaded.frame
    order = frame.select(pl.arg_sort_by(layout.id, layout.start, layout.stop)).to_series()
    table = enforce(
        start_stop_contract(layout, covariates, is_sorted=True),
        frame[order],
        source=loaded.source,
        error=DataError,
        row_numbers=loaded.rows.gather(order),
        fused=True,
    )
    if earlier is None:
        return SmartData(table, layout)
    return replace(earlier, table=table, layout=layout)


def read_columns(
    opened: OpenTable,
    data: Any,
    fields: Sequence[Field],
    layout: Layout,
    refused: Any,
    covariates: Covariates,
    formulas: Sequence[str | None] = (),
    others: bool = False,
) -> LoadedTable:
    """The `fields` of `data` and its covariates, with blanks as nulls and refusers flagged."""
    removed = [name for text in formulas if text is not None for name in removed_columns(text)]
    computed = isinstance(refused, pl.Expr)
    named = {f.name: f for f in fields if not (computed and f.name == layout.refused)}
    further = [*covariates.names, *removed, *(refused.meta.root_names() if computed else ())]
    wanted = {name: named.get(name, Field(name)) for name in [*named, *further]}
    loaded = load_table(opened, list(wanted.values()), others=others)
    if loaded.frame.is_empty():
        raise DataError(f"{loaded.source} has no rows.")
    # SAS and spreadsheets keep a missing label as blank text.
    text = [c.name for c in loaded.frame if c.name in wanted and c.dtype == pl.String]
    frame = loaded.frame.fill_nan(None).with_columns(
        pl.when(pl.col(name).str.strip_chars() != "").then(name) for name in text
    )
    if computed:
        frame = frame.with_columns(_refusers(frame, refused).alias(str(layout.refused)))
    frame = frame.with_columns(
        as_declared_factor(column, data) for column in frame if column.name not in named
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


def _refusers(frame: pl.DataFrame, refused: pl.Expr) -> pl.Series:
    try:
        flags = frame.with_columns(refused=refused)["refused"]
    except pl.exceptions.PolarsError as error:
        raise DesignError(f"refused cannot be evaluated: {str(error).splitlines()[0]}") from None
    if flags.dtype != pl.Boolean:
        raise DesignError(f"refused must be true or false on each row, not {flags.dtype}.")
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
            raise DesignError(f"{roles[name]} and {role} both name the column {name!r}.")
        roles[name] = role
    return {name: _KINDS[role] for name, role in roles.items()}
