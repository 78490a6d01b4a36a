"""The tables of a trial's size, by formula and by search."""

from __future__ import annotations

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule


def _number(name: str, description: str, *, nullable: bool = False) -> Column:
    return Column(name, pl.Float64, description, nullable=nullable)


def _looks(name: str, outcome: str, effect: str, meaning: str, *sizes: Column) -> Contract:
    chances = ["p_efficacy", "p_futility", "p_efficacy_null", "p_futility_null"]
    return Contract(
        name,
        f"One row a look of a trial sized for {outcome}. Nothing is rounded.",
        (
            Column("look", pl.Int64, "The look's number, from 1."),
            _number("fraction", "Its share of the information at the last look."),
            *sizes,
            _number("alpha_spent", "The one-sided alpha spent by this look."),
            _number("efficacy_z", "Reject at or above this z; positive is benefit. May be inf."),
            _number("efficacy_p", "The same boundary as a one-sided p-value."),
            _number(f"efficacy_{effect}", f"The same as {meaning}, if any is.", nullable=True),
            _number("futility_z", "Stop below this z. Null at the last look.", nullable=True),
            _number(f"futility_{effect}", f"The same as {meaning}, if any is.", nullable=True),
            _number("p_efficacy", "The chance of rejecting at this look, under the effect."),
            _number("p_futility", "The chance of stopping early for futility, under the effect."),
            _number("p_efficacy_null", "As p_efficacy, with the effect at the margin."),
            _number("p_futility_null", "As p_futility, with the effect at the margin."),
        ),
        (
            Rule(
                "chances_are_probabilities",
                pl.all_horizontal(pl.col(each).is_between(0, 1) for each in chances),
                "A chance lies between 0 and 1.",
            ),
            Rule(
                "futility_below_efficacy",
                pl.col("futility_z") <= pl.col("efficacy_z"),
                "The futility boundary is not above the efficacy boundary.",
            ),
        ),
        key="look",
        strict=True,
    )


SURVIVAL_SIZE = _looks(
    "survival_size",
    "a time to event",
    "hazard_ratio",
    "an observed hazard ratio",
    _number("events", "The events in both arms."),
    _number("time", "When they are expected under the effect, from the start of enrolment."),
    _number("n_patients", "The patients enrolled by then."),
)

PATIENT_SIZE = _looks(
    "patient_size",
    "means or proportions",
    "difference",
    "an observed difference, treated less control",
    _number("n_patients", "The patients with an outcome, in both arms."),
)

SIZE_SUMMARY = Contract(
    "size_summary",
    "What a sized trial takes, at most and on average.",
    (
        Column("quantity", pl.String, "events, n_patients or duration."),
        _number("maximum", "At the last look, under the effect."),
        _number("expected", "At the look that ends the trial, on average under the effect."),
        _number(
            "expected_null",
            "The same with the effect at the margin. Null if the events may then never come.",
            nullable=True,
        ),
    ),
    key="quantity",
    strict=True,
)

SEARCH = Contract(
    "search",
    "One row for each simulation that tk.solve ran, in order.",
    (
        Column("stage", pl.String, "scan, slope, approach, estimate or confirm."),
        _number("value", "The value of the argument."),
        _number("mean", "The mean of the output."),
        _number("se", "Its Monte Carlo standard error."),
        Column("n", pl.Int64, "The number of trials."),
        Column("seed", pl.Int64, "The seed with which tk.simulate gives these trials again."),
    ),
    (Rule("error_is_not_negative", pl.col("se") >= 0, "A standard error is 0 or more."),),
    strict=True,
)

PUBLISHED = (SURVIVAL_SIZE, PATIENT_SIZE, SIZE_SUMMARY, SEARCH)
