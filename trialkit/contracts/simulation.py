"""Contracts of patient-level simulation: locked data and the tables of results."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule
from trialkit.contracts.measures import Measure, outcomes_in

# Stand-ins for a design's own endpoints in the published contracts.
PLACEHOLDERS = (Measure("TIME", "time"), Measure("READOUT", "readout"), Measure("BASE", "baseline"))
PLACEHOLDER_NOTE = (
    "TIME, READOUT and BASE stand for each time to event, readout and baseline of the design."
)

PATIENT_ID = Column("patient_id", pl.Int64, "The patient's number, from 1 in order of enrolment.")
ONE_ROW_PER_PATIENT = Rule(
    "one_row_per_patient",
    pl.col("patient_id").is_unique(),
    "No patient_id appears twice.",
    "Return one row per patient.",
)
OPENING = "earliest_crossover_calendar_time"
EARLIEST_SWITCH = "earliest_crossover_time_from_enrollment"
RESERVED_COLUMNS = frozenset(
    ("patient_id", "arm", "enroll_time", "dropout_time", "regimen_trajectory", "n_switches")
) | {
    OPENING,
    EARLIEST_SWITCH,
    "new_treatment",
    "switch_time",
    "replicate",
    "milestone",
    "milestone_time",
    "n_patients",
}

# A censored time is a difference, so adding the enrolment time back can be a rounding error over.
_ROUNDING = 1 + 1e-12


@lru_cache(maxsize=32)
def locked_data(
    outcomes: tuple[Measure, ...], lock_time: float | None = None, death: str | None = None
) -> Contract:
    """The contract of the data locked at `lock_time`. `death` names that endpoint, if any."""
    enrolled, dropout = pl.col("enroll_time"), pl.col("dropout_time")
    lock = float("inf") if lock_time is None else lock_time

    def in_followup(name: str) -> Rule:
        time = pl.col(name)
        holds = (time >= 0) & time.is_finite() & (enrolled + time <= lock * _ROUNDING)
        return Rule(
            f"{name}_in_followup",
            holds if name == "dropout_time" else holds & (time <= dropout),
            f"{name} lies between enrolment and both the lock and any dropout.",
        )

    columns = [
        PATIENT_ID,
        Column("arm", pl.String, "The randomised arm; switching never changes it."),
        Column("enroll_time", pl.Float64, "Calendar time of enrolment."),
        Column("dropout_time", pl.Float64, "Time to dropout; null until then.", nullable=True),
    ]
    rules = [
        ONE_ROW_PER_PATIENT,
        Rule("enrolled_by_lock", enrolled.is_between(0, lock), "Patients enrolled by the lock."),
        in_followup("dropout_time"),
    ]
    for outcome in outcomes:
        columns += outcome.form.columns(outcome)
        rules += outcome.form.rules(outcome, in_followup)
    if death is not None:
        rules += _after_death(outcomes, death)
    columns += [
        Column("regimen_trajectory", pl.String, "Treatments so far, as arm@0;new@time."),
        Column("n_switches", pl.Int64, "Switches of treatment so far."),
    ]
    segments = pl.col("regimen_trajectory").str.replace_all(r"(?s)\\.", "").str.count_matches(";")
    counted = pl.col("n_switches") == segments
    rules.append(Rule("switches_counted", counted, "n_switches agrees with the trajectory."))
    description = f"All that is known of each enrolled patient at a milestone. {PLACEHOLDER_NOTE}"
    return Contract(
        "locked_data", description, tuple(columns), tuple(rules), key="patient_id", strict=True
    )


def _after_death(outcomes: Sequence[Measure], death: str) -> list[Rule]:
    alive = pl.col(f"{death}_event") == 0
    others = (each for each in outcomes_in(outcomes) if each.name != death)
    times = [each.form.moment(each) for each in sorted(others, key=lambda m: not m.form.is_time)]
    stayed = pl.col("dropout_time").is_null()
    return [
        Rule("no_dropout_after_death", alive | stayed, "A patient seen to die did not drop out."),
        *(
            Rule(f"{name}_by_death", pl.col(name) <= pl.col(death), f"{name} is not after {death}.")
            for name in times
        ),
    ]


def pool_columns(outcomes: tuple[Measure, ...]) -> list[str]:
    """The columns that a switching rule's `what` receives."""
    return [*(column.name for column in locked_data(outcomes).columns), OPENING, EARLIEST_SWITCH]


def time_column(milestone: str) -> str:
    return f"milestone_time_<{milestone}>"


def count_column(milestone: str, counted: str) -> str:
    return f"n_events_<{milestone}>_<{counted}>"


_REPLICATE = Column("replicate", pl.Int64, "The trial's number, from 0; design.run replays it.")


def simulation_output(milestones: Sequence[str], endpoints: Sequence[str]) -> Contract:
    """The contract of `results.table`."""
    columns = [_REPLICATE]
    rules = [Rule("one_row_per_replicate", pl.col("replicate").is_unique(), "No trial repeats.")]
    for milestone in milestones:
        time, enrolled = time_column(milestone), count_column(milestone, "patient_id")
        counts = [count_column(milestone, endpoint) for endpoint in endpoints]
        columns += [
            Column(time, pl.Float64, "When the milestone fired; null if not.", nullable=True),
            *(
                Column(name, pl.Int64, "Events or readings, all arms.", nullable=True)
                for name in counts
            ),
            Column(enrolled, pl.Int64, "Patients enrolled, all arms.", nullable=True),
        ]
        within = pl.all_horizontal(pl.col(name).is_between(0, pl.col(enrolled)) for name in counts)
        timed = (pl.col(time) >= 0) & pl.col(time).is_finite()
        rules += [
            Rule(f"{milestone}_has_a_time", timed, "A milestone fires at a finite time."),
            Rule(f"{milestone}_counts", within, "No count exceeds the patients enrolled."),
        ]
    columns += [
        Column("stop_reason", pl.String, "The reason given to trial.stop.", nullable=True),
        Column(
            "error_message",
            pl.String,
            'Why the trial failed; present with on_error="record".',
            nullable=True,
            required=False,
        ),
    ]
    description = "One row per simulated trial, with a further column for each saved name."
    return Contract("simulation_output", description, tuple(columns), tuple(rules), key="replicate")


def events_by_arm(endpoints: Sequence[str]) -> Contract:
    """The contract of `results.events_by_arm`."""
    columns = (
        _REPLICATE,
        Column("milestone", pl.String, "A milestone that fired."),
        Column("arm", pl.String, "An arm that had joined by then, open or removed."),
        Column("n_patients", pl.Int64, "Patients enrolled."),
        *(Column(name, pl.Int64, "Events or readings of this endpoint.") for name in endpoints),
    )
    within = pl.all_horizontal(pl.col(e).is_between(0, pl.col("n_patients")) for e in endpoints)
    rules = (Rule("counts", within, "No count exceeds the patients enrolled."),)
    description = "Counts per simulated trial, milestone and arm."
    return Contract("events_by_arm", description, columns, rules, key="replicate", strict=True)


PUBLISHED = (
    locked_data(PLACEHOLDERS),
    simulation_output(["MILESTONE"], ["ENDPOINT"]),
    events_by_arm(["ENDPOINT"]),
)
