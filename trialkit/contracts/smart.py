"""The contracts of the tables of a two-stage randomised trial."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule

CENSORED = 0
_MARK_REFUSERS = "If they declined the second randomisation, mark them with refused=."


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
        columns.append(_refusal(layout.refused))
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
            ~(responds & _after_response(layout)),
            "A subject has at most one response.",
            "Keep the one that led to the second randomisation.",
            shows,
        ),
        Rule(
            "response_before_last_row",
            ~(responds & is_last),
            "A response is followed by a row of further follow-up.",
            "Add that row, or censor the subject at the response. "
            "If this status means an event, set response_code.",
            shows,
        ),
        Rule(
            "event_on_last_row",
            is_last | responds | (status == CENSORED),
            "An event ends a subject's follow-up.",
            "Remove the later rows. If this status means a response, set response_code.",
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
    after = _after_response(layout)
    randomised = after & ~_refuses(layout)
    if layout.refused is not None:
        rules.append(
            Rule(
                "refusal_constant",
                ~(after & after.shift()) | (_refuses(layout) == _refuses(layout).shift()),
                "A refusal is marked on each row after the response.",
                shows=(layout.start, layout.refused),
            )
        )
    for role, name in (("second treatment", layout.second), ("response type", layout.response)):
        if name is None:
            continue
        value, rule, shows = pl.col(name), role.replace(" ", "_"), (layout.start, name)
        read, fix = (randomised, _MARK_REFUSERS) if name == layout.second else (after, "")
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
            given, where = given | ~_after_response(layout), "each row after a response"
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


def _after_response(layout: Layout) -> pl.Expr:
    responded = pl.col(layout.status).shift() == layout.response_code
    return pl.when(~_continues(layout)).then(False).when(responded).then(True).forward_fill()


def _unchanged(name: str, continues: pl.Expr) -> pl.Expr:
    return ~continues | (pl.col(name) == pl.col(name).shift())


def _refusal(name: str) -> Column:
    meaning = "Whether the subject declined the second randomisation; blank is no."
    return Column(name, pl.Boolean, meaning, nullable=True, label="Refused Second Randomisation")


def _refuses(layout: Layout) -> pl.Expr:
    return pl.lit(False) if layout.refused is None else pl.col(layout.refused).fill_null(False)


def _subject_columns(layout: Layout, second: str) -> list[Column]:
    columns = [
        Column(layout.id, None, "The subject."),
        Column(layout.first, None, "The first treatment."),
        Column(layout.second, None, second, nullable=True),
    ]
    if layout.response is not None:
        columns.append(Column(layout.response, None, "The type of response.", nullable=True))
    return columns + ([] if layout.refused is None else [_refusal(layout.refused)])


def _subject_rules(layout: Layout, responds: pl.Expr) -> list[Rule]:
    rules = [
        Rule(
            "one_row_per_subject",
            pl.col(layout.id).is_unique(),
            "A subject has one row.",
            "Start/stop rows go to smart.read_data.",
        )
    ]
    if layout.response is not None:
        given = ~responds | pl.col(layout.response).is_not_null()
        rules.append(Rule("response_type_given", given, "A responder has a type of response."))
    return rules


def subjects_contract(layout: Layout, response_time: str, late_allowed: bool = False) -> Contract:
    """A row per subject, whose follow-up ends at `layout.stop`."""
    end, response, second = map(pl.col, (layout.stop, response_time, layout.second))
    responds, refuses = response.is_not_null(), _refuses(layout)
    # Among non-responders who share a placeholder, a real treatment shows a lost response time.
    share = (~responds).sum().over(layout.second) / (~responds).sum()
    stands_out = (share < 0.05) & (share.max() > 0.95)
    blank = "Leave it blank for those who did not respond, or name their flag with responded=."
    rules = [
        Rule(
            "time_positive",
            (end > 0) & end.is_finite(),
            "Follow-up ends at a finite time after the first randomisation.",
            "Move an event on the day of the randomisation to half a day after it.",
        ),
        Rule("status_not_negative", pl.col(layout.status) >= 0, "A status is 0 or more."),
        Rule("response_after_start", response > 0, "A response time is above 0.", blank),
        Rule(
            "response_time_not_filled_in",
            (response != end) | refuses | ~responds.all(),
            "The end of follow-up does not stand in for the response time of a non-responder.",
            blank,
        ),
        Rule(
            "response_within_follow_up",
            response <= end,
            "A response is not dated after the end of follow-up.",
            'Correct the times, or count these as non-responders with late_response="ignore" '
            "(--late-response ignore).",
        ),
        Rule(
            "second_treatment_given",
            ~(response <= end) | refuses | second.is_not_null(),
            "A responder has a second treatment.",
            _MARK_REFUSERS,
        ),
        Rule(
            "response_time_given",
            responds | second.is_null() | ((responds | second.is_not_null()).all() & ~stands_out),
            "A subject with a second treatment has a response time, unless all subjects without "
            "one have that column filled in.",
            "Give the time of the second randomisation, or leave the second treatment blank.",
        ),
    ]
    columns = [
        *_subject_columns(layout, "The second treatment. Read only for responders."),
        Column(
            response_time,
            pl.Float64,
            "Time from the first randomisation to the response and second randomisation; blank "
            "without one.",
            nullable=True,
        ),
        Column(
            layout.stop, pl.Float64, "Time from the first randomisation to the event or censoring."
        ),
        Column(layout.status, pl.Int64, "0 for censoring, and otherwise the cause of the event."),
    ]
    rules = [r for r in rules if not (late_allowed and r.name == "response_within_follow_up")]
    return Contract(
        "smart_subjects",
        "A two-stage randomised trial with a row per subject, for `smart.read_subjects`. Other "
        "columns are covariates.",
        tuple(columns),
        (*_subject_rules(layout, response <= end), *rules),
        key=layout.id,
    )


def outcomes_contract(
    layout: Layout, outcome: str, covariates: Covariates, responded: str | None = None
) -> Contract:
    """A row per subject, with an outcome that is known for all who follow some regime."""
    responds = pl.col(layout.second).is_not_null() | _refuses(layout)
    columns = _subject_columns(layout, "The second treatment; blank if not randomised again.")
    columns.append(
        Column(
            outcome, pl.Float64, "The outcome: a number, or 1 for yes and 0 for no.", nullable=True
        )
    )
    rules = [
        *_subject_rules(layout, responds),
        Rule(
            "outcome_given",
            pl.col(outcome).is_finite().fill_null(False) | _refuses(layout),
            "Each subject has a finite outcome, but for those who refused the second stage.",
            "Impute it, or remove these subjects yourself: none is dropped.",
        ),
    ]
    if responded is not None:
        meaning = "Whether the subject was due for the second randomisation."
        columns.append(Column(responded, pl.Boolean, meaning))
        rules.append(
            Rule(
                "second_treatment_given",
                responds | ~pl.col(responded),
                f"A subject with a yes in {responded!r} has a second treatment.",
                f"{_MARK_REFUSERS} If it is non-responders who are randomised again, give the "
                "column as response=.",
            )
        )
    elif layout.response is not None:
        rules.append(
            Rule(
                "second_treatment_given",
                responds | ~responds.any().over(layout.first, layout.response),
                "Within a first treatment and type of response, all are randomised again or none.",
                _MARK_REFUSERS,
            )
        )
    for name in covariates.names:
        if name not in (layout.second, layout.response):
            always = name in covariates.always
            rules.append(
                Rule(
                    f"{name}_given",
                    pl.col(name).is_not_null() | (False if always else ~responds),
                    f"The covariate {name!r} has a value for each subject"
                    + ("." if always else " who reached the second randomisation."),
                    "Fill it in or leave the covariate out: no subject is dropped.",
                    (name,),
                )
            )
    return Contract(
        "smart_outcomes",
        "A two-stage randomised trial with a continuous or binary outcome and a row per subject, "
        "for `smart.regime_mean`. Other columns are covariates.",
        tuple(columns),
        tuple(rules),
        key=layout.id,
    )


def _numbers(**meanings: str) -> tuple[Column, ...]:
    return tuple(Column(name, pl.Float64, text, nullable=True) for name, text in meanings.items())


_INTERVAL = _numbers(
    estimate="The estimate; null if the data do not determine it.",
    se="Its standard error.",
    lower="The lower confidence limit.",
    upper="The upper confidence limit.",
)
_ORDERED = Rule(
    "limits_enclose_estimate",
    pl.col("estimate").is_between("lower", "upper"),
    "The estimate lies between its limits.",
)
_PROBABILITY = Rule("p_is_probability", pl.col("p").is_between(0, 1), "p is from 0 to 1.")

ESTIMATES = Contract(
    "smart_estimates",
    "The table of `smart.regime_mean` and `smart.regime_risk`: a row per estimator and regime.",
    (
        Column(
            "estimator", pl.String, "simple, or augmented for the first, second or both stages."
        ),
        Column("first", None, "The regime's first treatment."),
        Column("second", pl.String, "Its second treatment for each response type, joined by |."),
        *_INTERVAL,
    ),
    (_ORDERED,),
    strict=True,
)
SURVIVAL_CONTRASTS = Contract(
    "smart_survival_contrasts",
    "Contrasts of the regimes' survival: a row per time and contrast.",
    (
        Column("time", pl.Float64, "The time since the first randomisation."),
        Column("contrast", pl.String, "The contrast's name or number."),
        *_INTERVAL,
        *_numbers(z="The estimate less its null value, in standard errors.", p="Two-sided."),
    ),
    (_ORDERED, _PROBABILITY),
    strict=True,
)
JOINT_TEST = Contract(
    "smart_joint_test",
    "The Wald test that all regimes have the same outcome.",
    (
        Column("time", pl.Float64, "For survival, the time that is compared.", required=False),
        *_numbers(statistic="Chi-squared; null if there is nothing to compare."),
        Column("df", pl.Int64, "Its degrees of freedom: the ways in which the regimes can differ."),
        *_numbers(p="The chance of a statistic as large if the regimes do not differ."),
    ),
    (_PROBABILITY,),
    strict=True,
)
START_STOP = start_stop_contract(Layout(), Covariates())
PUBLISHED = (
    START_STOP,
    subjects_contract(Layout(stop="time"), "response_time"),
    outcomes_contract(Layout(), "outcome", Covariates()),
    ESTIMATES,
    SURVIVAL_CONTRASTS,
    JOINT_TEST,
)
