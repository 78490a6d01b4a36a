"""Signs that a number was given on another scale than the one it is read on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.cautions import warn
from trialkit.errors import DesignError

_TIMES_IN_SCIPY = ("expon", "weibull_min", "gamma", "lognorm", "fisk", "gompertz")
_FLEETING = 1 / 150  # of the time that recruitment takes


def count(name: str, value: Any, *, at_least: int = 1) -> int:
    """A number of patients or events, for which a share or a factor is a likely mistake."""
    if isinstance(value, float) and 0 < value < 1:
        raise DesignError(
            f"{name} must be a whole number, not {value}: it is a count, not a fraction. "
            "Multiply by the planned total, and round."
        )
    if isinstance(value, float) and value == 1:
        warn(
            "wrong-scale",
            f"{name} is a count, so 1.0 means one, not 100%. If that is meant, write 1.",
        )
    return arguments.whole(name, value, at_least=at_least)


def warn_of_shift(name: str, dist: Any) -> None:
    """R's `rweibull(n, 1.5, 12)` has scale 12; SciPy's `weibull_min(1.5, 12)` is shifted by 12."""
    family = getattr(dist, "dist", None)
    if family is None or getattr(family, "name", None) not in _TIMES_IN_SCIPY:
        return
    if len(dist.args) == family.numargs + 1 and "scale" not in dist.kwds and np.any(dist.args[-1]):
        warn(
            "shift-for-scale",
            f"{name}: SciPy reads the {dist.args[-1]} in {family.name}() as a shift, not as a rate "
            "or scale. Write scale=, or loc= if a shift is meant.",
        )


def warn_of_fleeting(times: Sequence[tuple[str, np.ndarray]], recruitment: float) -> None:
    """Times far too short for the trial come from a median given for a hazard, or the reverse."""
    median, name = min((float(np.median(drawn)), name) for name, drawn in times)
    if median < min(1, _FLEETING * recruitment):
        warn(
            "wrong-unit",
            f"The time to {name} is very short: about {median:.1g}, while recruitment takes "
            f"{recruitment:.3g}. Check that no median or percentage was given for a hazard, or a "
            "hazard for a median, and that all times share one unit.",
        )


def warn_of_lone_fraction(given: Mapping[str, float], ratio: Mapping[str, float]) -> None:
    """Of two arms at 1:1, one set to 0.7 gets 41% of the patients, not 70%."""
    kept = [share for name, share in ratio.items() if name not in given]
    if len(ratio) == 2 and len(kept) == 1 and 0 < sum(given.values()) < 1 <= kept[0]:
        warn(
            "wrong-scale",
            "update_ratio sets one arm's ratio to the other's, not its share of all patients: "
            "name both arms",
        )


def warn_of_unlike_share(open_shares: Sequence[float]) -> None:
    """The default ratio of 1 for a new arm presumes that the others are on that scale."""
    shares = [share for share in open_shares if share]
    if max(shares) < 1 or min(shares) >= 10:
        warn(
            "wrong-scale",
            "add_arms gives each new arm a ratio of 1, while the open arms' are on another scale: "
            "give ratio= as a list or a mapping",
        )
