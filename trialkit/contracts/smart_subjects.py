"""A two-stage randomised trial with a row per subject."""

from __future__ import annotations

import polars as pl

from trialkit.cautions import named
from trialkit.contracts.contract import Column, Contract, Rule
from trialkit.contracts.smart import (
    MARK_REFUSERS,
    RESPONDED,
    RESPONSE,
    Covariates,
    Layout,
    has_refused,
    refusal_column,
)


def _subject_columns(layout: Layout, second: str) -> list[Column]:
    columns = [
        Column(layout.id, None, "The subject."),
        Column(layout.first, None, "The first treatment."),
        Column(layout.second, None, second, nullable=True),
    ]
    if layout.response is not None:
        columns.append(Column(layout.response, None, "The type of response.", nullable=True))
    return columns + ([] if layout.refused is None else [refusal_column(layout.refused)])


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
    responds, refuses = response.is_not_null(), has_refused(layout)
    # Among non-responders who share a placeholder, a real treatment shows a lost response time.
    share = (~responds).sum().over(layout.second) / (~responds).sum()
    stands_out = (share < 0.05) & (share.max() > 0.95)
    blank = f"Leave it blank for non-responders, or give their flag as {RESPONDED}."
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
            "Correct the times, or count these as non-responders with "
            f"{named('late_response', 'ignore')}.",
        ),
        Rule(
            "second_treatment_given",
            ~(response <= end) | refuses | second.is_not_null(),
            "A responder has a second treatment.",
            MARK_REFUSERS,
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
    responds = pl.col(layout.second).is_not_null() | has_refused(layout)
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
            pl.col(outcome).is_finite().fill_null(False) | has_refused(layout),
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
                f"{MARK_REFUSERS} If it is non-responders who are randomised again, give the "
                f"column as {RESPONSE}.",
            )
        )
    elif layout.response is not None:
        rules.append(
            Rule(
                "second_treatment_given",
                responds | ~responds.any().over(layout.first, layout.response),
                "Within a first treatment and type of response, all are randomised again or none.",
                MARK_REFUSERS,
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


PUBLISHED = (
    subjects_contract(Layout(stop="time"), "response_time"),
    outcomes_contract(Layout(), "outcome", Covariates()),
)
