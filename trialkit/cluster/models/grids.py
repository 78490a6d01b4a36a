"""The grid of candidates: each stage 1, with each stage 2 that may follow it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import named, warn
from trialkit.errors import DesignError

Params = dict[str, Any]

MOST_CANDIDATES = 2_000_000  # each takes over a kilobyte while its design is built


@dataclass(frozen=True)
class Grid:
    stage1: tuple[Params, ...]
    stage2: tuple[tuple[Params, ...], ...]  # for each stage 1

    @classmethod
    def of(cls, stage1: Sequence[Params], following: Callable[[Params], Sequence[Params]]) -> Grid:
        stage2, count = [], 0
        for first in stage1:
            stage2.append(tuple(following(dict(first))))
            count += len(stage2[-1])
            refuse_too_many(count)
        grid = cls(tuple(stage1), tuple(stage2))
        if any(rows[0].keys() != grid.stage2[0][0].keys() for rows in grid.stage2):
            raise DesignError("The stage-2 grid must have the same parameters for every stage 1.")
        return grid

    @property
    def stage1_names(self) -> list[str]:
        return list(self.stage1[0])

    @property
    def stage2_names(self) -> list[str]:
        return list(self.stage2[0][0])

    @property
    def sizes(self) -> list[int]:
        return [len(rows) for rows in self.stage2]

    def rows(self) -> list[Params]:
        pairs = zip(self.stage1, self.stage2, strict=True)
        return [first | second for first, following in pairs for second in following]


def expand(name: str, grid: Any) -> list[Params]:
    """Distinct rows: those of a table or list of dicts, or all combinations of a dict's values."""
    if isinstance(grid, pl.DataFrame | pl.LazyFrame):
        rows = grid.lazy().collect().to_dicts()
    elif isinstance(grid, Mapping):
        rows = combinations({key: options(str(key), each) for key, each in grid.items()})
    elif hasattr(grid, "columns") and hasattr(grid, "to_dict"):
        rows = grid.to_dict("records")
    elif isinstance(grid, Sequence) and all(isinstance(row, Mapping) for row in grid):
        rows = list(grid)
    else:
        raise DesignError(f"{name} must be a dict of values or a table, not {grid!r}.")
    if not rows or not rows[0]:
        raise DesignError(f"{name} is empty: each parameter needs at least one value.")
    if any(row.keys() != rows[0].keys() for row in rows):
        raise DesignError(f"Each row of {name} must have the same parameters.")
    names = [arguments.label(f"A parameter name in {name}", key) for key in rows[0]]
    distinct = dict.fromkeys(tuple(_value(key, row[key]) for key in names) for row in rows)
    return [dict(zip(names, row, strict=True)) for row in distinct]


def options(name: str, values: Any) -> list[Any]:
    """The values to choose a parameter from."""
    if isinstance(values, Mapping):
        raise DesignError(
            f"{name} takes a value or a list of values to choose from, not a dict. For values "
            "that depend on stage 1, give a function of the stage-1 parameters."
        )
    if index := arguments.labels_of(values):
        warn(
            "ignored-labels",
            f"Each value of {named(name)} is a candidate for the whole trial, so its labels "
            f"{index} play no part. A list silences this.",
        )
    return arguments.listed(name, values)


def combinations(values: Mapping[str, Sequence[Any]]) -> list[Params]:
    refuse_too_many(math.prod(map(len, values.values())))
    return [dict(zip(values, row, strict=True)) for row in product(*values.values())]


def refuse_too_many(candidates: int) -> None:
    if candidates > MOST_CANDIDATES:
        raise DesignError(
            f"The grid has at least {candidates:,} candidates; the limit is {MOST_CANDIDATES:,}. "
            "Take larger steps, then search again around the best.",
            code="too-large",
        )


def matching(kind: str, rows: Sequence[Params], wanted: Any) -> int:
    """The place of the one row that has the `wanted` values."""
    if not isinstance(wanted, Mapping):
        raise DesignError(f"{kind} must be a dict such as {rows[0]}, not {wanted!r}.")
    for name, value in wanted.items():
        if name not in rows[0]:
            raise DesignError(arguments.unknown(f"{kind} parameter", name, rows[0]))
        values = list(dict.fromkeys(row[name] for row in rows))
        if _value(name, value) not in values:
            raise DesignError(f"{kind} has {name}={value!r}, but the grid has {name} in {values}.")
    found = [place for place, row in enumerate(rows) if all(row[k] == wanted[k] for k in wanted)]
    if len(found) != 1:
        raise DesignError(
            f"{kind} must pick one row of the grid by {', '.join(rows[0])}; "
            f"{dict(wanted)} matches {len(found)}."
        )
    return found[0]


def label(params: Mapping[str, Any]) -> str:
    return ", ".join([f"{name}={value}" for name, value in params.items()])


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python one; anything else as it is."""
    scalar = isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim)
    return value.item() if scalar else value


def _value(name: str, value: Any) -> Any:
    value = plain(value)
    if not isinstance(value, str | bool):
        arguments.number(name, value)
    return value
