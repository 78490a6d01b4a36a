"""A user's table, narrowed by `where`, handing out checked columns as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import polars as pl

from trialkit import files
from trialkit.analysis.adam.parameters import NAME_THE_ARM, check_outcomes
from trialkit.analysis.reads import NAME_THE_EVENT, Reads, load
from trialkit.analysis.tables import AnalysisTable
from trialkit.analysis.trial_arms import trial_arms
from trialkit.analysis.units import own_unit
from trialkit.arguments import label, unknown
from trialkit.cautions import give, warn
from trialkit.display.words import joined
from trialkit.errors import DataError, DesignError
from trialkit.fast import columns
from trialkit.fast.locked import prepared
from trialkit.files.frames import as_declared_factor
from trialkit.files.table import header_key
from trialkit.screening import Screened, adam, screen
from trialkit.screening.codes import missing_codes
from trialkit.where import check_where, satisfied

_FEW_LABELS = 16


class PatientColumns:
    """Of an ADTTE, the rows are those of the endpoint. A simulated trial's are not screened."""

    def __init__(self, data: Any, reads: Reads, where: pl.Expr | None, arm: str | None) -> None:
        if where is not None:
            check_where("an analysis", where)
            reads = reads._replace(others=[*reads.others, *where.meta.root_names()])
        self._data, self.reads, self._arm = data, reads, arm
        self._is_adtte = False
        self.prepared = prepared(data) if reads.event is None else None
        self.arm_column = "arm" if arm is None else label("arm", arm)
        self.screened: Screened | None = None
        self._gaps_told: set[str] = set()
        self._kept = None if where is None else self.satisfying(where)
        if self.prepared is None and (self.loaded and (self._is_adtte or not trial_arms.get())):
            self._screen(where)

    @property
    def frame(self) -> pl.DataFrame:
        return self._as_given if self.screened is None else self.screened.frame

    @cached_property
    def _as_given(self) -> pl.DataFrame:
        return self.loaded.frame if self.prepared is None else self.prepared.frame()

    @cached_property
    def loaded(self) -> files.LoadedTable:
        """The frame, with the table that it came from."""
        loaded, self._is_adtte = load(self._data, self.reads, self._arm)
        if self._is_adtte:
            self.arm_column = "arm"
        return loaded

    def _screen(self, where: pl.Expr | None) -> None:
        loaded = self.loaded
        kept = None if self._kept is None else columns.series("", self._kept)
        if self._is_adtte:
            check_outcomes(loaded, kept)
            give(*missing_codes(loaded, loaded.frame["CNSR"]))
        if where is not None:
            give(*adam.north_america(loaded, where.meta.root_names()))
        roles = self.reads.roles(self.arm_column, where)
        factors = (name for name in roles.slopes if name in loaded.frame)
        declared = [as_declared_factor(loaded.frame[name], self._data) for name in factors]
        self.screened = screen(
            replace(loaded, frame=loaded.frame.with_columns(declared)), roles, kept
        )

    def result(self, table: pl.DataFrame) -> pl.DataFrame:
        """Of real data, a table that also says how much it rests on."""
        return table if self.screened is None else AnalysisTable.of(table, self.screened.used)

    def arms(self) -> tuple[np.ndarray, list[Any]]:
        """As `groups`, of the column of arms, in which nothing may be missing."""
        codes, values = self.groups(self.arm_column)
        if self.prepared is None or self._arm is not None:
            blanks = [-1, *(code for code, value in enumerate(values) if not str(value).strip())]
            self.refuse(self.arm_column, np.isin(codes, blanks), "the name of an arm")
        return codes, values

    def names_of_arm(self, read: Sequence[str]) -> list[str]:
        """Those of these columns that hold the arm: in an ADTTE, TRTP does as well as `arm`."""
        names = [header_key(self.loaded.columns["arm"])] if self._is_adtte else []
        return [name for name in read if name == self.arm_column or header_key(name) in names]

    def time_unit(self) -> str | None:
        """That of the endpoint, if the table itself tells it."""
        return None if self.prepared else own_unit(self.loaded.opened, self.reads.endpoint)

    def satisfying(self, where: pl.Expr, /, **replaced: pl.Expr) -> np.ndarray:
        """`where` on each row of the whole table."""
        try:
            frame = self._as_given
            return satisfied(frame.with_columns(**replaced) if replaced else frame, [where])
        except DesignError:
            for name in where.meta.root_names():
                self.whole_column(name)  # a misspelt column has a better message
            raise

    def whole_column(self, name: str) -> pl.Series:
        frame = self.frame
        try:
            return frame.get_column(name)
        except pl.exceptions.ColumnNotFoundError:
            hint = NAME_THE_ARM if name == "arm" else ""
            raise DataError(
                unknown("column", name, frame.columns) + hint, code="no-column"
            ) from None

    def column(self, name: str) -> pl.Series:
        column = self.whole_column(name)
        return column if self._kept is None else column.filter(columns.series("", self._kept))

    def has(self, name: str) -> bool:
        is_ready = self.prepared is not None and self.prepared.numbers(name) is not None
        return is_ready or name in self.frame

    def cells(self) -> pl.DataFrame:
        """These patients' rows as they were given, with the columns that are not read too."""
        cells = self.loaded.opened.cells
        return cells if self._kept is None else cells.filter(columns.series("", self._kept))

    def covariate(self, name: str) -> pl.Series:
        if self.reads.needs_covariates:
            self._warn_of_gaps(name)
        return as_declared_factor(self.column(name), self._data)

    def _warn_of_gaps(self, name: str) -> None:
        """A file's empty cells may be a fault of reading. Any result counts the rows it used."""
        if self.screened is None or name in self._gaps_told:
            return
        self._gaps_told.add(name)
        is_file = files.is_file(self._data)
        if not (is_file or self._is_adtte or "USUBJID" in self.frame):
            return
        column = self.column(name)
        if gaps := (column.fill_nan(None) if column.dtype.is_float() else column).null_count():
            hint = adam.KEEP_NA if is_file and column.dtype == pl.String else ""
            sentence = f"Rows with no {name!r} are left out: {gaps:,} of {len(column):,}.{hint}"
            warn("rows-left-out", sentence, degenerate=True, column=name, rows=gaps)

    def numbers(self, name: str) -> np.ndarray:
        """As floats, with NaN where missing."""
        if self.prepared is not None and (ready := self.prepared.numbers(name)) is not None:
            return ready if self._kept is None else ready[self._kept]
        column = self.column(name)
        values = column.to_numpy()
        if values.dtype.kind not in "fiub" or values.ndim != 1:
            dtype = column.dtype
            if not (dtype.is_numeric() or dtype == pl.Boolean or column.is_null().all()):
                header = self.loaded.columns.get(name, name)
                problem = f"Column {header!r} must hold numbers, not {dtype}."
                raise DataError(problem + self._hint(name), code="not-numbers")
            values = column.cast(pl.Float64).to_numpy()
        return values.astype(float)  # a copy, so that kernels are compiled for one kind of array

    def flags(self, name: str) -> np.ndarray:
        """As 0.0 and 1.0, with NaN where missing."""
        values = self.numbers(name)
        if np.count_nonzero((values != 0) & (values != 1)):
            self.refuse(name, (values != 0) & (values != 1) & ~np.isnan(values), "0 or 1")
        return values

    def groups(self, name: str) -> tuple[np.ndarray, list[Any]]:
        """A code for each patient, and the sorted values of the whole table that they index."""
        if name == "arm" and self.prepared is not None:
            codes, values = self.prepared.arm, self.prepared.arms
        else:
            codes, values = _sorted_codes(self.whole_column(name), few=name == self.arm_column)
        if self._kept is not None:
            codes = codes[self._kept]
        return codes, values

    def strata(self, names: Sequence[str]) -> np.ndarray:
        """One code for each combination of values; -1 where any is missing."""
        for name in names:
            self._warn_of_gaps(name)
        combined, _ = self.groups(names[0])
        for name in names[1:]:
            codes, values = self.groups(name)
            missing = (combined < 0) | (codes < 0)
            _, combined = np.unique(combined * len(values) + codes, return_inverse=True)
            combined[missing] = -1
        if self.screened is not None and len(np.unique(combined)) > max(0.7 * len(combined), 10):
            sentence = f"Most strata of {joined(names)} hold one patient, who then adds nothing."
            warn("lone-strata", sentence, argument="strata")
        return combined

    def refuse(self, name: str, faulty: np.ndarray, wanted: str) -> None:
        """Raise if any patient is `faulty`."""
        if faulty.any():
            self._raise(name, np.flatnonzero(faulty), wanted)

    def _raise(self, name: str, rows: np.ndarray, wanted: str) -> NoReturn:
        row = int(rows[0] if self._kept is None else np.flatnonzero(self._kept)[rows[0]])
        place = self.loaded.where(row, name)
        value = self.frame[row, name]
        others = f" ({len(rows):,} such rows in all)" if len(rows) > 1 else ""
        shown = "missing" if value is None else repr(value)
        problem = f"{place} must be {wanted}, but is {shown}{others}."
        raise DataError(problem + self._hint(name), code="bad-cell", row=self.loaded.rows[row])

    def _hint(self, name: str) -> str:
        return NAME_THE_EVENT if name == self.reads.flag and not self._is_adtte else ""


def _sorted_codes(column: pl.Series, *, few: bool = False) -> tuple[np.ndarray, list[Any]]:
    """Each row's place among the column's sorted distinct values; -1 where missing."""
    is_plain_text = column.dtype == pl.String and not column.has_nulls()
    if is_plain_text and (few or column.n_unique() <= _FEW_LABELS):
        labels, codes = columns.label_codes(column)
        return codes, labels
    items = column.to_list()
    values = sorted(value for value in set(items) if value is not None and value == value)
    code = {value: i for i, value in enumerate(values)}
    return np.array([code.get(item, -1) for item in items], dtype=np.int64), values


def survival_columns(endpoint: Any) -> tuple[str, str]:
    return label("endpoint", endpoint), f"{endpoint}_event"
