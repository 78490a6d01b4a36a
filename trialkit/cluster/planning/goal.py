"""What a user asks of a plan."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from trialkit import arguments
from trialkit.errors import DesignError, TrialkitWarning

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
            message = (
                f"power={power:g} looks like β, the type II error. Its power is {1 - power:g}."
            )
            warnings.warn(message, TrialkitWarning, stacklevel=3)
        return cls(
            power,
            alpha,
            dict(planned) if isinstance(planned, Mapping) else planned,
            arguments.choice("method", method, get_args(Method)),
            flag("small_sample", small_sample),
        )


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DesignError(f"{name} must be True or False, not {value!r}.")
    return bool(value)
