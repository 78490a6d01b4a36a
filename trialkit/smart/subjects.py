"""Tables with a row per subject, checked and turned into start/stop rows."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.contracts import enforce
from trialkit.contracts.smart import (
    CENSORED,
    Covariates,
    Layout,
    outcomes_contract,
    subjects_contract,
)
from trialkit.errors import DataError, DesignError
from trialkit.files import Field, LoadedTable, open_table
from trialkit.files.loading import find_column
from trialkit.files.options import MISSING
from trialkit.smart.cohort import some
from trialkit.smart.data import (
    SmartData,
    column_kinds,
    column_list,
    read_columns,
    unused_name,
    with_refusal,
)
from trialkit.smart.diagnostics import warn

LateResponse = Literal["error", "ignore"]

_ID = Field("id", aliases=("usubjid", "subjid", "subject", "patient"), required=False)
_PLACEHOLDERS = (
    *(word.lower() for word in MISSING),
    *("none", "-", "not randomised", "not randomized", "not applicable"),
    *("0", "-9", "99", "-99", "999", "-999"),
)
_MANY_LATE = 10


def read_subjects(
    data: Any,
    *,
    time: str = "time",
    status: str = "status",
    response_time: str = "response_time",
    first: str = "A0",
    second: str = "A1",
    response: str | None = None,
    responded: str | None = None,
    refused: str | pl.Expr | None = None,
    second_stage: str | Sequence[str] | None = None,
    late_response: LateResponse = "error",
    id: str | None = None,
) -> SmartData:
    """Load a table with a row per subject from a frame or a file, and check it.

    Args:
        data: A frame or a path. Its other columns are kept as covariates.
        time: The column of times from the first randomisation to the event or censoring.
        status: The column that is 0 for censoring, and otherwise the cause of the event.
        response_time: The column of times from the first randomisation to the response and second
            randomisation, blank for those without one. As a covariate it is 0 until the response.
        first: The column of first treatments.
        second: The column of second treatments, read only for responders.
        response: The column of response types, if the second treatment may depend on the type.
        responded: A yes/no column of who responded, if `response_time` is filled in for others too.
        refused: Marks responders who declined the second randomisation: a yes/no column, or an
            expression such as `pl.col("consent") == 0`. Those who accepted stand in for them,
            which assumes that refusal is unrelated to the outcome.
        second_stage: Covariates measured at the response. They are 0 or "(none yet)" until then,
            so that a model of hazards or censoring does not see the future.
        late_response: A response dated after `time` is an "error"; with "ignore" that subject
            counts as a non-responder.
        id: The column of subjects. By default "id" or "USUBJID", and without one the row number.

    Returns:
        A `SmartData` of start/stop rows, which each analysis of survival takes.

    Raises:
        DataError: For a fault in the data. It names the rows, and `.failures` lists them all.

    Example:
        >>> import trialkit as tk
        >>> people = tk.smart.simulate(1000, seed=1).subjects()
        >>> data = tk.smart.read_subjects(people, first="first", second="second")
        >>> tk.smart.regime_survival(data, times=1)["estimate"].round(2).to_list()
        [0.59, 0.64, 0.68, 0.74]
    """
    ignore = arguments.choice("late_response", late_response, get_args(LateResponse)) == "ignore"
    later = column_list("second_stage", second_stage)
    fields = {
        "time": Field(time, "number"),
        "status": Field(status, "integer"),
        "response_time": Field(response_time, "number"),
    } | ({} if responded is None else {"responded": Field(responded, "flag")})
    roles = Layout(first=first, second=second, response=response)
    loaded, layout = _read(data, roles, id, refused, fields, Covariates(later), others=True)
    frame, layout = loaded.frame, replace(layout, stop=time, status=status)
    if responded is not None:
        flag, dated = frame[responded], frame[response_time].is_not_null()
        if (unclear := (flag & ~dated).fill_null(False) | (flag.is_null() & dated)).any():
            raise DataError(
                f"{loaded.where(unclear.arg_true()[0], responded)}: a responder needs both a yes "
                f"here and a time in {response_time!r}."
            )
        frame = frame.with_columns(pl.when(flag).then(name) for name in (response_time, second))
        later += (responded,)
    if layout.refused is not None:  # a refuser's later follow-up is not used, so it may be blank
        left = pl.col(layout.refused) & pl.col(response_time).is_not_null()
        frame = frame.with_columns(
            pl.col(time).fill_null(pl.when(left).then(response_time)),
            pl.col(status).fill_null(pl.when(left).then(CENSORED)),
        )
    contract = subjects_contract(layout, response_time, ignore)
    enforce(
        contract, frame, source=loaded.source, error=DataError, row_numbers=loaded.rows, fused=True
    )

    _warn_of_unread_treatments(loaded.frame[second], frame[response_time].is_not_null())
    if ignore:
        _warn_of_many_late(frame[response_time], frame[time], frame[second])
    codes = set(frame[status].unique())
    if codes == {1, 2}:
        warn(
            f"{status!r} holds only 1 and 2, which are read as events of two causes. If 1 means "
            "censored, as R allows, subtract 1."
        )
    layout = replace(layout, response_code=max(codes) + 1 if 2 in codes else 2)
    when = pl.when(pl.col(response_time) <= pl.col(time)).then(response_time)
    frame = frame.with_columns(when)
    rows = _intervals(frame, layout, frame[response_time], {response_time, *later})
    return SmartData(rows, layout)


def read_outcomes(
    data: Any,
    outcome: str,
    roles: Layout,
    id: str | None,
    responded: str | None,
    refused: Any,
    covariates: Covariates,
    formulas: Sequence[str | None],
) -> SmartData:
    """Subjects with an outcome, as rows in which each stage lasts one unit of time."""
    fields = {"outcome": Field(outcome, "number")}
    fields |= {} if responded is None else {"responded": Field(responded, "flag")}
    loaded, layout = _read(data, roles, id, refused, fields, covariates, formulas)
    if outcome in covariates.names:
        raise DesignError(f"The outcome {outcome!r} cannot also be a covariate.")
    frame = loaded.frame
    if responded is not None:
        second_stage = (name for name in (layout.second, layout.refused) if name is not None)
        frame = frame.with_columns(pl.when(responded).then(name) for name in second_stage)
    frame = enforce(
        outcomes_contract(layout, outcome, covariates, responded),
        frame,
        source=loaded.source,
        error=DataError,
        row_numbers=loaded.rows,
        fused=True,
    )
    responds = frame[layout.second].is_not_null()
    if layout.refused is not None:
        responds |= frame[layout.refused].fill_null(False)
    if responded is not None:
        _warn_of_unread_treatments(loaded.frame[layout.second], responds)
    elif layout.response is None and responds.all():
        _warn_of_no_non_responders(frame[layout.second])
    stop, status = (unused_name(name, frame.columns) for name in ("stop", "status"))
    frame = frame.with_columns(pl.lit(2.0).alias(stop), pl.lit(CENSORED, pl.Int64).alias(status))
    layout = replace(layout, stop=stop, status=status)
    when = pl.select(pl.when(responds).then(1.0)).to_series()
    return SmartData(_intervals(frame, layout, when), layout)


def _read(
    data: Any,
    roles: Layout,
    id: str | None,
    refused: Any,
    fields: dict[str, Field],
    covariates: Covariates,
    formulas: Sequence[str | None] = (),
    others: bool = False,
) -> tuple[LoadedTable, Layout]:
    """`fields` are the columns that a layout has no place for, by the argument that names them."""
    if isinstance(data, SmartData):
        raise DesignError(
            "data must have a row per subject, but a SmartData holds start/stop rows. Give the "
            "frame or the path itself, without read_subjects."
        )
    opened = open_table(data)
    named = find_column(opened, _ID) if id is None else id
    layout = with_refusal(
        replace(roles, id="id" if named is None else named), refused, opened.names
    )
    kinds = column_kinds(layout, ("id", "first", "second", "response", "refused"))
    for argument, field in fields.items():
        if arguments.label(argument, field.name) in kinds:
            raise DesignError(
                f"{argument} names the column {field.name!r}, which has another role."
            )
        kinds[field.name] = field.kind
    wanted = [Field(name, kind) for name, kind in kinds.items() if named or name != "id"]
    loaded = read_columns(opened, data, wanted, layout, refused, covariates, formulas, others)
    if named is None:
        loaded = replace(loaded, frame=loaded.frame.with_columns(id=loaded.rows.cast(pl.Int64)))
    return loaded, replace(layout, start=unused_name("start", loaded.frame.columns))


def _intervals(
    frame: pl.DataFrame, layout: Layout, response_time: pl.Series, later: Collection[str] = ()
) -> pl.DataFrame:
    """A row until the response, in which the `later` columns are not yet known, and one after."""
    responds, end = response_time.is_not_null(), frame[layout.stop].to_numpy()
    # A response on the last day comes an instant before its end, which leaves that time exact.
    change = pl.Series(np.fmin(response_time.to_numpy(), np.nextafter(end, 0)))
    frame = frame.with_columns(_with_level_for_unknown(frame[name]) for name in later)
    before = frame.with_columns(
        pl.lit(0.0).alias(layout.start),
        pl.when(responds).then(change).otherwise(layout.stop).alias(layout.stop),
        pl.when(responds).then(layout.response_code).otherwise(layout.status).alias(layout.status),
        *(_unknown(frame[name]) for name in later),
    )
    after = frame.with_columns(change.alias(layout.start)).filter(responds)
    leading = [layout.id, layout.start, layout.stop, layout.status]
    rest = [name for name in frame.columns if name not in leading]
    return (
        pl.concat([before, after])
        .select(*map(pl.col, leading + rest))
        .sort(layout.id, layout.start)
    )


def _with_level_for_unknown(values: pl.Series) -> pl.Series:
    return values if _is_number(values) else values.cast(pl.String)


def _unknown(values: pl.Series) -> pl.Expr:
    return pl.lit(0 if _is_number(values) else "(none yet)").cast(values.dtype).alias(values.name)


def _is_number(values: pl.Series) -> bool:
    return values.dtype.is_numeric() or values.dtype == pl.Boolean


def _placeholders(second: pl.Series) -> list[str]:
    labels = second.drop_nulls().unique().sort().cast(pl.String)
    return [label for label in labels if label.lower() in _PLACEHOLDERS]


def _warn_of_no_non_responders(second: pl.Series) -> None:
    remedy = "name the yes/no column of who was due for the second randomisation with responded="
    if (found := _placeholders(second)) and second.drop_nulls().n_unique() > 2:
        warn(
            f"Everyone has a second treatment, so {found[0]!r} in {second.name!r} is read as one. "
            f"If it means not randomised again, leave it blank or {remedy}."
        )
    elif second.null_count():
        warn(
            f"refused marks all {second.null_count():,} subjects without a second treatment, so "
            f"nobody counts as a non-responder. To say who does, or that none do, {remedy}."
        )


def _warn_of_unread_treatments(second: pl.Series, responds: pl.Series) -> None:
    """Non-responders with a choice of treatments of their own were randomised too."""
    given = second.filter(responds).drop_nulls().unique()
    own = second.filter(~responds & ~second.is_in(given.implode())).drop_nulls().unique().sort()
    if len(own) - len(_placeholders(own)) > 0 and len(own) > 1:
        warn(
            f"Non-responders have {some(own)} in {second.name!r}, which is not read for them. If "
            "they were randomised again, count them as responders, with the time of that "
            "randomisation if there are times, and tell the groups apart with response=."
        )


def _warn_of_many_late(response: pl.Series, end: pl.Series, second: pl.Series) -> None:
    """A time for everyone, or one code such as 999, is a way to mark non-responders."""
    treated = response.is_not_null() & second.is_not_null()
    late = response.filter(treated & (response > end))
    if response.null_count() and late.n_unique() >= _MANY_LATE and 5 * len(late) > treated.sum():
        warn(
            f"{len(late):,} of {treated.sum():,} subjects with a second treatment responded after "
            f"their follow-up, and count as non-responders. Do {response.name!r} and {end.name!r} "
            "have the same unit, and both start at the first randomisation?"
        )
