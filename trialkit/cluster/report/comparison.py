"""A two-stage plan beside the ordinary trial, and a stepped wedge's roll-out."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import polars as pl

from trialkit.cluster import Plan
from trialkit.cluster.models import layouts
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.cluster.planning.one_stage import FEWEST_CLUSTERS, OneStage
from trialkit.cluster.report import protocol
from trialkit.cluster.report.protocol import Settings
from trialkit.display.blocks import Block, Figure, Table
from trialkit.display.words import chance, in_words
from trialkit.errors import DesignError

_MOST_STEPS = 30


def saving(plan: Plan) -> Iterator[Block]:
    settings, figures = plan.describe(), plan.summary().row(0, named=True)
    if settings["design"] not in protocol.KINDS or (trial := _ordinary(settings)) is None:
        return
    measured = trial.clusters * trial.periods * trial.m
    priced = trial.clusters + trial.periods * (trial.design == "stepped_wedge")
    cost = measured + settings["rho"] * priced
    cases = {
        "With no interim": (measured, cost),
        "This plan, on average with the effect": (figures["expected_n"], figures["expected_cost"]),
        "This plan, on average with none": (figures["expected_n_h0"], figures["expected_cost_h0"]),
        "This plan, at most": (figures["max_n"], figures["max_cost"]),
    }
    changes = [_against(spent, cost) for _, spent in cases.values()]
    yield (
        f"The ordinary trial, with no interim analysis, has {trial.in_words()}. Its power is "
        f"{chance(trial.power)} and its cost {in_words(round(cost))}. With the effect, this plan "
        f"costs {changes[1]} on average. At worst it costs {changes[3]}."
    )
    counted = "Measurements" if protocol.is_cohort(settings) else "People"
    rows = [(case, round(n), round(spent)) for case, (n, spent) in cases.items()]
    table = pl.DataFrame(rows, ["Trial", counted, "Cost"], orient="row")
    against = pl.Series("Cost against no interim", changes)
    yield Table("The plan against the ordinary trial", table.with_columns(against))
    yield "A trial with no interim and another size of cluster may cost less than this one."


def _against(cost: float, ordinary: float) -> str:
    change = cost / ordinary - 1
    return (
        f"{abs(change):.0%} {'more' if change > 0 else 'less'}"
        if abs(change) >= 0.005
        else "the same"
    )


def _ordinary(settings: Settings) -> OneStage | None:
    """With a stepped wedge's clusters and pace, if they suffice; else with stage 1's `m1`."""
    kind, first, power = settings["design"], settings["stage1"], settings["power"]
    periods = 1 if kind == "parallel" else 2
    if kind == "stepped_wedge":
        periods = 1 + min(max(-(-first["k"] // first["r1"]), 2), _MOST_STEPS)
    outcome = OutcomeModel.checked(settings["fixed_params"])
    trial = OneStage(kind, periods, outcome, settings["alpha"], settings["small_sample"])
    if first.get("k", 0) >= FEWEST_CLUSTERS:
        with suppress(DesignError):
            return replace(trial, clusters=first["k"]).with_people_for(power)
    with suppress(DesignError):
        return replace(trial, m=first["m1"]).with_clusters_for(power)
    return None


def roll_out(plan: Plan) -> Iterator[Block]:
    from trialkit.cluster import charts

    settings = plan.describe()
    if settings["design"] != "stepped_wedge":
        return
    first, later = settings["stage1"], {}
    going = plan.rules.filter(decision="continue")
    if going.height:
        chances = going.group_by(settings["stage2_params"], maintain_order=True).agg(
            pl.col("probability").sum()
        )
        later = chances.sort("probability").drop("probability").row(-1, named=True)
        yield f"The likeliest stage 2, which is drawn here, has {protocol.stage2(settings, later)}."
    yield Figure(charts.roll_out(layouts.stepped_wedge(**first, **later), first["t1"]))
