"""The report of a cluster plan, its simulation, its interim decision or its analysis."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from trialkit.cluster import (
    Analysis,
    Design,
    Exploration,
    FixedAnalysis,
    Interim,
    Plan,
    Results,
    Size,
)
from trialkit.cluster.analysis import effect
from trialkit.cluster.analysis.interim import grounds_of
from trialkit.cluster.design import plan_of
from trialkit.cluster.report import comparison, fitted, one_stage, protocol
from trialkit.cluster.report.protocol import CONCLUSIONS, Settings
from trialkit.cluster.simulation.results import solution_of
from trialkit.display.blocks import (
    Block,
    Facts,
    Figure,
    Note,
    Options,
    Report,
    Section,
    Table,
)
from trialkit.display.words import chance, counted, in_words, percent, signed, with_error
from trialkit.errors import DesignError

_BY_HYPOTHESIS = {
    "p_efficacy": "Stops for efficacy",
    "p_futility": "Stops for futility or harm",
    "p_continue": "Continues to stage 2",
    "expected_n": "Expected number of people",
    "expected_cost": "Expected cost",
}
_FIGURES = {
    "power": "Power",
    "type1_error": "Type I error, if futility stops are overruled",
    "type1_error_binding": "Type I error, if futility stops are obeyed",
    **{name: f"{label}, with the effect" for name, label in _BY_HYPOTHESIS.items()},
    **{f"{name}_h0": f"{label}, with no effect" for name, label in _BY_HYPOTHESIS.items()},
}


def describe(subject: Any, options: Options) -> Report | None:
    if isinstance(subject, Plan):
        return _of_plan(subject)
    if isinstance(subject, Results):
        return _of_simulation(subject)
    if isinstance(subject, Interim):
        return _of_interim(subject)
    if isinstance(subject, Analysis):
        return _of_analysis(subject)
    if isinstance(subject, Size):
        return one_stage.of_size(subject)
    if isinstance(subject, FixedAnalysis):
        return one_stage.of_analysis(subject)
    if isinstance(subject, Design | Exploration):
        raise DesignError("A report is of one plan, not of its candidates. Give it .plan().")
    return None


def _title(settings: Settings, what: str) -> str:
    return f"{what} of a two-stage {protocol.KINDS.get(settings['design'], 'custom')} cluster trial"


def _of_plan(plan: Plan, results: Results | None = None) -> Report:
    settings, figures = plan.describe(), plan.summary().row(0, named=True)
    people = f"It has {counted(figures['max_n'], 'person', 'people')} whatever the interim shows."
    if figures["min_n"] < figures["max_n"]:
        people = (
            f"It has from {in_words(figures['min_n'])} to {in_words(figures['max_n'])} people: "
            f"{in_words(round(figures['expected_n']))} on average with the effect, and "
            f"{in_words(round(figures['expected_n_h0']))} with none."
        )
    if protocol.is_cohort(settings):
        people = people.replace("people", "measurements")
    level = percent(settings["alpha"])
    if estimated := figures.get("type1_error_estimated"):
        level += f" with known variances, and up to {chance(estimated)} once they are estimated"
    summary = (
        f"{protocol.stage1(settings)} By calculation, the trial has a power of "
        f"{chance(figures['power'])} at a two-sided type I error of {level}. {people}"
    )
    rule = [*protocol.decision_tables(settings, plan), Figure(plan.plot("decision"))]
    characteristics = [*_characteristics(plan, results), Figure(plan.plot("sample_size"))]
    return Report(
        _title(settings, "Plan"),
        summary=[summary],
        assumptions=protocol.assumptions(settings),
        sections=[
            protocol.design_section(settings, plan),
            Section("The roll-out", [*comparison.roll_out(plan)]),
            Section("Decision table", rule),
            Section("Operating characteristics", characteristics),
            Section("What the interim saves", [*comparison.saving(plan)]),
        ],
        references=protocol.references(settings),
        reproduction={"Random numbers": "None: the figures are calculated"},
    )


def _characteristics(plan: Plan, results: Results | None) -> Iterator[Block]:
    figures, settings = plan.summary().row(0, named=True), plan.describe()
    how = "approximate" if settings["small_sample"] else "for known variances"
    yield (
        f"The calculated figures come from numerical integration, and are {how}. Power counts "
        "rejections in the direction of the planned effect. The greatest possible cost is "
        f"{in_words(figures['max_cost'])}."
    )
    columns = {
        "Figure": list(_FIGURES.values()),
        "Calculated": [
            in_words(figures[name]) if name.startswith("expected") else chance(figures[name])
            for name in _FIGURES
        ],
    }
    if results is not None:
        yield from _how_simulated(results, settings)
        columns["Simulated"] = [_simulated(results, name) for name in _FIGURES]
    yield Table("Operating characteristics", pl.DataFrame(columns))


def _simulated(results: Results, name: str) -> str:
    table = results.summary()
    is_share = not name.startswith("expected")
    return with_error(table[name].item(), table[f"{name}_se"].item(), results.n, is_share)


def _how_simulated(results: Results, settings: Settings) -> Iterator[Block]:
    drawn = "its statistics from the custom model, which checks the plan but not that model"
    if settings["design"] in protocol.KINDS:
        drawn = "data for every cluster and period, fitted the model and followed the rule"
    known = results.settings["variance"] == "known"
    yield (
        f"The simulation ran {counted(results.n, 'trial')} with the effect, and as many with none. "
        f"Each drew {drawn}. Variances were {'taken as known' if known else 'estimated'}. After ± "
        "comes the Monte Carlo standard error."
    )
    if results.settings["reestimate_icc"]:
        yield "Each trial's own stage-1 ICC chose its stage 2."
    if settings["small_sample"] and settings["design"] in ("crossover", "stepped_wedge"):
        yield (
            "The correction for few clusters counts only clusters as degrees of freedom. This "
            "design also compares periods within a cluster, so it tends to have more power than "
            "is calculated."
        )
    if truth := results.settings["truth"]:
        yield "The simulation alone took these true values in place of those planned:"
        yield Facts(protocol.labelled(settings, truth))


def _of_simulation(results: Results) -> Report:
    report = _of_plan(plan_of(solution_of(results)), results)
    truth = " and other true values than those planned" if results.settings["truth"] else ""
    finding = (
        f"In {counted(results.n, 'simulated trial')} under each hypothesis, with "
        f"{results.settings['variance']} variances{truth}, the power was "
        f"{_simulated(results, 'power')} and the type I error {_simulated(results, 'type1_error')}."
    )
    return replace(
        report,
        summary=[*report.summary, finding],
        reproduction={"Seed": results.seed, "Trials under each hypothesis": results.n},
    )


def _of_interim(interim: Interim) -> Report:
    solution, estimates = grounds_of(interim)
    plan = plan_of(solution)
    settings = plan.describe()
    blocks = _interim_blocks(interim, settings)
    if estimates:
        blocks += [
            "These values took the place of those planned, here and throughout this report. They "
            "bear on the choice of stage 2, and not on the test.",
            Facts(protocol.labelled(settings, estimates)),
        ]
    return Report(
        _title(settings, "Interim decision"),
        summary=[_decision(interim, settings)],
        assumptions=protocol.assumptions(settings),
        sections=[
            Section("The interim decision", blocks),
            protocol.design_section(settings, plan),
            Section("Decision table", protocol.decision_tables(settings, plan)),
        ],
        references=protocol.references(settings),
        reproduction={"Data": "The stage-1 statistic above; no random numbers"},
    )


def _decision(interim: Interim, settings: Settings) -> str:
    row = interim.summary().row(0, named=True)
    score = ", as a normal score," if settings["small_sample"] else ""
    seen = f"The stage-1 statistic{score} is {signed(row['z1'])}."
    if interim.decision in CONCLUSIONS:
        return f"{seen} The trial stops for {interim.decision}. {CONCLUSIONS[interim.decision]}"
    if interim.stage2:
        if interim.decision == "futility":
            seen += " The rule says stop for futility, and is overruled."
        return (
            f"{seen} The trial continues with "
            f"{protocol.stage2(settings, interim.stage2)}. Its conditional power is "
            f"{chance(interim.conditional_power)}."
        )
    if not interim.stage2_if_overruled or interim.conditional_power_if_overruled is None:
        return f"{seen} The trial ends. {CONCLUSIONS['not rejected']}"
    return (
        f"{seen} The rule says stop for futility. If the trial went on with "
        f"{protocol.stage2(settings, interim.stage2_if_overruled)}, its conditional power would "
        f"be {chance(interim.conditional_power_if_overruled)}."
    )


def _interim_blocks(interim: Interim, settings: Settings) -> list[Block]:
    row = interim.summary().row(0, named=True)
    needed = {"Stage-2 statistic needed for efficacy": "z2_needed", "As a t statistic": "t_needed"}
    facts = {"Total people": round(row["n"]), "Total cost": row["total_cost"]}
    if interim.stage2:
        facts |= {label: signed(row[name]) for label, name in needed.items() if row.get(name)}
    caption = "The rule at the interim; the dashed line is the observed statistic"
    return [
        _decision(interim, settings),
        Facts(facts),
        Figure(interim.plot().properties(title=caption)),
    ]


def _of_analysis(analysis: Analysis) -> Report:
    settings, (solution, estimates) = analysis.settings, grounds_of(analysis.interim)
    plan, cells = plan_of(solution), analysis.cluster_periods
    published = [*_effect(analysis)]
    interim = _interim_blocks(analysis.interim, settings)
    icc = f"stage-1 ICC of {in_words(estimates['icc'])}" if "icc" in estimates else "planned ICC"
    rule = [f"The rule is the plan's, at the cluster sizes achieved and the {icc}."]
    final = [*_final_test(analysis)]
    remarks = [Note(note) for note in analysis.notes if note not in analysis.cautions]
    return Report(
        _title(settings, f"{analysis.stage.capitalize()} analysis"),
        summary=[(final or interim)[0], (published or [fitted.estimate(analysis)])[0], *remarks],
        assumptions=protocol.assumptions(settings),
        sections=[
            Section("The final test", final),
            Section("The effect", published),
            Section("The estimate", [*fitted.blocks(analysis)]),
            Section("The interim decision", interim),
            protocol.design_section(settings, plan),
            Section("Decision table", [*rule, *protocol.decision_tables(settings, plan)]),
            fitted.data_section(cells),
        ],
        references=protocol.references(settings),
        reproduction={"Data": str(analysis.used), "Random numbers": "None"},
    )


def _effect(analysis: Analysis) -> Iterator[Block]:
    if analysis.effect is None:
        return
    yield effect.in_words(analysis.effect, analysis.settings)
    yield (
        "These figures allow for the interim analysis. The estimate is median-unbiased, with "
        "outcomes ordered by the stage at which the trial stopped and then by its statistic."
    )
    if analysis.stage == "interim" and analysis.decision == "futility":
        yield (
            "They hold if the trial stops now for futility. Such a stop rejects nothing, so the "
            "interval always reaches the value of no effect."
        )


def _final_test(analysis: Analysis) -> Iterator[Block]:
    if analysis.z is None or analysis.z2 is None:
        return
    critical, stop = analysis.interim.summary()["critical_value"].item(), analysis.interim.decision
    grounds = f"The final statistic is {signed(analysis.z)}, against limits of ±{signed(critical)}."
    if stop in CONCLUSIONS:
        grounds = f"The stop for {stop} at the interim stands, whatever the later data show."
    yield f"{CONCLUSIONS[analysis.decision]} {grounds}"
    statistics = {"Stage-1": analysis.z1, "Stage-2": analysis.z2, "Final": analysis.z}
    yield Facts({f"{name} statistic": signed(z) for name, z in statistics.items()})
    if stop == "futility":
        yield "The trial went on after the rule said stop for futility. The test allows for that."
    elif stop == "continue":
        yield "The test takes the stage 2 that is in the data, whichever the rule chose."
