"""A plan as the milestones of a design."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

from trialkit import arguments
from trialkit.analysis.normal import upper_tail
from trialkit.analysis.survival.logrank import fit_logrank
from trialkit.contracts.measures import Measure, baselines_in
from trialkit.display.blocks import Block
from trialkit.errors import DesignError
from trialkit.plan import decisions, protocol
from trialkit.plan.statement.analyses import Finding
from trialkit.plan.statement.hypothesis import Test
from trialkit.plan.statement.rules import Rules, parts, rules_of
from trialkit.simulation.design.actions import StandardRule
from trialkit.simulation.design.conditions import Condition, CountOrAll, after, events
from trialkit.simulation.design.outputs import Scalar
from trialkit.simulation.engine import at_risk, subsets
from trialkit.simulation.engine.locking import Lock
from trialkit.simulation.trial import Trial, run_of
from trialkit.simulation.trial_design import Milestone


def milestones(plan: Any, obey_futility: bool) -> list[Milestone]:
    rules, found = rules_of(plan), list[Milestone]()
    for look, trigger in rules.triggers.items():
        waits = [
            _count(rules, each, look) if isinstance(each, str) else each for each in parts(trigger)
        ]
        if found and not _follows(rules, look, found[-1].name):
            waits.append(after(found[-1].name))
        action = PlanAction(plan, look, obey_futility)
        found.append(Milestone(look, reduce(operator.and_, waits), action))
    return found


def _count(rules: Rules, name: str, look: str) -> Condition:
    test = rules.tests[name]
    arms = None if test.stated.arm is None else [rules.control, test.stated.arm]
    count = events(test.exposure or test.endpoint, test.planned[look], arms=arms, where=test.where)
    return count if test.analysis.is_of_times else CountOrAll(**vars(count))


def _follows(rules: Rules, look: str, earlier: str) -> bool:
    """Whether it cannot come first, as it waits for more of the same count."""
    return isinstance(caller := rules.triggers[earlier], str) and caller in rules.callers(look)


@dataclass(frozen=True, repr=False, eq=False)
class PlanAction(StandardRule):
    plan: Any
    look: str
    obey_futility: bool

    @cached_property
    def _rules(self) -> Rules:
        return rules_of(self.plan)

    @cached_property
    def _number(self) -> int:
        return self._rules.looks.index(self.look)

    @cached_property
    def _start(self) -> decisions.Course:
        return decisions.start(self._rules)

    @cached_property
    def _outputs(self) -> dict[str, dict[str, str]]:
        """For each hypothesis, the column that says it was rejected by each look."""
        rules, found = self._rules, {}
        for name in rules.tests:
            own = "rejected" if len(rules.tests) == 1 else f"{name} rejected"
            found[name] = {look: f"{own} by {look}" for look in rules.looks} | {
                rules.looks[-1]: own
            }
        return found

    def __call__(self, trial: Trial) -> None:
        rules, look, run = self._rules, self.look, run_of(trial)
        number = self._number
        course, held = run.course or (self._start, 0)
        if held != number or (run.look_plan is not None and run.look_plan is not self.plan):
            raise DesignError("A trial takes all the milestones of one analysis plan, in order.")
        if not number:
            if clashes := run.outputs.row.keys() & self._none_rejected.keys():
                raise DesignError(
                    f"The plan saves {min(clashes)!r}; save yours under another name."
                )
            run.outputs.row.update(self._none_rejected)
        lock, row = run.lock(), run.outputs.row
        found = {
            test.name: self._plain_logrank(test, lock)
            or test.find(trial.locked_data(), rules.control, estimates=False)
            for test in rules.at[look]
            if test.name in course.state.alpha
        }
        course = decisions.advance(rules, course, look, found)
        run.course, run.look_plan = (course, number + 1), self.plan
        for name in course.rejected:
            if course.rejected[name].look == look:
                row.update((self._outputs[name][later], True) for later in rules.looks[number:])
                row["rejected"] = True
        if not course.state.alpha and len(rules.tests) > 1:
            row["rejected_all"] = True
        reason = look != rules.looks[-1] and decisions.reason_to_stop(rules, course, look)
        if reason and (self.obey_futility or reason != decisions.FUTILITY):
            trial.stop(reason)

    @cached_property
    def _plain(self) -> set[str]:
        options = {"alternative", "where", "strata"}
        tests = self._rules.tests.values()
        return {
            t.name for t in tests if t.stated.test == "logrank" and t.keywords.keys() <= options
        }

    def _plain_logrank(self, test: Test, lock: Lock) -> Finding | None:
        """What `logrank` finds, with no table built. None leaves anything unusual to it."""
        state, control = lock.state, self._rules.control
        arms, arm = state.protocol.arm_names, test.stated.arm
        if (
            test.name not in self._plain
            or control not in arms
            or (arm not in arms if arm else len(arms) != 2)
        ):
            return None
        if test.where is None and not test.strata and len(arms) == 2:  # which sorts faster
            info, z, *_ = fit_logrank(lock.risk_table(test.endpoint, arms.index(control)), None)
            return None if z is None else Finding(info, z, upper_tail(test.sign * z))
        groups = subsets.groups(state, test.where, test.strata)
        if groups is None:
            return None
        pair = arms.index(control), arms.index(arm) if arm else 1 - arms.index(control)
        info, z = at_risk.logrank(lock.in_order(test.endpoint), state.patients.arm, *pair, *groups)
        return None if z is None else Finding(info, z, upper_tail(test.sign * z))

    def _check(self, outcomes: Sequence[Measure], arms: Sequence[str] | None) -> None:
        kinds, baselines = {each.name: each.form for each in outcomes}, baselines_in(outcomes)
        for test in self._rules.at[self.look]:
            try:
                for name in (test.endpoint, *test.visits):
                    arguments.choice("endpoint", name, [*kinds])
                wanted = "counts" if test.exposure else "values"
                if kinds[test.endpoint].holds != ("times" if test.analysis.is_of_times else wanted):
                    raise DesignError(f"tk.{test.stated.test} does not suit {test.endpoint!r}.")
                for name in (
                    *test.strata,
                    *([] if test.where is None else test.where.meta.root_names()),
                ):
                    arguments.choice("baseline", name, baselines)
                if arms is not None:
                    arguments.choice("control arm", self._rules.control, arms)
                    if test.stated.arm is not None:
                        arguments.choice("arm", test.stated.arm, arms)
                    elif len(arms) != 2:
                        raise DesignError(f"The design has {len(arms)} arms, so give it an arm=.")
            except DesignError as error:
                raise DesignError(f"Hypothesis {test.name!r}: {error}") from None

    @cached_property
    def _none_rejected(self) -> dict[str, Scalar]:
        columns = [[*each.values()] for each in self._outputs.values()]
        overall = ["rejected", "rejected_all"] if len(columns) > 1 else []
        names = [*overall, *(each[-1] for each in columns), *(n for c in columns for n in c[:-1])]
        return dict.fromkeys(names, False)

    def _defaults(self) -> Mapping[str, Scalar]:
        return self._none_rejected

    def sentence(self) -> str:
        return protocol.look_sentence(self._rules, self.look, self.obey_futility)

    def blocks(self) -> list[Block]:
        return protocol.blocks(self.plan) if self.look == self._rules.looks[0] else []

    def references(self) -> list[str]:
        return protocol.references(self._rules)

    def __repr__(self) -> str:
        tested = "; ".join(
            protocol.in_brief(self._rules, test) for test in self._rules.at[self.look]
        )
        return f"test {tested}" + ("" if self.obey_futility else "; futility is ignored")
