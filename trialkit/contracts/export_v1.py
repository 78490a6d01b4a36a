"""Version 1 of the exported datasets' contracts. Stored packages name it, so it never changes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule

DAYS_PER_UNIT = {"DAYS": 1.0, "WEEKS": 7.0, "MONTHS": 30.4375, "YEARS": 365.25}


def labelled(name: str, dtype: type[pl.DataType], label: str, description: str) -> Column:
    return Column(name, dtype, description, label=label)


def _nullable(column: Column) -> Column:
    return replace(column, nullable=True)


def optional(column: Column) -> Column:
    return replace(column, nullable=True, required=False)


def one_of(name: str, *values: str) -> Rule:
    holds = pl.col(name).is_in(values)
    return Rule(f"{name.lower()}_known", holds, f"{name} is one of {', '.join(values)}.")


def days_between(first: str, second: str) -> pl.Expr:
    return (pl.col(second) - pl.col(first)).dt.total_days()


def within_a_day(days: pl.Expr, time: str, unit: str) -> pl.Expr:
    """A date drops the time of day, so days between dates match an exact time only this well."""
    length = pl.col(unit).replace_strict(DAYS_PER_UNIT, default=None, return_dtype=pl.Float64)
    close = (days - pl.col(time) * length).abs() < 1 + 1e-6
    return close.fill_null(days.is_null() & pl.col(time).is_null())


_STUDYID = labelled("STUDYID", pl.String, "Study Identifier", "The study's name.")
_USUBJID = labelled("USUBJID", pl.String, "Unique Subject Identifier", "STUDYID, a dash, SUBJID.")
_TRTP = labelled("TRTP", pl.String, "Planned Treatment", "TRT01P of ADSL, whatever came later.")
_PARAM = labelled("PARAM", pl.String, "Parameter", "The endpoint's full name.")
_PARAMCD = labelled("PARAMCD", pl.String, "Parameter Code", "A unique code for PARAM.")
_ADY = labelled("ADY", pl.Int64, "Analysis Relative Day", "The day of ADT; enrolment is day 1.")
_ONE_STUDY = Rule("one_study", pl.col("STUDYID") == pl.col("STUDYID").first(), "One STUDYID.")
_PARAMETER_RULES = (
    _ONE_STUDY,
    Rule(
        "one_row_per_parameter",
        pl.col("PARAMCD").is_first_distinct().over("USUBJID"),
        "A subject has at most one row for a parameter.",
        shows=("PARAMCD",),
    ),
    Rule(
        "code_is_a_name",
        pl.col("PARAMCD").str.contains("^[A-Z][A-Z0-9_]{0,7}$"),
        "PARAMCD is up to 8 capitals, digits or underscores, and starts with a letter.",
    ),
    Rule(
        "one_code_per_parameter",
        (pl.col("PARAM").n_unique().over("PARAMCD") == 1)
        & (pl.col("PARAMCD").n_unique().over("PARAM") == 1),
        "PARAM and PARAMCD match one to one.",
    ),
)


def period_columns(period: int) -> tuple[Column, ...]:
    """ADSL's columns for one period of treatment."""
    xx = f"{period:02}"
    columns = (
        labelled(f"TRT{xx}P", pl.String, f"Planned Treatment for Period {xx}", "As assigned."),
        labelled(f"TRT{xx}A", pl.String, f"Actual Treatment for Period {xx}", "As received."),
    )
    start = labelled(f"TR{xx}SDT", pl.Date, f"Date of First Exposure in Period {xx}", "Its start.")
    end = labelled(
        f"TR{xx}EDT",
        pl.Date,
        f"Date of Last Exposure in Period {xx}",
        "The date of the next switch; missing if there was none.",
    )
    if period == 1:
        return (*columns, optional(start), optional(end))
    time = labelled(
        f"TR{xx}TIME",
        pl.Float64,
        f"Time to Start of Period {xx}",
        "The unrounded time from enrolment, in TIMEU.",
    )
    return tuple(map(optional, (*columns, start, end, time)))


def _period_rules(period: int) -> tuple[Rule, ...]:
    this, before = f"{period:02}", f"{period - 1:02}"
    given, time = pl.col(f"TRT{this}A").is_not_null(), pl.col(f"TR{this}TIME")
    earliest = 0 if period == 2 else pl.col(f"TR{before}TIME")
    in_order = pl.col(f"TRT{before}A").is_not_null() & (time >= earliest)
    start = pl.col(f"TR{this}SDT")
    return (
        Rule(
            f"period_{this}_follows",
            (given == time.is_not_null()) & (~given | in_order),
            f"Period {this} has a treatment and a time, and follows period {before}.",
        ),
        Rule(
            f"period_{this}_dated",
            within_a_day(days_between("TRTSDT", f"TR{this}SDT"), f"TR{this}TIME", "TIMEU")
            & start.eq_missing(pl.col(f"TR{before}EDT")),
            f"TR{this}SDT agrees with TR{this}TIME, and ends period {before}.",
        ),
        Rule(
            f"period_{this}_observed", start <= pl.col("DCUTDT"), "No switch is past the cut-off."
        ),
    )


def adsl(periods: int = 2, extra: Sequence[Column] = ()) -> Contract:
    """`extra` are the study's own baseline columns."""
    further = (
        labelled("TRT01PN", pl.Int64, "Planned Treatment for Period 01 (N)", "Dose level, from 1."),
        labelled("COHORT", pl.Int64, "Cohort", "The dose cohort open at enrolment, from 1."),
        labelled("BACKFFL", pl.String, "Backfill Flag", "Y if treated below that cohort's dose."),
        labelled("RESPTYPE", pl.String, "Response Type", "What led to the second randomisation."),
        labelled("ITTFL", pl.String, "Intent-To-Treat Population Flag", "Y if randomised."),
        labelled("RANDDT", pl.Date, "Date of Randomization", "The date of enrolment."),
        labelled(
            "TRTSDT", pl.Date, "Date of First Exposure to Treatment", "The date of enrolment."
        ),
        labelled("ENRLTIME", pl.Float64, "Time of Enrolment", "From the study's start, in TIMEU."),
        labelled("TIMEU", pl.String, "Unit of Time", "DAYS, WEEKS, MONTHS or YEARS."),
        labelled("EOSSTT", pl.String, "End of Study Status", "ONGOING, COMPLETED or DISCONTINUED."),
        labelled("EOSDT", pl.Date, "End of Study Date", "Missing while follow-up goes on."),
        labelled("DCSREAS", pl.String, "Reason for Discontinuation from Study", "If DISCONTINUED."),
        labelled("DCUTDT", pl.Date, "Data Cut-off Date", "The date of the lock."),
    )
    columns = (
        _STUDYID,
        _USUBJID,
        labelled("SUBJID", pl.String, "Subject Identifier for the Study", "The patient's id."),
        labelled("ARM", pl.String, "Description of Planned Arm", "The first treatment assigned."),
        *(column for period in range(1, periods + 1) for column in period_columns(period)),
        *map(optional, further),
        *extra,
    )
    status = pl.col("EOSSTT")
    rules = (
        _ONE_STUDY,
        Rule("one_row_per_subject", pl.col("USUBJID").is_unique(), "No USUBJID appears twice."),
        Rule("arm_is_planned", pl.col("ARM") == pl.col("TRT01P"), "ARM equals TRT01P."),
        Rule("enrolled_by_cutoff", pl.col("TRTSDT") <= pl.col("DCUTDT"), "TRTSDT is by DCUTDT."),
        one_of("TIMEU", *DAYS_PER_UNIT),
        one_of("BACKFFL", "Y", "N"),
        one_of("EOSSTT", "ONGOING", "COMPLETED", "DISCONTINUED"),
        Rule(
            "end_of_study",
            ((status == "ONGOING") == pl.col("EOSDT").is_null())
            & ((status == "DISCONTINUED") == pl.col("DCSREAS").is_not_null())
            & pl.col("EOSDT").is_between(pl.col("TRTSDT"), pl.col("DCUTDT")),
            "An end of study has a date up to the cut-off, and a discontinuation a reason.",
        ),
        *(rule for period in range(2, periods + 1) for rule in _period_rules(period)),
    )
    description = (
        "ADSL: one row per subject. Each switch of treatment starts a period (02, 03, ...), and "
        "each baseline adds a column."
    )
    return Contract("adsl", description, columns, rules, key="USUBJID", strict=True)


ADTTE = Contract(
    "adtte",
    "ADTTE: one row per subject and time-to-event endpoint.",
    (
        _STUDYID,
        _USUBJID,
        _TRTP,
        _PARAM,
        _PARAMCD,
        labelled("AVAL", pl.Float64, "Analysis Value", "Unrounded time to event or censoring."),
        optional(labelled("AVALU", pl.String, "Analysis Value Unit", "The unit of AVAL.")),
        optional(
            labelled("STARTDT", pl.Date, "Time-to-Event Origin Date for Subject", "TRTSDT of ADSL.")
        ),
        optional(labelled("ADT", pl.Date, "Analysis Date", "The date of the event or censoring.")),
        optional(_ADY),
        labelled("CNSR", pl.Int64, "Censor", "0 for an event; 1 or more if censored."),
        labelled("EVNTDESC", pl.String, "Event or Censoring Description", "The event, or why not."),
        optional(
            labelled("CNSDTDSC", pl.String, "Censor Date Description", "What ADT is, if censored.")
        ),
    ),
    (
        *_PARAMETER_RULES,
        Rule("time_is_valid", (pl.col("AVAL") >= 0) & pl.col("AVAL").is_finite(), "AVAL >= 0."),
        Rule("censor_is_flag", pl.col("CNSR") >= 0, "CNSR is a whole number from 0."),
        Rule(
            "censoring_explained",
            (pl.col("CNSR") > 0) == pl.col("CNSDTDSC").is_not_null(),
            "Censored rows, and only they, have CNSDTDSC.",
        ),
        one_of("AVALU", *DAYS_PER_UNIT),
        Rule(
            "dates_agree",
            within_a_day(days_between("STARTDT", "ADT"), "AVAL", "AVALU"),
            "ADT - STARTDT is AVAL, to within a day.",
        ),
        Rule(
            "day_agrees",
            pl.col("ADY") == days_between("STARTDT", "ADT") + 1,
            "ADY is ADT - STARTDT + 1.",
        ),
    ),
    key="USUBJID",
    strict=True,
)

_FINDING_COLUMNS = (
    _STUDYID,
    _USUBJID,
    _TRTP,
    _PARAM,
    _PARAMCD,
    _nullable(labelled("AVAL", pl.Float64, "Analysis Value", "A number; 1 or 0 for a flag.")),
    _nullable(labelled("AVALC", pl.String, "Analysis Value (C)", "A label; Y or N for a flag.")),
    labelled("ADT", pl.Date, "Analysis Date", "The date of the observation."),
    _ADY,
    labelled("ARELTM", pl.Float64, "Analysis Relative Time", "Unrounded time from enrolment."),
    labelled("ARELTMU", pl.String, "Analysis Relative Time Unit", "The unit of ARELTM."),
)
_FINDING_RULES = (
    *_PARAMETER_RULES,
    Rule(
        "has_a_value",
        pl.col("AVAL").is_not_null() | pl.col("AVALC").is_not_null(),
        "A row has AVAL or AVALC.",
    ),
    one_of("ARELTMU", *DAYS_PER_UNIT),
    Rule(
        "day_agrees",
        (pl.col("ARELTM") >= 0) & within_a_day(pl.col("ADY") - 1, "ARELTM", "ARELTMU"),
        "ADY - 1 is ARELTM, to within a day, and is not negative.",
    ),
)

ADEFF = Contract(
    "adeff",
    "ADEFF, in the basic data structure: one row per subject and readout that had been read.",
    _FINDING_COLUMNS,
    _FINDING_RULES,
    key="USUBJID",
    strict=True,
)

ADDLT = Contract(
    "addlt",
    "ADDLT, in the basic data structure: one row per subject, dated at the dose-limiting toxicity "
    "or else at the end of its window.",
    _FINDING_COLUMNS,
    (
        *_FINDING_RULES,
        Rule(
            "dlt_is_flag",
            pl.col("AVAL").eq_missing(
                pl.col("AVALC").replace_strict({"Y": 1.0, "N": 0.0}, default=-1.0)
            ),
            "AVALC is Y or N, and AVAL is 1 or 0 to match.",
        ),
    ),
    key="USUBJID",
    strict=True,
)


def adint(extra: Sequence[Column] = ()) -> Contract:
    """`extra` are the study's own covariates."""
    start, end = pl.col("ASTTIME"), pl.col("AENTIME")
    return Contract(
        "adint",
        "ADINT: the start/stop rows of a two-stage randomised trial, by subject and time. Each "
        "covariate adds a column.",
        (
            _STUDYID,
            _USUBJID,
            _TRTP,
            labelled("APERIOD", pl.Int64, "Period", "1 up to the response, 2 after it."),
            labelled("ASTTIME", pl.Float64, "Start of Interval", "Time from first randomisation."),
            labelled("AENTIME", pl.Float64, "End of Interval", "Time from first randomisation."),
            labelled("STATUS", pl.Int64, "Status at End of Interval", "As coded in the source."),
            *extra,
        ),
        (
            _ONE_STUDY,
            Rule("period_known", pl.col("APERIOD").is_between(1, 2), "APERIOD is 1 or 2."),
            Rule(
                "intervals_join",
                (start < end) & (start == end.shift(fill_value=0).over("USUBJID")),
                "A subject's intervals run from 0 without gap or overlap.",
            ),
        ),
        key="USUBJID",
        strict=True,
    )


ADSL_LINKS = Contract(
    "adsl_links",
    "Another dataset's rows, joined to ADSL by subject.",
    (Column("USUBJID", pl.String, "The subject."),),
    (
        Rule("subject_known", pl.col("TRT01P").is_not_null(), "Each subject is in ADSL."),
        Rule("same_treatment", pl.col("TRTP") == pl.col("TRT01P"), "TRTP is TRT01P of ADSL."),
        Rule(
            "same_origin",
            pl.col("ADY") == days_between("TRTSDT", "ADT") + 1,
            "Days count from TRTSDT of ADSL.",
        ),
        Rule("observed", pl.col("ADT") <= pl.col("DCUTDT"), "Nothing is past the cut-off."),
    ),
    key="USUBJID",
)

SUPERSEDED = (adsl(), ADTTE, ADEFF, ADDLT, adint())
