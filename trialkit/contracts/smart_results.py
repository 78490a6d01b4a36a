"""The estimates and tests of a two-stage randomised trial."""

from __future__ import annotations

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule


def _numbers(**meanings: str) -> tuple[Column, ...]:
    return tuple(Column(name, pl.Float64, text, nullable=True) for name, text in meanings.items())


_INTERVAL = _numbers(
    estimate="The estimate; null if the data do not determine it.",
    se="Its standard error.",
    lower="The lower confidence limit.",
    upper="The upper confidence limit.",
)
_ORDERED = Rule(
    "limits_enclose_estimate",
    pl.col("estimate").is_between("lower", "upper"),
    "The estimate lies between its limits.",
)
_PROBABILITY = Rule("p_is_probability", pl.col("p").is_between(0, 1), "p is from 0 to 1.")

ESTIMATES = Contract(
    "smart_estimates",
    "The table of `smart.regime_mean` and `smart.regime_risk`: a row per estimator and regime.",
    (
        Column(
            "estimator", pl.String, "simple, or augmented for the first, second or both stages."
        ),
        Column("first", None, "The regime's first treatment."),
        Column("second", pl.String, "Its second treatment for each response type, joined by |."),
        *_INTERVAL,
    ),
    (_ORDERED,),
    strict=True,
)
SURVIVAL_CONTRASTS = Contract(
    "smart_survival_contrasts",
    "Contrasts of the regimes' survival: a row per time and contrast.",
    (
        Column("time", pl.Float64, "The time since the first randomisation."),
        Column("contrast", pl.String, "The contrast's name or number."),
        *_INTERVAL,
        *_numbers(z="The estimate less its null value, in standard errors.", p="Two-sided."),
    ),
    (_ORDERED, _PROBABILITY),
    strict=True,
)
JOINT_TEST = Contract(
    "smart_joint_test",
    "The Wald test that all regimes have the same outcome.",
    (
        Column("time", pl.Float64, "For survival, the time that is compared.", required=False),
        *_numbers(statistic="Chi-squared; null if there is nothing to compare."),
        Column("df", pl.Int64, "Its degrees of freedom: the ways in which the regimes can differ."),
        *_numbers(p="The chance of a statistic as large if the regimes do not differ."),
    ),
    (_PROBABILITY,),
    strict=True,
)
SIZE = Contract(
    "smart_size",
    "The summary of `smart.size` and `smart.size_by_simulation`.",
    (
        Column("aim", pl.String, "first, second, regimes or best."),
        Column("n_patients", pl.Int64, "All the patients of the first randomisation."),
        Column("power", pl.Float64, "The chance of rejecting, or of choosing the best regime."),
        *_numbers(
            power_se="Its Monte Carlo standard error; null for a formula.",
            alpha="The two-sided type I error; null where there is no test.",
        ),
    ),
    (Rule("power_is_probability", pl.col("power").is_between(0, 1), "Power is from 0 to 1."),),
    strict=True,
)
SCENARIO = Contract(
    "smart_scenario",
    "What the scenario of `smart.size_by_simulation` implies: a row per regime.",
    (
        Column("first", pl.String, "The regime's first treatment."),
        Column(
            "second", pl.String, "Its second; for responders, then non-responders, joined by |."
        ),
        Column("truth", pl.Float64, "Its survival at the time of the comparison, or its mean."),
    ),
    strict=True,
)
PUBLISHED = (ESTIMATES, SURVIVAL_CONTRASTS, JOINT_TEST, SIZE, SCENARIO)
