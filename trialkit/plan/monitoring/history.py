"""The decisions of all looks so far, and their table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import polars as pl

from trialkit.contracts.plan import PLAN_DECISIONS
from trialkit.plan import decisions
from trialkit.plan.decisions import Course
from trialkit.plan.statement.analyses import Finding
from trialkit.plan.statement.rules import Rules

Findings = Mapping[str, Mapping[str, Finding]]  # by look, and then by hypothesis


def replay(rules: Rules, findings: Findings, share: float = 1.0) -> dict[str, Course]:
    """The course after each look, had each hypothesis started with that multiple of its alpha."""
    course, courses = decisions.start(rules, share), {}
    for look, found in findings.items():
        course = courses[look] = decisions.advance(rules, course, look, found)
    return courses


def own_findings(findings: Findings, name: str, course: Course) -> dict[str, Finding]:
    """By look, those of one hypothesis that the course has used."""
    own = [(look, found[name]) for look, found in findings.items() if name in found]
    return dict(own[: len(course.history[name])])


def decisions_table(
    rules: Rules, findings: Findings, courses: Mapping[str, Course]
) -> pl.DataFrame:
    rows: list[tuple[Any, ...]] = []
    were_open = list(rules.tests)
    for look, course in courses.items():
        for name in were_open:
            alpha, seen = course.alpha_of(name), course.history[name]
            k, critical_p = -1, 0.0
            if alpha and seen:
                k, critical_p, _ = rules.schedules[name].deciding_look(alpha, seen, rules.look_back)
            figures: tuple[Any, ...] = (None,) * 6
            if seen:
                used = list(own_findings(findings, name, course).values())[k]
                figures = used.info, used.z, used.p, used.estimate, used.lower, used.upper
            rows.append((look, name, *figures, alpha, critical_p, name in course.rejected))
        were_open = list(course.state.alpha)
    schema: Any = {column.name: column.dtype for column in PLAN_DECISIONS.columns}
    return pl.DataFrame(rows, schema, orient="row")
