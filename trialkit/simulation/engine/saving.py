"""What actions save: scalars for the table of results, and objects for later milestones."""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.files import in_memory_frame

Scalar: TypeAlias = bool | int | float | str | None


class Outputs:
    """One trial's row of results."""

    def __init__(self, reserved: Collection[str], defaults: Mapping[str, Scalar]) -> None:
        self.row: dict[str, Scalar] = {}
        self._reserved = reserved
        self._defaults = defaults

    def save(self, values: Mapping[str, Any], overwrite: bool) -> None:
        for name in values:
            if name in self._reserved:
                raise DesignError(f"trialkit records {name!r} itself; save under another name.")
            if name in self.row and not arguments.flag("overwrite", overwrite):
                raise DesignError(f"{name!r} is already saved; pass overwrite=True to replace it.")
        self.row |= {name: _scalar(name, value) for name, value in values.items()}

    def read(self, name: str) -> Scalar:
        if name in self.row:
            return self.row[name]
        if name in self._defaults:
            return self._defaults[name]
        raise DesignError(arguments.unknown("output", name, {**self.row, **self._defaults}))

    def fill_defaults(self) -> None:
        for name, value in self._defaults.items():
            self.row.setdefault(name, value)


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
            checked[name] = _scalar(name, value)
        except DesignError:
            raise DesignError(
                f"defaults: {name!r} must be one number, flag or text, or None, not {value!r}."
            ) from None
    return checked


class Memory:
    """Objects passed between the milestones of one trial."""

    def __init__(self, constants: Mapping[str, Any]) -> None:
        self._constants = constants
        self._objects: dict[str, Any] = {}

    def put(self, name: str, value: Any) -> None:
        self._objects[arguments.label("name", name)] = value

    def get(self, name: str) -> Any:
        if name not in self._objects:
            if name not in self._constants:
                known = {**self._constants, **self._objects}
                raise DesignError(arguments.unknown("stored name", name, known))
            # A copy, so that one replicate cannot change what the next one reads.
            self._objects[name] = copy.deepcopy(self._constants[name])
        return self._objects[name]

    def bind(self, name: str, frame: Any) -> pl.DataFrame:
        rows = as_table("bind", frame)
        if name in self._objects or name in self._constants:
            earlier = as_table(f"bind to {name!r}", self.get(name))
            rows = pl.concat([earlier, rows], how="diagonal_relaxed")
        self.put(name, rows)
        return rows


def as_table(call: str, frame: Any) -> pl.DataFrame:
    table = in_memory_frame(frame)
    if table is None:
        raise DesignError(f"{call} needs a Polars or pandas frame, not {type(frame).__name__}.")
    return table


def _scalar(name: str, value: Any) -> Scalar:
    if type(value) in (float, bool):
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
