"""A switching rule: who switches to what, when, and how their outcomes change."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from trialkit.errors import DesignError


@dataclass(frozen=True, eq=False)
class Regimen:
    """A switching rule that is open from enrolment, for `Design(regimens=)`.

    Each function takes a `LazyFrame` of uncensored values, and `rng` if it declares that parameter.
    It returns a frame with `patient_id`.

    Args:
        what: Gets the eligible patients, and returns the `new_treatment` of those who switch.
        when: Gets the switchers, and returns each one's `switch_time` from enrolment. None switches
            them at once.
        how: Gets the switchers with their `switch_time`, and returns the endpoints it changes.
            Nothing that came before the switch may change.
    """

    what: Callable[..., Any]
    when: Callable[..., Any] | None
    how: Callable[..., Any]

    def __post_init__(self) -> None:
        for role, function in vars(self).items():
            if not callable(function) and not (role == "when" and function is None):
                raise DesignError(f"{role} must be a function f(patients), not {function!r}.")
