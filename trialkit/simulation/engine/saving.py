"""What actions save: scalars for the table of results, and objects for later milestones."""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.simulation.design.outputs import Scalar, as_scalar, as_table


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
        self.row |= {name: as_scalar(name, value) for name, value in values.items()}

    def read(self, name: str) -> Scalar:
        if name in self.row:
            return self.row[name]
        if name in self._defaults:
            return self._defaults[name]
        raise DesignError(arguments.unknown("output", name, {**self.row, **self._defaults}))

    def fill_defaults(self) -> None:
        for name, value in self._defaults.items():
            self.row.setdefault(name, value)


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
