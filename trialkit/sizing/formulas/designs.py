"""A sized trial as a design to simulate, and as its analysis plan."""

from __future__ import annotations

import math
from typing import Any

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.plan import AnalysisPlan, Hypothesis
from trialkit.replicates.user_code.origin import is_ours
from trialkit.simulation import (
    Accrual,
    Arm,
    Design,
    Milestone,
    calendar,
    enrolled,
    events,
    exponential,
    looks,
)
from trialkit.sizing.formulas.comparisons import ARMS, Comparison, rounded_up
from trialkit.sizing.formulas.course import NEVER, Course
from trialkit.sizing.formulas.plan import Plan
from trialkit.sizing.formulas.reestimation import SIZE, Reestimation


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
    if course is None and (comparison.dropout or comparison.follow_up):
        counts = [rounded_up(comparison.observed(count)) for count in counts]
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
    wait = comparison.follow_up
    at = [
        enrolled(n, min_followup=wait) if wait else events(comparison.endpoint, n) for n in counts
    ]
    if course is not None and _may_fall_short(course, counts[-1]):
        at[-1] = at[-1] | calendar(3 * course.time_of(plan.size))
    milestones = _looks(plan, comparison, at, counts[-1] * comparison.kept if wait else counts[-1])
    if course is None:
        return _design(comparison, n_patients, milestones)
    return _design(
        comparison, n_patients, milestones, accrual=course.accrual, dropout=course.dropout
    )


def reestimating_design(plan: Plan, rule: Reestimation, share: Any) -> Design:
    if len(plan.sizes) > 1:
        raise DesignError(
            "reestimate_at is for a trial with a single look. With more, put size.reestimation() "
            "into a design of your own."
        )
    comparison, share = rule.comparison, arguments.number("reestimate_at", share, above=0, below=1)
    n_patients, wait = _whole(plan, comparison, None)[1], comparison.follow_up
    pilot = enrolled(rounded_up(share * n_patients), min_followup=wait)
    final = _looks(plan, comparison, [enrolled(SIZE, min_followup=wait)], None)
    milestones = [Milestone("re-estimation", pilot, rule), *final]
    return _design(comparison, n_patients, milestones, constants={SIZE: n_patients})


def _looks(plan: Plan, comparison: Comparison, at: list[Any], most: Any) -> list[Milestone]:
    return looks(
        comparison.endpoint,
        at,
        control=ARMS[0],
        alternative=comparison.alternative,
        alpha=plan.looks.alpha,
        spending=plan.looks.spending,
        futility_z=plan.futility_z[:-1] if plan.looks.futility and len(at) > 1 else None,
        test=comparison.test,
        max_info=most,
    )


def _design(comparison: Comparison, n: int, milestones: list[Milestone], **given: Any) -> Design:
    """Unless `given` otherwise, one patient is followed at a time."""
    span = comparison.follow_up or 1
    lost = exponential(rate=-math.log1p(-comparison.dropout) / span) if comparison.dropout else None
    settings: dict[str, Any] = {"accrual": Accrual(1 / span), "dropout": lost} | given
    arms = [Arm(*arm) for arm in zip(ARMS, comparison.endpoints(), strict=True)]
    return Design(arms, n, milestones=milestones, ratio=comparison.allocation, **settings)


def _may_fall_short(course: Course, needed: int) -> bool:
    """Whether dropout or cure could leave a simulated trial waiting for ever for its events."""
    most = course.events(NEVER)
    lost = course.n_patients - most
    return lost > 1e-6 and most - needed < 6 * math.sqrt(most * lost / course.n_patients) + 3
