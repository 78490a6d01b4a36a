"""The tables of dose finding."""

from __future__ import annotations

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule
from trialkit.contracts.dose_tables import (
    DOSE_BOUNDARIES,
    DOSE_DESIRABILITY,
    DOSE_PENDING_BOUNDARIES,
)

_DOSE = Column("dose", None, "The dose, as the design labels it.", label="Dose")
_GROUP = Column("group", pl.String, "C in a dose-escalation cohort, B for backfill.", label="Group")
_P_DLT = Column("p_dlt", pl.Float64, "True probability of a DLT within the window.")
_P_RESPONSE = Column("p_response", pl.Float64, "True probability of a response within the window.")
_KNOWN_GROUP = Rule("group_known", pl.col("group").is_in(["C", "B"]), "`group` is C or B.")
_PROBABILITIES = Rule(
    "probabilities",
    pl.col("p_dlt").is_between(0, 1) & pl.col("p_response").is_between(0, 1),
    "Probabilities lie from 0 to 1.",
)
_ONE_ROW_PER_DOSE = Rule("dose_unique", pl.col("dose").is_unique(), "Each dose has one row.")

_followed = pl.col("limit_time") - pl.col("time_arrival")
_window = _followed.filter(~pl.col("dlt")).max()  # null if everyone had a DLT
_rounding = 1e-9 * pl.col("limit_time").abs()
# Named doses are an Enum, whose physical value is the level.
_level = pl.col("dose").to_physical().cast(pl.Float64, strict=False)
_in_cohort = pl.col("group") == "C"

COHORT = Contract(
    "cohort",
    "The patients of a simulated dose-finding trial, in order of arrival.",
    (
        Column("run", pl.Int64, "The cohort that was current on arrival, from 1.", label="Cohort"),
        Column("patient", pl.Int64, "Order of enrolment, from 1.", label="Patient"),
        _GROUP,
        _DOSE,
        Column("time_arrival", pl.Float64, "Start of treatment; the first patient's is 0."),
        Column(
            "time_dlt",
            pl.Float64,
            "Time from arrival to a DLT. Beyond the window it is latent, and may be infinite.",
        ),
        Column("dlt", pl.Boolean, "A dose-limiting toxicity came within the window.", label="DLT"),
        Column("lag", pl.Float64, "Time since the previous patient was enrolled."),
        Column("limit_time", pl.Float64, "When the patient became evaluable."),
        Column("response", pl.Boolean, "A response came within the window.", label="Response"),
        Column(
            "time_response",
            pl.Float64,
            "Time from arrival to a response. Beyond the window it is latent, and may be infinite.",
        ),
    ),
    (
        _KNOWN_GROUP,
        Rule("patients_in_order", pl.col("patient").diff() > 0, "Patient numbers increase."),
        Rule(
            "runs_in_order",
            (pl.col("run") >= 1) & pl.col("run").diff().is_between(0, 1),
            "Runs start at 1 or later and rise one at a time.",
        ),
        Rule("arrivals_in_order", pl.col("time_arrival").diff() >= 0, "Arrivals never go back."),
        Rule(
            "lag_agrees",
            (pl.col("lag") - pl.col("time_arrival").diff()).abs() <= _rounding,
            "`lag` is the gap between two arrivals.",
            shows=("lag", "time_arrival"),
        ),
        Rule(
            "times_not_negative",
            pl.min_horizontal("time_arrival", "time_dlt", "time_response", "lag") >= 0,
            "No time is negative.",
        ),
        Rule(
            "dlt_agrees",
            pl.when("dlt")
            .then(pl.col("time_dlt") <= _window + _rounding.max())
            .otherwise(pl.col("time_dlt") > _followed.max() - _rounding.max()),
            "`dlt` is true just when `time_dlt` is within the window, the time for which patients "
            "without a DLT are followed.",
            shows=("dlt", "time_dlt", "time_arrival", "limit_time"),
        ),
        Rule(
            "limit_time_agrees",
            (_followed - pl.when("dlt").then("time_dlt").otherwise(_window)).abs()
            <= _rounding.max(),
            "`limit_time` is the arrival plus the earlier of `time_dlt` and the window.",
        ),
        Rule(
            "response_agrees",
            pl.when("response")
            .then(pl.col("time_response") <= _window + _rounding.max())
            .otherwise(pl.col("time_response") > _followed.max() - _rounding.max()),
            "`response` is true just when `time_response` is within the window.",
            shows=("response", "time_response"),
        ),
        Rule(
            "one_cohort_dose",
            ~_in_cohort | (pl.col("dose").filter(_in_cohort).n_unique().over("run") == 1),
            "The cohort patients of a run share one dose.",
        ),
        Rule(
            "backfill_below_cohort",
            _in_cohort
            | (
                _in_cohort.any().over("run")
                & (_level < _level.filter(_in_cohort).max().over("run"))
            ),
            "A backfill dose is below the dose of its run's cohort.",
        ),
    ),
    key="patient",
)

_STATE_CODES = {"open": 1, "closed": 0, "capped": 2, "inactive": -1, "eliminated": None}

DOSES_INFO = Contract(
    "doses_info",
    "The doses of a simulated dose-finding trial, as they stand at its end.",
    (
        _DOSE,
        _P_DLT,
        Column("shape_dlt", pl.Float64, "Weibull shape of the time to a DLT."),
        Column("scale_dlt", pl.Float64, "Weibull scale of the time to a DLT."),
        _P_RESPONSE,
        Column("shape_response", pl.Float64, "Weibull shape of the time to a response."),
        Column("scale_response", pl.Float64, "Weibull scale of the time to a response."),
        Column(
            "state",
            pl.String,
            "For backfill: open; closed (too toxic, or not below the cohort's dose); capped "
            "(`n_cap` reached); inactive (no response at or below it); or eliminated.",
        ),
        Column(
            "state_code",
            pl.Int64,
            "Open 1, closed 0, capped 2, inactive -1; null when eliminated.",
            nullable=True,
        ),
    ),
    (
        _ONE_ROW_PER_DOSE,
        _PROBABILITIES,
        Rule(
            "weibull_positive",
            pl.min_horizontal("shape_dlt", "scale_dlt", "shape_response", "scale_response") > 0,
            "Shapes and scales are positive; they are infinite at probabilities of 1 and 0.",
        ),
        Rule(
            "state_known",
            pl.col("state").is_in(list(_STATE_CODES))
            & pl.col("state_code").eq_missing(
                pl.col("state").replace_strict(_STATE_CODES, default=None, return_dtype=pl.Int64)
            ),
            "`state` is one of the five states, and `state_code` is its code.",
        ),
        Rule(
            "eliminated_upwards",
            (pl.col("state").shift() != "eliminated") | (pl.col("state") == "eliminated"),
            "Each dose above an eliminated one is eliminated.",
        ),
    ),
    key="dose",
)

_VERDICT_CODES = {"escalate": 1, "stay": 2, "de-escalate": 3, "eliminate": 4}

DECISIONS = Contract(
    "dose_decisions",
    "The log of a dose-finding trial: a row for each decision on the next cohort.",
    (
        Column("run", pl.Int64, "The cohort that had just been followed up."),
        Column("time", None, "When the decision was made: the next patient's arrival."),
        Column("dose", None, "That cohort's dose."),
        Column("n", pl.Int64, "Evaluable patients at that dose."),
        Column("dlt", pl.Int64, "Their DLTs."),
        Column("seen", pl.String, "DLTs/evaluable patients at each dose, from the lowest."),
        Column(
            "verdict",
            pl.String,
            "Eliminate if the decision eliminated a dose; otherwise what the dose's data say, or "
            "the pool's after a conflict.",
        ),
        Column("verdict_code", pl.Int64, "Escalate 1, stay 2, de-escalate 3, eliminate 4."),
        Column("conflict_dose", None, "The highest lower dose in conflict.", nullable=True),
        Column("pooled_n", pl.Int64, "Evaluable patients from there to `dose`.", nullable=True),
        Column("pooled_dlt", pl.Int64, "Their DLTs.", nullable=True),
        Column("eliminated_from", None, "The lowest dose eliminated so far.", nullable=True),
        Column("next_dose", None, "The dose for the next cohort, if any.", nullable=True),
        Column(
            "stop",
            pl.String,
            "Why the trial stops: safety, n_stop, size, futility or committee.",
            nullable=True,
        ),
        Column("reason", pl.String, "The decision and its grounds, in a sentence."),
    ),
    (
        Rule(
            "counts_possible",
            pl.col("dlt").is_between(0, "n") & pl.col("pooled_dlt").is_between("dlt", "pooled_n"),
            "DLTs do not outnumber patients, and a pool includes the dose.",
        ),
        Rule(
            "verdict_known",
            pl.col("verdict_code").eq_missing(
                pl.col("verdict").replace_strict(_VERDICT_CODES, default=None)
            ),
            "`verdict` is one of the four verdicts, and `verdict_code` is its code.",
        ),
        Rule(
            "pool_with_conflict",
            pl.col("conflict_dose").is_null() == pl.col("pooled_n").is_null(),
            "Data are pooled just when there is a conflict.",
        ),
        Rule(
            "next_dose_or_stop",
            (pl.col("next_dose").is_null() != pl.col("stop").is_null())
            & pl.col("stop").is_in(["safety", "n_stop", "size", "futility", "committee"]),
            "A decision gives either a next dose or one of the five reasons to stop.",
        ),
    ),
    key="run",
)

DOSE_PATIENTS = Contract(
    "dose_patients",
    "The patients of a real dose-finding trial, once `next_step` has read the study team's "
    "headers and spellings.",
    (
        Column("patient", None, "The patient's identifier."),
        _DOSE,
        _GROUP,
        Column("arrival", None, "Start of treatment: a number or a date."),
        Column(
            "dlt", pl.String, "Yes, no, pending or unevaluable; blank is pending.", nullable=True
        ),
        Column(
            "time_dlt",
            None,
            "The DLT's date, or the time from arrival to it. Reading refuses one before arrival.",
            nullable=True,
            required=False,
        ),
        Column("response", pl.String, "Yes, no or pending.", nullable=True, required=False),
        Column(
            "time_response",
            None,
            "Likewise for the response.",
            nullable=True,
            required=False,
        ),
        Column("run", None, "The patient's cohort.", nullable=True, required=False),
        Column(
            "entered",
            None,
            "When the DLT outcome was known: a date, or a number on the arrivals' clock.",
            nullable=True,
            required=False,
        ),
    ),
    (
        _KNOWN_GROUP,
        Rule(
            "patient_unique",
            pl.col("patient").cast(pl.String).str.strip_chars().str.to_lowercase().is_unique(),
            "Each patient has one row.",
            fix="Merge the rows, or correct the identifier. A change of dose needs a later date.",
        ),
        Rule(
            "dlt_known",
            pl.col("dlt").is_in(["yes", "no", "pending", "unevaluable"]),
            "`dlt` is yes, no, pending or unevaluable.",
        ),
    ),
    key="patient",
)

RULINGS = ("eliminate", "close_backfill", "reopen", "add_dose", "assign", "stop")
ADVICE = ("join", "backfill", "wait")  # these say what was advised, and bind nothing
ADVISER = "trialkit"  # as `made_by`, it marks advice, which cannot confirm itself

DOSE_RECORD = Contract(
    "dose_record",
    "The record of decisions in a real dose-finding trial: the `decisions` of `next_step`.",
    (
        Column("date", None, "From when it binds: a date or a number, as the arrivals are."),
        Column(
            "action",
            pl.String,
            "Eliminate (that dose and all above), close_backfill, reopen, add_dose, assign (the "
            "next cohort's dose) or stop. Join, backfill and wait only record the advice given.",
        ),
        Column(
            "dose",
            None,
            "The dose, as the design labels it. Blank closes or reopens backfill at each dose.",
            nullable=True,
            required=False,
        ),
        Column("reason", pl.String, "Why, in words.", nullable=True, required=False),
        Column(
            "made_by",
            pl.String,
            "Trialkit for advice that `record` wrote. Any other name, or none, is the committee.",
            nullable=True,
            required=False,
        ),
    ),
    (
        Rule(
            "action_known",
            pl.col("action").is_in([*RULINGS, *ADVICE]),
            "`action` is one of the six decisions, or one of the three kinds of advice.",
        ),
        Rule(
            "dose_named",
            pl.col("dose").is_not_null()
            | pl.col("action").is_in(["close_backfill", "reopen", "stop", "wait"]),
            "Eliminate, add_dose, assign, join and backfill name a dose.",
        ),
    ),
)


def _estimate(name: str, description: str) -> tuple[Column, Column]:
    error = Column(f"{name}_se", pl.Float64, "Its Monte Carlo standard error.", nullable=True)
    return Column(name, pl.Float64, description), error


DOSE_CHARACTERISTICS = Contract(
    "dose_characteristics",
    "Operating characteristics of a dose-finding design, by dose.",
    (
        _DOSE,
        _P_DLT,
        _P_RESPONSE,
        Column("true_mtd", pl.Boolean, "This dose is a true MTD."),
        Column("utility", pl.Float64, "True mean utility, from 0 to 100.", required=False),
        Column("best_dose", pl.Boolean, "This dose is a true best dose.", required=False),
        *_estimate("selected_pct", "Percentage of trials that select the dose."),
        *_estimate("patients", "Mean number of patients treated at it."),
        *_estimate("backfilled", "Mean number of those who are backfill."),
        *_estimate("dlts", "Mean number of DLTs."),
        *_estimate("responses", "Mean number of responses."),
        *_estimate("eliminated_pct", "Percentage of trials that end with the dose eliminated."),
    ),
    (
        _PROBABILITIES,
        Rule(
            "within_patients",
            pl.max_horizontal("backfilled", "dlts", "responses") <= pl.col("patients"),
            "Backfill, DLTs and responses do not outnumber the patients.",
        ),
        Rule(
            "never_selected_once_eliminated",
            pl.col("selected_pct") + pl.col("eliminated_pct") <= 100 + 1e-9,
            "No trial both selects and eliminates a dose.",
        ),
    ),
    key="dose",
)

PUBLISHED = (
    COHORT,
    DOSES_INFO,
    DECISIONS,
    DOSE_BOUNDARIES,
    DOSE_PENDING_BOUNDARIES,
    DOSE_DESIRABILITY,
    DOSE_PATIENTS,
    DOSE_RECORD,
    DOSE_CHARACTERISTICS,
)
