"""The data of one look, from an ADTTE or a row a patient, in the plan's own names."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from trialkit import files
from trialkit.analysis import read_adtte
from trialkit.analysis.adam.parameters import NAME_THE_ARM, Parameters, is_adtte
from trialkit.analysis.comparison import arm_label
from trialkit.analysis.models.formulas import formula_columns
from trialkit.analysis.units import own_unit
from trialkit.analysis.visits import reading
from trialkit.arguments import refusal, unknown
from trialkit.errors import DataError
from trialkit.fast.locked import prepared
from trialkit.files.kinds import infer
from trialkit.files.loading import header_of
from trialkit.files.table import OpenTable, header_key
from trialkit.plan.statement.hypothesis import Test
from trialkit.screening.people import identify


@dataclass(frozen=True, eq=False)
class Cut:
    """`table` has a row a patient, with `arm` as text. `records` is its ADTTE or its visits."""

    look: str
    table: OpenTable
    ids: pl.Series | None
    cutoff: dt.date | float | None
    time_unit: str | None
    records: OpenTable | None = None
    subjects: OpenTable | None = None
    is_simulated: bool = False

    @property
    def patients(self) -> pl.DataFrame:
        return self.table.cells

    def has(self, test: Test) -> bool:
        return test.endpoint in self.patients.columns


def columns_of(tests: Sequence[Test]) -> list[str]:
    """Those that define subgroups."""
    read = ([*t.strata, *([] if t.where is None else t.where.meta.root_names())] for t in tests)
    return list(dict.fromkeys(name for names in read for name in names))


def read_cut(
    look: str, data: Any, tests: Sequence[Test], adsl: Any, arm: str | None, population: str | None
) -> Cut:
    given = files.open_table(data, f"the cut {look!r}")
    if given.cells.is_empty() and prepared(data) is None:
        raise DataError(f"{given.source} has no rows.")
    endpoints = list(dict.fromkeys(test.endpoint for test in tests))
    records = subjects = None
    if is_adtte(given) and not all(header_of(given, name) for name in endpoints):
        records, subjects = given, None if adsl is None else files.open_table(adsl, "adsl")
        table = _of_adtte(given, endpoints, subjects, arm, population)
    elif adsl is not None:
        raise refusal("bad-argument", "adsl", f"goes with an ADTTE, which {given.source} is not.")
    elif reading.is_long(given) and (of_visits := [test for test in tests if test.visits]):
        records, table = given, _of_visits(given, of_visits, arm, population)
    else:
        table = _of_patients(given, arm, population)
    flags = [f"{name}_event" for name in endpoints]
    flags += [name for test in tests for name in (*test.visits, test.exposure) if name]
    spelt = {header_of(table, name): name for name in (*endpoints, *flags, *columns_of(tests))}
    frame = table.cells.rename({old: new for old, new in spelt.items() if old is not None})
    arms = frame["arm"].unique().drop_nulls()
    labels = frame["arm"].replace_strict(
        arms, [*map(arm_label, arms)], default=None, return_dtype=pl.String
    )
    table = replace(table, cells=frame.with_columns(labels))
    identity = identify(files.LoadedTable(table.cells, {}, table), None, [], [])
    ids = None if identity is None or identity.again().any() else identity.ids.cast(pl.String)
    units = {own_unit(table, name) for name in endpoints if name in frame} - {None}
    unit = units.pop() if len(units) == 1 else None
    cutoff = _cutoff(table, endpoints)
    return Cut(look, table, ids, cutoff, unit, records, subjects, prepared(data) is not None)


def _of_adtte(
    given: OpenTable, endpoints: list[str], subjects: Any, arm: str | None, population: str | None
) -> OpenTable:
    parameters = Parameters(given)
    codes = {code: name for name in endpoints if (code := parameters.find(name))}
    if not codes:
        parameters.code(endpoints[0])  # which says what the table has instead
    rows = parameters.rows_of(list(codes))
    patients = read_adtte(rows, subjects, arm=arm, population=population).collect()
    renamed = {
        column: name + column.removeprefix(code)
        for code, name in codes.items()
        for column in patients.columns
        if column == code or column.startswith(f"{code}_")
    }
    return OpenTable(given.source, patients.rename(renamed), from_file=given.from_file)


def _of_visits(
    given: OpenTable, tests: Sequence[Test], arm: str | None, population: str | None
) -> OpenTable:
    if population is not None:
        given = _flagged(given, population)
    formula = " + ".join(test.keywords.get("covariates") or "1" for test in tests)
    reads = [name for name in (*formula_columns(formula), *columns_of(tests)) if name != "visit"]
    visits = list(dict.fromkeys(name for test in tests for name in test.visits))
    return reading.widened(given, visits, list(dict.fromkeys(reads)), None, arm).table


def _flagged(given: OpenTable, name: str) -> OpenTable:
    flag = files.Field(header_of(given, f"{name}FL") or name, "flag")
    return given.narrowed(files.load_table(given, [flag]).frame.to_series().fill_null(False))


def _of_patients(given: OpenTable, arm: str | None, population: str | None) -> OpenTable:
    header = header_of(given, arm) if arm else header_of(given, "arm", "TRTP", "TRT01P")
    if header is None:
        problem = unknown("column", arm or "arm", given.names)
        raise DataError(f"{given.source}: {problem}{NAME_THE_ARM}", code="no-column")
    if population is not None:
        given = _flagged(given, population)
    arms = files.load_table(given, [files.Field("arm", "label", column=header)]).frame
    others = [infer(given, name)[0] for name in given.names if header_key(name) != "arm"]
    return replace(given, cells=arms.with_columns(others), untyped=False)


def _cutoff(table: OpenTable, endpoints: list[str]) -> dt.date | float | None:
    """As a column states it, or else the last date or calendar time at which anything is seen."""
    frame = table.cells
    for names in (["DCUTDT"], ["ADT", *(f"{name}_ADT" for name in endpoints)]):
        fields = [
            files.Field(header, "date") for name in names if (header := header_of(table, name))
        ]
        if fields and (last := files.load_table(table, fields).frame.max_horizontal().max()):
            return last if isinstance(last, dt.date) else None
    times = [name for name in endpoints if f"{name}_event" in frame and name in frame]
    if (
        times
        and "enroll_time" in frame
        and all(frame[n].dtype.is_numeric() for n in [*times, "enroll_time"])
    ):
        end: float | None = frame.select(
            (pl.max_horizontal(times) + pl.col("enroll_time")).max()
        ).item()
        return end
    return None
