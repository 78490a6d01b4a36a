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
_CODES = np.array([*_LONG, *(-code for code in _LONG), 9, -1, -9, -88, -77, -98, -(2.0**31)])


def missing_codes(table: LoadedTable, column: pl.Series) -> Iterator[Caution]:
    if not column.dtype.is_numeric():
        return
    exact = column.cast(pl.String) if column.dtype == pl.Float32 else column
    values = exact.cast(pl.Float64).to_numpy()
    found, counts = np.unique(values[np.isin(values, _CODES)], return_counts=True)
    if not len(found):
        return
    rest = values[np.isfinite(values) & ~np.isin(values, found[(found > 9) | (found < -9)])]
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
    if code == 9:  # beside a flag or a short scale; a count has a long tail
        is_scale = len(rest) >= 20 and low >= 0 and width > 0 and (rest % 1 == 0).all()
        return bool(is_scale and high <= (4 if count > 2 else 1))
    if code == -1:
        return bool(len(rest) >= 20 and low >= 0 and gap > max(5, rest.std()) and count > 1)
    if gap > width * (0.5 if len(rest) >= 20 else 5):
        return bool(abs(code) >= 99 or width > 0)
    if code < 0 <= low and len(rest) >= 20 and (count > 1 or code <= -99):
        return True
    near = rest[abs(rest - code) < abs(code) / 5]
    commonest = np.unique(near, return_counts=True)[1].max(initial=0)
    return bool((code <= -99 or code >= 999) and count >= 3 + 4 * commonest)
