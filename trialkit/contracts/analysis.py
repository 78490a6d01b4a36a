"""The tables that analyses return, and the one that sequential tests take."""

from __future__ import annotations

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule

_ARM = Column("arm", pl.String, "The arm.")
_P_IS_A_PROBABILITY = Rule(
    "p_is_a_probability",
    pl.col("p").is_between(0, 1),
    "A p-value lies between 0 and 1.",
    fix="Give the one-sided p-value, not the z statistic.",
)


def _statistic(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description, nullable=True)


COMPARISON = Contract(
    "comparison",
    "One row for each arm against the control. What the data do not determine is null.",
    (
        _ARM,
        Column("control", pl.String, "The arm it is compared with."),
        _statistic("estimate", "The effect, arm against control. Null for rank tests."),
        _statistic(
            "se",
            "Its standard error; for a ratio, that of its logarithm; for a weighted log-rank test, "
            "that of the score.",
        ),
        _statistic("lower", "Lower limit of the two-sided confidence interval."),
        _statistic("upper", "Upper limit of the two-sided confidence interval."),
        _statistic("z", "The test statistic, with the sign of arm minus control, less any margin."),
        _statistic("p", "The p-value: one-sided, unless `alternative` says otherwise."),
        Column("info", pl.Int64, "Events, or patients with data, in the two arms."),
        Column("alternative", pl.String, "Only in a two-sided test: two-sided.", required=False),
    ),
    (
        _P_IS_A_PROBABILITY,
        Rule(
            "interval_holds_estimate",
            pl.col("estimate").is_between("lower", "upper"),
            "The estimate lies within its limits.",
        ),
        Rule(
            "statistics_are_finite",
            pl.all_horizontal(pl.col(name).is_finite() for name in ("estimate", "se", "z")),
            "An estimate, standard error or statistic is a finite number or null.",
        ),
    ),
    key="arm",
    strict=True,
)

KAPLAN_MEIER = Contract(
    "kaplan_meier",
    "Each arm's survival curve: a row at time 0, then one at each observed time.",
    (
        _ARM,
        Column("time", pl.Float64, "Time from enrolment."),
        Column("at_risk", pl.Int64, "Patients still followed just before this time."),
        Column("events", pl.Int64, "Events at this time."),
        Column("censored", pl.Int64, "Patients censored at this time."),
        Column("survival", pl.Float64, "Estimated survival from this time until the next row."),
        _statistic("se", "Greenwood's standard error."),
        _statistic("lower", "Lower pointwise limit, on the log-log scale."),
        _statistic("upper", "Upper pointwise limit, on the log-log scale."),
    ),
    (
        Rule(
            "survival_never_rises",
            pl.col("survival").diff().over("arm") <= 0,
            "Within an arm, survival never rises.",
        ),
    ),
    strict=True,
)

BOUNDARIES = Contract(
    "boundaries",
    "The efficacy boundary of a group sequential test, one row a look.",
    (
        Column("look", pl.Int64, "The look's number, from 1."),
        Column("info", pl.Float64, "Information observed by this look."),
        Column("fraction", pl.Float64, "That information as a share of the planned maximum."),
        Column("alpha_spent", pl.Float64, "Alpha spent up to and including this look."),
        Column("critical_z", pl.Float64, "The boundary; infinite if the look spends nothing."),
        Column("critical_p", pl.Float64, "The one-sided p-value at the boundary."),
    ),
    (
        Rule(
            "spending_never_falls",
            pl.col("alpha_spent").diff() >= 0,
            "Alpha spent never falls from one look to the next.",
        ),
    ),
)

LOOK_RESULTS = Contract(
    "look_results",
    "What sequential and graphical tests take: one row for each hypothesis and look.",
    (
        Column("hypothesis", pl.String, "The hypothesis. Graphs only.", required=False),
        Column("look", None, "The milestone's name or number. Graphs only.", required=False),
        _statistic("p", "The one-sided p-value; a null never rejects."),
        Column("info", pl.Float64, "Events or patients behind this p-value."),
        Column(
            "final",
            pl.Boolean,
            "True at the hypothesis's last look, which spends all remaining alpha.",
            nullable=True,
            required=False,
        ),
        *(
            Column(name, pl.Float64, description, nullable=True, required=False)
            for name, description in {
                "estimate": "As the analysis gave it. If null, `se` is that of a score.",
                "se": "As the analysis gave it. With `estimate`, it correlates the looks.",
                "z": "As the analysis gave it. It shows what kind of p-value `p` is.",
            }.items()
        ),
    ),
    (
        _P_IS_A_PROBABILITY,
        Rule(
            "info_is_a_count",
            (pl.col("info") >= 0) & pl.col("info").is_finite(),
            "Information is finite and not negative.",
        ),
    ),
)

PUBLISHED = (COMPARISON, KAPLAN_MEIER, BOUNDARIES, LOOK_RESULTS)
