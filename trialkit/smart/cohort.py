"""Checked start/stop data as arrays: some by row, some by subject."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.analysis.models.formulas import DesignMatrix, design_matrix, formula_columns
from trialkit.contracts.smart import CENSORED
from trialkit.display.words import joined
from trialkit.errors import DataError, DesignError
from trialkit.screening import Used
from trialkit.smart.data import SmartData, kept_apart

_MOST_ENTRIES = 500_000_000  # of a formula's matrix


class Cohort:
    """Treatments and response types are positions in sorted lists of labels; -1 is none.

    In `table`, the second treatment and the type of response are null until the response.
    Those who `refused` have responded, but have no second treatment, and so follow no regime.
    """

    def __init__(self, data: SmartData, per_unit: float = 1) -> None:
        table, names = data.table, data.layout
        self.data, self.layout = data, names

        self.subject = table[names.id].rle_id().to_numpy().astype(np.intp)
        start, stop = table[names.start].to_numpy(), table[names.stop].to_numpy()
        self.start, self.stop = kept_apart(start, stop, start / per_unit, stop / per_unit)
        self.status = table[names.status].to_numpy()
        self.last_row = np.flatnonzero(np.diff(self.subject, append=-1))
        self.n = len(self.last_row)
        self.used = data.used or Used(len(table), self.n, len(table))
        responds = self.status == names.response_code
        self.is_event = ~responds & (self.status != CENSORED)

        self.ids = table[names.id].gather(self.last_row)
        self.exit = self.stop[self.last_row]
        self.response_time = np.full(self.n, np.inf)
        self.response_time[self.subject[responds]] = self.stop[responds]
        self.responded = np.isfinite(self.response_time)
        first_row = np.append(0, self.last_row[:-1] + 1)
        self.first_rows = first_row[self.responded], first_row[~self.responded]
        self.after_response = self.start >= self.response_time[self.subject]
        self.refused = np.zeros(self.n, dtype=bool)
        if names.refused is not None:
            marked = table[names.refused].fill_null(False).to_numpy()
            self.refused = marked[self.last_row] & self.responded
        self.after_refusal = self.after_response & self.refused[self.subject]
        late = (name for name in (names.second, names.response) if name is not None)
        self.table = table.with_columns(
            pl.when(pl.Series(self.after_response)).then(c) for c in late
        )

        self.first, self.first_labels = self._codes(names.first, np.ones(self.n, dtype=bool))
        self.second, self.second_labels = self._codes(names.second, self.responded & ~self.refused)
        self.response, self.response_labels = self._codes(names.response, self.responded)

    def _codes(self, column: str | None, among: np.ndarray) -> tuple[np.ndarray, pl.Series]:
        codes = np.where(among, 0, -1)
        if column is None:
            return codes, pl.Series([None])
        values = self.table[column].gather(self.last_row[among])
        labels = values.unique().sort()
        if len(values):
            codes[among] = labels.search_sorted(values).to_numpy()
        return codes, labels

    def paths(self, responders: np.ndarray) -> np.ndarray:
        """The number of these responders by arm, type of response and second treatment."""
        responders = responders & ~self.refused
        shape = len(self.first_labels), len(self.response_labels), len(self.second_labels)
        path = self.first[responders], self.response[responders], self.second[responders]
        counts = np.bincount(np.ravel_multi_index(path, shape), minlength=np.prod(shape))
        return counts.reshape(shape)

    def has_cause(self, cause: Any) -> np.ndarray:
        """The rows that end in an event of this cause, of one of several, or (None) of any."""
        if cause is None:
            return self.is_event
        codes = cause_codes(cause)
        if not codes or self.layout.response_code in codes:
            raise DesignError(
                f"cause must be the status of an event, not {cause!r}; "
                f"response_code is {self.layout.response_code}."
            )
        return np.isin(self.status, codes)

    def design(self, formula: str | None, rows: np.ndarray | None = None) -> DesignMatrix:
        """A formula's columns, without intercept. Treatments and response types are categories."""
        names, used = self.layout, variables(formula)
        frame = self.table.select(names.id, *(c for c in used if c != names.id))
        frame = frame if rows is None else frame[rows]
        for name in used:
            column = frame[name]
            if name in (names.first, names.second, names.response):
                _refuse_comparison_with_number(formula or "", name)
                levels = pl.Enum(_as_text(column.unique().sort()))
                frame = frame.with_columns(_as_text(column).cast(levels))
            elif column.dtype.is_float() and (infinite := column.is_infinite()).any():
                subjects = some(frame[names.id].filter(infinite))
                raise DataError(f"The covariate {name!r} is infinite for {names.id} {subjects}.")
            elif not column.dtype.is_numeric() and column.n_unique() * len(column) > _MOST_ENTRIES:
                raise DataError(
                    f"The covariate {name!r} has {column.n_unique():,} categories in "
                    f"{len(column):,} rows; the limit on their product is {_MOST_ENTRIES:,}.",
                    code="too-large",
                )
        return design_matrix(frame, formula or "1", intercept=False)

    def strata(
        self, columns: Sequence[str], rows: np.ndarray | None = None
    ) -> list[tuple[str, np.ndarray]]:
        """The name of each combination of values in these columns, and its places in `rows`."""
        if not columns:
            return [("all", np.arange(len(self.subject if rows is None else rows)))]
        keys = pl.DataFrame({f"key {i}": self.table[name] for i, name in enumerate(columns)})
        keys = keys if rows is None else keys[rows]
        groups = keys.with_row_index().group_by(keys.columns).agg("index").sort(keys.columns)
        names = [
            ", ".join(f"{column}={value}" for column, value in zip(columns, values, strict=True))
            for values in groups.drop("index").iter_rows()
        ]
        places = (each.to_numpy().astype(np.intp) for each in groups["index"])
        return list(zip(names, places, strict=True))


def _refuse_comparison_with_number(formula: str, name: str) -> None:
    """Categories are text, so such a term would be the same on every row."""
    column, value = rf"`?{re.escape(name)}`?", r"(-?\d[\d.]*|True|False)"
    found = re.search(
        rf"(?<![\w.]){column}(?:\s*[=!]=\s*|\.isin\([\[(]\s*){value}"
        rf"|(?<![\w.]){value}\s*[=!]=\s*{column}(?!\w)",
        formula,
    )
    if found:
        raise DesignError(
            f"In the formula {formula!r}, {name} is a category, so its labels are text: "
            f"write '{(found[1] or found[2]).lower()}' in quotes, or just {name} as a term."
        )


def _as_text(labels: pl.Series) -> pl.Series:
    return labels.cast(pl.String).fill_null("(none yet)")


def cause_codes(cause: Any) -> list[int]:
    return [arguments.whole("cause", code) for code in arguments.listed("cause", cause)]


def cause_name(cause: Any) -> str:
    """For a heading: "cause 1", "cause 1 or 3" or "any cause"."""
    return "any cause" if cause is None else f"cause {joined(cause_codes(cause), 'or')}"


def variables(*formulas: str | None) -> tuple[str, ...]:
    """The columns that these formulas read."""
    names = (name for text in formulas if text is not None for name in formula_columns(text))
    return tuple(dict.fromkeys(names))


def some(values: Iterable[Any]) -> str:
    """The first few distinct values, for a message."""
    return joined(dict.fromkeys(values), at_most=5)
