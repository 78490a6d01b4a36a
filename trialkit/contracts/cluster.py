"""The tables of two-stage adaptive cluster trials."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule

BUILDER_FIELDS = ("I1_eff", "I2_eff", "I_eff", "w1", "w2", "b1")
DEGREES_OF_FREEDOM = ("df_s1", "df_s2")
HEADLINE = (
    *("power", "type1_error", "w1", "critical_value", "efficacy_boundary"),
    *("p_efficacy", "p_futility", "p_continue", "expected_n", "max_n", "expected_cost", "max_cost"),
)
_BY_HYPOTHESIS = ("p_efficacy", "p_futility", "p_continue", "expected_n", "expected_cost")
SIMULATED = (
    *("power", "type1_error", "type1_error_binding"),
    *_BY_HYPOTHESIS,
    *(f"{name}_h0" for name in _BY_HYPOTHESIS),
)

# Each number's short label and its meaning.
_NUMBERS = {
    "I1_eff": ("Stage 1 information", "GLS information on the effect from stage-1 data alone."),
    "I2_eff": ("Stage 2 information", "What stage 2 adds; 0 means that there is no stage 2."),
    "I_eff": ("Total information", "GLS information on the effect from all data."),
    "w1": ("Stage 1 weight", "The weight of Z1 in Z = w1 Z1 + w2 Z2."),
    "w2": ("Stage 2 weight", "The weight of Z2."),
    "b1": ("Effect on the link scale", "The effect to detect, on the link scale."),
    "df_s1": ("Stage 1 degrees of freedom", "Degrees of freedom of the stage-1 t statistic."),
    "df_s2": ("Stage 2 degrees of freedom", "Degrees of freedom of the stage-2 t statistic."),
    "n_s1": ("People in stage 1", "People observed in stage 1."),
    "n_s2": ("People in stage 2", "People observed in stage 2."),
    "clusters_s1": ("Clusters in stage 1", "Clusters recruited for stage 1."),
    "clusters_s2": ("New clusters in stage 2", "Clusters recruited for stage 2."),
    "periods_s1": ("Periods in stage 1", "Periods of stage 1."),
    "periods_s2": ("Periods in stage 2", "Periods of stage 2."),
    "cost_s1": ("Stage 1 cost", "The cost of stage 1."),
    "cost": ("Stage 2 cost", "The cost of stage 2 that the rule weighs against power."),
    "total_cost": ("Total cost", "The cost of the whole trial."),
    "n": ("Total sample size", "People observed in the whole trial."),
    "z1_lower": ("Lower limit of z1", "Where the interval starts; -inf in the first row."),
    "z1_upper": ("Upper limit of z1", "Where the interval ends; inf in the last row."),
    "t_lower": ("Lower limit of t", "`z1_lower` as a t statistic, in a small-sample plan."),
    "t_upper": ("Upper limit of t", "`z1_upper` as a t statistic, in a small-sample plan."),
    "conditional_power_min": ("Least conditional power", "The least in the interval."),
    "conditional_power_max": ("Greatest conditional power", "The greatest in the interval."),
    "probability": ("Probability under delta", "The chance of this row under `delta`."),
    "probability_h0": ("Probability under no effect", "The chance of this row under no effect."),
    "power": ("Power", "The chance of rejecting in the direction of `delta`."),
    "type1_error": ("Type I error", "Two-sided, if every futility stop is overruled."),
    "type1_error_binding": ("Type I error, futility obeyed", "Two-sided, if the rule is obeyed."),
    "type1_error_estimated": (
        "Type I error, variances estimated",
        "What `type1_error` can rise to once variances are estimated, without `small_sample`.",
    ),
    "critical_value": ("Critical value", "c: the final test rejects when abs(Z) exceeds it."),
    "efficacy_boundary": ("Efficacy boundary", "c / w1: the trial stops when abs(z1) exceeds it."),
    "lambda": ("Price of cost", "λ: the conditional power that one unit of cost must buy."),
    "cost_cap": ("Cap on stage 2 cost", "The solved cap, with the method `cost_cap`."),
    "p_efficacy": ("Efficacy stop", "The chance of an efficacy stop in the direction of `delta`."),
    "p_futility": ("Futility stop", "The chance of any other stop at the interim."),
    "p_continue": ("Continuation", "The chance of a second stage."),
    "p_harm": ("Harm stop", "The part of `p_futility` that is past the opposite boundary."),
    "expected_n": ("Expected sample size", "The mean number of people."),
    "expected_cost": ("Expected cost", "The mean cost of the whole trial."),
    "min_n": ("Least sample size", "People in a trial that stops at the interim."),
    "max_n": ("Greatest sample size", "People in the largest trial that the rule can ask for."),
    "min_cost": ("Least cost", "The cost of a trial that stops at the interim."),
    "max_cost": ("Greatest cost", "The cost of the dearest trial that the rule can ask for."),
    "z1": ("Stage 1 statistic", "As observed; its normal score in a small-sample plan."),
    "conditional_power": ("Conditional power", "Given z1 and the decision, under `delta`."),
    "z2_needed": ("Z2 needed", "The Z2 beyond which the trial rejects in favour of `delta`."),
    "t_needed": ("Stage 2 t needed", "`z2_needed` as a t statistic, in a small-sample plan."),
    "fixed_power": ("Power of the fixed design", "The power of that design."),
    "fixed_n": ("Size of the fixed design", "Its number of people."),
    "fixed_cost": ("Cost of the fixed design", "Its cost."),
    "saving": ("Expected saving", "1 - `expected_cost` / `fixed_cost`, if reachable."),
    "max_cost_ratio": ("Worst-case cost ratio", "`max_cost` / `fixed_cost`, if reachable."),
    "n_stage1": ("People in stage 1", "People in stage 1: one number."),
    "n_stage2": ("People in stage 2", "People in stage 2, for each row of `opt_designs`."),
    "n_total_min": ("Least sample size", "One number, reported as `min_n`."),
    "n_total_max": ("Greatest sample size", "One number, reported as `max_n`."),
}


def _numbers(*names: str, required: bool = True, nullable: bool = False) -> tuple[Column, ...]:
    def column(name: str) -> Column:
        if name in _NUMBERS:
            label, description = _NUMBERS[name]
        elif name.endswith("_se"):
            label = f"SE: {column(name[:-3]).label}"
            description = f"The Monte Carlo standard error of `{name[:-3]}`."
        else:
            label, description = f"{_NUMBERS[name[:-3]][0]}, H0", f"`{name[:-3]}` under no effect."
        return Column(name, pl.Float64, description, nullable, required, label)

    return tuple(map(column, names))


def _close(left: pl.Expr, right: pl.Expr | float, tolerance: float) -> pl.Expr:
    return (left - right).abs() <= tolerance * left.abs()


def _chances(*names: str) -> Rule:
    within = pl.all_horizontal(pl.col(name).is_between(0, 1 + 1e-12) for name in names)
    return Rule("probabilities_in_range", within, "Each probability lies between 0 and 1.")


def _same_in_stage1(name: str) -> Rule:
    return Rule(
        f"{name}_same_for_stage_1",
        _close(pl.col(name), pl.col(name).first().over("stage1"), 1e-8),
        f"{name} is the same for all candidates of one stage 1.",
        "Compute it without the stage-2 parameters.",
        shows=(name,),
    )


def _amount(name: str) -> Rule:
    good = pl.col(name).is_finite() & (pl.col(name) >= 0)
    return Rule(f"{name}_in_range", good.fill_null(False), f"{name} is finite and not negative.")


_PLACE = (
    Column("stage1", pl.Int64, "The number of the stage 1 in its grid; added by trialkit."),
    Column("grid_row", pl.String, "The parameters of both stages; added by trialkit."),
)
_DECISION = Column(
    "decision",
    pl.String,
    "`continue`, or stop for `efficacy`, `futility` or `harm` (the opposite efficacy boundary).",
    label="Decision",
)
_KNOWN_DECISION = Rule(
    "decision_known",
    pl.col("decision").is_in(["efficacy", "harm", "futility", "continue"]),
    "The decision is one of the four.",
)
_REACHABLE = Column("reachable", pl.Boolean, "Whether the target power is met.", label="Reachable")
_SUM_TO_ONE = tuple(
    Rule(f"{name}_sums_to_1", _close(pl.col(name).sum(), 1, 1e-9), f"{name} sums to 1.")
    for name in ("probability", "probability_h0")
)
_OUTCOMES_SUM_TO_ONE = tuple(
    Rule(
        f"outcomes{suffix}_sum_to_1",
        _close(pl.sum_horizontal(f"{name}{suffix}" for name in _BY_HYPOTHESIS[:3]), 1, 1e-9),
        f"The chances of efficacy, futility and continuing sum to 1 under {hypothesis}.",
    )
    for suffix, hypothesis in (("", "delta"), ("_h0", "no effect"))
)
_USE_THE_HELPER = "efficient_score_decomposition gives consistent values."

_INFORMATION_RULES = (
    *(
        Rule(f"{name}_finite", ~pl.col(name).is_infinite(), f"{name} is finite.")
        for name in (*BUILDER_FIELDS, *DEGREES_OF_FREEDOM)
    ),
    Rule("I1_eff_positive", pl.col("I1_eff") > 0, "I1_eff is above 0.", "Check idx1 and X."),
    Rule("I2_eff_not_negative", pl.col("I2_eff") >= 0, "I2_eff is 0 or more.", _USE_THE_HELPER),
    Rule(
        "I_eff_is_the_sum",
        _close(pl.col("I_eff"), pl.col("I1_eff") + pl.col("I2_eff"), 1e-8),
        "I_eff is I1_eff + I2_eff.",
        _USE_THE_HELPER,
    ),
    *(
        Rule(
            f"w{stage}_is_the_root_share",
            (pl.col(f"w{stage}") - (pl.col(f"I{stage}_eff") / pl.col("I_eff")).sqrt()).abs()
            <= 1e-6,
            f"w{stage} is the square root of I{stage}_eff / I_eff.",
            _USE_THE_HELPER,
        )
        for stage in (1, 2)
    ),
    Rule("b1_not_zero", pl.col("b1") != 0, "b1 is not 0.", "Return the effect to detect."),
)
_INFORMATION = (
    *_numbers(*BUILDER_FIELDS),
    *_numbers(*DEGREES_OF_FREEDOM, required=False, nullable=True),
)

MODEL_BUILDER = Contract(
    "cluster_model_builder",
    "What a `model_builder` returns, one row per call. It may return other values too.",
    (*_PLACE, *_INFORMATION),
    (*_INFORMATION_RULES, *map(_same_in_stage1, ("I1_eff", "b1", "df_s1"))),
    key="grid_row",
)

_COSTS = ("cost_s1", "cost", "total_cost")
MODELS = Contract(
    "cluster_models",
    "`design.models()`: one row per candidate, after the parameters of both stages.",
    (
        *_INFORMATION,
        *_numbers("n_s1", "n_s2"),
        *_numbers("clusters_s1", "clusters_s2", "periods_s1", "periods_s2", required=False),
        *_numbers(*_COSTS),
    ),
    (*_INFORMATION_RULES, *map(_amount, ("n_s1", "n_s2", *_COSTS))),
)


@lru_cache(maxsize=64)
def candidates_contract(resources: tuple[str, ...]) -> Contract:
    """The rules of `MODELS` on amounts, for each of a design's own resources."""
    amounts = (*resources, *_COSTS)
    first = [name for name in amounts if name.endswith("_s1")]
    rules = (*map(_amount, amounts), *map(_same_in_stage1, first))
    return replace(MODELS, columns=_PLACE, rules=rules, key="grid_row")


SAMPLE_SIZE = Contract(
    "cluster_sample_size_fn",
    "What a `sample_size_fn` returns, set beside the rows that it was given.",
    (
        _DECISION,
        *_numbers("n_stage1", "n_stage2"),
        *_numbers("n_total_min", "n_total_max", required=False),
    ),
    (
        *map(_amount, ("n_stage1", "n_stage2")),
        Rule(
            "nobody_after_a_stop",
            (pl.col("decision") == "continue") | (pl.col("n_stage2") == 0),
            "n_stage2 is 0 where the trial stops.",
        ),
        Rule(
            "n_total_min_is_least",
            pl.col("n_total_min") <= pl.col("n_stage1") + pl.col("n_stage2"),
            "No trial is smaller than n_total_min.",
        ),
        Rule(
            "n_total_max_is_greatest",
            pl.col("n_total_max") >= pl.col("n_stage1") + pl.col("n_stage2"),
            "No trial is larger than n_total_max.",
        ),
    ),
)

RULES = Contract(
    "cluster_rules",
    "`plan.rules`: one row per interval of z1, with the stage-2 parameters (null at a stop).",
    (
        *_numbers("z1_lower", "z1_upper"),
        *_numbers("t_lower", "t_upper", required=False),
        _DECISION,
        *_numbers("conditional_power_min", "conditional_power_max", "n", "total_cost"),
        *_numbers("probability", "probability_h0"),
    ),
    (
        _KNOWN_DECISION,
        Rule(
            "intervals_cover_the_line",
            (pl.col("z1_lower") == pl.col("z1_upper").shift(1, fill_value=-float("inf")))
            & (pl.col("z1_lower") <= pl.col("z1_upper"))
            & (pl.col("z1_upper").last() == float("inf")),
            "Each interval starts where the last one ends, from -inf to inf.",
        ),
        _chances("conditional_power_min", "conditional_power_max", "probability", "probability_h0"),
        *_SUM_TO_ONE,
    ),
)

DISTRIBUTION = Contract(
    "cluster_distribution",
    "`plan.distribution`: one row per final sample size and cost.",
    _numbers("n", "total_cost", "probability", "probability_h0"),
    (_chances("probability", "probability_h0"), *_SUM_TO_ONE),
)

SUMMARY = Contract(
    "cluster_summary",
    "`plan.summary()`: one row of operating characteristics, and any metrics of `sample_size_fn`.",
    (
        *_numbers(*HEADLINE, "type1_error_binding", "w2", "lambda"),
        *_numbers("cost_cap", required=False),
        *_numbers("p_harm", *(f"{name}_h0" for name in (*_BY_HYPOTHESIS, "p_harm"))),
        *_numbers("min_n", "min_cost"),
        *_numbers("type1_error_estimated", required=False, nullable=True),
    ),
    (
        _chances("power", "type1_error", "type1_error_binding", *_BY_HYPOTHESIS[:3]),
        *_OUTCOMES_SUM_TO_ONE,
        Rule(
            "weights_have_length_1",
            _close(pl.col("w1") ** 2 + pl.col("w2") ** 2, 1, 1e-9),
            "The squares of the weights sum to 1.",
        ),
    ),
)

EXPLORATION = Contract(
    "cluster_exploration",
    "`exploration.table`: the parameters of each stage 1, and the summary of its plan.",
    (_REACHABLE, *SUMMARY.columns),
    SUMMARY.rules,
)

COMPARISON = Contract(
    "cluster_comparison",
    "`exploration.compare_to_fixed()`: each stage 1 against the best design with no interim.",
    (
        _REACHABLE,
        *_numbers("power", "expected_n", "expected_cost", "max_cost"),
        Column("fixed_design", pl.String, "The parameters of the best fixed design."),
        *_numbers("fixed_power", "fixed_n", "fixed_cost"),
        *_numbers("saving", "max_cost_ratio", nullable=True),
    ),
    (_chances("power", "fixed_power"),),
)

INTERIM = Contract(
    "cluster_interim",
    "`plan.interim(...).summary()`: one row, with the stage-2 parameters (null at a stop).",
    (
        _DECISION,
        *_numbers("z1", "conditional_power"),
        *_numbers("z2_needed", nullable=True),
        *_numbers("n", "total_cost", "w1", "w2", "critical_value", "efficacy_boundary", "lambda"),
        *_numbers("t_needed", required=False, nullable=True),
    ),
    (_KNOWN_DECISION, _chances("conditional_power")),
)

SIMULATION = Contract(
    "cluster_simulation",
    "`plan.simulate(...).summary()`: one row. A single trial has no standard errors.",
    tuple(
        column
        for name in SIMULATED
        for column in (*_numbers(name), *_numbers(f"{name}_se", nullable=True))
    ),
    (_chances("power", "type1_error", "type1_error_binding"), *_OUTCOMES_SUM_TO_ONE),
)

PUBLISHED = (
    MODEL_BUILDER,
    MODELS,
    SAMPLE_SIZE,
    RULES,
    DISTRIBUTION,
    SUMMARY,
    EXPLORATION,
    COMPARISON,
    INTERIM,
    SIMULATION,
)
