"""The reports of a patient-level design, one trial, a simulation and a sweep."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from trialkit.contracts.measures import times_in
from trialkit.display import words
from trialkit.display.blocks import (
    Block,
    Facts,
    Figure,
    Items,
    Note,
    Options,
    Report,
    Section,
    Table,
)
from trialkit.display.tables import heading
from trialkit.display.words import in_words, joined
from trialkit.errors import DataError, DesignError
from trialkit.simulation import Design, Results, Trial
from trialkit.simulation.design.protocol import Blueprint
from trialkit.simulation.report import (
    characteristics,
    designs,
    looks,
    phrases,
    quantities,
    references,
)
from trialkit.simulation.results.origins import origin_of
from trialkit.simulation.trial import run_of
from trialkit.simulation.trial_design import blueprint_of

_MOST_CURVES = 3
_MOST_IN_SUMMARY = 6
_MOST_FLAGS = 12
_REACHED = "Times and counts are over the trials that reach the milestone."


def describe(subject: Any, options: Options) -> Report | None:
    if isinstance(subject, Design | Trial):
        options.refuse("a design or one trial", "design", "quantities")
        return _of_design(subject) if isinstance(subject, Design) else _of_trial(subject)
    if isinstance(subject, Results):
        return _of_results(subject, options)
    if isinstance(subject, pl.DataFrame) and {"replicate", "stop_reason"} <= set(subject.columns):
        return _of_sweep(subject, options)
    return None


def _of_design(design: Design) -> Report:
    blueprints = {"": blueprint_of(design)}
    lack = "A design alone does not show them. For these, report tk.simulate(design, n)."
    return Report(
        "Trial design",
        assumptions=designs.shared_assumptions(blueprints),
        sections=[
            designs.design_section(blueprints),
            Section("Operating characteristics", [Note(lack)]),
        ],
        references=looks.references_of(blueprints[""]),
    )


def _of_trial(trial: Trial) -> Report:
    protocol = run_of(trial).lock().state.protocol
    fired = milestones_of(trial)
    rows = fired.rows()
    stopped = "" if trial.stop_reason is None else f", where it stopped for {trial.stop_reason}"
    times = times_in(protocol.outcomes)
    blocks: list[Block] = [
        Note("Simulated data. No figure describes a real patient.", is_warning=True),
        Table("Milestones", fired),
        Facts({heading(name): value for name, value in outputs_of(trial).items()}),
        Figure(trial.plot("events")),
    ]
    if rows[-1][-1]:
        blocks += [Figure(trial.plot("survival", endpoint=name)) for name in times[:_MOST_CURVES]]
    planned = _of_design(trial.design)
    return replace(
        planned,
        title="One simulated trial",
        summary=[
            f"This simulated trial enrolled {rows[-1][-1]:,} patients, and ended at "
            f"{words.moment(in_words(trial.now))} with the milestone "
            f"{words.quoted(rows[-1][0])}{stopped}. One trial shows how the design runs, and not "
            "its operating characteristics."
        ],
        sections=[planned.sections[0], Section("The trial", blocks)],
        reproduction={"Seed": trial.seed, "Replicate": str(trial.replicate)},
    )


def milestones_of(trial: Trial) -> pl.DataFrame:
    counted = [f"{name} observed" for name in blueprint_of(trial.design).endpoints]
    names = ["Milestone", "Time", *counted, "Patients enrolled"]
    return pl.DataFrame(trial.summary().rows(), schema=names, orient="row")


def outputs_of(trial: Trial) -> dict[str, Any]:
    """What it saved, with z signed as the boundaries are."""
    blueprint = blueprint_of(trial.design)
    outputs = {k: v for k, v in trial.output().items() if k not in blueprint.recorded_names}
    if (plan := blueprint.look_plan) and outputs.get("z") is not None:
        outputs[quantities.LAST_Z] = plan.sign * outputs.pop("z")
    return outputs


def _of_results(results: Results, options: Options) -> Report:
    blueprints = designs.lone_blueprint(results, options.design)
    design = (
        designs.design_section(blueprints)
        if blueprints
        else designs.recorded_section(results.design)
    )
    rows = {"": np.arange(results.n)}
    report = _simulated(results.table, rows, blueprints, design, options, _particulars(results))
    stored = ", ".join(f"{name} {v}" for name, v in origin_of(results).versions.items())
    reproduction = {"Seed": results.seed, **report.reproduction, "Stored with": stored or None}
    return replace(report, reproduction=reproduction)


def operating_table(results: Results, design: Design | None) -> Table:
    """Every figure of a simulation in one table, for a package."""
    trials, rows = results.table, {"": np.arange(results.n)}
    shown = quantities.saved(trials, *_looks(trials, rows, designs.lone_blueprint(results, design)))
    if "error_message" in trials.columns:
        shown["Trials that failed"] = trials["error_message"].is_not_null()
    for (cause,), warned in results.warnings.sort("cause").group_by("cause", maintain_order=True):
        shown[f"Warning: {cause}"] = trials["replicate"].is_in(warned["replicate"].implode())
    found = characteristics.estimates(shown | quantities.milestones(trials), rows)
    return characteristics.table(f"{results.n:,} simulated trials, seed {results.seed}", found)


def _particulars(results: Results) -> Iterator[Block]:
    yield Figure(results.plot().properties(title="When the milestones are reached"))
    counts = results.events_by_arm
    rows = []
    for key, group in counts.group_by("milestone", "arm", maintain_order=True):
        values = {each.name: each for each in group.drop("replicate", "milestone", "arm")}
        found = characteristics.estimates(values, {"": np.arange(group.height)})
        rows.append([*key, *map(characteristics.in_text, found.to_dicts())])
    names = [
        "Milestone",
        "Arm",
        "Patients enrolled",
        *(f"{n} observed" for n in counts.columns[4:]),
    ]
    note = "Means over the trials that reach the milestone with the arm, ± Monte Carlo error."
    yield Table("Counts by arm", pl.DataFrame(rows, schema=names, orient="row"), note, keys=2)
    if results.warnings.height:
        causes = results.warnings.group_by("cause").agg(trials=pl.len()).sort("cause")
        yield Table("Warnings during the simulation", causes)


def _of_sweep(trials: pl.DataFrame, options: Options) -> Report:
    if trials.is_empty():
        raise DataError("The table has no trials to report.")
    parameters = trials.columns[: trials.columns.index("replicate")]
    keys: dict[tuple[Any, ...], list[int]] = {}
    columns = [trials.get_column(name) for name in [*parameters, "replicate"]]
    for row, (*key, _) in enumerate(zip(*columns, strict=True)):
        keys.setdefault(tuple(key), []).append(row)
    if pl.DataFrame(columns).is_duplicated().any():
        raise DataError(
            "The table holds a replicate twice in one scenario, so its Monte Carlo errors would be "
            "wrong. Keep each of the sweep's parameters as a column before 'replicate'."
        )
    names = {key: _scenario_name(parameters, key) for key in keys}
    if len(set(names.values())) < len(names):  # rounding hid the difference
        names = {key: _scenario_name(parameters, tuple(map(repr, key))) for key in keys}
    blueprints = {names[k]: v for k, v in _blueprints(trials, parameters, keys, options).items()}
    lack = "This table does not hold its designs. To have them set out, give export.report design=."
    design = designs.design_section(blueprints) if blueprints else Section("Design", [Note(lack)])
    curve = None
    if len(parameters) == 1 and columns[0].dtype.is_numeric() and len(keys) > 2:
        curve = columns[0].unique(maintain_order=True)
    rows = {names[key]: np.array(each) for key, each in keys.items()}
    report = _simulated(trials, rows, blueprints, design, options, iter(()), curve)
    seed = origin_of(trials).seed
    unknown = "unknown: only the table that tk.sweep returns holds it, and not a copy"
    reproduction = {"Seed": unknown if seed is None else seed, **report.reproduction}
    if seed is not None and len(keys) > 1:
        reproduction["Random numbers"] = "common to all scenarios"
    return replace(report, reproduction=reproduction)


def _scenario_name(parameters: list[str], key: tuple[Any, ...]) -> str:
    values = [phrases.number(v) if isinstance(v, float) else in_words(v) or "none" for v in key]
    if parameters == ["scenario"]:
        return values[0]
    pairs = zip(parameters, values, strict=True)
    return ", ".join(f"{name.replace('_', ' ')} = {value}" for name, value in pairs)


def _blueprints(
    trials: pl.DataFrame, parameters: list[str], keys: Mapping[Any, Any], options: Options
) -> dict[tuple[Any, ...], Blueprint]:
    given, known = options.design, origin_of(trials).blueprints
    if not (given is None or callable(given) or isinstance(given, Mapping | Design)):
        raise DesignError("design must be the function that made the designs, or a dict of them.")
    if all(key in known for key in keys):  # these are what ran
        return {key: known[key] for key in keys}
    if not given:
        return {}
    found = {key: _design_for(given, parameters, key, len(keys)) for key in keys}
    for blueprint in found.values():
        if lacking := sorted(blueprint.recorded_names - {"error_message", *trials.columns}):
            raise DesignError(f"design did not make this table, which lacks {lacking[0]!r}.")
    return found


def _design_for(given: Any, parameters: list[str], key: tuple[Any, ...], count: int) -> Blueprint:
    scenario = dict(zip(parameters, key, strict=True))
    if isinstance(given, Mapping):
        design = given.get(key[0] if len(key) == 1 else key)
    elif isinstance(given, Design):
        design = given if count == 1 else None
    else:
        try:
            design = given(**scenario)
        except TypeError as error:
            raise DesignError(f"design cannot be called with {scenario}: {error}") from error
    if not isinstance(design, Design):
        raise DesignError(
            f"design gives no tk.Design for the scenario {scenario}. Give the function that "
            "tk.sweep was given, or a dict with a design for each scenario."
        )
    return blueprint_of(design)


def _simulated(
    trials: pl.DataFrame,
    scenarios: characteristics.Scenarios,
    blueprints: Mapping[str, Blueprint],
    design: Section,
    options: Options,
    particulars: Iterator[Block],
    curve: pl.Series | None = None,
) -> Report:
    if options.quantities is None:
        shown = quantities.saved(trials, *_looks(trials, scenarios, blueprints))
    else:
        shown = quantities.chosen(trials, options.quantities)
    found = characteristics.estimates(shown, scenarios)
    failures = list(_failures(trials))
    main = [*failures, characteristics.table("Operating characteristics", found)]
    course: list[Block] = []
    if timing := quantities.milestones(trials):
        course += [
            characteristics.table(
                "Milestones", characteristics.estimates(timing, scenarios), _REACHED
            ),
            characteristics.spread(
                characteristics.estimates(quantities.overall(trials), scenarios)
            ),
        ]
    sizes = sorted({len(rows) for rows in scenarios.values()})
    count = joined((f"{n:,}" for n in sorted({sizes[0], sizes[-1]})), "to")
    each = f" in each of {len(scenarios):,} scenarios" if len(scenarios) > 1 else ""
    cited = [name for blueprint in blueprints.values() for name in looks.references_of(blueprint)]
    return Report(
        "Simulation report",
        summary=[
            f"The design was simulated {count} times{each}. Each figure is given ± its Monte Carlo "
            "standard error.",
            *failures,
            *_headlines(found, shown),
        ],
        assumptions=designs.shared_assumptions(blueprints),
        sections=[
            *designs.scenario_sections(blueprints),
            design,
            Section("Operating characteristics", [*main, *characteristics.figures(found, curve)]),
            Section("Course of the trials", [*course, *particulars]),
        ],
        references=[references.FDA, references.MONTE_CARLO, *cited],
        reproduction={"Simulated trials": count + each},
    )


def _looks(
    trials: pl.DataFrame, scenarios: characteristics.Scenarios, blueprints: Mapping[str, Blueprint]
) -> tuple[list[str], pl.Series | None]:
    """The names of the looks and each trial's sign of benefit, if all designs use `tk.looks`."""
    signs = np.ones(trials.height)
    names: dict[str, Any] = {}
    for scenario, blueprint in blueprints.items():
        plan = blueprint.look_plan
        if plan is None or not {"rejected", "look", "z"} <= set(trials.columns):
            return [], None
        signs[scenarios[scenario]] = plan.sign
        names |= blueprint.looks
    return sorted(names, key=lambda name: name == "final"), pl.Series(signs)


def _failures(trials: pl.DataFrame) -> Iterator[Block]:
    if "error_message" in trials.columns and (failed := trials["error_message"].drop_nulls()).len():
        yield Note(
            f"{len(failed):,} of the {trials.height:,} trials failed, which may bias the figures. "
            f"The first error: {failed[0].splitlines()[0]}",
            is_warning=True,
        )


def _headlines(found: pl.DataFrame, shown: quantities.Quantities) -> Iterator[Block]:
    """Each flag that was saved, or else the first quantity; then the duration and the size."""
    flags = [k for k, v in shown.items() if v.dtype == pl.Boolean and v.name != quantities.BY_LOOK]
    leading = [*(flags[:_MOST_FLAGS] or [*shown][:1]), *quantities.overall_labels().values()]
    groups = found.filter(pl.col("quantity").is_in(leading)).partition_by("scenario")
    if len(groups) <= _MOST_IN_SUMMARY:
        lines = []
        for group in groups:
            figures = [f"{r['quantity']}: {characteristics.in_text(r)}." for r in group.to_dicts()]
            name = group["scenario"][0]
            lines += [" ".join([f"Scenario {words.quoted(name)}.", *figures])] if name else figures
        yield Items(lines)
