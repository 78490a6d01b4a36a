"""The decision tables of dose finding, as they go into a protocol."""

from __future__ import annotations

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule

DOSE_BOUNDARIES = Contract(
    "dose_boundaries",
    "The numbers of DLTs that decide in a dose-finding design. One that cannot be met is null.",
    (
        Column("n", pl.Int64, "Evaluable patients, at a dose or in a pool."),
        Column("escalate_max", pl.Int64, "Escalate with at most this many DLTs."),
        Column("deescalate_min", pl.Int64, "De-escalate with at least this many."),
        Column("eliminate_min", pl.Int64, "Eliminate with at least this many.", nullable=True),
        Column(
            "stop_min",
            pl.Int64,
            "With `extra_safe`, stop with at least this many at the lowest dose.",
            nullable=True,
            required=False,
        ),
    ),
    (
        Rule(
            "limits_in_order",
            (pl.col("escalate_max") < pl.col("deescalate_min"))
            & (pl.col("deescalate_min") <= pl.col("eliminate_min")),
            "Escalation ends before de-escalation begins, and elimination begins no sooner.",
        ),
    ),
    key="n",
)

DOSE_PENDING_BOUNDARIES = Contract(
    "dose_pending_boundaries",
    "What a dose's data say while some of its patients are still in their DLT window.",
    (
        Column("n", pl.Int64, "Patients treated at the dose, the pending included."),
        Column("dlt", pl.Int64, "Those who have had a DLT."),
        Column("pending", pl.Int64, "Those still in their window without one."),
        Column("decision", pl.String, "Escalate, stay, de-escalate, eliminate or wait."),
        Column(
            "escalate_from",
            pl.Float64,
            "Escalate instead from this total follow-up of the pending, in windows.",
            nullable=True,
        ),
        Column(
            "de_escalate_to",
            pl.Float64,
            "De-escalate instead up to this total follow-up.",
            nullable=True,
        ),
    ),
    (
        Rule(
            "counts_possible",
            pl.col("dlt") + pl.col("pending") <= pl.col("n"),
            "DLTs and pending patients do not outnumber the treated.",
        ),
        Rule(
            "only_stay_turns",
            pl.coalesce("escalate_from", "de_escalate_to").is_null()
            | (pl.col("decision") == "stay"),
            "Only a decision to stay depends on the follow-up.",
        ),
    ),
)

DOSE_DESIRABILITY = Contract(
    "dose_desirability",
    "How desirable a dose is in BOIN12, by its patients' outcomes.",
    (
        Column("n", pl.Int64, "Patients at the dose."),
        Column("dlt", pl.Int64, "Those who had a DLT."),
        Column("responses", pl.Int64, "Those who responded."),
        Column(
            "both", pl.Int64, "Those with both, if the utilities make it matter.", required=False
        ),
        Column("desirability", pl.Float64, "The chance that the utility passes the benchmark."),
        Column(
            "rank",
            pl.Float64,
            "Higher is better, and ties share the mean. Null if inadmissible.",
            nullable=True,
        ),
    ),
    (
        Rule(
            "counts_possible",
            pl.max_horizontal("dlt", "responses") <= pl.col("n"),
            "DLTs and responses do not outnumber the patients.",
        ),
        Rule("probability", pl.col("desirability").is_between(0, 1), "A chance lies from 0 to 1."),
    ),
)
