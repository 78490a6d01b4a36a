"""What a user asks of a plan."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from trialkit import arguments
from trialkit.cautions import named, warn
from trialkit.display.words import as_given

Method = Literal["lambda", "cost_cap"]


@dataclass(frozen=True)
class Goal:
    power: float
    alpha: float
    planned: Any
    method: str
    small_sample: bool

    @classmethod
    def checked(cls, power: Any, alpha: Any, planned: Any, method: Any, small_sample: Any) -> Goal:
        alpha = arguments.number("alpha", alpha, at_least=1e-8, at_most=0.5)
        power = arguments.number("power", power, above=alpha, below=1)
        if power <= 0.25:
            warn(
                "wrong-scale",
                f"{named('power', power)} looks like β, the type II error. Its power is "
                f"{as_given(1 - power)}.",
            )
        return cls(
            power,
            alpha,
            dict(planned) if isinstance(planned, Mapping) else planned,
            arguments.choice("method", method, get_args(Method)),
            arguments.flag("small_sample", small_sample),
        )
