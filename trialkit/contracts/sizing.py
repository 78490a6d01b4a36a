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
    _number("n_patients", "The patients in both arms, with any who drop out."),
)

COUNT_SIZE = _looks(
    "count_size",
    "counts of events",
    "rate_ratio",
    "an observed rate ratio",
    _number("n_patients", "The patients in both arms whose follow-up is over."),
)

SINGLE_ARM_SIZE = Contract(
    "single_arm_size",
    "One row for each exact design of a single-arm trial of responses.",
    (
        Column("design", pl.String, "optimal, minimax or one_stage."),
        Column(
            "r1", pl.Int64, "Stop after the first stage with this many responses or fewer.", True
        ),
        Column("n1", pl.Int64, "The patients of the first stage.", True),
        Column("r", pl.Int64, "Reject the null with more responses than this in all."),
        Column("n", pl.Int64, "The evaluable patients in all."),
        _number("expected_n", "Their mean number under the null."),
        _number("p_early_stop", "The chance of stopping after the first stage, under the null."),
        _number("level", "The exact chance of rejecting under the null."),
        _number("power_reached", "The exact chance of rejecting at the hoped-for rate."),
        Column("n_enrolled", pl.Int64, "The patients to enrol, with any who are not evaluable."),
    ),
    (Rule("bound_is_below_size", pl.col("r") < pl.col("n"), "Some outcome rejects the null."),),
    key="design",
    strict=True,
)

SINGLE_ARM_RESULT = Contract(
    "single_arm_result",
    "A single-arm trial's one row of results, which allow for its stages.",
    (
        Column("design", pl.String, "The design that was run."),
        Column("stage", pl.Int64, "The stage after which it ended."),
        Column("responses", pl.Int64, "The responses in all."),
        Column("n_patients", pl.Int64, "The evaluable patients in all."),
        _number("estimate", "The unbiased estimate of the rate with the least variance."),
        _number("lower", "The exact interval's lower limit, by the stage-wise ordering."),
        _number("upper", "Its upper limit."),
        _number("level", "That interval's two-sided confidence level."),
        _number("p", "The one-sided p-value, by the same ordering."),
        Column("rejected", pl.Boolean, "Whether the null is rejected."),
    ),
    (Rule("limits_are_in_order", pl.col("lower") <= pl.col("upper"), "lower is not above upper."),),
    strict=True,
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

PUBLISHED = (
    SURVIVAL_SIZE,
    PATIENT_SIZE,
    COUNT_SIZE,
    SIZE_SUMMARY,
    SINGLE_ARM_SIZE,
    SINGLE_ARM_RESULT,
    SEARCH,
)
