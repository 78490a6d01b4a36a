"""Noticing a test that looks the other way from a plain effect, which leaves it no power."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

from trialkit.cautions import in_python, warn
from trialkit.simulation.design.protocol import Blueprint

_P_VALUE = re.compile(r"(.*_)?p(_?value)?")
_PLAIN = 1.2  # a median z that futility stops and adjusted p-values do not reach under the null


def sides_of(blueprint: Blueprint, trials: pl.DataFrame) -> dict[str, int]:
    """For `tk.looks` and each saved p-value: 1 for a plain benefit, -1 for plain harm, or 0."""
    from scipy.special import ndtri

    sides = {}
    for name, dtype in trials.schema.items():
        if name == "z" and blueprint.look_plan and (z := trials[name].drop_nulls()).len():
            sides[name] = _side(blueprint.look_plan.sign * z.to_numpy().astype(float))
        elif dtype.is_float() and _P_VALUE.fullmatch(name):
            p = trials[name].to_numpy()
            sides[name] = _side(-ndtri(p[(p > 0) & (p < 1)]))
    return sides


def _side(z: np.ndarray) -> int:
    median = np.median(z) if len(z) else 0
    return int(np.sign(median)) if median and abs(median) > _PLAIN + 3 / len(z) ** 0.5 else 0


def warn_of_wrong_side(*scenarios: dict[str, int]) -> None:
    """Harm is a fair scenario to simulate, beside one of benefit."""
    for name in sorted({name for sides in scenarios for name in sides}):
        found = {sides.get(name) for sides in scenarios}
        if -1 in found and 1 not in found:
            warn(
                "wrong-side",
                f"In most trials the test{in_python(f' that gives {name!r}')} plainly favours the "
                "control, so it has next to no power. Unless you meant to simulate harm, check "
                f"which side is better{in_python(' (alternative=)')} and which arm is the control.",
                argument="alternative",
                output=name,
            )
