"""A user's table, narrowed by `where`, handing out checked columns as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import polars as pl

from trialkit import files
from trialkit.analysis.adam.doubts import KEEP_NA, doubt_north_america, doubt_rows
from trialkit.analysis.adam.parameters import (
    Parameters,
    check_outcomes,
    header_of,
    is_adtte,
    require_adtte,
    resembles_adtte,
    time_unit,
)
from trialkit.analysis.trial_arms import trial_arms
from trialkit.arguments import label, listed, unknown
from trialkit.errors import DataError, DesignError
from trialkit.fast import columns
from trialkit.fast.locked import prepared
from trialkit.files.frames import as_declared_factor
from trialkit.files.kinds import check_covariate
from trialkit.files.table import header_key, look_alikes
from trialkit.replicates import note_degenerate
from trialkit.replicates.degenerate import note_doubt
from trialkit.where import check_where, satisfied

_POLARS = (pl.LazyFrame, pl.DataFrame)
_FEW_LABELS = 16
_NAME_THE_ARM = " Name the column of arms with arm=."


class PatientColumns:
    """`reads` names the columns in use, which are all that is parsed of a file.

    It starts with "arm" and the endpoint. Of an ADTTE, the rows are those of that parameter.
    """

    def __init__(
        self, data: Any, reads: Sequence[str], where: pl.Expr | None, arm: str | None = None
    ) -> None:
        if where is not None:
            check_where("an analysis", where)
        self._data = data
        self._is_adtte = False
        self.prepared = prepared(data)
        self.arm_column = "arm" if arm is None else label("arm", arm)
        self._arm = arm
        self._reads = [*reads, *([] if where is None else where.meta.root_names())]
        self._kept = None if where is None else self.satisfying(where)
        self._gaps_told: set[str] = set()
        if self.prepared is None:
            self._check_rows()
            if where is not None:
                doubt_north_america(self.loaded, where.meta.root_names())

    @cached_property
    def frame(self) -> pl.DataFrame:
        return self.loaded.frame if self.prepared is None else self.prepared.frame()

    @cached_property
    def loaded(self) -> files.LoadedTable:
        """The frame, with the table that it came from."""
        table = files.open_table(self._data)
        endpoint, event = self._reads[1], self._event_column()
        outcome = [endpoint] if event is None else [endpoint, event]
        is_polars = isinstance(self._data, _POLARS)
        if is_polars and all(name in table.cells for name in outcome):
            return files.LoadedTable(table.cells, {}, table)
        meant_as_adtte = is_adtte(table) or (
            event is not None and resembles_adtte(table) and not header_of(table, endpoint)
        )
        if meant_as_adtte and not all(header_of(table, name) for name in outcome):
            require_adtte(table)
            self._is_adtte, self.arm_column = True, "arm"
            return Parameters(table).for_analysis(endpoint, self._reads, self._arm)
        if is_polars:
            return files.LoadedTable(table.cells, {}, table)
        names = dict.fromkeys([self.arm_column, *self._reads[1:]])
        fields = [
            files.Field(n, "label" if n in ("arm", self.arm_column) else "auto") for n in names
        ]
        if self._arm is None and not header_of(table, "arm"):
            raise DataError(
                f"{table.source}: {unknown('column', 'arm', table.names)}{_NAME_THE_ARM}"
            )
        return files.load_table(table, fields)

    def _event_column(self) -> str | None:
        name = f"{self._reads[1]}_event"
        return name if name in self._reads else None

    def _check_rows(self) -> None:
        loaded = self.loaded
        if trial_arms.get() and not self._is_adtte:  # a simulated trial's rows need no checking
            return
        if isinstance(self._data, _POLARS):  # which does not pass through the reader
            for name in self._reads[2:]:
                if name in loaded.opened.cells:
                    check_covariate(loaded.opened, name)
        kept = None if self._kept is None else columns.series("", self._kept)
        if self._is_adtte:
            check_outcomes(loaded, kept)
        doubt_rows(loaded, None if self._is_adtte else self._event_column(), kept)

    def arms(self) -> tuple[np.ndarray, list[Any]]:
        """As `groups`, of the column of arms, in which nothing may be missing."""
        codes, values = self.groups(self.arm_column)
        if self.prepared is None or self._arm is not None:
            self.refuse(self.arm_column, codes < 0, "the name of an arm")
            if not trial_arms.get() and (alike := look_alikes(values)):
                note_doubt(f"{alike[0]!r} and {alike[1]!r} look like one arm, but count as two.")
        return codes, values

    def names_of_arm(self, read: Sequence[str]) -> list[str]:
        """Those of these columns that hold the arm: in an ADTTE, TRTP does as well as `arm`."""
        names = [header_key(self.loaded.columns["arm"])] if self._is_adtte else []
        return [name for name in read if name == self.arm_column or header_key(name) in names]

    def is_in_days(self) -> bool:
        """Whether the table itself says so."""
        if self.prepared is not None:
            return False
        return time_unit(self.loaded.opened, self._reads[1]) in ("day", "days")

    def satisfying(self, where: pl.Expr, /, **replaced: pl.Expr) -> np.ndarray:
        """`where` on each row of the whole table."""
        try:
            return satisfied(
                self.frame.with_columns(**replaced) if replaced else self.frame, [where]
            )
        except DesignError:
            for name in where.meta.root_names():
                self.whole_column(name)  # a misspelt column has a better message
            raise

    def whole_column(self, name: str) -> pl.Series:
        frame = self.frame
        try:
            return frame.get_column(name)
        except pl.exceptions.ColumnNotFoundError:
            hint = _NAME_THE_ARM if name == "arm" else ""
            raise DataError(unknown("column", name, frame.columns) + hint) from None

    def column(self, name: str) -> pl.Series:
        column = self.whole_column(name)
        return column if self._kept is None else column.filter(columns.series("", self._kept))

    def covariate(self, name: str) -> pl.Series:
        self._warn_of_gaps(name)
        return as_declared_factor(self.column(name), self._data)

    def _warn_of_gaps(self, name: str) -> None:
        """Real data lose no patient silently. In a simulation a gap is by design."""
        if self.prepared is not None or name in self._gaps_told:
            return
        self._gaps_told.add(name)
        is_file = files.is_file(self._data)
        if not (is_file or self._is_adtte or "USUBJID" in self.frame):
            return
        column = self.column(name)
        if gaps := (column.fill_nan(None) if column.dtype.is_float() else column).null_count():
            note_degenerate(
                f"Rows with no {name!r} are left out: {gaps:,} of {len(column):,}."
                + (KEEP_NA if is_file and column.dtype == pl.String else "")
            )

    def numbers(self, name: str) -> np.ndarray:
        """As floats, with NaN where missing."""
        if self.prepared is not None and (ready := self.prepared.numbers(name)) is not None:
            return ready if self._kept is None else ready[self._kept]
        column = self.column(name)
        values = column.to_numpy()
        if values.dtype.kind not in "fiub" or values.ndim != 1:
            dtype = column.dtype
            if not (dtype.is_numeric() or dtype == pl.Boolean or column.is_null().all()):
                raise DataError(f"Column {name!r} must hold numbers, not {dtype}.")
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
        raise DataError(f"{place} must be {wanted}, but is {shown}{others}.")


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


def strata_columns(strata: Any) -> list[str]:
    return [] if strata is None else [label("strata", name) for name in listed("strata", strata)]
