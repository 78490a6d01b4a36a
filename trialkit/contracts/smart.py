"""The follow-up of a two-stage randomised trial, as start/stop rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import polars as pl

from trialkit.cautions import in_python, named
from trialkit.contracts.contract import Column, Contract, Rule

CENSORED = 0
REFUSED, RESPONDED, RESPONSE = (
    named(n) + in_python("=") for n in ("refused", "responded", "response")
)
MARK_REFUSERS = f"If they declined the second randomisation, mark them with {REFUSED}."


@dataclass(frozen=True)
class Layout:
    """What one data set calls its columns, and the status that marks a response."""

    id: str = "id"
    start: str = "start"
    stop: str = "stop"
    status: str = "status"
    first: str = "A0"
    second: str = "A1"
    response: str | None = None
    response_code: int = 2
    refused: str | None = None


@dataclass(frozen=True)
class Covariates:
    """The further columns an analysis reads: on each row, or only after a response."""

    always: tuple[str, ...] = ()
    after_response: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.always + self.after_response))


@lru_cache(maxsize=64)
def start_stop_contract(
    layout: Layout, covariates: Covariates, is_sorted: bool = False
) -> Contract:
    """The contract under the user's own column names, so that errors speak of those.

    The rules compare neighbouring rows, so each sorts the table unless it `is_sorted` by subject,
    start and stop.
    """
    columns = _columns(layout)
    listed = {column.name for column in columns}
    columns += [
        Column(name, None, "A covariate.", nullable=True)
        for name in covariates.names
        if name not in listed
    ]
    rules = _follow_up_rules(layout) + _treatment_rules(layout)
    rules += _covariate_rules(layout, covariates)
    if not is_sorted:
        order = [layout.id, layout.start, layout.stop]
        rules = [replace(rule, holds=rule.holds.over(order_by=order)) for rule in rules]
    return Contract(
        "smart",
        "Follow-up in a two-stage randomised trial (SMART): one row per subject and interval "
        "(start, stop], in any order. Other columns are covariates, valid during the interval.",
        tuple(columns),
        tuple(rules),
        key=layout.id,
    )


def _columns(layout: Layout) -> list[Column]:
    columns = [
        Column(layout.id, None, "The subject.", label="Subject Identifier"),
        Column(
            layout.start,
            pl.Float64,
            "Start of the interval, as time since the first randomisation.",
            label="Start of Interval",
        ),
        Column(layout.stop, pl.Float64, "End of the interval.", label="End of Interval"),
        Column(
            layout.status,
            pl.Int64,
            f"What happened at the end: {CENSORED} nothing (censoring, on a subject's last row), "
            f"{layout.response_code} a response and second randomisation, "
            "any other code an event of that cause.",
            label="Status at End of Interval",
        ),
        Column(layout.first, None, "The first treatment.", label="First Treatment"),
        Column(
            layout.second,
            None,
            "The second treatment. Read only on the rows after a response.",
            nullable=True,
            label="Second Treatment",
        ),
    ]
    if layout.response is not None:
        meaning = "The type of response. Read only on the rows after a response."
        columns.append(Column(layout.response, None, meaning, nullable=True, label="Response Type"))
    if layout.refused is not None:
        columns.append(refusal_column(layout.refused))
    return columns


def _follow_up_rules(layout: Layout) -> list[Rule]:
    start, stop, status = map(pl.col, (layout.start, layout.stop, layout.status))
    responds = status == layout.response_code
    continues = _continues(layout)
    is_last = ~continues.shift(-1, fill_value=False)
    shows = (layout.start, layout.stop, layout.status)
    return [
        Rule(
            "start_before_stop",
            (start < stop) & stop.is_finite(),
            "An interval ends after it starts, at a finite time.",
            "Move an event on the day of a randomisation to half a day after it.",
        ),
        Rule(
            "starts_at_zero",
            continues | (start == 0),
            "A subject's first row starts at 0.",
            "Measure time from the first randomisation.",
            shows,
        ),
        Rule(
            "rows_join",
            ~continues | (start == stop.shift()),
            "A subject's rows join without gap or overlap.",
            "Start each row exactly where the one before it stops.",
            shows,
        ),
        Rule(
            "one_response",
            ~(responds & after_response(layout)),
            "A subject has at most one response.",
            "Keep the one that led to the second randomisation.",
            shows,
        ),
        Rule(
            "response_before_last_row",
            ~(responds & is_last),
            "A response is followed by a row of further follow-up.",
            "Add that row, or censor the subject at the response. "
            f"If this status means an event, set {named('response_code')}.",
            shows,
        ),
        Rule(
            "event_on_last_row",
            is_last | responds | (status == CENSORED),
            "An event ends a subject's follow-up.",
            f"Remove the later rows. If this status is a response, set {named('response_code')}.",
            shows,
        ),
    ]


def _treatment_rules(layout: Layout) -> list[Rule]:
    rules = [
        Rule(
            "first_treatment_constant",
            _unchanged(layout.first, _continues(layout)),
            "A subject has the same first treatment on each row.",
            shows=(layout.start, layout.first),
        )
    ]
    after = after_response(layout)
    randomised = after & ~has_refused(layout)
    if layout.refused is not None:
        rules.append(
            Rule(
                "refusal_constant",
                ~(after & after.shift()) | (has_refused(layout) == has_refused(layout).shift()),
                "A refusal is marked on each row after the response.",
                shows=(layout.start, layout.refused),
            )
        )
    for role, name in (("second treatment", layout.second), ("response type", layout.response)):
        if name is None:
            continue
        value, rule, shows = pl.col(name), role.replace(" ", "_"), (layout.start, name)
        read, fix = (randomised, MARK_REFUSERS) if name == layout.second else (after, "")
        rules += [
            Rule(
                f"{rule}_given",
                ~read | value.is_not_null(),
                f"A responder has a {role} on each row after the response.",
                fix,
                shows,
            ),
            Rule(
                f"{rule}_constant",
                _unchanged(name, read & read.shift()),
                f"The {role} does not change after the response.",
                shows=shows,
            ),
        ]
    return rules


def _covariate_rules(layout: Layout, covariates: Covariates) -> list[Rule]:
    rules = []
    for name in covariates.names:
        if name in (layout.second, layout.response):  # before a response these read as "none yet"
            continue
        given, where = pl.col(name).is_not_null(), "each row"
        if name not in covariates.always:
            given, where = given | ~after_response(layout), "each row after a response"
        rules.append(
            Rule(
                f"{name}_given",
                given,
                f"The covariate {name!r} has a value on {where}.",
                "Fill it in or leave the covariate out: no subject is dropped.",
                (layout.start, name),
            )
        )
    return rules


def _continues(layout: Layout) -> pl.Expr:
    return pl.col(layout.id).eq_missing(pl.col(layout.id).shift())


def after_response(layout: Layout) -> pl.Expr:
    responded = pl.col(layout.status).shift() == layout.response_code
    return pl.when(~_continues(layout)).then(False).when(responded).then(True).forward_fill()


def _unchanged(name: str, continues: pl.Expr) -> pl.Expr:
    return ~continues | (pl.col(name) == pl.col(name).shift())


def refusal_column(name: str) -> Column:
    meaning = "Whether the subject declined the second randomisation; blank is no."
    return Column(name, pl.Boolean, meaning, nullable=True, label="Refused Second Randomisation")


def has_refused(layout: Layout) -> pl.Expr:
    return pl.lit(False) if layout.refused is None else pl.col(layout.refused).fill_null(False)


START_STOP = start_stop_contract(Layout(), Covariates())
PUBLISHED = (START_STOP,)
