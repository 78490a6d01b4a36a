"""What may be saved as an output, or declared as its default."""

from __future__ import annotations

from types import NoneType
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.files import in_memory_frame

Scalar: TypeAlias = bool | int | float | str | None


def checked_defaults(defaults: Any) -> dict[str, Scalar]:
    if defaults is None:
        return {}
    if arguments.labels_of(defaults) is None:
        raise DesignError(
            f'defaults must map outputs to values, as in {{"rejected": False}}, not {defaults!r}.'
        )
    checked = {}
    for name, value in defaults.items():
        arguments.label("A name in defaults", name)
        try:
            checked[name] = as_scalar(name, value)
        except DesignError:
            raise DesignError(
                f"defaults: {name!r} must be one number, flag or text, or None, not {value!r}."
            ) from None
    return checked


def as_table(call: str, frame: Any) -> pl.DataFrame:
    table = in_memory_frame(frame)
    if table is None:
        raise DesignError(f"{call} needs a Polars or pandas frame, not {type(frame).__name__}.")
    return table


def as_scalar(name: str, value: Any) -> Scalar:
    if type(value) in (float, bool, str, NoneType):
        return value
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = value.item()
    if value is None or isinstance(value, bool | float | str):
        return value
    if isinstance(value, int):
        if abs(value) < 2**63:
            return value
        raise DesignError(f"{name!r} is too large for a 64-bit column; save it as text.")
    raise DesignError(
        f"save() takes single numbers, flags or text, but {name!r} is a {type(value).__name__}. "
        "Take one element of it, or keep it with trial.put()."
    )
