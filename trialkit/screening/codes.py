"""Numbers that stand for no value, such as -999."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from trialkit.cautions import Caution, in_python
from trialkit.display.words import as_given
from trialkit.files import LoadedTable

_NINES = [10.0**digits - 1 for digits in range(2, 10)]
_LONG = [*_NINES, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 888, 8888, 777, 7777, 998, 9998]
_CODES = np.array([*_LONG, *(-code for code in _LONG), 9, 8, 0, -1, -9, -88, -77, -98, -(2.0**31)])


def missing_codes(table: LoadedTable, column: pl.Series) -> Iterator[Caution]:
    if not column.dtype.is_numeric():
        return
    exact = column.cast(pl.String) if column.dtype == pl.Float32 else column
    values = exact.cast(pl.Float64).to_numpy()
    possible = values[(abs(values) >= 8) | (values == 0) | (values == -1)]
    found, counts = np.unique(possible[np.isin(possible, _CODES)], return_counts=True)
    if not len(found):
        return
    rest = values[np.isfinite(values) & ~np.isin(values, found[abs(found) > 9])]
    codes = [c for c, n in zip(found, counts, strict=True) if _is_code(c, n, rest[rest != c])]
    if codes:
        coded = np.isin(values, codes)
        others, rows = values[np.isfinite(values) & ~coded], int(coded.sum())
        code = f"{values[coded][0]:.10g}"
        problem = (
            f"looks like a code for a missing value, as the other values run from "
            f"{as_given(float(others.min()))} to {as_given(float(others.max()))}. It is taken as a "
            f"real value, in {rows:,} of the rows. If it is a code, leave those cells empty"
            + in_python(f", or read the file with tk.read_table(path, missing=['NA', '{code}'])")
        )
        yield table.caution(
            "missing-code", column, pl.Series(coded), f"{problem}.", tally=False, rows=rows
        )


def _is_code(code: float, count: int, rest: np.ndarray) -> bool:
    """Whether it stands apart from the other values, or towers over its neighbours."""
    if len(rest) < 5:
        return False
    low, high = rest.min(), rest.max()
    gap, width = max(low - code, code - high), high - low
    if code == 0:  # below a measurement that never comes near it; not a dose, or a count
        is_measured = len(np.unique(rest)) >= 10 and count < len(rest) / 3
        return bool(is_measured and low > (2.2 if count > 2 else 3) * rest.std())
    if code in (8, 9):  # beside a flag or a short scale; a count has a long tail
        is_scale = len(rest) >= 20 and low >= 0 and width > 0 and (rest % 1 == 0).all()
        return bool(is_scale and high <= (code - 5 if count > 2 else code - 8))
    if code == -1:
        return bool(len(rest) >= 20 and low >= 0 and gap > max(5, rest.std()) and count > 1)
    may_be_real = count == 1 and 0 < code < 100  # in the long tail of a laboratory value
    if gap > width * (5 if len(rest) < 20 else 3 if may_be_real else 0.5):
        return bool(abs(code) >= 99 or width > 0)
    if code < 0 <= low and len(rest) >= 20 and (count > 1 or code <= -99):
        return True
    near = rest[abs(rest - code) < abs(code) / 5]
    commonest = np.unique(near, return_counts=True)[1].max(initial=0)
    return bool((code <= -99 or code >= 999) and count >= 3 + 4 * commonest)


def far_times(table: LoadedTable, time: pl.Series) -> Iterator[Caution]:
    """A few times that dwarf all others, as a date does in a column of days."""
    if not time.dtype.is_numeric():
        return
    values = time.cast(pl.Float64).to_numpy()
    known = np.sort(values[np.isfinite(values) & ~np.isin(values, _LONG)])
    top = known[int(0.9 * len(known)) - 1 :]
    if len(known) >= 20 and top[0] > 0 and len(jumps := np.flatnonzero(top[1:] > 15 * top[:-1])):
        longest = float(top[jumps[0]])
        problem = (
            f"is far beyond the other times, which end at {as_given(longest)}. "
            "Is it a date, or in another unit?"
        )
        yield table.caution(
            "far-times", time, pl.Series(values > longest).fill_null(False), problem
        )
