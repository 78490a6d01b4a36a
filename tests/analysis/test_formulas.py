import formulaic
import numpy as np
import polars as pl
import pytest

import trialkit as tk
from trialkit.analysis.formulas import design_matrix, formula_columns


@pytest.mark.parametrize(
    "formula",
    [
        "1",
        "x",
        "x * marker",
        "site * arm + score",
        "site * x * arm",
        "site:x",
        "bs(x, df=4) + site",
    ],
)
def test_agrees_with_formulaic(three_arm, formula):
    expected = formulaic.model_matrix(formula, three_arm.to_pandas())
    found = design_matrix(three_arm, formula)
    assert found.names == tuple(expected.columns)
    assert np.flatnonzero(found.complete).tolist() == expected.index.tolist()
    np.testing.assert_allclose(found.values, expected.to_numpy())


def test_settings_keep_what_transforms_learnt_from_the_data(three_arm):
    found = design_matrix(three_arm, "center(x) + C(marker)", settings=[{"x": 1, "marker": 1}])
    np.testing.assert_allclose(found.variants[0], [[1, 1 - three_arm["x"].mean(), 1]] * 450)


def test_enum_levels_keep_their_order():
    frame = pl.DataFrame(
        {"dose": ["low", "high", None]}, {"dose": pl.Enum(["none", "low", "high"])}
    )
    found = design_matrix(frame, "dose", intercept=False)
    assert (found.names, found.values.tolist()) == (("dose[T.high]",), [[0], [1]])


def test_columns_are_found_inside_transforms_and_quotes():
    assert formula_columns("np.log(`a b`) + scale(x) + `c d`:scale") == ("a b", "c d", "scale", "x")
    with pytest.raises(tk.DataError, match="Did you mean 'age'"):
        formula_columns("center(aeg)", ["age"])
