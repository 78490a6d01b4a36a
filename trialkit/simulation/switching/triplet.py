"""Calling a user's `what`, `when` and `how`, and holding each to its contract."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import FunctionType
from typing import Any, cast

import numpy as np
import polars as pl

from trialkit.cautions import warn
from trialkit.contracts import Contract, enforce
from trialkit.contracts import switching as contracts
from trialkit.contracts.enforce import holds_on_arrays
from trialkit.contracts.measures import Measure
from trialkit.contracts.simulation import EARLIEST_SWITCH
from trialkit.errors import ContractError
from trialkit.fast import columns
from trialkit.files import in_memory_frame
from trialkit.replicates import stream
from trialkit.simulation.design.regimen import Regimen
from trialkit.simulation.design.switch import Switch
from trialkit.simulation.switching.pool import Pool
from trialkit.simulation.switching.records import Decision

_WHAT_TYPES = {"patient_id": pl.Int64, "new_treatment": pl.String}
_WHEN_TYPES = {"patient_id": pl.Int64, "switch_time": pl.Float64}


def decide(
    regimen: Regimen | Switch,
    pool: Pool | pl.DataFrame,
    outcomes: tuple[Measure, ...],
    rng_key: tuple[int, ...],
    *,
    thorough: bool,
) -> Decision | None:
    """Run the triplet on an eligible pool, which is in order of id. None if nobody switches.

    `rng_key` is the seed and key of the stream for functions that ask for random numbers.
    """
    if not isinstance(pool, Pool):
        pool = Pool.of(pool)
    rng = stream(*rng_key) if _asks_for_rng(regimen) else None
    what = _Reply.of("what", regimen.what, pool, rng, _WHAT_TYPES)
    what.enforce(contracts.WHAT, ["new_treatment"], [], thorough)
    if not len(what.rows):
        return None
    if regimen.when is None and "switch_time" in what.columns:
        warn("no-effect", "the switch_time that `what` returns is ignored: return it from `when`")
    rows, treatment = what.rows, what.values("new_treatment")
    if np.count_nonzero(rows[1:] < rows[:-1]):
        order = rows.argsort()
        rows, treatment = rows[order], treatment[order]
    patient = pool.patient[rows]
    switchers = Pool(pool.sources, patient).with_column("new_treatment", treatment)

    time = cast(np.ndarray, switchers.numbers(EARLIEST_SWITCH))
    if regimen.when is not None:
        when = _Reply.of("when", regimen.when, switchers, rng, _WHEN_TYPES)
        time = np.maximum(_switch_times(when, thorough), time)
    switchers = switchers.with_column("switch_time", time)

    types = switchers.types()
    how = _Reply.of("how", regimen.how, switchers, rng, types)
    returned = tuple([name for name in how.columns if name != "patient_id"])
    compared = [name for name in types if name in returned or name == "switch_time"]
    how.enforce(
        contracts.how(outcomes, tuple(types.items()), returned), returned, compared, thorough
    )
    edits = {o.name: how.values(o.name) for o in outcomes if o.name in returned}
    return Decision(patient, treatment, time, patient[how.rows], edits)


def _switch_times(when: _Reply, thorough: bool) -> np.ndarray:
    returned = when.found  # all true, if row for row
    if not when.row_for_row:
        returned = np.ones(len(when.rows), dtype=bool)
        if when.has_types(**_WHEN_TYPES):
            # Rows that are not there cannot fail a rule, so stand-ins are added for them.
            absent = np.ones(len(when.input.patient), dtype=bool)
            absent[when.rows[when.found]] = False
            returned = np.append(returned, np.zeros(absent.sum(), dtype=bool))
            when = when.with_stand_ins(absent.nonzero()[0])
    marks = {contracts.WAS_RETURNED: returned}
    when.enforce(contracts.WHEN, ["switch_time"], [EARLIEST_SWITCH], thorough, marks)
    times = np.empty(len(when.input.patient))
    times[when.rows] = when.values("switch_time")
    return times


@dataclass
class _Reply:
    """A function's output, with each row matched by id to a row of its input."""

    source: str
    input: Pool
    columns: dict[str, pl.Series]
    arrays: dict[str, np.ndarray]  # the columns that have the wanted type and no null
    rows: np.ndarray
    found: np.ndarray
    row_for_row: bool = False  # the usual case, in which nothing needs matching

    @classmethod
    def of(
        cls,
        role: str,
        function: Callable[..., Any],
        pool: Pool,
        rng: np.random.Generator | None,
        types: dict[str, Any],
    ) -> _Reply:
        name = getattr(function, "__name__", role)
        source = f"{role}()" if name == role else f"{role}={name}"
        try:
            lazy = pool.lazy()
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
        found, arrays = _read(output, types)
        if (wanted := arrays.get("patient_id")) is None:
            ids = found.get("patient_id")
            usable = ids is not None and type(ids.dtype) is pl.Int64
            wanted = (
                found["patient_id"].fill_null(0).to_numpy()
                if usable
                else np.zeros(output.height, np.int64)
            )
        offered = pool.patient + 1
        if wanted.tobytes() == offered.tobytes():
            same = np.ones(len(offered), dtype=bool)
            return cls(source, pool, found, arrays, np.arange(len(same)), same, row_for_row=True)
        rows = offered[:-1].searchsorted(wanted)
        return cls(source, pool, found, arrays, rows, offered[rows] == wanted)

    def values(self, name: str) -> np.ndarray:
        return self.arrays[name] if name in self.arrays else self.columns[name].to_numpy()

    def has_types(self, **types: Any) -> bool:
        return all(n in self.columns and self.columns[n].dtype == t for n, t in types.items())

    def given(self, name: str) -> pl.Series:
        """The input's values of a column, on the rows of the output."""
        values = self.input.column(name).alias(contracts.given(name))
        if self.row_for_row:
            return values
        return columns.null_unless(columns.take(values, self.rows), self.found)

    def with_stand_ins(self, rows: np.ndarray) -> _Reply:
        absent = columns.series("patient_id", self.input.patient[rows] + 1)
        ids = pl.concat([self.columns["patient_id"], absent])
        times = self.columns["switch_time"].extend_constant(np.inf, len(rows))
        found = np.append(self.found, np.ones(len(rows), dtype=bool))
        table = {"patient_id": ids, "switch_time": times}
        return _Reply(self.source, self.input, table, {}, np.append(self.rows, rows), found)

    def enforce(
        self,
        contract: Contract,
        names: Sequence[str],
        compared: Sequence[str],
        thorough: bool,
        marks: dict[str, np.ndarray] | None = None,
    ) -> None:
        """Judge the columns `names` beside the input's `compared`, and any `marks` on the rows."""
        names = [name for name in ("patient_id", *names) if name in self.columns]
        marks = (marks or {}) | {contracts.WAS_GIVEN: self.found}
        arrays = None if thorough else self._as_arrays(names, compared)
        if arrays is not None and holds_on_arrays(contract, arrays | marks):
            return
        table = [*map(self.columns.__getitem__, names), *map(self.given, compared)]
        table += [columns.series(name, values) for name, values in marks.items()]
        enforce(contract, columns.frame(table), source=self.source, fused=not thorough)

    def _as_arrays(self, names: list[str], compared: Sequence[str]) -> dict[str, np.ndarray] | None:
        """None if only a table can hold them. A null in the input is NaN, which does not pass."""
        if not self.arrays.keys() >= set(names):
            return None
        arrays = {name: self.arrays[name] for name in names}
        for name in compared:
            if (values := self.input.numbers(name)) is None:
                return None
            arrays[contracts.given(name)] = values if self.row_for_row else values[self.rows]
        return arrays


def _read(
    output: pl.DataFrame, types: dict[str, Any]
) -> tuple[dict[str, pl.Series], dict[str, np.ndarray]]:
    """Its columns, in the wanted types where they can be; and those that arrays can hold."""
    found, arrays = {}, {}
    for values in output.get_columns():
        name = values.name
        if (wanted := types.get(name)) is not None:
            if not (fits := type(values.dtype) is wanted):
                values = _converted(values, wanted)
                fits = type(values.dtype) is wanted
            if fits and not values.has_nulls():
                is_text = wanted is pl.String
                arrays[name] = columns.text_to_array(values) if is_text else values.to_numpy()
        found[name] = values
    return found, arrays


def _asks_for_rng(regimen: Regimen | Switch) -> bool:
    return any(map(_declares_rng, filter(None, (regimen.what, regimen.when, regimen.how))))


def _declares_rng(function: Callable[..., Any]) -> bool:
    if isinstance(function, FunctionType) and not vars(function):  # ten times faster
        code = function.__code__
        return "rng" in code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return "rng" in inspect.signature(function).parameters


def _converted(values: pl.Series, wanted: Any) -> pl.Series:
    """In the wanted type if that loses nothing; otherwise as it is, for the contract to refuse."""
    dtype: Any = values.dtype
    if values.null_count() == len(values):
        return pl.Series(values.name, [None] * len(values), dtype=wanted)
    if wanted == pl.String:
        return values.cast(wanted) if dtype in (pl.Categorical, pl.Enum) else values
    if wanted == pl.Float64:
        return values.cast(wanted) if dtype.is_numeric() else values
    if dtype.is_numeric() or dtype == pl.Boolean:
        whole = values.cast(wanted, strict=False)
        if whole.cast(dtype, strict=False).equals(values):
            return whole
    return values
