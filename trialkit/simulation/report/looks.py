"""The test and the planned boundaries of a design that uses `tk.looks`."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import polars as pl

from trialkit.analysis.normal import upper_tail
from trialkit.analysis.sequential.boundaries import Schedule, as_planned, counted_looks
from trialkit.contracts.measures import times_in
from trialkit.display.blocks import Table
from trialkit.display.words import counted, p_value, quoted
from trialkit.simulation.design.conditions import Condition, Count, parts_of
from trialkit.simulation.design.protocol import Blueprint
from trialkit.simulation.design.sequential import LookPlan
from trialkit.simulation.group_sequential import LookAction
from trialkit.simulation.report import phrases, references
from trialkit.simulation.report.phrases import number


class Boundary(NamedTuple):
    """None stands for what only the data will settle."""

    milestone: str
    planned: float | None
    spent: float | None
    efficacy_z: float | None
    futility_z: float


def boundaries(blueprint: Blueprint) -> list[Boundary]:
    if (plan := blueprint.look_plan) is None:
        return []
    looks = blueprint.looks
    counts: list[Any] = [_planned(plan, blueprint.conditions[name], blueprint) for name in looks]
    most = _value(plan.max_info, blueprint)
    spent: Any = [None] * len(looks)
    z: Any = [None] * len(looks)
    if [look.number for look in looks.values()] != list(range(len(plan.fractions))):
        pass  # some looks were left out of the design
    elif len(looks) == 1:
        spent, _, z = as_planned(plan.spending, plan.alpha, [1])
    elif plan.max_info is None:
        spent = as_planned(plan.spending, plan.alpha, plan.fractions).spent
    elif most and None not in counts and counts == sorted(counts):
        planned = counted_looks(counts, final=True)
        spent, _, z = Schedule(plan.spending, most).boundaries(plan.alpha, planned)
    futility = [(*plan.futility_z, -math.inf)[look.number] for look in looks.values()]
    return [Boundary(*row) for row in zip(looks, counts, spent, z, futility, strict=True)]


def _value(given: Any, blueprint: Blueprint) -> Any:
    return blueprint.constants.get(given) if isinstance(given, str) else given


def _planned(plan: LookPlan, when: Condition, blueprint: Blueprint) -> Any:
    """The count that the look waits for, if that is the test's information."""
    everyone = set(blueprint.protocol.arm_names)
    if getattr(plan.test, "keywords", {}).get("where") is not None or len(everyone) > 2:
        return None
    for part in parts_of(when):
        if isinstance(part, Count) and part.counted == plan.endpoint and part.where is None:
            return _value(part.n, blueprint) if set(part.arms or everyone) == everyone else None
    return None


def testing_paragraph(blueprint: Blueprint) -> str:
    if (plan := blueprint.look_plan) is None:
        return ""
    is_time = plan.endpoint in times_in(blueprint.protocol.outcomes)
    text = (
        f"The endpoint {plan.endpoint} is compared with the control arm, {quoted(plan.control)}, "
        f"by {phrases.test(plan.test)}, at a one-sided significance level of {number(plan.alpha)}."
    )
    if phrases.test_name(plan.test) in ("logrank", "cox", "maxcombo") or not is_time:
        better = "lower" if plan.alternative == "less" else "higher"
        text += f" A {better} {'hazard' if is_time else 'value'} is better."
    text += " For the boundaries, z is signed so that positive is benefit."
    if interims := len(plan.futility_z):
        scale = "the planned share of each analysis"
        if (most := _value(plan.max_info, blueprint)) is not None:
            scale = f"the information observed, out of a planned {number(most)}"
        text += (
            f" Over {counted(interims, 'interim analysis', 'interim analyses')} and the final "
            f"one, alpha is spent by {phrases.spending(plan.spending)}, according to {scale}. The "
            "final analysis spends all that is left."
        )
    if max(plan.futility_z, default=-math.inf) > -math.inf:
        text += " Futility bounds are not binding: the efficacy boundaries ignore them."
    return text


def look_sentence(look: LookAction, blueprint: Blueprint) -> str:
    place = list(blueprint.looks.values()).index(look)
    bound = boundaries(blueprint)[place]
    crossed = "z reaches the efficacy boundary"
    if bound.efficacy_z is not None:
        crossed += f" ({bound.efficacy_z:.3f} as planned)"
    if look.number == len(look.plan.futility_z):
        return f"The null hypothesis is rejected if {crossed}."
    stops = [] if bound.efficacy_z == math.inf else [f"for efficacy if {crossed}"]
    if bound.futility_z > -math.inf:
        stops.append(f"for futility if z is below {number(bound.futility_z)}")
    return f"The trial stops {', and '.join(stops)}." if stops else "The trial cannot stop there."


def boundary_table(blueprint: Blueprint, caption: str) -> Table | None:
    bounds = boundaries(blueprint)
    if len(bounds) < 2:
        return None

    def finite(z: float | None) -> float | None:
        return z if z is not None and math.isfinite(z) else None

    efficacy = [finite(each.efficacy_z) for each in bounds]
    lines: dict[str, tuple[list[Any], Any]] = {
        "Planned events or readings": ([each.planned for each in bounds], number),
        "Alpha spent so far": ([each.spent for each in bounds], p_value),
        "Efficacy: z at least": (efficacy, "{:.3f}".format),
        "Efficacy: one-sided p at most": ([z and upper_tail(z) for z in efficacy], p_value),
        "Futility: z below": ([finite(each.futility_z) for each in bounds], "{:.3f}".format),
    }
    rows = [
        [label, *("" if value is None else shown(value) for value in values)]
        for label, (values, shown) in lines.items()
        if any(value is not None for value in values)
    ]
    if not rows:
        return None
    note = "In each trial the efficacy boundaries are computed from the information observed."
    names = ["Analysis", *(each.milestone for each in bounds)]
    return Table(
        caption, pl.DataFrame(rows, schema=names, orient="row"), note, has_own_headings=True
    )


def references_of(blueprint: Blueprint) -> list[str]:
    if (plan := blueprint.look_plan) is None:
        return [cited for rule in blueprint.standard_rules for cited in rule.references()]
    found = phrases.spending_references(plan.spending) if plan.futility_z else []
    by_score = phrases.test_name(plan.test) == "farrington_manning"
    return [*found, references.FARRINGTON_MANNING] if by_score else found
