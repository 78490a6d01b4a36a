"""Where each hypothesis stands: sequential p-values, conditional power, and adjusted estimates."""

from __future__ import annotations

import math
from typing import Any

import polars as pl

from trialkit.analysis import conditional_power
from trialkit.analysis.normal import upper_tail
from trialkit.analysis.sequential.after_stopping import Inference
from trialkit.analysis.sequential.boundaries import counted_looks
from trialkit.analysis.sequential.information import Look
from trialkit.analysis.tables import schema_of, table_of
from trialkit.cautions import held
from trialkit.contracts.plan import PLAN_HYPOTHESES
from trialkit.plan import decisions
from trialkit.plan.decisions import Course
from trialkit.plan.monitoring import history
from trialkit.plan.statement.analyses import RANK_TESTS, Finding
from trialkit.plan.statement.hypothesis import Test
from trialkit.plan.statement.rules import Rules

REJECTED, OPEN, FUTILE, NOT_REJECTED = "rejected", "open", "futile", "not rejected"
_LEAST_LEVEL, _MOST_LEVEL = 1e-12, 0.5


def standing(rules: Rules, findings: history.Findings, course: Course) -> pl.DataFrame:
    look = list(findings)[-1]
    is_over = decisions.reason_to_stop(rules, course, look) in (
        decisions.EFFICACY,
        decisions.NO_TEST_LEFT,
    )
    below, rows = decisions.futile(rules, course, look), []
    for name, test in rules.tests.items():
        own, alpha = history.own_findings(findings, name, course), course.alpha_of(name)
        status = NOT_REJECTED if is_over else FUTILE if below.get(name) else OPEN
        latest = next(reversed(own), None)
        if name in course.rejected:
            status, latest = REJECTED, course.rejected[name].look
        estimate = list(own.values())[-1].estimate if own else None
        with held():  # the decisions have given these cautions already
            p = _sequential_p(rules, findings, name, status == REJECTED) if own else None
            power = _power(rules, test, course, look) if status in (OPEN, FUTILE) else None
            ended = status == REJECTED or (status == NOT_REJECTED and test.last_look in own)
            figures = _intervals(rules, test, course, list(own.values()), ended)
        rows.append((name, status, latest, alpha, estimate, p, power, *figures))
    return table_of(schema_of(PLAN_HYPOTHESES), rows)


def _sequential_p(
    rules: Rules, findings: history.Findings, name: str, rejected: bool
) -> float | None:
    """By bisection from the plan's own level, so that it agrees with the decision."""

    def rejects(level: float) -> bool:
        courses = history.replay(rules, findings, level / rules.alpha)
        return name in next(reversed(courses.values())).rejected

    low, high = (_LEAST_LEVEL, rules.alpha) if rejected else (rules.alpha, _MOST_LEVEL)
    if not rejected and not rejects(high):
        return None
    while high > low * (1 + 1e-5):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if rejects(middle) else (middle, high)
    return high


def _power(rules: Rules, test: Test, course: Course, look: str) -> float | None:
    """At the alpha that it holds now. A weighted test's later information is not known."""
    seen, alpha = course.history[test.name], course.alpha_of(test.name)
    if not (seen and alpha and seen[-1].z is not None) or seen[-1].is_weighted:
        return None
    later = [test.planned[each] for each in rules.later_looks(test.name, look)]
    if not later or later[0] <= seen[-1].info:
        return None
    looks = counted_looks([*(each.info for each in seen), *later], final=True)
    critical = rules.schedules[test.name].boundaries(alpha, looks).z[len(seen) :]
    z = test.sign * seen[-1].z
    return conditional_power(
        z, seen[-1].info, later, alternative="greater", critical_z=[max(c, 0.25) for c in critical]
    )


def _intervals(
    rules: Rules, test: Test, course: Course, found: list[Finding], ended: bool
) -> list[float | None]:
    """Those of the effect at the hypothesis's own level. A weighted test has no such effect."""
    alpha, seen = course.alpha_of(test.name), course.history[test.name]
    is_weighted = test.stated.test == "maxcombo" or any(look.is_weighted for look in seen)
    if (
        not (alpha and found and all(each.se and each.estimate is not None for each in found))
        or is_weighted
    ):
        return [None] * 5
    _, scale, critical = rules.schedules[test.name].boundaries(alpha, seen)
    looks = [_as_estimated(test, each) for each in found]
    limits = {"z": [look.z for look in looks]} | {
        end: [getattr(each, end) for each in found] for end in ("lower", "upper")
    }
    inference = Inference(pl.DataFrame(limits), looks, test.sign, critical, scale)
    last = rules.schedules[test.name].deciding_look(alpha, seen, rules.look_back).look
    adjusted = inference.adjusted(last, alpha)[1:] if ended else [None] * 3
    return [*inference.repeated(last), *adjusted]


def _as_estimated(test: Test, found: Any) -> Look:
    """For a rank test, the Wald test of its Cox model."""
    z, p = found.z, found.p
    if test.stated.test in RANK_TESTS:
        z = math.log(found.estimate / (test.stated.margin or 1)) / found.se
        p = upper_tail(test.sign * z)
    return Look(p, found.info, False, found.estimate, found.se, z)
