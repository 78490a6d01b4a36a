"""What a plan decides at a look. Simulated and real trials both come here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from trialkit.analysis.sequential.boundaries import decide
from trialkit.analysis.sequential.information import Look
from trialkit.analysis.sequential.transitions import GraphState
from trialkit.plan.statement.analyses import Finding
from trialkit.plan.statement.rules import Rules

EFFICACY, FUTILITY, NO_TEST_LEFT = "efficacy", "futility", "no test left"


class Rejection(NamedTuple):
    look: str
    alpha: float


class Course(NamedTuple):
    """A trial's decisions so far. A hypothesis's `history` ends where it was rejected."""

    state: GraphState
    history: Mapping[str, tuple[Look, ...]]
    rejected: Mapping[str, Rejection]  # in order

    def alpha_of(self, name: str) -> float:
        """What it holds now, or held when it was rejected."""
        return self.rejected[name].alpha if name in self.rejected else self.state.alpha[name]


def start(rules: Rules, share: float = 1.0) -> Course:
    """Before the first look, with that multiple of each hypothesis's alpha."""
    state = rules.start._replace(alpha={name: a * share for name, a in rules.start.alpha.items()})
    return Course(state, dict.fromkeys(rules.tests, ()), {})


def advance(rules: Rules, course: Course, look: str, found: Mapping[str, Finding]) -> Course:
    history, fresh = dict(course.history), found.keys() & course.state.alpha.keys()
    for name in fresh:
        test = rules.tests[name]
        history[name] += (found[name].as_look(test.stated.test, look == test.last_look),)
    state, attempts = decide(course.state, rules.schedules, history, fresh, rules.look_back)
    now = {name: Rejection(look, alpha) for name, alpha, rejected in attempts if rejected}
    return Course(state, history, {**course.rejected, **now})


def futile(rules: Rules, course: Course, look: str) -> dict[str, bool]:
    """Of the open hypotheses that have a futility bound at this look, whether each is below it."""
    return {
        test.name: (z := course.history[test.name][-1].z) is not None
        and test.sign * z < test.futility[look]
        for test in rules.at[look]
        if look in test.futility and test.name in course.state.alpha
    }


def reason_to_stop(rules: Rules, course: Course, look: str) -> str | None:
    held = course.state.alpha
    if not held:
        return EFFICACY
    # Alpha moves only on a rejection, which needs alpha and new data.
    if not any(alpha and rules.later_looks(name, look) for name, alpha in held.items()):
        return NO_TEST_LEFT
    below = futile(rules, course, look)
    return FUTILITY if below and all(below.values()) else None
