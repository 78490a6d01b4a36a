"""A real cluster trial's size and data, and what `analyse` makes of them."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule

_CELL = ("cluster", "period")
_OUTCOME, _TREATED, _PERIOD = pl.col("outcome"), pl.col("treated"), pl.col("period")
_WHOLE = _OUTCOME.round() == _OUTCOME

_PLACE = (
    Column("cluster", None, "The cluster's name or number, the same in all periods."),
    Column("period", pl.Int64, "The period, counted from 1."),
    Column("treated", pl.Int64, "1 if the cluster is treated in this period, and 0 under control."),
)
_SD = Column("sd", pl.Float64, "The standard deviation of the people's outcomes.", nullable=True)
_EXPOSURE = Column("exposure", pl.Float64, "The row's person-time, for a count.", required=False)
_POSITIVE_TIME = Rule(
    "exposure_is_positive",
    pl.col("exposure").is_finite() & (pl.col("exposure") > 0),
    "Person-time is above 0.",
    "Give the time itself, not its logarithm, and leave out rows with none.",
)
_FINITE = Rule("outcome_is_finite", _OUTCOME.is_finite(), "The outcome is finite.")
_ONE_ROW = Rule(
    "one_row_a_cluster_period",
    pl.len().over(_CELL) == 1,
    "Summaries have one row for each cluster-period.",
    "For patient rows, leave out size and sd.",
)


def _like_most(*group: str) -> pl.Expr:
    return (_TREATED.mean().over(group) > 0.5) == (_TREATED == 1)


PATIENTS = Contract(
    "cluster_patients",
    "For `plan.analyse`: one row per patient. Arguments name the columns.",
    (
        *_PLACE,
        Column("outcome", pl.Float64, "A measurement, 0 or 1, or a count, by family."),
        _EXPOSURE,
        Column("person", None, "In a cohort, who it is within the cluster.", required=False),
    ),
    (
        _FINITE,
        _POSITIVE_TIME,
        Rule(
            "one_row_a_person_and_period",
            pl.len().over(*_CELL, "person") == 1,
            "A member of a cohort has at most one row in each period.",
            shows=(*_CELL, "person"),
        ),
        Rule(
            "one_treatment_a_cluster_period",
            _like_most(*_CELL),
            "All in a cluster-period have the same treatment.",
            "Give the treatment as randomised, and each cluster a name of its own.",
            shows=(*_CELL, "treated"),
        ),
    ),
)

SUMMARIES = Contract(
    "cluster_summaries",
    "For `plan.analyse`: one row per cluster-period. Arguments name the columns.",
    (
        *_PLACE,
        Column("outcome", pl.Float64, "The mean. For counts, whole numbers are the total events."),
        Column("size", pl.Int64, "The number of people with an outcome."),
        replace(_SD, required=False),
        _EXPOSURE,
    ),
    (
        _FINITE,
        _POSITIVE_TIME,
        _ONE_ROW,
        Rule("size_is_positive", pl.col("size") > 0, "Each row has at least one person."),
        Rule(
            "sd_in_range",
            (pl.col("sd").is_finite() & (pl.col("sd") >= 0)).fill_null(pl.col("size") == 1),
            "Each row of two or more people has a finite sd that is not negative.",
        ),
    ),
)

_DESIGN_RULES = {
    "parallel": Rule(
        "cluster_keeps_its_arm",
        _like_most("cluster"),
        "In a parallel trial a cluster has one treatment throughout.",
        "Give new clusters names of their own.",
        shows=(*_CELL, "treated"),
    ),
    "stepped_wedge": Rule(
        "treatment_is_not_withdrawn",
        (_TREATED == 1) | (_PERIOD.filter(_TREATED == 1).min().over("cluster") >= _PERIOD),
        "In a stepped wedge a treated cluster never returns to control.",
        "Is treated coded the other way round?",
        shows=(*_CELL, "treated"),
    ),
}
_FAMILY_RULES = {  # by family, and whether the rows are summaries
    ("binomial", False): Rule(
        "outcome_is_0_or_1", _OUTCOME.is_in([0.0, 1.0]), "A binomial outcome is 0 or 1."
    ),
    ("poisson", False): Rule(
        "outcome_is_a_count", _WHOLE & (_OUTCOME >= 0), "A poisson outcome is 0, 1, 2, ..."
    ),
    ("binomial", True): Rule(
        "events_or_proportions",
        _OUTCOME.is_between(0, pl.when(_WHOLE.all()).then("size").otherwise(1)),
        "Binomial summaries are all events, from 0 to the size, or all proportions, from 0 to 1.",
    ),
    ("poisson", True): Rule("outcome_not_negative", _OUTCOME >= 0, "Events are not negative."),
}


@cache
def data_contract(design: str, family: str, summaries: bool) -> Contract:
    """`PATIENTS` or `SUMMARIES`, with the rules of this design and family."""
    base = SUMMARIES if summaries else PATIENTS
    added = (_DESIGN_RULES.get(design), _FAMILY_RULES.get((family, summaries)))
    return replace(base, rules=(*base.rules, *filter(None, added)))


CLUSTER_PERIODS = Contract(
    "cluster_periods",
    "`plan.analyse(...).cluster_periods`: one row per cluster-period.",
    (
        *_PLACE,
        Column("n", pl.Int64, "The number of people."),
        Column("mean", pl.Float64, "Their mean outcome, proportion or count."),
        _SD,
        replace(_EXPOSURE, description="Their total person-time, if it was given."),
    ),
    (_ONE_ROW,),
)

ANALYSIS = Contract(
    "cluster_analysis",
    "`plan.analyse(...).summary()`: one row.",
    (
        Column("stage", pl.String, "interim or final."),
        Column("decision", pl.String, "The interim's; at the end efficacy, harm or not rejected."),
        Column("clusters", pl.Int64, "Clusters in the data."),
        Column("people", pl.Int64, "People in the data."),
        Column("estimate", pl.Float64, "Treated against control, on the link scale."),
        Column("se", pl.Float64, "Its standard error."),
        Column("icc", pl.Float64, "The REML estimate; null for means without sd.", nullable=True),
        Column("z1", pl.Float64, "The statistic of stage 1, or its normal score."),
        Column("efficacy_boundary", pl.Float64, "The trial stops when abs(z1) exceeds it."),
        Column("conditional_power", pl.Float64, "As in `cluster_interim`."),
        Column(
            "conditional_power_if_overruled",
            pl.Float64,
            "At a futility stop, the conditional power if the trial goes on.",
            nullable=True,
        ),
        Column("z2_needed", pl.Float64, "As in `cluster_interim`.", nullable=True),
        Column("z2", pl.Float64, "The statistic of stage 2, or its normal score.", nullable=True),
        Column("z", pl.Float64, "w1 z1 + w2 z2; null at the interim.", nullable=True),
        Column("critical_value", pl.Float64, "The final test rejects when abs(z) exceeds it."),
        Column("rejected", pl.Boolean, "Whether the test has rejected, at either stage."),
    ),
    (Rule("se_is_positive", pl.col("se") > 0, "The standard error is positive."),),
)

RISK_DIFFERENCE = {
    "risk_difference": "For a binary outcome, the risk if treated less the risk under control.",
    "risk_difference_lower": "Its lower confidence limit.",
    "risk_difference_upper": "Its upper confidence limit.",
}
EFFECT = Contract(
    "cluster_effect",
    "`analyse(...).effect`: one row, for treated against control.",
    (
        Column("estimate", pl.Float64, "A difference in means, an odds ratio or a rate ratio."),
        Column("lower", pl.Float64, "Its lower confidence limit, at a level of 1 - alpha."),
        Column("upper", pl.Float64, "Its upper confidence limit."),
        Column("p", pl.Float64, "The two-sided p-value."),
        *(Column(name, pl.Float64, text, required=False) for name, text in RISK_DIFFERENCE.items()),
    ),
    (
        Rule(
            "estimate_within_limits",
            pl.col("estimate").is_between("lower", "upper"),
            "The estimate lies between its limits.",
        ),
        Rule("p_is_a_probability", pl.col("p").is_between(0, 1), "The p-value is from 0 to 1."),
    ),
)

SIZE = Contract(
    "cluster_size",
    "`cluster.size(...).summary()`: one row.",
    (
        Column("clusters", pl.Int64, "The clusters of all arms or sequences together."),
        Column("m", pl.Float64, "People in each cluster and period; their mean, with cv."),
        Column("periods", pl.Int64, "The number of periods."),
        Column("people", pl.Float64, "People in the whole trial."),
        Column("power", pl.Float64, "The chance of rejecting in the direction of delta."),
        Column("alpha", pl.Float64, "The two-sided type I error."),
        Column("design_effect", pl.Float64, "People, over those needed if randomised singly."),
    ),
    (Rule("power_is_a_probability", pl.col("power").is_between(0, 1), "Power is from 0 to 1."),),
)

PUBLISHED = (PATIENTS, SUMMARIES, CLUSTER_PERIODS, ANALYSIS, EFFECT, SIZE)
