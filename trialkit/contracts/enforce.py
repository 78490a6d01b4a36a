"""The one function that enforces contracts."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

from trialkit.contracts.contract import Contract
from trialkit.contracts.pandera_import import import_pandera
from trialkit.contracts.report import describe_failures
from trialkit.errors import ContractError, TrialkitError
from trialkit.fast.on_arrays import array_check
from trialkit.fast.small_frames import UNOPTIMISED

_POLARS_TYPES: dict[np.dtype, pl.DataType] = {
    np.dtype(np.float64): pl.Float64(),
    np.dtype(np.int64): pl.Int64(),
    np.dtype(np.bool_): pl.Boolean(),
    np.dtype(object): pl.String(),
}


def enforce(
    contract: Contract,
    table: pl.DataFrame | pl.LazyFrame,
    *,
    source: str,
    error: type[TrialkitError] = ContractError,
    row_numbers: Sequence[int] | pl.Series | None = None,
    fused: bool = False,
) -> pl.DataFrame:
    """Return `table`, collected, or raise `error` with what is wrong in it.

    `source` names where the table came from: a function or a file. `row_numbers` are the rows'
    places in that file. With `fused`, for hot loops, the contract's rules run in one pass and
    pandera is called only if that fails.
    """
    frame = table.collect() if isinstance(table, pl.LazyFrame) else table
    if fused and _passes(contract, frame):
        return frame

    import_pandera()
    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaErrors

    try:
        # Explicit, so that pandera's environment variables cannot switch a contract off.
        with config_context(
            validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA
        ):
            contract.schema.validate(frame, lazy=True)
    except SchemaErrors as report:
        findings = report.schema_errors
    else:
        return frame
    raise error(*describe_failures(contract, frame, findings, source, row_numbers))


def holds_on_arrays(contract: Contract, arrays: Mapping[str, np.ndarray]) -> bool:
    """True only if a table of these columns, none with a null, keeps the contract.

    It spares a hot loop the table. If it is false, `enforce` has the last word.
    """
    vouches_for = _on_arrays(contract, tuple([(name, each.dtype) for name, each in arrays.items()]))
    return vouches_for is not None and vouches_for(arrays)


@lru_cache(maxsize=256)
def _on_arrays(
    contract: Contract, types: tuple[tuple[str, Any], ...]
) -> Callable[[Mapping[str, np.ndarray]], bool] | None:
    fused = _fused(contract, tuple((name, _POLARS_TYPES[kind], False) for name, kind in types))
    return None if fused is None else fused[1]


def _passes(contract: Contract, frame: pl.DataFrame) -> bool:
    present = dict(zip(frame.columns, frame.get_columns(), strict=True))
    has_nulls = map(pl.Series.has_nulls, present.values())
    shape = tuple(zip(present, frame.dtypes, has_nulls, strict=True))
    fused = _fused(contract, shape)
    if fused is None:
        return False
    verdict, vouches_for = fused
    if vouches_for(present):
        return True
    result = frame.lazy().select(verdict).collect(engine="in-memory", optimizations=UNOPTIMISED)
    return bool(result.to_series()[0])


@lru_cache(maxsize=256)
def _fused(
    contract: Contract, shape: tuple[tuple[str, Any, bool], ...]
) -> tuple[pl.Expr, Callable[[Mapping[str, Any]], bool]] | None:
    """All the rules in one, for columns of this (name, type, has nulls); None if that is wrong."""
    unlisted = {name: (dtype, has_nulls) for name, dtype, has_nulls in shape}
    holds = [rule.holds for rule in contract.rules if set(rule.reads) <= set(unlisted)]
    for column in contract.columns:
        if column.name not in unlisted:
            if column.required:
                return None
            continue
        dtype, has_nulls = unlisted.pop(column.name)
        if column.dtype not in (None, dtype) or (has_nulls and not column.nullable):
            return None
        if dtype.is_float() and not column.nullable:
            holds.append(pl.col(column.name).is_not_nan())  # pandera counts NaN as missing
    if contract.strict and unlisted:
        return None
    complete = {name: dtype for name, dtype, has_nulls in shape if not has_nulls}
    return pl.all_horizontal(True, *holds).all(), array_check(holds, complete)
