import formulaic
import numpy as np
import polars as pl
import pytest

import trialkit as tk
from trialkit.analysis.models.formulas import checked_typed_formula, design_matrix, formula_columns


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


@pytest.mark.parametrize("word", ["Treatment", "Diff", "Sum", "Poly", "np", "contr", "C", "scale"])
@pytest.mark.parametrize(
    "formula", ["C({0}, Treatment(1)) + scale(x)", "np.exp({0}) + C(site, contr.sum):scale({0})"]
)
def test_a_column_may_share_its_name_with_a_formula_word(three_arm, word, formula):
    found = design_matrix(three_arm.rename({"marker": word}), formula.format(word))
    expected = design_matrix(three_arm, formula.format("marker"))
    np.testing.assert_array_equal(found.values, expected.values)
    assert found.names == tuple(name.replace("marker", word) for name in expected.names)


def test_a_contrast_is_no_column():
    assert formula_columns("C(Diff, Sum) + C(b, contrasts=Helmert) + Q('c')") == ("Diff", "b", "c")


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("lg(marker)", "Did you mean 'log'"),
        ("np.lg(marker)", "Did you mean 'np.log'"),
        ("log(marker)", "infinite"),
        ("scale(log(marker))", "infinite"),
        ("poly(marker, degre=1)", "degre"),
        ("C(site, Treatment('z'))", "cannot be evaluated"),
        ("factor(marker)", r"C\(x\)"),
        ("x**2", r"I\(x\*\*2\)"),
        ("x^2", r"I\(x\*\*2\)"),
        ("I(x^2)", r"I\(x\*\*2\)"),
    ],
)
def test_a_slip_is_an_error_not_degenerate_data(three_arm, term, message):
    with pytest.raises(tk.TrialkitError, match=message):
        tk.cox(three_arm, "pfs", control="pbo", alternative="less", covariates=f"scale(x) + {term}")


def test_a_label_that_never_occurs_is_reported(three_arm):
    with pytest.warns(tk.TrialkitWarning, match="site is never 'A'"):
        design_matrix(three_arm, "I(site == 'A')")


@pytest.mark.parametrize(
    "formula",
    [
        "",
        "~ x",
        "(a + b)**2 + `c d`",
        "np.log(`a b` + 1) + I((x - 1)**2) + {x**2} + bs(x, df=4)",
        "C(site, Treatment('a')) + C(b, contr.sum) + I(site == 'a')",
    ],
)
def test_a_typed_formula_takes_columns_literals_and_known_transforms(formula):
    assert checked_typed_formula(formula) == formula


@pytest.mark.parametrize(
    "formula",
    [
        "open({0}, 'w')",
        "np.save({0}, x)",
        "I(x.to_csv({0}))",
        "Q(open({0}, 'w')) ~ x",
        "`open`({0}, 'w')",
        "I(x.values)",
        "I([a for a in x])",
        "I(lambda: 1)",
        "I(x[0])",
        "I(9**9**9)",
    ],
)
def test_a_typed_formula_takes_no_other_code(formula, tmp_path):
    with pytest.raises(tk.DesignError):
        checked_typed_formula(formula.format(repr(str(tmp_path / "made"))))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("formula", ["poly(x, 10**6)", "bs(x, df=100000)"])
def test_an_absurd_number_of_terms_is_refused(three_arm, formula):
    with pytest.raises(tk.DesignError, match="at most 50"):
        tk.linear(three_arm, "score", control="pbo", alternative="less", covariates=formula)
