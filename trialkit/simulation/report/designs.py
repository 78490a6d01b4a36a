"""The design section of a patient-level report, for one scenario or several."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from trialkit.display.blocks import Block, Facts, Note, Section, Table
from trialkit.display.words import joined, quoted
from trialkit.errors import DesignError
from trialkit.simulation import Design
from trialkit.simulation.design.description import DEFAULT
from trialkit.simulation.design.protocol import Blueprint
from trialkit.simulation.report import looks, protocol
from trialkit.simulation.results.origins import origin_of
from trialkit.simulation.trial_design import blueprint_of

_MOST_VARIANTS = 20
_OWN_CODE = (
    "Some rules were written for this design, and are given by their author's description or name. "
    "They may change the plan above: keep their code with this report."
)


def shared_assumptions(blueprints: Mapping[str, Blueprint]) -> dict[str, str]:
    first, *others = [*map(protocol.assumptions, blueprints.values())] or [{}]
    return {k: text for k, text in first.items() if all(each.get(k) == text for each in others)}


def scenario_sections(blueprints: Mapping[str, Blueprint]) -> list[Section]:
    """What the scenarios do not share."""
    shared = shared_assumptions(blueprints)
    rows = [
        (name, label, text)
        for name, blueprint in blueprints.items()
        for label, text in protocol.assumptions(blueprint).items()
        if label not in shared
    ]
    table = pl.DataFrame(rows, schema=["Scenario", "Assumption", "Value"], orient="row")
    return (
        [Section("Scenarios", [Table("Assumptions that differ by scenario", table)])]
        if rows
        else []
    )


def design_section(blueprints: Mapping[str, Blueprint]) -> Section:
    """The first scenario's design in full, and then where each other one departs from it."""
    variants: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for name, blueprint in blueprints.items():
        variants.setdefault(tuple(protocol.paragraphs(blueprint).items()), []).append(name)
    blocks = list(_variants(variants, blueprints))
    if any(map(protocol.has_own_code, blueprints.values())):
        blocks.append(Note(_OWN_CODE))
    return Section("Design", blocks)


def _variants(
    variants: dict[tuple[tuple[str, str], ...], list[str]], blueprints: Mapping[str, Blueprint]
) -> Iterator[Block]:
    (first, names), *others = variants.items()
    if others:
        yield f"This is the design in {_scenarios(names)}. The others differ as set out after it."
    yield from dict(first).values()
    usual = looks.boundary_table(blueprints[names[0]], "Planned boundaries")
    if usual is not None:
        yield usual
    for rule in blueprints[names[0]].standard_rules:
        yield from rule.blocks()
    yield from _constants(blueprints)
    for paragraphs, names in others[:_MOST_VARIANTS]:
        blocks: list[Block] = [text for topic, text in paragraphs if (topic, text) not in first]
        blocks += [f"There is no {topic}." for topic, _ in first if topic not in dict(paragraphs)]
        own = looks.boundary_table(blueprints[names[0]], f"Planned boundaries: {names[0]}")
        if own is not None and (usual is None or not own.rows.equals(usual.rows)):
            blocks.append(own)
        yield Section(f"In {_scenarios(names)}", blocks)
    if len(others) > _MOST_VARIANTS:
        yield Note(f"{len(others) - _MOST_VARIANTS:,} further designs are not set out.")


def _constants(blueprints: Mapping[str, Blueprint]) -> Iterator[Table]:
    """Each different table once, with its scenarios unless all have it."""
    found: dict[str, tuple[Table, list[str]]] = {}
    for name, blueprint in blueprints.items():
        for table in protocol.constant_tables(blueprint):
            found.setdefault(f"{table.caption}{table.rows.rows()}", (table, []))[1].append(name)
    for table, names in list(found.values())[:_MOST_VARIANTS]:
        note = f"In {_scenarios(names)}." if len(names) < len(blueprints) else ""
        yield replace(table, note=note)


def _scenarios(names: list[str]) -> str:
    return f"{'scenarios' if names[1:] else 'scenario'} {joined(map(quoted, names), at_most=3)}"


def lone_blueprint(result: Any, given: Any) -> dict[str, Blueprint]:
    """The design behind results or a solution, if it is at hand. Both record it as `.design`."""
    if given is None:
        known = origin_of(result).blueprints
        return {"": known[()]} if known else {}
    if not isinstance(given, Design):
        raise DesignError(f"design must be a tk.Design here, not a {type(given).__name__}.")
    recorded, stated = dict(result.design.rows()), dict(given.summary().rows())
    for item in recorded | stated:
        if recorded.get(item) != stated.get(item):
            raise DesignError(
                f"design is not the one that was simulated: its {item!r} is {stated.get(item)!r}, "
                f"but was {recorded.get(item)!r}."
            )
    return {"": blueprint_of(given)}


def recorded_section(recorded: pl.DataFrame) -> Section:
    """For want of the design itself."""
    rows = (row for row in recorded.rows() if not row[0].startswith(DEFAULT))
    facts = Facts({item[0].upper() + item[1:]: value for item, value in rows})
    note = "This is the design as it was recorded. For sentences, give export.report the design=."
    return Section("Design", [facts, Note(note)])
