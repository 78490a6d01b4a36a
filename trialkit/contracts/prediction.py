"""The tables of a prediction of events."""

from __future__ import annotations

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule

_EXPECTED = (
    Column("events", pl.Int64, "The count to reach, with the events so far."),
    Column(
        "days",
        pl.Float64,
        "From the cut-off until that count is expected; in the data's own unit if they have no "
        "dates. It is 0 or less for a count that is reached, and null for one that never will be.",
        nullable=True,
    ),
    Column("date", None, "That date, or the calendar time if the data have none.", nullable=True),
)

EVENT_PREDICTION = Contract(
    "event_prediction",
    "When a running trial will reach each count of events.",
    (
        *_EXPECTED,
        Column("lower", None, "The prediction interval's first date or time.", nullable=True),
        Column("upper", None, "Its last; null if the count may never come.", nullable=True),
    ),
    (
        Rule(
            "interval_holds_date",
            (pl.col("lower") <= pl.col("date")) & (pl.col("date") <= pl.col("upper")),
            "The date lies within its interval.",
        ),
    ),
    key="events",
    strict=True,
)

PREDICTION_MODELS = Contract(
    "prediction_models",
    "What each model alone predicts for each count of events.",
    (
        Column("model", pl.String, "exponential, weibull or piecewise."),
        Column("weight", pl.Float64, "Its Akaike weight; the three sum to 1."),
        Column("aic", pl.Float64, "Akaike's information criterion; lower is a better fit."),
        *_EXPECTED,
    ),
    (Rule("weight_is_a_share", pl.col("weight").is_between(0, 1), "A weight is from 0 to 1."),),
    strict=True,
)

PUBLISHED = (EVENT_PREDICTION, PREDICTION_MODELS)
