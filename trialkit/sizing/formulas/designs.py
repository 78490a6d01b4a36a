"""A sized trial as a design to simulate, and as its analysis plan."""

from __future__ import annotations

import math
from typing import Any

from trialkit.plan import AnalysisPlan, Hypothesis
from trialkit.replicates.user_code.origin import is_ours
from trialkit.simulation import Accrual, Arm, Design, calendar, events, looks
from trialkit.sizing.formulas.comparisons import ARMS, Comparison, rounded_up
from trialkit.sizing.formulas.course import NEVER, Course
from trialkit.sizing.formulas.plan import Plan


def _whole(plan: Plan, comparison: Comparison, course: Course | None) -> tuple[list[int], int]:
    """The count at each look, and the patients."""
    counts = [rounded_up(size) for size in plan.sizes]
    n_patients = sum(comparison.whole_arms(plan.size if course is None else course.n_patients))
    return ([*counts[:-1], n_patients] if course is None else counts), n_patients


def plan_of(
    plan: Plan,
    comparison: Comparison,
    course: Course | None,
    endpoint: str | None,
    control: str,
    settings: dict[str, Any],
) -> AnalysisPlan:
    counts, spending = _whole(plan, comparison, course)[0], plan.looks.spending
    names = [*(f"look {number}" for number in range(1, len(counts))), "final"]
    if callable(spending) and not is_ours(type(spending).__module__):  # which no file could hold
        spending = tuple(spent / plan.looks.alpha for spent in plan.looks.alpha_spent)
    name = endpoint or comparison.endpoint
    stated: dict[str, Any] = {
        "name": name,
        "alpha": plan.looks.alpha,
        "planned": dict(zip(names, counts, strict=True)),
        "spending": spending,
        "test": comparison.test,
        "alternative": comparison.alternative,
        "futility": dict(zip(names, plan.futility_z, strict=True)) if plan.looks.futility else None,
        "sd": getattr(comparison, "sd", None),
    }
    hypothesis = Hypothesis(endpoint=name, **stated | settings)
    return AnalysisPlan(
        control=control, hypotheses=[hypothesis], alpha=plan.looks.alpha, ratio=comparison.ratio
    )


def design_of(plan: Plan, comparison: Comparison, course: Course | None) -> Design:
    counts, n_patients = _whole(plan, comparison, course)
    at = [events(comparison.endpoint, count) for count in counts]
    if course is not None and _may_fall_short(course, counts[-1]):
        at[-1] = at[-1] | calendar(3 * course.time_of(plan.size))
    milestones = looks(
        comparison.endpoint,
        at,
        control=ARMS[0],
        alternative=comparison.alternative,
        alpha=plan.looks.alpha,
        spending=plan.looks.spending,
        futility_z=plan.futility_z[:-1] if plan.looks.futility and len(at) > 1 else None,
        test=comparison.test,
        max_info=counts[-1],
    )
    return Design(
        [Arm(*arm) for arm in zip(ARMS, comparison.endpoints(), strict=True)],
        n_patients,
        Accrual(1) if course is None else course.accrual,
        milestones,
        ratio=comparison.allocation,
        dropout=None if course is None else course.dropout,
    )


def _may_fall_short(course: Course, needed: int) -> bool:
    """Whether dropout or cure could leave a simulated trial waiting for ever for its events."""
    most = course.events(NEVER)
    lost = course.n_patients - most
    return lost > 1e-6 and most - needed < 6 * math.sqrt(most * lost / course.n_patients) + 3
