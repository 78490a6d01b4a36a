"""The headers and words that study teams use for each column of the patient table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import polars as pl

from trialkit.files import NO, YES, Field
from trialkit.files.dates import date_like
from trialkit.files.numbers import number_like
from trialkit.files.table import OpenTable, header_key

_PENDING = ("ongoing", "awaited", "awaiting", "in progress", "not yet", "tbd", "unknown", "?")
_UNEVALUABLE = (
    *("not evaluable", "non-evaluable", "non evaluable", "nonevaluable", "inevaluable", "ne"),
    *("withdrawn", "withdrew", "dropout", "dropped out", "replaced"),
)
OUTCOMES = {
    "yes": (*YES, "dlt"),
    "no": (*NO, "no dlt", "none"),
    "pending": _PENDING,
    "unevaluable": _UNEVALUABLE,
}
_ARRIVAL = (
    *("time_arrival", "arrival_time", "arrival_date", "arrival_day", "arrived"),
    # The DLT window opens with the first dose, so that goes before enrolment.
    *("first_dose", "first_dose_date", "date_of_first_dose", "treatment_start", "trtsdt"),
    *("dose_date", "c1d1", "c1d1_date", "cycle_1_day_1", "cycle_1_day_1_date"),
    *("treatment_start_date", "dosing_date", "start_date", "start"),
    *("enrolled", "enrolment", "enrollment"),
    *("enrolment_date", "enrollment_date", "date_enrolled", "date"),
)
_PATIENT = (
    *("patient_id", "patient_no", "patient_number", "subject", "subject_id", "subject_no"),
    *("subject_number", "usubjid", "subjid", "participant", "id", "pt"),
)
_RESPONSE = (
    *("responded", "responder", "best_response", "best_overall_response", "overall_response"),
    *("tumour_response", "tumor_response", "objective_response"),
)


def _recist(code: str, words: str, status: str) -> list[str]:
    forms = ("{0} {1}", "{1} {0}", "{1} ({0})", "{1}, {0}", "{1}-{0}")
    spelt = [form.format(status, each) for form in forms for each in (code, words)]
    return [status[0] + code, code + status[0], *spelt]


# The keys are listed in the error for a word that is not here.
_RESPONSES = {
    "yes": (*YES, "vgpr", "responder"),
    "no": (*NO, "none", "non-responder"),
    "pending": (*_PENDING, "not assessed", "not done"),
    "CR": ("complete response", "icr", *_recist("cr", "complete response", "confirmed")),
    "PR": ("partial response", "ipr", *_recist("pr", "partial response", "confirmed")),
    "uCR": _recist("cr", "complete response", "unconfirmed"),
    "uPR": _recist("pr", "partial response", "unconfirmed"),
    "SD": ("stable disease", "isd", "non-cr/non-pd"),
    "PD": ("progressive disease", "iupd", "icpd", *_recist("pd", "progression", "unconfirmed")),
    "NE": _UNEVALUABLE,
}
UNCONFIRMED = ("uCR", "uPR")
RESPONDED = dict.fromkeys(("CR", "PR", *UNCONFIRMED), "yes") | dict.fromkeys(
    ("SD", "PD", "NE"), "no"
)
_GROUPS = {
    "C": ("cohort", "escalation", "dose escalation", "dose-escalation", "main"),
    "B": ("backfill", "back-fill", "back fill", "backfilled", "bf"),
}
_ENTERED = ("entered", "date_entered", "entered_on", "outcome_entered", "dlt_entered")
_LATER_DOSE = (
    *("new_dose", "current_dose", "changed_dose", "reduced_dose", "escalated_dose"),
    *("dose_changed_to", "dose_reduced_to", "dose_escalated_to"),
)
# These date a DLT only if they hold dates: a number there could count from either origin.
_VAGUE = ("dlt_day", "when")


def dated_headers(event: str) -> tuple[str, ...]:
    """Headers under which even a number is a moment, not the time since arrival."""
    forms = ("{}_date", "date_{}", "date_of_{}", "{}_onset_date", "{}_on", "{}_at")
    return tuple(form.format(event) for form in forms)


def _when(event: str, also: Sequence[str] = ()) -> Field:
    since_arrival = (f"{event}_time", f"time_to_{event}", f"days_to_{event}", f"{event}_onset")
    aliases = (*dated_headers(event), *since_arrival, *also)
    return Field(f"time_{event}", "time", aliases=aliases, required=False)


@lru_cache(maxsize=1024)
def bare(header: str) -> str:
    """A header without its remarks, so that "Dose (mg)" is "dose" and "DLT?" is "dlt"."""
    return header_key(re.sub(r"\(.*?\)|\[.*?\]|[?#*:]", "", header))


def is_vague(header: str) -> bool:
    return bare(header) in map(bare, _VAGUE)


def holds_dates(table: OpenTable, header: str) -> bool:
    """Whether most of the filled cells are dates."""
    values = table.cells[header]
    if values.dtype == pl.String:
        words = _words(table, header)
        return bool(2 * date_like(words).sum() > len(words))
    return values.dtype in (pl.Date, pl.Datetime) and values.count() > 0


def _holds_times(table: OpenTable, header: str) -> bool:
    values = table.cells[header]
    if values.dtype != pl.String:
        return values.dtype.is_numeric() or values.dtype in (pl.Date, pl.Datetime, pl.Null)
    words = _words(table, header)
    return bool(2 * (date_like(words) | number_like(words)).sum() >= len(words))


def _words(table: OpenTable, header: str) -> pl.Series:
    text = table.cells[header].cast(pl.String).str.strip_chars()
    return text.replace(["", *table.options.missing], None).drop_nulls()


def _holds_groups(table: OpenTable, header: str) -> bool:
    if table.cells[header].dtype not in (pl.String, pl.Categorical, pl.Enum):
        return False
    known = [word.lower() for group, words in _GROUPS.items() for word in (group, *words)]
    words = _words(table, header).str.to_lowercase()
    # Cohorts lettered from A have a B and a C too.
    return table.cells.is_empty() or bool(
        2 * words.is_in(known).sum() > len(words) and "a" not in words
    )


def fields(backfill: bool, table: OpenTable) -> list[Field]:
    """The columns to look for. Headers with remarks are recognised too.

    What "cohort", "when" and "dlt_day" mean is settled by what they hold.
    """
    headers = table.names
    cohort_is_group = any(bare(each) == "cohort" and _holds_groups(table, each) for each in headers)
    dlt_dates = [each for each in headers if is_vague(each) and holds_dates(table, each)]
    plain = _plain_fields(backfill, cohort_is_group, dlt_dates)
    entered = [each for each in headers if bare(each) in map(bare, _ENTERED)]
    if all(_holds_times(table, each) for each in entered):  # and not a tick, or initials
        plain.append(Field("entered", "time", aliases=_ENTERED, required=False))
    return with_remarks(plain, headers)


def with_remarks(plain: Sequence[Field], headers: Sequence[str]) -> list[Field]:
    """The fields, with each header as an alias that is theirs but for a remark."""
    found = []
    for field in plain:
        aliases: list[str] = []
        for name in (field.name, *field.aliases):
            remarked = [each for each in headers if bare(each) == bare(name)]
            aliases += [name, *remarked] if len(remarked) == 1 else [name]
        found.append(replace(field, aliases=aliases))
    return found


def _plain_fields(backfill: bool, cohort_is_group: bool, dlt_dates: Sequence[str]) -> list[Field]:
    as_group, as_run = (["cohort"], []) if cohort_is_group else ([], ["cohort"])
    return [
        Field("patient", "id", aliases=_PATIENT),
        Field("dose", "label", aliases=("assigned_dose", "dose_mg", "dose_level")),
        Field(
            "group",
            "choice",
            aliases=("cohort_type", "patient_type", "type", *as_group),
            choices=_GROUPS,
            required=backfill,
        ),
        Field("arrival", "time", aliases=_ARRIVAL),
        Field("dlt", "choice", aliases=("dlt_status", "dlt_outcome", "dltfl"), choices=OUTCOMES),
        _when("dlt", dlt_dates),
        Field("response", "choice", aliases=_RESPONSE, choices=_RESPONSES, required=False),
        _when("response"),
        Field("later_dose", "label", aliases=_LATER_DOSE, required=False),
        Field("run", "text", aliases=(*as_run, "cohort_number", "cohort_no"), required=False),
        Field(
            "evaluable",
            "choice",
            aliases=("dlt_evaluable",),
            choices={"yes": YES, "no": NO, "pending": _PENDING, "unevaluable": _UNEVALUABLE},
            required=False,
        ),
    ]
