"""The table of p-values that a trial gathers over its milestones."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import polars as pl

from trialkit import files
from trialkit.analysis.normal import TWO_SIDED
from trialkit.analysis.sequential.information import Look
from trialkit.cautions import warn
from trialkit.contracts import enforce
from trialkit.contracts.analysis import LOOK_RESULTS
from trialkit.errors import DataError

_NUMBERS = [files.Field("p", "number"), files.Field("info", "number")]
_FINAL = files.Field("final", "flag", required=False)
_STATISTICS = ("estimate", "se", "z")


def read_look_results(
    results: Any, others: Sequence[files.Field]
) -> tuple[list[Look], dict[str, list[Any]]]:
    """The checked rows, in which a missing p is None, and the columns by name."""
    is_frame = isinstance(results, pl.DataFrame)
    if is_frame:  # looking for an absent column under other spellings is slow
        present = {name.strip().lower() for name in results.columns}
        others = [field for field in others if field.required or field.name in present]
    beside = [] if is_frame else [files.Field(name, required=False) for name in _STATISTICS]
    loaded = files.load_table(results, [*others, *_NUMBERS, _FINAL, *beside], argument="results")
    _refuse_two_sided(loaded)
    table = enforce(
        LOOK_RESULTS,
        loaded.frame if is_frame else loaded.frame.drop(_STATISTICS, strict=False),
        source=loaded.source,
        row_numbers=loaded.rows,
        error=DataError,
        fused=True,
    )
    found = {column.name: column.to_list() for column in table.get_columns()}
    found |= _statistics(results if is_frame else loaded.frame)
    absent = [None] * table.height
    found["final"] = [bool(flag) for flag in found.get("final", absent)]
    rows = zip(*(found.get(name, absent) for name in Look._fields), strict=True)
    looks = [Look(*row) for row in rows]
    if looks and all(look.is_two_sided for look in looks):
        warn(
            "two-sided-p",
            "p is the two-sided p-value of z, but these tests take one-sided ones",
            degenerate=True,
        )
    if "estimate" not in found:  # without it, se could be a score's or an estimate's
        looks = [Look(*look[:3]) for look in looks]
    return looks, found


def _refuse_two_sided(loaded: files.LoadedTable) -> None:
    marks = loaded.opened.cells.get_column("alternative", default=None)
    if marks is not None and TWO_SIDED in (sides := marks.to_list()):
        raise DataError(
            f"{loaded.where(sides.index(TWO_SIDED), 'alternative')}: the p-value is two-sided, but "
            "this procedure is one-sided. Run the analysis with alternative='less' or 'greater'; "
            "a two-sided 5% is a one-sided alpha of 0.025."
        )


def _statistics(table: pl.DataFrame) -> dict[str, list[float | None]]:
    """An analysis's other columns. Text under those names is the user's own, and is left alone."""
    read = (table.get_column(name, default=None) for name in _STATISTICS)
    return {
        column.name: [None if v is None or v != v else float(v) for v in column.to_list()]
        for column in read
        if column is not None and (column.dtype.is_numeric() or column.null_count() == len(column))
    }


def check_sequence(subject: str, looks: Sequence[Look]) -> None:
    """One hypothesis's rows must be looks at growing data, with nothing after the final one."""
    for before, after in itertools.pairwise(look.info for look in looks):
        if after < before:
            raise DataError(
                f"The information of {subject} falls from {before:g} to {after:g}. "
                "Give cumulative information, in the order of the looks."
            )
    if any(look.final for look in looks[:-1]):
        raise DataError(f"There is a look at {subject} after the one marked final.")
