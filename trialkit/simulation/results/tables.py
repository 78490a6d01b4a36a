"""Turning finished runs into the tables of results, and joining those of several chunks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import polars as pl

from trialkit.cautions import Caution, marked, once
from trialkit.errors import SimulationError
from trialkit.simulation.design.outputs import Scalar
from trialkit.simulation.design.protocol import Blueprint
from trialkit.simulation.engine.run import Run

Tables = dict[str, pl.DataFrame]

# Each kind of number can hold those before it.
_WIDENING: list[Any] = [pl.Null, pl.Boolean, pl.Int64, pl.Float64]


class Ledger:
    """The rows of finished runs. It keeps none of their patients."""

    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint = blueprint
        self._rows: list[dict[str, Scalar]] = []
        self._by_arm: list[tuple[Any, ...]] = []
        self._cautions: list[tuple[int, str, str, str]] = []

    def add(self, run: Run, failure: str | None, cautions: Sequence[Caution]) -> None:
        ending = {"stop_reason": run.stop_reason, "error_message": failure}
        self._rows.append({"replicate": run.replicate, **run.outputs.row, **ending})
        for name, lock in run.locks.items():
            *events, patients = lock.counts
            arms = zip(lock.state.protocol.arm_names, patients, *events, strict=True)
            self._by_arm += [(run.replicate, name, *counts) for counts in arms]
        self._cautions += [(run.replicate, str(c), c.code, marked(c)) for c in once(cautions)]

    def tables(self) -> Tables:
        key = {"replicate": pl.Int64}
        counts = dict.fromkeys(["n_patients", *self._blueprint.endpoints], pl.Int64)
        by_arm_schema = {**key, "milestone": pl.String, "arm": pl.String, **counts}
        said = {**key, "cause": pl.String, "code": pl.String, "marked": pl.String}
        return {
            "table": self._table(),
            "events_by_arm": pl.DataFrame(self._by_arm, schema=by_arm_schema, orient="row"),
            "warnings": pl.DataFrame(self._cautions, schema=said, orient="row"),
        }

    def _table(self) -> pl.DataFrame:
        known: dict[str, Any] = {"replicate": pl.Int64}
        for time, *counts in self._blueprint.recorded.values():
            known |= {time: pl.Float64, **dict.fromkeys(counts, pl.Int64)}
        known |= {"stop_reason": pl.String, "error_message": pl.String}
        names: dict[str, Any] = dict(known)
        for row in self._rows:
            names |= row
        table = []
        for name in names:
            values = [row.get(name) for row in self._rows]
            dtype = known.get(name) or _common_type(name, {_dtype(value) for value in values})
            table.append(pl.Series(name, values, dtype=dtype, strict=False))
        return pl.DataFrame(table)


def tally(warnings: pl.DataFrame) -> dict[Caution, int]:
    """How many trials gave each caution. Stored results and older checkpoints hold no codes."""
    counts = dict(warnings["cause"].value_counts().iter_rows())
    return {
        Caution(row.get("code") or "other", row.get("marked") or row["cause"]): counts[row["cause"]]
        for row in warnings.unique("cause", keep="last").sort("cause").iter_rows(named=True)
    }


def join_chunks(chunks: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Stack tables in which a saved column may be absent, empty or of a narrower type."""
    seen: dict[str, set[Any]] = {}
    for chunk in chunks:
        for name, dtype in chunk.schema.items():
            seen.setdefault(name, set()).add(dtype)
    mixed = {name: _common_type(name, types) for name, types in seen.items() if len(types) > 1}
    if mixed:
        chunks = [c.cast({name: t for name, t in mixed.items() if name in c}) for c in chunks]
    return pl.concat(chunks, how="diagonal", rechunk=False)  # a copy would double the memory


def _dtype(value: Scalar) -> Any:
    if value is None or isinstance(value, bool):
        return pl.Null if value is None else pl.Boolean
    return (
        pl.String if isinstance(value, str) else pl.Int64 if isinstance(value, int) else pl.Float64
    )


def _common_type(name: str, types: set[Any]) -> Any:
    if all(dtype in _WIDENING for dtype in types):
        return max(types, key=_WIDENING.index)
    present = {dtype() if isinstance(dtype, type) else dtype for dtype in types if dtype != pl.Null}
    if len(present) > 1:
        raise SimulationError(
            f"{name!r} is saved as text in some replicates and as a number in others. "
            "Save None where there is no value."
        )
    return present.pop()
