"""Contracts of what the functions `what`, `when` and `how` return.

Rules judge a function's output beside what it was given, which the engine joins on as columns
marked `(given)`.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule
from trialkit.contracts.simulation import (
    EARLIEST_SWITCH,
    ONE_ROW_PER_PATIENT,
    OPENING,
    PATIENT_ID,
    PLACEHOLDER_NOTE,
    PLACEHOLDERS,
    Measure,
)


def given(name: str) -> str:
    """The column that holds the value a function received."""
    return f"{name} (given)"


WAS_GIVEN = given("patient")
WAS_RETURNED = "patient (returned)"
# A time computed by another route than the engine's may fall short of the opening by rounding.
_ROUNDING = 1e-9

_WAS_GIVEN = Column(WAS_GIVEN, pl.Boolean, "Whether the function received this patient.")


def _among_input(name: str, who: str) -> Rule:
    fix = "Return only patients from the table that the function received."
    return Rule(name, pl.col(WAS_GIVEN), f"Each patient is {who}.", fix, shows=("patient_id",))


_AMONG_SWITCHERS = _among_input("patient_is_switcher", "one that `what` selected")

WHAT = Contract(
    "what",
    "Who switches, and to what. Patients left out do not switch.",
    (PATIENT_ID, Column("new_treatment", pl.String, "Any label; need not be an arm."), _WAS_GIVEN),
    (
        ONE_ROW_PER_PATIENT,
        _among_input("patient_is_eligible", "in the eligible pool"),
        Rule(
            "treatment_named",
            pl.col("new_treatment") != "",
            "new_treatment is not empty.",
            "Leave out the patients who do not switch.",
        ),
    ),
    key="patient_id",
)

WHEN = Contract(
    "when",
    "When each selected patient switches.",
    (
        PATIENT_ID,
        Column("switch_time", pl.Float64, "Time from enrolment; infinite for never."),
        Column(given(EARLIEST_SWITCH), pl.Float64, "The earliest time allowed.", nullable=True),
        _WAS_GIVEN,
        Column(WAS_RETURNED, pl.Boolean, "Whether the function returned this patient."),
    ),
    (
        ONE_ROW_PER_PATIENT,
        _AMONG_SWITCHERS,
        Rule(
            "every_switcher_timed",
            pl.col(WAS_RETURNED),
            "Each patient that `what` selected has a switch_time.",
            "Return all the rows, or leave the patient out in `what`.",
            shows=("patient_id",),
        ),
        Rule(
            "switch_not_before_opening",
            pl.col("switch_time") >= pl.col(given(EARLIEST_SWITCH)) - _ROUNDING,
            "No switch comes before enrolment or before crossover opens.",
            f"Use pl.max_horizontal(your_time, {EARLIEST_SWITCH!r}).",
        ),
    ),
    key="patient_id",
)

_GUARD = (
    "Keep the old value unless it lies after switch_time: pl.when(...).then(new).otherwise(old)."
)


@lru_cache(maxsize=64)
def how(
    outcomes: tuple[Measure, ...], inputs: tuple[tuple[str, Any], ...], returned: tuple[str, ...]
) -> Contract:
    """The contract of a `how` that received the (name, type) `inputs` and sent `returned` back."""
    editable = {outcome.name: outcome for outcome in outcomes if outcome.form.may_switch}
    columns = [PATIENT_ID, _WAS_GIVEN]
    rules = [ONE_ROW_PER_PATIENT, _AMONG_SWITCHERS]
    for name, dtype in inputs:
        if name == "patient_id":
            continue
        role = "May change after the switch." if name in editable else "Protected."
        columns.append(Column(name, dtype, role, nullable=True, required=False))
        if name in returned or name == "switch_time":
            was = f"{name} as the function received it."
            columns.append(Column(given(name), dtype, was, nullable=True))
        if name in returned:
            rules += _edit_rules(editable[name], dtype) if name in editable else [_protected(name)]
    description = f"New outcomes of switchers; rows and columns left out stay. {PLACEHOLDER_NOTE}"
    return Contract("how", description, tuple(columns), tuple(rules), key="patient_id", strict=True)


def _protected(name: str) -> Rule:
    return Rule(
        f"{name}_is_protected",
        pl.col(name).eq_missing(pl.col(given(name))) | ~pl.col(WAS_GIVEN),
        f"{name} is protected and does not change.",
        "Return only patient_id and the endpoints that change.",
        shows=(given(name), name),
    )


def _edit_rules(outcome: Measure, dtype: Any) -> Sequence[Rule]:
    name = outcome.name
    new, old, switch = pl.col(name), pl.col(given(name)), pl.col(given("switch_time"))
    unchanged = new.eq_missing(old)
    shows = (given("switch_time"), given(name), name)

    def rule(suffix: str, holds: pl.Expr, description: str, fix: str) -> Rule:
        return Rule(f"{name}_{suffix}", holds, description, fix, shows)

    if outcome.form.is_read_once:
        present = new.is_finite().fill_null(False) if dtype == pl.Float64 else new.is_not_null()
        return [
            rule(
                "is_a_value",
                unchanged | present,
                f"A changed {name} is not null, NaN or infinite.",
                "The engine applies dropout and censoring itself.",
            ),
            rule(
                "changes_only_after_switch",
                unchanged | (switch < outcome.at),
                f"{name} read at or before the switch does not change.",
                _GUARD,
            ),
        ]
    return [
        rule(
            "is_a_time",
            new.is_not_null() & new.is_not_nan() & (new >= 0),
            f"{name} is a time of 0 or more, not null or NaN.",
            "The engine applies dropout and censoring itself; an infinite time means never.",
        ),
        rule(
            "changes_only_after_switch",
            unchanged | (old > switch),
            f"{name} at or before the switch does not change.",
            _GUARD,
        ),
        rule(
            "stays_after_switch",
            unchanged | (new > switch),
            f"A changed {name} lies after the switch, never in the observed past.",
            "Build the new time as switch_time plus a positive time.",
        ),
    ]


_INPUTS = {
    "arm": pl.String,
    "enroll_time": pl.Float64,
    "dropout_time": pl.Float64,
    "TIME": pl.Float64,
    "TIME_event": pl.Int64,
    "READOUT": None,
    "READOUT_readout": pl.Float64,
    "BASE": None,
    "regimen_trajectory": pl.String,
    "n_switches": pl.Int64,
    OPENING: pl.Float64,
    EARLIEST_SWITCH: pl.Float64,
    "new_treatment": pl.String,
    "switch_time": pl.Float64,
}
PUBLISHED = (WHAT, WHEN, how(PLACEHOLDERS, tuple(_INPUTS.items()), ("arm", "TIME", "READOUT")))
