import numpy as np
import polars as pl
import pytest

from trialkit.fast import columns


@pytest.mark.parametrize("native", [True, False])
def test_fast_columns_equal_the_public_calls_of_polars(native, monkeypatch):
    if not native:
        monkeypatch.setattr(columns, "_native", None)
    arrays = {
        "f": np.array([0.5, 9, np.nan, 9, 2, 9])[::2],
        "g": np.array([0.5, np.nan, 2]),
        "i": np.array([3, 4, 5]),
        "b": np.array([True, False, True]),
        "s": np.array(["y", None, "x"], dtype=object),
    }
    expected = pl.DataFrame({name: values.tolist() for name, values in arrays.items()}).fill_nan(
        None
    )
    built = columns.frame([columns.series(k, v, nan_to_null=True) for k, v in arrays.items()])
    assert (built.schema, built.rows()) == (expected.schema, expected.rows())
    order = np.array([2, 0, 2])
    assert columns.take_rows(built, order).equals(expected[order])
    assert columns.null_unless(built["i"], arrays["b"]).to_list() == [3, None, 5]
    labels, codes = columns.label_codes(columns.take(built["s"], order))
    assert (labels, codes.tolist()) == (["x", "y"], [0, 1, 0])
