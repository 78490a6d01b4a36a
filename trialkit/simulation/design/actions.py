"""A milestone's actions: users' functions, and the standard rules that a design can check."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from trialkit import arguments
from trialkit.cautions import marked
from trialkit.contracts.measures import Measure
from trialkit.display.blocks import Block
from trialkit.errors import DesignError
from trialkit.simulation.design.outputs import Scalar


class StandardRule:
    """An action of trialkit's own. It adds no arm, and its repr describes it."""

    def _check(self, outcomes: Sequence[Measure], arms: Sequence[str] | None) -> None:
        """Refuse names that the trial lacks. `arms` is None if more may yet join."""
        raise NotImplementedError

    def _defaults(self) -> Mapping[str, Scalar]:
        """Its outputs in a trial that ends before it acts."""
        return {}

    def sentence(self) -> str:
        """What it does, for a report that has no words of its own for this kind of rule."""
        return ""

    def blocks(self) -> list[Block]:
        """What it adds to the design in a report."""
        return []

    def references(self) -> list[str]:
        """The publications that a report cites for it."""
        return []


def checked_action(milestone: str, action: Any) -> Any:
    """None or one function as it is; several as a tuple."""
    if action is None:
        return None
    owner = f"The action of milestone {milestone!r}"
    steps = [action] if callable(action) else arguments.in_order(owner, action)
    for step in steps:
        if not _takes_one_argument(step):
            raise DesignError(
                f"{owner} must be a function f(trial), or a list of them, not {step!r}."
            )
    return action if callable(action) else tuple(steps) or None


def steps_of(action: Any) -> tuple[Callable[[Any], object], ...]:
    return () if action is None else (action,) if callable(action) else action


def check_rule(rule: StandardRule, outcomes: Sequence[Measure], arms: Sequence[str] | None) -> None:
    rule._check(outcomes, arms)  # noqa: SLF001


def defaults_of(actions: Mapping[str, Sequence[object]]) -> dict[str, Scalar]:
    rules = (step for steps in actions.values() for step in steps if isinstance(step, StandardRule))
    return {name: value for rule in rules for name, value in rule._defaults().items()}  # noqa: SLF001


def check_rules(
    actions: Mapping[str, Sequence[object]], outcomes: Sequence[Measure], arms: Sequence[str]
) -> None:
    """A user's function may add arms, so those named after it are checked only in the run."""
    known: Sequence[str] | None = arms
    for milestone, steps in actions.items():
        for step in steps:
            if not isinstance(step, StandardRule):
                known = None
                continue
            try:
                check_rule(step, outcomes, known)
            except DesignError as error:
                raise DesignError(
                    f"Milestone {milestone!r}: {marked(error)}", code=error.code
                ) from None


def _takes_one_argument(function: Any) -> bool:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return False
    except ValueError:  # a built-in that does not publish its signature
        pass
    return True
