"""A switching rule: who switches to what, when, and how their outcomes change."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from trialkit.errors import DesignError


@dataclass(frozen=True, eq=False)
class Regimen:
    """A switching rule that is open from enrolment.

    Each function takes a `LazyFrame` of latent values, and `rng` if it declares that parameter.
    `what` returns `patient_id` and `new_treatment`; `when` returns `patient_id` and `switch_time`,
    or is None to switch at once; `how` returns `patient_id` and the endpoints it changes.
    """

    what: Callable[..., Any]
    when: Callable[..., Any] | None
    how: Callable[..., Any]

    def __post_init__(self) -> None:
        for role, function in vars(self).items():
            if not callable(function) and not (role == "when" and function is None):
                raise DesignError(f"{role} must be a function f(patients), not {function!r}.")
