"""Reading and checking an allocation ratio."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.simulation.design.labels import in_place

_LARGEST_BLOCK = 100_000


def first_ratio(ratio: Any, names: list[str]) -> tuple[float, ...]:
    """The ratio with which a trial opens: equal by default, and above 0 for each arm."""
    shares = ratio_by_arm([1] * len(names) if ratio is None else ratio, names)
    if absent := [name for name in names if not shares.get(name)]:
        raise DesignError(f"ratio needs a number above 0 for each arm, also for {absent}.")
    check_ratio(list(shares.values()))
    return tuple(shares[name] for name in names)


def is_by_arm(ratio: Any, names: Sequence[str]) -> bool:
    """Whether the ratio names its arms. pandas reads arms such as "10" and "20" as numbers."""
    if arguments.labels_of(ratio) is not None:
        return True
    index = getattr(ratio, "index", None)
    if index is None or not hasattr(index, "dtype") or list(index) == list(range(len(index))):
        return False
    return set(map(str, index)) == set(names)


def ratio_by_arm(ratio: Any, names: Sequence[str]) -> dict[str, float]:
    """A mapping or Series for some of the arms, or a list for all of them, as checked numbers."""
    if is_by_arm(ratio, names):
        given, ratio = ratio, {str(name): value for name, value in ratio.items()}
        if len(ratio) < len(given):
            raise DesignError(f"ratio names an arm more than once: {list(given.keys())}.")
    else:
        values = in_place("ratio", ratio)
        if len(values) != len(names):
            raise DesignError(f"ratio needs one number for each of {list(names)}, not {values}.")
        ratio = dict(zip(names, values, strict=True))
    return {
        arguments.choice("open arm in ratio", name, names): arguments.number(
            f"ratio of {name!r}", value, at_least=0
        )
        for name, value in ratio.items()
    }


def check_ratio(ratio: Sequence[float]) -> None:
    if not any(ratio):
        raise DesignError("ratio must be above 0 for at least one open arm.")
    if sum(ratio) > _LARGEST_BLOCK:
        raise DesignError(f"ratio must sum to at most {_LARGEST_BLOCK:,}; scale it down.")
