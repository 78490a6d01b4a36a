"""The labels of doses: checked for order, and matched however they are spelt."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence, Sized
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.arguments import refusal
from trialkit.cautions import named, warn

Dose = int | float | str

MOST_DOSES = 10_000
_NUMBERED = re.compile(r"(\D*?)(-?\d+(?:\.\d+)?)(\D*)")
_RANKS = {"low": 0, "mid": 1, "med": 1, "medium": 1, "middle": 1, "intermediate": 1, "high": 2}
_SIGNED = re.compile(r"[+-]\d+(?:\.\d+)?")
_AMOUNT = re.compile(r"(\d+(?:\.\d+)?)([a-zµμ][a-zµμ/²2]*)?")


def dose_labels(doses: Any) -> tuple[Dose, ...]:
    """Increasing numbers, or distinct names from the lowest dose to the highest."""
    if isinstance(doses, set | frozenset):
        raise refusal(
            "no-order", "doses", "must be a list from the lowest to the highest, not a set."
        )
    refuse_too_many("doses", doses)
    if isinstance(doses, Mapping):
        sentence = f"is a dict: its keys {list(doses)} are the doses. Give a list instead."
        warn("ignored-values", f"{named('doses')} {sentence}")
    given = list(doses) if isinstance(doses, Mapping) else arguments.listed("doses", doses)
    if not given or np.isscalar(doses):
        raise refusal(
            "not-a-list", "doses", f"must list each, such as [10, 20, 40], not {doses!r}."
        )
    falling = refusal("out-of-order", "doses", f"must increase, not {given}.")
    if all(isinstance(dose, str) for dose in given):
        names = tuple(arguments.label("doses", dose) for dose in given)
        if len({spelling(name) for name in names}) < len(names):
            complaint = f"must differ in more than case or spacing, not {given}."
            raise refusal("repeated-label", "doses", complaint)
        sizes, units = zip(*map(amount, names), strict=True)
        if None not in sizes and len(set(units)) == 1 and list(sizes) != sorted(set(sizes)):
            raise falling
        warn_of_order(named("doses"), names)
        return names
    values = tuple(arguments.number("doses", dose) for dose in given)
    if any(low >= high for low, high in pairwise(values)):
        raise falling
    if all(isinstance(dose, Integral) for dose in given) and max(map(abs, values)) < 2**53:
        return tuple(map(int, values))
    return values


def refuse_too_many(name: str, by_dose: Any) -> None:
    """Before the values are looked at."""
    if (
        isinstance(by_dose, Sized)
        and getattr(by_dose, "ndim", 1) != 0
        and len(by_dose) > MOST_DOSES
    ):
        complaint = f"has {len(by_dose):,} values; the limit is {MOST_DOSES:,} doses."
        raise refusal("too-large", name, complaint)


def warn_of_order(what: str, names: Sequence[str]) -> None:
    """Sorted as text, "high" comes before "low", and "DL10" before "DL2"."""
    words = [spelling(name).removesuffix("dose") for name in names]
    readings: list[list[float]] = [[_RANKS[word] for word in words if word in _RANKS]]
    parts = [match for word in words if (match := _NUMBERED.fullmatch(word))]
    if len(parts) == len(words) and len({(part[1], part[3]) for part in parts}) == 1:
        readings = [[float(part[2]) for part in parts]]
        if all(part[2].startswith("-") for part in parts):  # a hyphen, as in "DL-1", "DL-2"
            readings.append([-number for number in readings[0]])
    if all(reading != sorted(reading) for reading in readings):
        warn(
            "out-of-order",
            f"{what} are read from the lowest dose to the highest, but {list(names)} looks out of "
            "order. List them in rising order.",
        )


def with_unit(dose: Dose, unit: str | None) -> str:
    """A name such as "low" or "10 mg" stands as it is."""
    size, own_unit = amount(dose)
    return f"{dose} {unit}" if unit and size is not None and not own_unit else str(dose)


def spelling(text: str) -> str:
    """What two spellings of one name have in common."""
    return (
        "".join(text.split()).casefold().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    )


def amount(cell: Any) -> tuple[float | None, str | None]:
    """The number in a cell such as 10 or "10 mg", and its unit."""
    if not isinstance(cell, str):
        return (None if isinstance(cell, bool) or not isinstance(cell, int | float) else cell), None
    if _SIGNED.fullmatch(spelling(cell)):
        return float(spelling(cell)), None
    match = _AMOUNT.fullmatch(spelling(cell))
    return (float(match[1]), match[2]) if match else (None, None)


def level_of(doses: Sequence[Any], cell: Any) -> int | None:
    """The level of the dose that a cell names, if it names exactly one."""
    number, unit = amount(cell)
    for level, dose in enumerate(doses):
        if spelling(str(dose)) == spelling(str(cell)):
            return level
    # A bare number may name a dose such as "10 mg"; a number with a unit may name only 10.
    near = [
        level
        for level, (amount, its_unit) in enumerate(map(amount, doses))
        if number is not None
        and amount is not None
        and math.isclose(number, amount, rel_tol=1e-6)
        and (unit is None or its_unit in (None, unit))
    ]
    return near[0] if len(near) == 1 else None
