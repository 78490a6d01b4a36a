"""Checks of users' arguments. Each returns the cleaned value or raises `DesignError`."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence, Set
from numbers import Real
from typing import Any

import numpy as np

from trialkit.cautions import named
from trialkit.errors import DesignError


def refusal(code: str, name: str, complaint: str, **figures: Any) -> DesignError:
    """The error for an argument. `name` is the argument's own name, or words for a part of one."""
    subject = named(name) if name.isidentifier() else name
    return DesignError(f"{subject} {complaint}", code=code, **figures)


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
        raise refusal("not-a-number", name, f"must be a number, not {value!r}.")
    result = float(value)
    if math.isinf(result) and not allow_infinite:
        raise refusal("out-of-range", name, f"must be finite, not {result}.")
    if (
        (above is not None and result <= above)
        or (at_least is not None and result < at_least)
        or (below is not None and result >= below)
        or (at_most is not None and result > at_most)
    ):
        limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        wanted = " and ".join(f"{word} {v:g}" for word, v in limits.items() if v is not None)
        raise refusal("out-of-range", name, f"must be {wanted}, not {value}.")
    return result


def whole(name: str, value: Any, *, at_least: int = 1, at_most: int | None = None) -> int:
    """A whole number within the given limits; 300.0 and 1e5 count."""
    if not number(name, value, at_least=at_least, at_most=at_most).is_integer():
        raise refusal("not-whole", name, f"must be a whole number, not {value}.")
    return int(value)


def probability(name: str, value: Any) -> float:
    """A number from 0 to 1, both included."""
    return number(name, value, at_least=0, at_most=1)


def label(name: str, value: Any) -> str:
    """Text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise refusal("not-text", name, f"must be non-empty text, not {value!r}.")
    return str(value)


def flag(name: str, value: Any) -> bool:
    """True or False. Text such as "no" is refused, since Python would count it as true."""
    if isinstance(value, Real | np.bool_) and value in (0, 1):
        return bool(value)
    if value is None:
        return False
    if isinstance(value, str) and value.lower() in ("yes", "true"):  # Python reads these rightly
        return True
    raise refusal("not-a-flag", name, f"must be True or False, not {value!r}.")


def listed(name: str, values: Any) -> list[Any]:
    """The items of a list, tuple, range, array or Series; a lone value becomes a list of one.

    For items that stand alone, such as names. Where position has a meaning, see `in_order` and
    `by_label`.
    """
    if values is None:
        raise refusal("not-given", name, "must be given.")
    if isinstance(values, np.ndarray) and values.ndim == 0:
        return [values.item()]
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        return [values]
    if isinstance(values, range) and values[1_000_000:]:
        raise refusal("too-large", name, "has over a million values, which is too many.")
    if _is_table(values):
        raise refusal("not-a-list", name, "takes a list, not a table: give one of its columns.")
    return list(values)


def in_order(name: str, values: Any) -> list[Any]:
    """Items whose position is their meaning, and that have no labels to be matched with."""
    if (labels := labels_of(values)) is not None:
        raise refusal(
            "ignored-labels",
            name,
            f"is read by position, so its labels ({_shown(labels)}) would be ignored. "
            "Give a plain list, in order.",
        )
    if isinstance(values, Set) and len(values) > 1:
        raise refusal("no-order", name, "is read by position, and a set has no order. Give a list.")
    return listed(name, values)


def by_label(name: str, values: Any, labels: Sequence[Any]) -> list[Any]:
    """A value for each of `labels`, in their order: a dict or labelled Series is matched to them.

    Values without labels are returned as they come, for the caller to count.
    """
    given = labels_of(values, labels)
    if given is None:
        return in_order(name, values)
    for key in given:
        if key not in labels:
            raise DesignError(f"{name}: {unknown('label', key, labels)}", code="unknown-name")
        if given.count(key) > 1:
            raise refusal("repeated-label", name, f"has more than one value for {key!r}.")
    if missing := [key for key in labels if key not in given]:
        raise refusal("missing-label", name, f"has no value for {_shown(missing)}.")
    found = dict(values.items())
    return [found[key] for key in labels]


def labels_of(values: Any, expected: Sequence[Any] = ()) -> list[Any] | None:
    """The keys of a dict or the index of a pandas Series; None for anything without labels.

    Whole numbers in an index are a table's row numbers, unless they are the `expected` labels.
    """
    if isinstance(values, Mapping):
        return list(values)
    index = getattr(values, "index", None)
    if not hasattr(index, "dtype") or _is_table(values):
        return None
    labels = list(values.index)
    numbered = values.index.dtype.kind in "iu" and set(labels) != set(expected)
    return None if numbered or not labels else labels


def _is_table(values: Any) -> bool:
    return hasattr(type(values), "columns")


def _shown(names: Sequence[Any]) -> str:
    return ", ".join(map(repr, names[:40])) + (", ..." if len(names) > 40 else "")


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    """One of a fixed set of words."""
    if not isinstance(value, str) or value not in options:
        raise DesignError(unknown(named(name), value, options), code="unknown-name")
    return value


def unknown(kind: str, name: Any, known: Iterable[Any]) -> str:
    """The message for a name that does not exist: the nearest match, then the real ones."""
    names = [str(item) for item in known]
    by_lower_case = {item.lower(): item for item in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    return f"Unknown {kind} {name!r}.{hint} Available: {_shown(names) or 'none'}."
