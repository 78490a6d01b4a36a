"""Calling a user's `what`, `when` and `how`, and holding each to its contract."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np
import polars as pl

from trialkit.contracts import Contract, enforce
from trialkit.contracts import switching as contracts
from trialkit.contracts.simulation import EARLIEST_SWITCH, Measure
from trialkit.errors import ContractError
from trialkit.fast import columns, small_frames
from trialkit.files import in_memory_frame
from trialkit.replicates import stream
from trialkit.replicates.degenerate import note_doubt
from trialkit.simulation.design.regimen import Regimen
from trialkit.simulation.design.switch import Switch
from trialkit.simulation.switching.records import Decision


def decide(
    regimen: Regimen | Switch,
    pool: pl.DataFrame,
    outcomes: tuple[Measure, ...],
    rng_key: tuple[int, ...],
    *,
    thorough: bool,
) -> Decision | None:
    """Run the triplet on an eligible pool, which is in order of id. None if nobody switches.

    `rng_key` is the seed and key of the stream for functions that ask for random numbers.
    """
    asks = any(map(_declares_rng, filter(None, (regimen.what, regimen.when, regimen.how))))
    rng = stream(*rng_key) if asks else None
    ids = pool.get_column("patient_id").to_numpy()
    what = _Reply.of("what", regimen.what, pool, ids, rng, {"new_treatment": pl.String})
    what.enforce(contracts.WHAT, ["new_treatment"], [], thorough)
    if not len(what.rows):
        return None
    if regimen.when is None and "switch_time" in what.columns:
        note_doubt("the switch_time that `what` returns is ignored: return it from `when`")
    rows, treatment = what.rows, what.columns["new_treatment"]
    if np.count_nonzero(rows[1:] < rows[:-1]):
        order = rows.argsort()
        rows, treatment = rows[order], columns.take(treatment, order)
    ids = ids[rows]
    switchers = columns.take_rows(pool, rows).hstack([treatment])

    time = earliest = switchers.get_column(EARLIEST_SWITCH).to_numpy()
    if regimen.when is not None:
        when = _Reply.of("when", regimen.when, switchers, ids, rng, {"switch_time": pl.Float64})
        time = np.maximum(_switch_times(when, thorough), earliest)
    switchers = switchers.hstack([columns.series("switch_time", time)])

    # Classes, which are compared far faster than instances; none of these types has parameters.
    types = dict(zip(switchers.columns, map(type, switchers.dtypes), strict=True))
    how = _Reply.of("how", regimen.how, switchers, ids, rng, types)
    returned = tuple(name for name in how.columns if name != "patient_id")
    compared = [name for name in types if name in returned or name == "switch_time"]
    contract = contracts.how(outcomes, tuple(types.items()), returned)
    how.enforce(contract, list(returned), [how.given(name) for name in compared], thorough)
    edits = {o.name: how.columns[o.name].to_numpy() for o in outcomes if o.name in returned}
    patient = ids - 1
    return Decision(patient, columns.to_array(treatment), time, patient[how.rows], edits)


def _switch_times(when: _Reply, thorough: bool) -> np.ndarray:
    returned = np.ones(len(when.rows), dtype=bool)
    if not when.row_for_row and when.has_types(patient_id=pl.Int64, switch_time=pl.Float64):
        # Rows that are not there cannot fail a rule, so stand-ins are added for them.
        absent = np.ones(when.input.height, dtype=bool)
        absent[when.rows[when.found]] = False
        returned = np.append(returned, np.zeros(absent.sum(), dtype=bool))
        when = when.with_stand_ins(absent.nonzero()[0])
    context = [when.given(EARLIEST_SWITCH), columns.series(contracts.WAS_RETURNED, returned)]
    when.enforce(contracts.WHEN, ["switch_time"], context, thorough)
    times = np.empty(when.input.height)
    times[when.rows] = when.columns["switch_time"].to_numpy()
    return times


@dataclass
class _Reply:
    """A function's output, with each row matched by id to a row of its input."""

    source: str
    input: pl.DataFrame
    columns: dict[str, pl.Series]
    rows: np.ndarray
    found: np.ndarray
    row_for_row: bool = False  # the usual case, in which nothing needs matching

    @classmethod
    def of(
        cls,
        role: str,
        function: Callable[..., Any],
        table: pl.DataFrame,
        offered: np.ndarray,
        rng: np.random.Generator | None,
        types: dict[str, Any],
    ) -> _Reply:
        name = getattr(function, "__name__", role)
        source = f"{role}()" if name == role else f"{role}={name}"
        try:
            lazy = small_frames.lazy(lambda: table, table.height)
            answer = function(lazy, rng=rng) if rng and _declares_rng(function) else function(lazy)
            output = in_memory_frame(answer)
        except Exception as error:
            error.add_note(f"Raised in {source}.")
            raise
        if output is None:
            raise ContractError(
                f"{source} breaks the contract {role!r}:\n- returns_table: it must return a Polars "
                f"or pandas frame with patient_id, not {type(answer).__name__}.",
                pl.DataFrame({"rule": ["returns_table"]}),
            )
        types = {"patient_id": pl.Int64} | types
        found = {s.name: _converted(s, types.get(s.name)) for s in output.get_columns()}
        ids = found.get("patient_id")
        if ids is None or type(ids.dtype) is not pl.Int64:
            wanted = np.zeros(output.height, dtype=np.int64)
        else:
            wanted = (ids.fill_null(0) if ids.has_nulls() else ids).to_numpy()
        if len(wanted) == len(offered) and np.count_nonzero(same := wanted == offered) == len(same):
            return cls(source, table, found, np.arange(len(same)), same, row_for_row=True)
        rows = np.minimum(offered.searchsorted(wanted), len(offered) - 1)
        return cls(source, table, found, rows, offered[rows] == wanted)

    def has_types(self, **types: Any) -> bool:
        return all(n in self.columns and self.columns[n].dtype == t for n, t in types.items())

    def given(self, name: str) -> pl.Series:
        """The input's values of a column, on the rows of the output."""
        values = self.input.get_column(name).alias(contracts.given(name))
        if self.row_for_row:
            return values
        return columns.null_unless(columns.take(values, self.rows), self.found)

    def with_stand_ins(self, rows: np.ndarray) -> _Reply:
        ids = pl.concat([self.columns["patient_id"], self.input["patient_id"].gather(rows)])
        times = self.columns["switch_time"].extend_constant(np.inf, len(rows))
        found = np.append(self.found, np.ones(len(rows), dtype=bool))
        table = {"patient_id": ids, "switch_time": times}
        return _Reply(self.source, self.input, table, np.append(self.rows, rows), found)

    def enforce(
        self, contract: Contract, names: list[str], context: list[pl.Series], thorough: bool
    ) -> None:
        table = [self.columns[name] for name in ("patient_id", *names) if name in self.columns]
        table += [*context, columns.series(contracts.WAS_GIVEN, self.found)]
        enforce(contract, columns.frame(table), source=self.source, fused=not thorough)


def _declares_rng(function: Callable[..., Any]) -> bool:
    if isinstance(function, FunctionType) and not vars(function):  # ten times faster
        code = function.__code__
        return "rng" in code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return "rng" in inspect.signature(function).parameters


def _converted(values: pl.Series, wanted: Any) -> pl.Series:
    """In the wanted type if that loses nothing; otherwise as it is, for the contract to refuse."""
    dtype: Any = values.dtype
    if wanted is None or type(dtype) is wanted:
        return values
    if values.null_count() == len(values):
        return pl.Series(values.name, [None] * len(values), dtype=wanted)
    if wanted == pl.String:
        return values.cast(wanted) if dtype in (pl.Categorical, pl.Enum) else values
    if wanted == pl.Float64:
        return values.cast(wanted) if dtype.is_numeric() else values
    if dtype.is_numeric() or dtype == pl.Boolean:
        cast = values.cast(wanted, strict=False)
        if cast.cast(dtype, strict=False).equals(values):
            return cast
    return values
