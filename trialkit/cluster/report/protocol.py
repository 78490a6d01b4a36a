"""A cluster plan as the assumptions, sentences and decision table of a protocol."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from trialkit.cluster import Plan
from trialkit.cluster.models.terms import built_in_terms
from trialkit.display.blocks import Block, Facts, Section, Table
from trialkit.display.words import NOTHING, as_given, chance, counted, in_words, percent, signed

Settings = Mapping[str, Any]  # what `Plan.describe` gives

KINDS = {"parallel": "parallel", "crossover": "crossover", "stepped_wedge": "stepped-wedge"}
DECISIONS = {
    "efficacy": "Stop for efficacy",
    "harm": "Stop for harm",
    "futility": "Stop for futility",
    "continue": "Continue",
}
CONCLUSIONS = {
    "efficacy": "The null hypothesis is rejected, in the direction of the planned effect.",
    "harm": "The null hypothesis is rejected, against the direction of the planned effect.",
    "not rejected": "The null hypothesis is not rejected.",
}
_OUTCOMES = {  # the outcome, its effect and its baseline
    "gaussian": ("Continuous", "Effect to detect, in standard deviations", "Mean under control"),
    "binomial": ("Binary", "Effect to detect, as a risk difference", "Risk under control"),
    "poisson": ("A count", "Effect to detect, as a rate difference", "Rate under control"),
}
_PARAMETERS = {
    "icc": "Intracluster correlation (ICC)",
    "cac": "Cluster autocorrelation between periods",
    "iac": "A person's autocorrelation between periods",
    "cv": "Coefficient of variation of cluster sizes",
}
_ONE_OF = {"n": "a person", "clusters": "a cluster", "periods": "a period"}
_LEHMACHER = (
    "Lehmacher W, Wassmer G. Adaptive sample size calculations in group sequential trials. "
    "Biometrics 1999;55:1286–1290."
)
HOOPER = (
    "Hooper R, Teerenstra S, de Hoop E, Eldridge S. Sample size calculation for stepped wedge and "
    "other longitudinal cluster randomised trials. Stat Med 2016;35:4718–4728."
)


def references(settings: Settings) -> list[str]:
    return [_LEHMACHER, HOOPER] if settings["design"] in KINDS else [_LEHMACHER]


def is_cohort(settings: Settings) -> bool:
    return settings["design"] in KINDS and bool(settings["fixed_params"].get("iac"))


def labelled(settings: Settings, values: Mapping[str, Any]) -> dict[str, str]:
    """Parameters under their meanings. Those of a custom design have only their user's names."""
    if settings["design"] not in KINDS:
        return {name: as_given(value) for name, value in values.items()}
    _, effect, baseline = _OUTCOMES[settings["fixed_params"]["family"]]
    labels = _PARAMETERS | {"delta": effect, "baseline": baseline}
    labels |= built_in_terms(settings["design"])
    return {labels[name]: as_given(value) for name, value in values.items()}


def assumptions(settings: Settings) -> dict[str, Any]:
    fixed, kind = dict(settings["fixed_params"]), settings["design"]
    asked = {
        **({"Power sought": percent(settings["power"])} if "power" in settings else {}),
        "Type I error, two-sided": percent(settings["alpha"]),
        "Correction for few clusters": settings["small_sample"],
    }
    if kind not in KINDS:
        prices = {
            f"Cost of {_ONE_OF.get(k, f'one of {k}')}": as_given(v)
            for k, v in settings["cost_weights"].items()
        }
        prices = {k: as_given(settings["rho"]) if v == "rho" else v for k, v in prices.items()}
        return {k: as_given(v) for k, v in fixed.items()} | asked | prices
    family, decays = fixed.pop("family"), fixed.pop("correlation") == "decay"
    if family == "gaussian":
        del fixed["baseline"]
    stated = {"Outcome": _OUTCOMES[family][0]}
    if settings.get("periods") == 1:
        del fixed["cac"]
    stated |= labelled(settings, fixed)
    if "cac" in fixed:
        stated["Autocorrelation with time"] = (
            "Decays with each period" if decays else "Stays the same"
        )
    if "rho" in settings:
        priced = "a cluster or a period" if kind == "stepped_wedge" else "a cluster"
        asked["Costs"] = f"A person costs 1, and {priced} {as_given(settings['rho'])}"
    return stated | asked


def stage1(settings: Settings) -> str:
    kind, given = settings["design"], settings["stage1"]
    if kind not in KINDS:
        return f"Stage 1 has {_pairs(given)}."
    people = _people(settings, given["m1"])
    if kind == "stepped_wedge":
        return (
            f"Stage 1 follows {counted(given['k'], 'cluster')} for {counted(given['t1'], 'period')}"
            f", with {people} a cluster in each period. All start under control, and "
            f"{counted(given['r1'], 'switches', 'switch')} to treatment in each later period while "
            "any are left."
        )
    clusters = counted(given["k1"], "cluster")
    if kind == "parallel":
        return f"Stage 1 randomises {clusters} to each of two arms, with {people} a cluster."
    return (
        f"Stage 1 randomises {clusters} to each of two sequences: control and then treatment, or "
        f"the reverse. It has {people} a cluster in each of its two periods."
    )


def stage2(settings: Settings, chosen: Mapping[str, Any]) -> str:
    """A phrase that can follow "continue with"."""
    kind = settings["design"]
    if kind not in KINDS:
        return _pairs(chosen)
    people = _people(settings, chosen["m2"])
    if kind == "stepped_wedge":
        return (
            f"{counted(chosen['t2'], 'further period')} of {people} a cluster, and "
            f"{counted(chosen['r2'], 'cluster')} switching in each while any are left"
        )
    new = counted(chosen["k2"], "new cluster") if chosen["k2"] else "no new clusters"
    group = "arm" if kind == "parallel" else "sequence"
    return f"{new} in each {group}, and {people} a cluster in each further period"


def _people(settings: Settings, number: float) -> str:
    varies = settings["fixed_params"].get("cv") or number != round(number)
    return ("a mean of " if varies else "") + counted(number, "person", "people")


def _pairs(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {as_given(value)}" for name, value in values.items())


def design_section(settings: Settings, plan: Plan) -> Section:
    """`plan` gives the locked test and the candidates; `settings` what was assumed."""
    figures, models = plan.summary().row(0, named=True), plan.design.models()
    blocks: list[Block] = [*_layout(settings), *_test(settings, figures, models["b1"][0] > 0)]
    if figures["w2"]:
        offered = {
            name: sorted(set(models[name].drop_nulls())) for name in settings["stage2_params"]
        }
        choice: list[Block] = [_choice(settings, figures), Facts(labelled(settings, offered))]
        blocks.append(Section("The choice of stage 2", choice))
    return Section("The design", blocks)


def _layout(settings: Settings) -> Iterator[str]:
    kind = settings["design"]
    if kind not in KINDS:
        yield (
            f"This is a two-stage trial of a custom design. {stage1(settings)} Its information on "
            f"the effect comes from the function {settings['functions']['model_builder']}, whose "
            "model this report cannot describe."
        )
        return
    recruits = "Each period recruits different people."
    if is_cohort(settings):
        recruits = (
            "Each period measures the same people, a closed cohort. Where this report gives a "
            "total of people or a cost, it counts a person once for each period."
        )
    following = {
        "parallel": "adds a period in those clusters, and in any new ones",
        "crossover": "has those clusters cross over once more, while any new ones do two periods",
        "stepped_wedge": "adds periods, in which the roll-out goes on at a pace chosen then",
    }
    yield (
        f"This is a {KINDS[kind]} cluster-randomised trial with an interim analysis. "
        f"{stage1(settings)} Stage 2, if it is run, {following[kind]}. {recruits}"
    )
    yield model(settings)


def model(settings: Settings) -> str:
    scale = {"gaussian": "", "binomial": " on the logit scale", "poisson": " on the log scale"}
    return (
        "The effect, treated against control, is estimated by generalised least squares"
        f"{scale[settings['fixed_params']['family']]}, with a fixed effect for each period and "
        "correlated outcomes within a cluster (Hooper et al. 2016)."
    )


def _test(settings: Settings, figures: Mapping[str, float], rises: bool) -> Iterator[str]:
    edge, critical = figures["efficacy_boundary"], figures["critical_value"]
    sides = [f"above {signed(edge)}", f"below {signed(-edge)}"][:: 1 if rises else -1]
    yield (
        "The stage-1 statistic is the estimate from stage 1 over its standard error. The trial "
        f"stops for efficacy if it is {sides[0]}, in the direction of the planned effect, and for "
        f"harm if it is {sides[1]}. Either rejects the null hypothesis of no effect."
    )
    alpha = percent(settings["alpha"])
    level = f"With known variances the two-sided type I error is {alpha}"
    if settings["small_sample"]:
        level = f"The two-sided type I error is about {alpha}"
    if not figures["w2"]:
        yield f"This plan gives stage 2 no weight, so the trial ends with stage 1. {level}."
    else:
        yield (
            "Otherwise the trial stops for futility or continues, as the decision table says. The "
            "stage-2 statistic measures only what stage 2 adds, and is independent of the first. "
            f"The final statistic is {signed(figures['w1'], 4)} times the first plus "
            f"{signed(figures['w2'], 4)} times the second (Lehmacher and Wassmer 1999), and the "
            f"null hypothesis is rejected if it lies beyond ±{signed(critical)}."
        )
        planned = settings["planned"]
        source = "were chosen for the least expected cost"
        if planned:
            source = f"are those of a stage 2 with {stage2(settings, planned)}"
        yield (
            f"The weights {source}. They and the critical value never change. {level}, whichever "
            "stage 2 is run and even if a stop for futility is overruled."
        )
    if settings["small_sample"]:
        yield (
            "To allow for few clusters, each stage's t statistic is first turned into the normal "
            "score with the same p-value. The limits above are for those scores."
        )
    elif estimated := figures.get("type1_error_estimated"):
        yield (
            "The analysis estimates the variances, and this plan makes no correction for few "
            f"clusters. That raises the type I error to as much as {chance(estimated)}."
        )


def _choice(settings: Settings, figures: Mapping[str, float]) -> str:
    rule = "the candidate with the most conditional power less a price on its cost"
    if "cost_cap" in figures:
        rule = f"the most informative candidate that costs at most {in_words(figures['cost_cap'])}"
    price = ""
    if figures["lambda"] > 0:
        price = (
            " It stops for futility where no gain is worth the price, which is 1 percentage point "
            f"of conditional power for each {in_words(0.01 / figures['lambda'])} units of cost."
        )
    return (
        f"At the interim the rule takes {rule}.{price} Conditional power is the chance of showing "
        "efficacy, given the stage-1 statistic, if the effect is as planned. The candidates have "
        "these values:"
    )


def decision_tables(settings: Settings, plan: Plan) -> list[Block]:
    decisions, consequences = [], []
    for row in plan.rules.iter_rows(named=True):
        key = {"Stage-1 statistic": _between(row["z1_lower"], row["z1_upper"])}
        goes_on, decision = row["decision"] == "continue", dict(key)
        if "t_lower" in row:
            decision["As a t statistic"] = _between(row["t_lower"], row["t_upper"])
        chosen = {name: row[name] if goes_on else NOTHING for name in settings["stage2_params"]}
        shown = labelled(settings, chosen)
        if settings["design"] not in KINDS:
            shown = {"Stage 2": _pairs(chosen) if goes_on else NOTHING}
        decisions.append(decision | {"Decision": DECISIONS[row["decision"]]} | shown)
        powers = (chance(row[f"conditional_power_{end}"]) for end in ("min", "max"))
        consequences.append(
            key
            | {"Total people": row["n"], "Total cost": row["total_cost"]}
            | {"Conditional power": " to ".join(powers) if goes_on else NOTHING}
            | {"Chance with the effect": chance(row["probability"])}
            | {"Chance with no effect": chance(row["probability_h0"])}
        )
    return [
        Table("The decision at the interim analysis", pl.DataFrame(decisions)),
        Table("What each interim result leads to, and its chance", pl.DataFrame(consequences)),
    ]


def _between(lower: float, upper: float) -> str:
    if math.isinf(lower):
        return f"Below {signed(upper)}"
    if math.isinf(upper):
        return f"Above {signed(lower)}"
    return f"{signed(lower)}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{signed(upper)}"
