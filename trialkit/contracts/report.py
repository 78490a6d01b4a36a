"""pandera's findings as a message for a person and a table for a program."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from trialkit.arguments import unknown
from trialkit.cautions import Caution, in_python
from trialkit.contracts.contract import Contract

_EXAMPLES = 5


@dataclass(frozen=True)
class _Breach:
    rule: str
    problem: str
    shows: tuple[str, ...]
    bad_rows: pl.Expr | None = None  # None: the table as a whole


def describe_failures(
    contract: Contract,
    frame: pl.DataFrame,
    findings: Sequence[Any],
    source: str,
    row_numbers: Sequence[int] | pl.Series | None,
) -> tuple[Caution, pl.DataFrame]:
    """The table has `rule`, `column`, `row`, the contract's key and the values at fault."""
    # Rules cannot be judged, and pandera reports them as crashed, while the columns are wrong.
    breaches = _shape_breaches(contract, frame) or _value_breaches(contract, frame, findings)
    key = [contract.key] if contract.key in frame.columns else []
    rows = pl.Series(range(1, frame.height + 1) if row_numbers is None else row_numbers)
    lines = [f"{source} breaks the contract {contract.name!r}:"]
    tables = []
    for breach in breaches:
        lines.append(f"- {breach.rule}: {breach.problem}")
        heading = {"rule": pl.lit(breach.rule), "column": pl.lit(", ".join(breach.shows))}
        if breach.bad_rows is None:
            tables.append(pl.select(value.alias(name) for name, value in heading.items()))
            continue
        bad = frame.with_columns(breach.bad_rows.fill_null(False).alias("bad"))["bad"]
        values = frame.select(*dict.fromkeys([*key, *breach.shows])).filter(bad)
        places = rows.filter(bad).cast(pl.Int64)
        numbered = row_numbers is not None or not key
        for place, record in zip(places, values.head(_EXAMPLES).to_dicts(), strict=False):
            cells = ", ".join(f"{name} = {_show(value)}" for name, value in record.items())
            lines.append(f"    row {place}: {cells}" if numbered else f"    {cells}")
        if values.height > _EXAMPLES:
            more = values.height - _EXAMPLES
            lines.append(f"    and {more} more{in_python('; all are in .failures')}")
        located = values.with_columns(row=places, **heading)
        tables.append(located.select(*heading, "row", pl.exclude(*heading, "row")))
    said = Caution(
        "broken-contract", "\n".join(lines), problems=[each.problem for each in breaches]
    )
    return said, pl.concat(tables, how="diagonal_relaxed")


def _shape_breaches(contract: Contract, frame: pl.DataFrame) -> list[_Breach]:
    breaches = []
    for column in contract.columns:
        name = column.name
        if name not in frame.columns:
            if column.required:
                problem = f"column {name!r} is missing; the table has {frame.columns}."
                breaches.append(_Breach("column_present", problem, (name,)))
        elif column.dtype is not None and frame[name].dtype != column.dtype:
            problem = f"column {name!r} must have type {column.dtype}, not {frame[name].dtype}."
            rows = pl.col(name).is_not_null() if frame[name].count() else None
            breaches.append(_Breach("column_type", problem, (name,), rows))
    if contract.strict:
        listed = [column.name for column in contract.columns]
        breaches += [
            _Breach("column_known", unknown("column", name, listed), (name,))
            for name in frame.columns
            if name not in listed
        ]
    return breaches


def _value_breaches(
    contract: Contract, frame: pl.DataFrame, findings: Sequence[Any]
) -> list[_Breach]:
    rules = {rule.name: rule for rule in contract.rules}
    breaches = []
    for finding in findings:
        reason = finding.reason_code.name
        if reason == "SERIES_CONTAINS_NULLS":
            name = finding.schema.name
            missing = pl.col(name).is_null()
            if frame[name].dtype.is_float():
                missing |= pl.col(name).is_nan()
            problem = f"column {name!r} needs a value on each row, not null or NaN."
            breaches.append(_Breach("value_present", problem, (name,), missing))
        elif reason == "DATAFRAME_CHECK":
            rule = rules[finding.check.name]
            problem = f"{rule.cited} {rule.fix}".strip()
            shows = tuple(name for name in rule.shows or rule.reads if name in frame.columns)
            breaches.append(_Breach(rule.name, problem, shows, ~rule.holds))
        else:
            breaches.append(_Breach(reason.lower(), str(finding), ()))
    return breaches


def _show(value: Any) -> str:
    if value is None:
        return "null"
    if isinstance(value, float):
        return f"{value:.10g}"
    return repr(value) if isinstance(value, str) else str(value)
