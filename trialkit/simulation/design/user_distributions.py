"""Drawing from users' distributions, and checking what comes back."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from types import FunctionType
from typing import Any

import numpy as np

from trialkit.contracts.measures import Measure
from trialkit.errors import DesignError
from trialkit.replicates.user_code.origin import is_ours
from trialkit.simulation.design import scales
from trialkit.simulation.design.by_baselines import ByBaselines, Values

_MOST_EVENTS = 100_000
_FLOAT = np.dtype(np.float64)


def check_distribution(name: str, dist: Any) -> None:
    if not (callable(dist) or hasattr(dist, "rvs") or hasattr(dist, "sample")):
        raise DesignError(
            f"{name} must be a distribution such as tk.exponential(median=12), a SciPy "
            f"distribution or a function f(rng, n), not {dist!r}."
        )
    if isinstance(dist, FunctionType) and is_ours(dist.__module__) and not dist.__closure__:
        raise DesignError(f"{name} needs tk.{dist.__name__}(...), called with its parameters.")
    scales.warn_of_shift(name, dist)


def check_dropout(name: str, dist: Any) -> None:
    if isinstance(dist, Real):
        raise DesignError(
            f"{name} must be a distribution of times, not {dist!r}. For a hazard, use "
            "tk.exponential(rate=); for a share p lost by the time t, "
            "tk.piecewise_exponential(survival=[1 - p], until=[t])."
        )
    if isinstance(dist, Mapping | list | tuple):
        raise DesignError(
            f"{name} must be a distribution, not several. Give each arm its own, with "
            "tk.Arm(..., dropout=)."
        )
    check_distribution(name, dist)


def sample(dist: Any, rng: np.random.Generator, n: int, known: Values | None = None) -> Any:
    """`known` holds the patients' baselines."""
    if known is not None and isinstance(dist, ByBaselines):
        return dist.draw(rng, n, known)
    if hasattr(dist, "rvs"):
        return dist.rvs(size=n, random_state=rng)
    return dist(rng, n) if callable(dist) else dist.sample(n, rng=rng)


def _are_plain_times(values: np.ndarray, n: int) -> bool:
    # argmin finds any NaN, and costs a fifth of what min does.
    return values.shape == (n,) and values.dtype == _FLOAT and values.item(values.argmin()) >= 0


def checked_values(outcome: Measure, drawn: Any, n: int) -> np.ndarray:
    """As float64, int64, bool or text objects. Only NaN and None stand for a missing value."""
    values = np.asarray(drawn)
    if values is drawn and outcome.form.is_time and _are_plain_times(values, n):
        return values
    if isinstance(drawn, np.ma.MaskedArray) and np.ma.is_masked(drawn):
        raise DesignError(
            f"The distribution of {outcome.name!r} gave masked values. Fill them in: NaN for a "
            "missed reading, or infinity for an event that never comes."
        )
    kind = values.dtype.kind
    if values.shape != (n,):
        raise DesignError(
            f"The distribution of {outcome.name!r} gave shape {values.shape} "
            f"when asked for {n} values."
        )
    if outcome.form.holds == "counts":
        if (
            kind not in "fiu"
            or not ((values >= 0) & (values <= _MOST_EVENTS)).all()
            or (values % 1).any()
        ):
            raise DesignError(
                f"The counts of {outcome.name!r} must be whole numbers from 0 to {_MOST_EVENTS:,}, "
                f"but its distribution gave {values[:3].tolist()} and so on."
            )
        return values.astype(np.int64, copy=False)
    if outcome.form.is_time:
        if kind not in "fiu" or not values.min() >= 0:
            found = values.min() if kind in "fiu" else f"values of type {values.dtype}"
            raise DesignError(
                f"The times of {outcome.name!r} must be numbers of 0 or more, "
                f"but its distribution gave {found}."
            )
        return values.astype(np.float64, copy=False)
    if kind in "fiub":
        return values.astype({"f": np.float64, "b": np.bool_}.get(kind, np.int64), copy=False)
    if kind == "U" or all(value is None or isinstance(value, str) for value in values):
        return values.astype(object)
    raise DesignError(
        f"The values of {outcome.name!r} must be all numbers (NaN if missing), all true/false or "
        f"all text (None if missing), not {values[:3].tolist()}."
    )
