"""Checks of users' arguments. Each returns the cleaned value or raises `DesignError`."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

from trialkit.errors import DesignError


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    allow_infinite: bool = False,
) -> float:
    """A real number within the given limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise DesignError(f"{name} must be a number, not {value!r}.")
    result = float(value)
    if math.isinf(result) and not allow_infinite:
        raise DesignError(f"{name} must be finite, not {result}.")
    if (
        (above is not None and result <= above)
        or (at_least is not None and result < at_least)
        or (below is not None and result >= below)
        or (at_most is not None and result > at_most)
    ):
        limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        wanted = " and ".join(f"{word} {v:g}" for word, v in limits.items() if v is not None)
        raise DesignError(f"{name} must be {wanted}, not {value}.")
    return result


def whole(name: str, value: Any, *, at_least: int = 1, at_most: int | None = None) -> int:
    """A whole number within the given limits; 300.0 and 1e5 count."""
    if not number(name, value, at_least=at_least, at_most=at_most).is_integer():
        raise DesignError(f"{name} must be a whole number, not {value}.")
    return int(value)


def probability(name: str, value: Any) -> float:
    """A number from 0 to 1, both included."""
    return number(name, value, at_least=0, at_most=1)


def label(name: str, value: Any) -> str:
    """Text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise DesignError(f"{name} must be non-empty text, not {value!r}.")
    return str(value)


def listed(name: str, values: Any) -> list[Any]:
    """The items of a list, tuple, range, array or Series; a lone value becomes a list of one."""
    if values is None:
        raise DesignError(f"{name} must be given.")
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        return [values]
    return list(values)


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    """One of a fixed set of words."""
    if not isinstance(value, str) or value not in options:
        raise DesignError(unknown(name, value, options))
    return value


def unknown(kind: str, name: Any, known: Iterable[Any]) -> str:
    """The message for a name that does not exist: the nearest match, then the real ones."""
    names = [str(item) for item in known]
    by_lower_case = {item.lower(): item for item in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    shown = ", ".join(map(repr, names[:40])) + (", ..." if len(names) > 40 else "")
    return f"Unknown {kind} {name!r}.{hint} Available: {shown or 'none'}."
