"""A whole plan, checked, as the modules that work with it take it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from trialkit import arguments
from trialkit.analysis.sequential.boundaries import Schedule, as_planned
from trialkit.analysis.sequential.transitions import GraphState, checked_graph
from trialkit.cautions import named
from trialkit.display.words import as_given
from trialkit.errors import DesignError
from trialkit.plan.statement.frozen import Frozen, by_name
from trialkit.plan.statement.hypothesis import Hypothesis, Test
from trialkit.simulation.design import limits
from trialkit.simulation.design.conditions import Condition

Trigger = str | Condition | tuple[str | Condition, ...]


class Rules:
    """`tests` and `schedules` are by hypothesis, and `at` lists those that each look tests."""

    def __init__(
        self,
        control: str,
        looks: Mapping[str, Trigger],
        hypotheses: Sequence[Hypothesis],
        spend_by: str,
        look_back: bool,
    ) -> None:
        self.control, self.triggers, self.look_back = control, looks, look_back
        self.looks, self.spend_by = list(looks), spend_by
        self.tests = {each.name: Test(each) for each in hypotheses}
        self.start: GraphState = checked_graph(
            {each.name: each.alpha for each in hypotheses},
            {each.name: each.passes for each in hypotheses},
        )
        self.alpha = math.fsum(self.start.alpha.values())
        self.schedules = {name: _schedule(test, spend_by) for name, test in self.tests.items()}
        self.at = {k: [t for t in self.tests.values() if k in t.planned] for k in self.looks}
        self._later = {
            (name, look): [k for k in self.looks[place:] if k in test.planned]
            for name, test in self.tests.items()
            for place, look in enumerate(self.looks, 1)
        }

    def callers(self, look: str) -> list[str]:
        """The hypotheses for whose counts the look waits."""
        return [each for each in parts(self.triggers[look]) if isinstance(each, str)]

    def later_looks(self, name: str, look: str) -> list[str]:
        return self._later[name, look]

    def levels(self) -> dict[str, list[float]]:
        """Each alpha that each hypothesis may come to hold, in rising order."""
        found: dict[str, dict[float, float]] = {name: {} for name in self.tests}
        states, seen = [self.start], set[frozenset[str]]()
        while states and len(seen) < 4096:
            state = states.pop(0)
            for name in (name for name, alpha in state.alpha.items() if alpha):
                found[name][round(state.alpha[name], 12)] = state.alpha[name]
                if (left := frozenset(state.alpha) - {name}) not in seen:
                    seen.add(left)
                    states.append(state.without(name))
        return {name: sorted(alphas.values()) for name, alphas in found.items()}


def _schedule(test: Test, spend_by: str) -> Schedule:
    counts = list(test.planned.values())
    caps = tuple(n / counts[-1] for n in counts) if spend_by == "smaller" else ()
    return Schedule(test.stated.spending, counts[-1], caps, repr(test.name))


def parts(trigger: Trigger) -> tuple[str | Condition, ...]:
    return trigger if isinstance(trigger, tuple) else (trigger,)


def checked_hypotheses(given: Any) -> tuple[Hypothesis, ...]:
    listed = [given] if isinstance(given, Hypothesis) else arguments.in_order("hypotheses", given)
    if not listed or not all(isinstance(each, Hypothesis) for each in listed):
        raise DesignError(f"{named('hypotheses')} must be a list of tk.Hypothesis, not {given!r}.")
    names = [each.name for each in listed]
    for name in names:
        if names.count(name) > 1:
            raise DesignError(f"Two hypotheses are named {name!r}.")
    if not any(each.alpha for each in listed):
        raise DesignError("No hypothesis holds any alpha, so none could be rejected.")
    return tuple(listed)


def checked_triggers(given: Any, hypotheses: Sequence[Hypothesis]) -> Frozen:
    if given is None and len(hypotheses) == 1:
        given = dict.fromkeys(hypotheses[0].planned, hypotheses[0].name)
    elif given is None:
        example = dict.fromkeys(hypotheses[0].planned, hypotheses[0].name)
        complaint = (
            f"is needed with several hypotheses. It says whose count calls each, as {example}."
        )
        raise arguments.refusal("not-given", "looks", complaint)
    looks = by_name("looks", given, "{'IA1': 'PFS', 'Final': 'OS'}")
    limits.check_count(len(looks), limits.MOST_LOOKS, "There are {} looks")
    planned = {each.name: each.planned for each in hypotheses}
    for name, counts in planned.items():
        for look in counts:
            if look not in looks:
                raise DesignError(f"Hypothesis {name!r}: {arguments.unknown('look', look, looks)}")
        if list(counts) != [look for look in looks if look in counts]:
            raise DesignError(
                f"Hypothesis {name!r}: {named('planned')} is cumulative, so it must rise in the "
                f"order of the looks, {', '.join(looks)}."
            )
    for look, trigger in looks.items():
        looks[look] = trigger = tuple(trigger) if isinstance(trigger, list) else trigger
        if not any(look in counts for counts in planned.values()):
            raise DesignError(f"No hypothesis is planned at the look {look!r}.")
        for part in parts(trigger) or [None]:
            if not isinstance(part, str | Condition):
                raise DesignError(
                    f"The look {look!r} must name the hypothesis for whose count it waits, or be a "
                    f"condition such as tk.calendar(24); not {part!r}."
                )
            if (
                isinstance(part, str)
                and look not in planned[arguments.choice("hypothesis in looks", part, [*planned])]
            ):
                raise DesignError(
                    f"The look {look!r} waits for {part!r}, which has no count there."
                )
    return Frozen(looks)


def check_rules(rules: Rules, alpha: float) -> None:
    if rules.alpha > alpha * (1 + 1e-9):
        raise DesignError(
            f"The hypotheses' alphas add up to {as_given(rules.alpha)}, over the plan's one-sided "
            f"{named('alpha', alpha)}. Halve any that are two-sided, or give the plan its alpha.",
            code="too-much-alpha",
        )
    for name, levels in rules.levels().items():
        test = rules.tests[name]
        if test.stated.arm == rules.control:
            raise DesignError(
                f"Hypothesis {name!r}: {named('arm')} is the treated arm, not the control."
            )
        if not levels:
            raise DesignError(
                f"Hypothesis {name!r} can never hold any alpha. Give it some, or name it in the "
                f"{named('passes')} of another.",
                code="no-alpha-left",
            )
        bounds = as_planned(test.stated.spending, levels[-1], list(test.planned.values())).z
        for look, z in zip(test.planned, bounds, strict=True):
            if test.futility.get(look, -math.inf) >= z:
                raise DesignError(
                    f"Hypothesis {name!r}: {named('futility')} at {look!r} is not below the "
                    f"efficacy boundary, z = {z:.3f}. It is a z, such as 0, with benefit positive.",
                    code="wrong-scale",
                )


def rules_of(plan: Any) -> Rules:
    """Those of an `AnalysisPlan`."""
    rules: Rules = plan._rules  # noqa: SLF001
    return rules
