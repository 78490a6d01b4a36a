"""The record of a plan's decisions, trialkit-plan-record 1: a CSV file that only grows."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from trialkit import files
from trialkit.cautions import named, warn
from trialkit.contracts import enforce
from trialkit.contracts.plan import PLAN_RECORD
from trialkit.display.words import quoted
from trialkit.errors import DataError, DesignError
from trialkit.files.opening import open_file
from trialkit.files.options import ReadOptions
from trialkit.files.spreadsheet import guarded_csv
from trialkit.files.staging import taking_turns, write_whole
from trialkit.plan.monitoring import history
from trialkit.plan.statement.analyses import Finding
from trialkit.plan.statement.rules import Rules

FORMAT = "trialkit-plan-record 1"
_SCHEMA: Any = {column.name: column.dtype for column in PLAN_RECORD.columns}
_KINDS: Any = {pl.String: "text", pl.Int64: "integer", pl.Float64: "number"}
_DECIDED = ["look", "hypothesis", "rejects", "alpha", "critical_p"]
_AS_WRITTEN = ReadOptions(missing=())  # a hypothesis may be called NA


def as_rows(
    rules: Rules,
    findings: history.Findings,
    digest: str,
    cutoffs: Mapping[str, Any],
    fingerprints: Mapping[str, str],
) -> pl.DataFrame:
    decided = history.decisions_table(rules, findings, history.replay(rules, findings))
    levels = {
        (k, name): rest
        for k, name, *rest in decided["look", "hypothesis", "alpha", "critical_p"].rows()
    }
    rows = []
    for look, found in findings.items():
        rejects = "; ".join(decided.filter("rejected", look=look)["hypothesis"]) or None
        cutoff = None if cutoffs.get(look) is None else str(cutoffs[look])
        patients = fingerprints.get(look)
        for name, finding in found.items():
            level = levels.get((look, name), [None, None])
            rows.append((FORMAT, digest, look, cutoff, name, *finding, rejects, *level, patients))
            rejects = patients = None
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def read(given: Any) -> pl.DataFrame:
    table = (
        open_file(given, _AS_WRITTEN)
        if isinstance(given, str | os.PathLike)
        else files.open_table(given, "decisions")
    )
    if "format" not in table.names or table.titles:
        raise DataError(
            f"{table.source} is not a plan's record of decisions, as `record` wrote it."
        )
    fields = [
        files.Field(c.name, _KINDS[c.dtype], required=c.required) for c in PLAN_RECORD.columns
    ]
    loaded = files.load_table(table, fields)
    if (other := loaded.frame["format"].ne_missing(FORMAT)).any():
        raise table.fault(
            loaded.frame["format"], other, f"is not {FORMAT!r}, which this trialkit reads."
        )
    if (
        again := ~loaded.frame.select(
            pl.struct("look", "hypothesis").is_first_distinct()
        ).to_series()
    ).any():
        raise table.fault(loaded.frame["hypothesis"], again, "has an earlier row at this look.")
    return enforce(
        PLAN_RECORD,
        loaded.frame,
        source=table.source,
        error=DataError,
        row_numbers=loaded.rows,
        fused=True,
    )


def findings_in(rows: pl.DataFrame, rules: Rules, digest: str) -> history.Findings:
    """They must give, under this plan, the decisions that stand beside them."""
    findings: dict[str, dict[str, Finding]] = {
        look: {} for look in rules.looks if look in rows["look"]
    }
    is_edited, fits = rows.height > 0 and rows["plan"][-1] != digest, True
    for row in rows.iter_rows(named=True):
        test = rules.tests.get(row["hypothesis"])
        if fits := fits and test is not None and row["look"] in test.planned:
            findings[row["look"]][row["hypothesis"]] = Finding(*(row[f] for f in Finding._fields))
    if not (fits and same(rows, as_rows(rules, findings, digest, {}, {}), _DECIDED)):
        cause = "The plan has been edited" if is_edited else "The record has been edited"
        raise DataError(
            f"{cause} since the recorded looks were decided, and the plan no longer gives the "
            "boundaries and decisions that the record holds. Restore it as it was.",
            code="plan-edited" if is_edited else "record-edited",
        )
    if is_edited:
        warn(
            "plan-edited",
            f"The plan has been edited since {quoted(rows['look'][-1])} was decided. The recorded "
            "decisions stand, but an amendment that was made in knowledge of them can raise the "
            "type I error.",
        )
    return findings


def same(a: pl.DataFrame, b: pl.DataFrame, names: list[str]) -> bool:
    """Allowing for the digits that a spreadsheet drops."""
    first, second = (each.sort("look", "hypothesis").select(names).rows() for each in (a, b))
    return len(first) == len(second) and all(map(are_close, first, second))


def are_close(first: tuple[Any, ...], second: tuple[Any, ...]) -> bool:
    return all(
        math.isclose(x, y, rel_tol=5e-3 if abs(x) < 1e-4 else 1e-5)
        if isinstance(x, float) and isinstance(y, float)
        else x == y
        for x, y in zip(first, second, strict=True)
    )


def append(rows: pl.DataFrame, path: Any) -> pl.DataFrame:
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() != ".csv":
        raise DesignError(f"Decisions are recorded in a CSV file. Give a .csv path, not {path!r}.")
    target = Path(path).expanduser().resolve()
    try:
        with taking_turns(target.parent):
            before = target.read_bytes() if target.exists() else b""
            content = _extended(before, rows, str(path)) if before.strip() else guarded_csv(rows)
            if content != before:
                write_whole(target, content)
    except OSError as error:
        raise DataError(f"{path} cannot be written: {error.strerror}.") from None
    return read(target)


def _extended(before: bytes, rows: pl.DataFrame, name: str) -> bytes:
    """Columns that the committee has added are kept."""
    opened = open_file(before, _AS_WRITTEN, name)
    there = read(opened)
    is_old = pl.col("look").is_in(there["look"].implode())
    overlap = there.filter(pl.col("look").is_in(rows["look"].implode()))
    if not same(overlap, rows.filter(is_old), [*_DECIDED, "info", "p"]):
        raise DataError(
            f"{name} was left as it was, since it records other results for these looks. Monitor "
            f"again with that file as {named('decisions')}, so that they stand.",
            code="record-differs",
        )
    if (new := rows.filter(~is_old)).is_empty():
        return before
    whole = pl.concat([there, new], how="diagonal")
    notes = opened.cells.select(column for column in opened.names if column not in _SCHEMA)
    blanks = notes.clear(new.height)
    return guarded_csv(whole.with_columns(pl.concat([notes, blanks])) if notes.width else whole)
