"""The one function that enforces contracts."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import polars as pl

from trialkit.contracts.contract import Contract
from trialkit.contracts.report import describe_failures
from trialkit.errors import ContractError, TrialkitError

# Planning costs more than it saves on one pass over a small table.
_UNOPTIMISED = pl.QueryOptFlags.none()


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
    places in that file. With `fused`, for hot loops, the contract's rules run as one query and
    pandera is called only if that fails.
    """
    frame = table.collect() if isinstance(table, pl.LazyFrame) else table
    if fused and _passes(contract, frame):
        return frame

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


def _passes(contract: Contract, frame: pl.DataFrame) -> bool:
    present = {series.name: series for series in frame.get_columns()}
    names = tuple(present)
    for column in contract.columns:
        series = present.pop(column.name, None)
        if series is None:
            if column.required:
                return False
        elif (column.dtype is not None and series.dtype != column.dtype) or (
            not column.nullable and series.has_nulls()
        ):
            return False
    if contract.strict and present:
        return False
    verdict = _all_rules(contract, names)
    if verdict is None:
        return True
    result = frame.lazy().select(verdict).collect(engine="in-memory", optimizations=_UNOPTIMISED)
    return bool(result.to_series()[0])


@lru_cache(maxsize=256)
def _all_rules(contract: Contract, names: tuple[str, ...]) -> pl.Expr | None:
    holds = [rule.holds for rule in contract.rules if set(rule.reads) <= set(names)]
    # pandera counts NaN as missing in a float column.
    holds += [
        pl.col(column.name).is_not_nan()
        for column in contract.columns
        if column.dtype == pl.Float64 and not column.nullable and column.name in names
    ]
    return pl.all_horizontal(holds).all() if holds else None
