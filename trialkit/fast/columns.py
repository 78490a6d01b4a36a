"""NumPy arrays to and from Polars, for loops in which every microsecond counts.

Polars' public constructors spend 10 to 100 µs on dispatch, so these call its native layer, which
is private. That is probed once at import; if a release has moved it, the public calls take over.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

from trialkit.fast.switch import SHORT_CUTS

_FLOAT, _INT, _FLAG = np.dtype(np.float64), np.dtype(np.int64), np.dtype(np.bool_)


def _find_native() -> Any:
    try:
        from polars import _plr

        order = _plr.PySeries.new_u32("", np.array([1, 0], np.uint32), False)
        columns = [
            _plr.PySeries.new_f64("f", np.array([0.5, np.nan]), True),
            _plr.PySeries.new_i64("i", np.array([3, 4]), False),
            _plr.PySeries.new_bool("b", np.array([True, False]), False),
            _plr.PySeries.new_str("s", ["y", "x"], False).gather_with_series(order),
        ]
        taken = [each.gather_with_series(order) for each in _plr.PyDataFrame(columns).get_columns()]
        probe = pl.DataFrame._from_pydf(_plr.PyDataFrame(taken))
        same = pl.Series._from_pyseries(columns[3].eq_str("x")).to_list() == [True, False]
        return (
            _plr if same and probe.rows() == [(None, 4, False, "y"), (0.5, 3, True, "x")] else None
        )
    except (ImportError, AttributeError, TypeError):
        return None


_native: Any = _find_native() if SHORT_CUTS else None
if _native is not None:  # looked up once, since Polars' classes are slow to search
    _as_series, _as_frame = pl.Series._from_pyseries, pl.DataFrame._from_pydf


def series(name: str, values: np.ndarray | list[Any], *, nan_to_null: bool = False) -> pl.Series:
    """A Series that may share the array's memory. A list or object array holds text and None."""
    if isinstance(values, list) or values.dtype.kind == "O":
        text = values if isinstance(values, list) else values.tolist()
        if _native is None:
            return pl.Series(name, text, dtype=pl.String)
        return _as_series(_native.PySeries.new_str(name, text, False))
    if _native is not None and values.flags.c_contiguous:
        dtype = values.dtype
        if dtype == _FLOAT:
            return _as_series(_native.PySeries.new_f64(name, values, nan_to_null))
        if dtype == _INT:
            return _as_series(_native.PySeries.new_i64(name, values, False))
        if dtype == _FLAG:
            return _as_series(_native.PySeries.new_bool(name, values, False))
    return pl.Series(name, values, nan_to_null=nan_to_null)


def frame(columns: Sequence[pl.Series]) -> pl.DataFrame:
    """A frame of equally long, uniquely named Series."""
    if _native is None:
        return pl.DataFrame(list(columns))
    return _as_frame(_native.PyDataFrame([column._s for column in columns]))


def take(values: pl.Series, positions: np.ndarray) -> pl.Series:
    """`values[positions]`."""
    if _native is None:
        return values.gather(positions)
    return _as_series(values._s.gather_with_series(_index(positions)))


def take_rows(table: pl.DataFrame, positions: np.ndarray) -> pl.DataFrame:
    """`table[positions]`."""
    if _native is None:
        return table[positions]
    # Column by column: the frame's own gather wakes the thread pool, which takes far longer.
    index = _index(positions)
    taken = [column.gather_with_series(index) for column in table._df.get_columns()]
    return _as_frame(_native.PyDataFrame(taken))


def null_unless(values: pl.Series, keep: np.ndarray) -> pl.Series:
    """`values` where `keep` is true, and null elsewhere."""
    return values if keep.all() else values.zip_with(series("", keep), _null(values.dtype))


@lru_cache(maxsize=32)
def _null(dtype: pl.DataType) -> pl.Series:
    return pl.Series([None], dtype=dtype)


def is_label(values: pl.Series, label: str) -> np.ndarray:
    """Where a String Series without nulls equals `label`."""
    if _native is None:
        return (values == label).to_numpy()
    return _as_series(values._s.eq_str(label)).to_numpy()


def to_array(values: pl.Series) -> np.ndarray:
    """A Series without nulls. Text is slow to convert, and often one label throughout."""
    return text_to_array(values) if type(values.dtype) is pl.String else values.to_numpy()


def text_to_array(values: pl.Series) -> np.ndarray:
    if (n := len(values)) < 2 or np.count_nonzero(is_label(values, label := values.item(0))) < n:
        return values.to_numpy()
    labels = np.empty(n, dtype=object)
    labels.fill(label)
    return labels


def label_codes(values: pl.Series) -> tuple[list[str], np.ndarray]:
    """The sorted labels of a String Series without nulls, and each row's position among them.

    One pass per label, so it suits arms and not identifiers.
    """
    masks: dict[str, np.ndarray] = {}
    coded = np.zeros(len(values), dtype=bool)
    while len(coded) and not coded[row := int(coded.argmin())]:
        label = values[row]
        masks[label] = is_label(values, label)
        coded |= masks[label]
    labels = sorted(masks)
    codes = np.zeros(len(values), dtype=np.int64)
    for code, label in enumerate(labels[1:], 1):
        codes += code * masks[label]
    return labels, codes


def _index(positions: np.ndarray) -> Any:
    return _native.PySeries.new_u32("", positions.astype(np.uint32), False)
