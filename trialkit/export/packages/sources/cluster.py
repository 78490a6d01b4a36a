"""The plan of a cluster trial, a simulation of it, or an exploration of stage-1 designs."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from trialkit.cluster import Exploration, Plan, Results
from trialkit.cluster.design import plan_of
from trialkit.cluster.exploration import describe_exploration
from trialkit.cluster.simulation.results import solution_of
from trialkit.contracts import cluster as contracts
from trialkit.export.packages.contents import Contents
from trialkit.export.packages.sources.plain import plain, upright, wrong_results
from trialkit.export.packages.study import Study


def contents_of(source: Any, study: Study) -> Contents | None:
    study.refuse("a cluster trial", "milestone")
    if isinstance(source, Plan):
        contents = _of_plan(source)
        if study.results is None:
            return contents
        if not (
            isinstance(study.results, Results)
            and plan_of(solution_of(study.results)).describe() == source.describe()
        ):
            raise wrong_results(study.results)
        return _with_simulation(contents, study.results)
    study.refuse(f"a cluster {type(source).__name__}", "results")
    if isinstance(source, Results):
        return _with_simulation(_of_plan(plan_of(solution_of(source))), source)
    return _of_exploration(source) if isinstance(source, Exploration) else None


def _of_plan(plan: Plan) -> Contents:
    return Contents(
        "cluster trial plan",
        simulated=False,
        datasets=[
            plain("summary", "Operating characteristics", plan.summary(), contracts.SUMMARY),
            plain("rules", "The interim decision rule", plan.rules, contracts.RULES),
            plain("distribution", "Final size and cost", plan.distribution, contracts.DISTRIBUTION),
            plain("models", "The stage-2 candidates", plan.design.models(), contracts.MODELS),
        ],
        design=plan.describe(),
        tables={"The interim decision rule": plan.rules},
        characteristics={"Calculated": upright(plan.summary())},
        charts=[partial(plan.plot, "decision"), partial(plan.plot, "sample_size")],
    )


def _with_simulation(contents: Contents, simulation: Results) -> Contents:
    table = plain("simulation", "Simulated figures", simulation.summary(), contracts.SIMULATION)
    return replace(
        contents,
        simulated=True,
        datasets=[*contents.datasets, table],
        seed=simulation.seed,
        settings={"n": simulation.n},
        characteristics={**contents.characteristics, "Simulated": simulation.comparison()},
        charts=[*contents.charts, simulation.plot],
    )


def _of_exploration(exploration: Exploration) -> Contents:
    table = exploration.table
    return Contents(
        "cluster trial exploration",
        simulated=False,
        datasets=[plain("exploration", "One row per stage 1", table, contracts.EXPLORATION)],
        design=describe_exploration(exploration),
        characteristics={"Stage-1 designs by expected cost": exploration.summary()},
        charts=[partial(exploration.plot, "pareto")] if table["reachable"].any() else [],
    )
