"""The headers and words that study teams use for each column of the patient table."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from trialkit.dose.checks import amount, spelling
from trialkit.files import NO, YES, Field
from trialkit.files.table import header_key

_PENDING = ("ongoing", "awaited", "awaiting", "in progress", "not yet", "tbd", "unknown", "?")
_UNEVALUABLE = (
    *("not evaluable", "non-evaluable", "non evaluable", "nonevaluable", "inevaluable", "ne"),
    *("withdrawn", "withdrew", "dropout", "dropped out", "replaced"),
)
_ARRIVAL = (
    *("time_arrival", "arrival_time", "arrival_date", "arrival_day", "arrived"),
    # The DLT window opens with the first dose, so that goes before enrolment.
    *("first_dose", "first_dose_date", "date_of_first_dose", "treatment_start", "trtsdt"),
    *("dose_date", "start_date", "start", "enrolled", "enrolment", "enrollment"),
    *("enrolment_date", "enrollment_date", "date_enrolled"),
)
_PATIENT = ("patient_id", "subject", "subject_id", "usubjid", "subjid", "participant", "id", "pt")


def dated_headers(event: str) -> tuple[str, ...]:
    """Headers under which even a number is a moment, not the time since arrival."""
    return (f"{event}_date", f"date_{event}", f"date_of_{event}", f"{event}_on", f"{event}_at")


def _when(event: str) -> Field:
    since_arrival = (f"{event}_time", f"time_to_{event}", f"days_to_{event}", f"{event}_onset")
    aliases = (*dated_headers(event), *since_arrival)
    return Field(f"time_{event}", "time", aliases=aliases, required=False)


def bare(header: str) -> str:
    """A header without its remarks, so that "Dose (mg)" is "dose" and "DLT?" is "dlt"."""
    return header_key(re.sub(r"\(.*?\)|\[.*?\]|[?#*:]", "", header))


def fields(backfill: bool, headers: Sequence[str] = ()) -> list[Field]:
    """The columns to look for. Among `headers`, those with remarks are recognised too."""
    found = []
    for field in _plain_fields(backfill):
        aliases: list[str] = []
        for name in (field.name, *field.aliases):
            remarked = [each for each in headers if bare(each) == bare(name)]
            aliases += [name, *remarked] if len(remarked) == 1 else [name]
        found.append(replace(field, aliases=aliases))
    return found


def _plain_fields(backfill: bool) -> list[Field]:
    groups = {
        "C": ("cohort", "escalation", "dose escalation", "dose-escalation", "main"),
        "B": ("backfill", "back-fill", "back fill", "backfilled", "bf"),
    }
    outcomes = {
        "yes": (*YES, "dlt"),
        "no": (*NO, "no dlt", "none"),
        "pending": _PENDING,
        "unevaluable": _UNEVALUABLE,
    }
    responses = {
        "yes": (*YES, "cr", "pr", "vgpr", "complete response", "partial response", "responder"),
        "no": (*NO, "sd", "pd", "stable disease", "progressive disease", "none", *_UNEVALUABLE),
        "pending": (*_PENDING, "not assessed", "not done"),
    }
    return [
        Field("patient", "id", aliases=_PATIENT),
        Field("dose", "label", aliases=("assigned_dose", "dose_mg", "dose_level")),
        Field(
            "group",
            "choice",
            aliases=("cohort_type", "patient_type", "type"),
            choices=groups,
            required=backfill,
        ),
        Field("arrival", "time", aliases=_ARRIVAL),
        Field("dlt", "choice", aliases=("dlt_status", "dlt_outcome", "dltfl"), choices=outcomes),
        _when("dlt"),
        Field(
            "response",
            "choice",
            aliases=("responded", "responder", "best_response"),
            choices=responses,
            required=False,
        ),
        _when("response"),
        Field("run", "text", aliases=("cohort", "cohort_number", "cohort_no"), required=False),
        Field(
            "evaluable",
            "choice",
            aliases=("dlt_evaluable",),
            choices={"yes": YES, "no": NO, "pending": _PENDING, "unevaluable": _UNEVALUABLE},
            required=False,
        ),
    ]


def level_of(doses: Sequence[Any], cell: Any) -> int | None:
    """The level of the dose that a cell names, if it names exactly one."""
    number, unit = amount(cell)
    for level, dose in enumerate(doses):
        if spelling(str(dose)) == spelling(str(cell)):
            return level
    # A bare number may name a dose such as "10 mg"; a number with a unit may name only 10.
    near = [
        level
        for level, (amount, its_unit) in enumerate(map(amount, doses))
        if number is not None
        and amount is not None
        and math.isclose(number, amount, rel_tol=1e-6)
        and (unit is None or its_unit in (None, unit))
    ]
    return near[0] if len(near) == 1 else None
