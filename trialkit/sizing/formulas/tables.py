"""A sized trial's tables: a row a look, the summary, and the curves that its charts draw."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import polars as pl

from trialkit.analysis.normal import upper_tail
from trialkit.analysis.tables import schema_of, table_of
from trialkit.contracts import enforce
from trialkit.contracts.sizing import COUNT_SIZE, PATIENT_SIZE, SIZE_SUMMARY, SURVIVAL_SIZE
from trialkit.sizing.formulas.comparisons import Comparison
from trialkit.sizing.formulas.course import Course
from trialkit.sizing.formulas.integration import IntegratedPlan
from trialkit.sizing.formulas.plan import Plan

_CONTRACTS = {"difference": PATIENT_SIZE, "hazard_ratio": SURVIVAL_SIZE, "rate_ratio": COUNT_SIZE}


def looks_table(plan: Plan, comparison: Comparison, course: Course | None) -> pl.DataFrame:
    def as_effects(bounds: list[float | None]) -> list[float | None]:
        return [
            None if z is None or math.isinf(z) else comparison.effect_at(z, size)
            for z, size in zip(bounds, plan.sizes, strict=True)
        ]

    looks = plan.looks
    columns = [
        range(1, len(looks.fractions) + 1),
        looks.fractions,
        *_at_looks(plan, course).values(),
        looks.alpha_spent,
        looks.efficacy_z,
        map(upper_tail, looks.efficacy_z),
        as_effects([*looks.efficacy_z]),
        plan.futility_z,
        as_effects(plan.futility_z),
    ]
    for chances in (plan.planned, plan.under(None)):
        columns += [np.minimum(chances.p_efficacy, 1), [*chances.p_futility[:-1], 0.0]]
    contract = _CONTRACTS[comparison.effect_name]
    table = table_of(schema_of(contract), list(zip(*columns, strict=True)))
    return enforce(contract, table, source="The sizing", fused=True)


def summary_table(plan: Plan, comparison: Comparison, course: Course | None) -> pl.DataFrame:
    null_course = course and replace(course, hazard_ratio=comparison.margin, treated=None)
    planned, null = _at_looks(plan, course), _at_looks(plan, null_course)
    rows = []
    for name in ("n_patients",) if course is None else ("events", "n_patients", "duration"):
        under_null = plan.under(None).expected(null[name])
        reached = under_null if math.isfinite(under_null) else None
        rows.append((name, planned[name][-1], plan.planned.expected(planned[name]), reached))
    table = table_of(schema_of(SIZE_SUMMARY), rows)
    return enforce(SIZE_SUMMARY, table, source="The sizing", fused=True)


def _at_looks(plan: Plan, course: Course | None) -> dict[str, list[float]]:
    if course is None:
        return {"n_patients": plan.sizes}
    times = [course.time_of(events) for events in plan.sizes]
    return {"events": plan.sizes, "duration": times, "n_patients": course.enrolled(times).tolist()}


def power_curve(plan: Plan, comparison: Comparison) -> pl.DataFrame:
    """From the margin to where the power is nearly 1, with the boundaries as planned."""
    if isinstance(plan, IntegratedPlan):
        found = {step: plan.at_share(step / 20) for step in range(31)}
        rows = sorted((at, sum(stops.p_efficacy), k == 20) for k, (at, stops) in found.items())
    else:
        steps = np.linspace(0, plan.looks.efficacy_z[-1] + 3.5, 60)
        effects = {comparison.effect_at(z, plan.size) for z in steps} | {comparison.effect}
        rows = [
            (at, sum(plan.under(comparison.signal(at)).p_efficacy), at == comparison.effect)
            for at in sorted(each for each in effects if each is not None)
        ]
    return pl.DataFrame(rows, schema=["effect", "power", "planned"], orient="row")


def course_curves(course: Course, end: float) -> pl.DataFrame:
    times = np.unique([*np.linspace(0, end, 80), min(course.end_of_accrual, end)])
    events = [course.events(time) for time in times]
    return pl.DataFrame({"time": times, "Patients": course.enrolled(times), "Events": events})
