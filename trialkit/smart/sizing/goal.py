"""The arguments that both ways of sizing share."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, get_args

from trialkit import arguments
from trialkit.cautions import named, warn
from trialkit.errors import DesignError

Rerandomise = Literal["responders", "non_responders", "all"]


class Goal(NamedTuple):
    """`power` is None if it is to be found, for `n_patients`."""

    power: float | None
    n_patients: int | None
    alpha: float

    @classmethod
    def checked(cls, power: Any, n_patients: Any, alpha: Any, most: int) -> Goal:
        alpha = share("alpha", alpha, above=0, below=0.5)
        if n_patients is None:
            wanted = share("power", 0.8 if power is None else power, above=alpha, below=1)
            if wanted < 0.5:
                sentence = f"{named('power', wanted)} is the chance of success, not of missing it."
                warn("low-power", sentence)
            return cls(wanted, None, alpha)
        if power is not None:
            raise DesignError(
                f"Give {named('power')} or {named('n_patients')}, and the other is found.",
                code="bad-argument",
            )
        return cls(None, arguments.whole("n_patients", n_patients, at_least=8, at_most=most), alpha)


def share(name: str, value: Any, **limits: Any) -> float:
    """A proportion, which must not be given as a percentage."""
    if 1 < arguments.number(name, value) <= 100:
        complaint = f"is a proportion, not a percentage: for {value:g}% give {value / 100:g}."
        raise arguments.refusal("out-of-range", name, complaint)
    return arguments.number(name, value, **limits or {"at_least": 0, "at_most": 1})


def checked_design(rerandomise: Any) -> str:
    spelt = rerandomise.replace("-", "_") if isinstance(rerandomise, str) else rerandomise
    return arguments.choice("rerandomise", spelt, get_args(Rerandomise))
