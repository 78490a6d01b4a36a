"""Inputs that could give a plausible wrong number."""

import polars as pl
import pytest

import trialkit as tk

SIDES = {"control": "pbo", "alternative": "less"}
MODELS = [(tk.linear, "score"), (tk.cox, "pfs"), (tk.logistic, "response")]


@pytest.fixture
def data(reference):
    return pl.read_csv(reference / "analysis" / "three_arm.csv")


@pytest.mark.parametrize(("model", "endpoint"), MODELS)
def test_a_pandas_categorical_with_numeric_levels_is_a_factor(data, model, endpoint):
    table = data.to_pandas().assign(notes=[1, *["a"] * (data.height - 1)])
    table["site"] = table["site"].map({"a": 1, "b": 2, "c": 3}).astype("category")
    expected = model(data, endpoint, covariates="site", **SIDES)["z"].to_list()
    assert model(table, endpoint, covariates="site", **SIDES)["z"].to_list() == pytest.approx(
        expected
    )


@pytest.mark.parametrize(("model", "endpoint"), MODELS)
@pytest.mark.parametrize("covariates", ["scale(flat)", "poly(flat, 2)"])
def test_a_transform_of_too_few_values_gives_nulls(data, model, endpoint, covariates):
    with pytest.warns(tk.DegenerateDataWarning, match="undetermined"):
        result = model(data.with_columns(flat=1), endpoint, covariates=covariates, **SIDES)
    assert result["z"].to_list() == [None, None]
    assert result["info"].equals(model(data, endpoint, **SIDES)["info"])


@pytest.mark.parametrize("covariates", ["x + I(arm == 'low'):x", "C(arm, Treatment('pbo'))"])
def test_an_arm_label_in_a_formula_is_refused(data, covariates):
    with pytest.raises(tk.DesignError, match="has no labels"):
        tk.linear(data, "score", covariates=covariates, **SIDES)


def test_a_stratum_named_na_in_a_file_is_not_dropped_silently(data, tmp_path):
    data.with_columns(pl.col("site").replace("a", "NA")).write_csv(tmp_path / "trial.csv")
    with pytest.warns(tk.TrialkitWarning, match=r"missing='.'") as caught:
        tk.logrank(tmp_path / "trial.csv", "pfs", strata="site", **SIDES)
    assert caught[0].filename == __file__


def test_a_linear_model_of_censored_times_warns(data):
    with pytest.warns(tk.TrialkitWarning, match="censored times"):
        tk.linear(data, "pfs", **SIDES)


@pytest.mark.parametrize(("model", "endpoint"), MODELS)
@pytest.mark.parametrize("term", ["markr", "x:markr", "`markr`", "C(markr)", "(x + {markr})"])
def test_a_misspelt_column_after_a_minus_is_refused(data, model, endpoint, term):
    with pytest.raises(tk.DataError, match="Did you mean 'marker'"):
        model(data, endpoint, **SIDES, covariates=f"x * marker - {term}")


def test_a_column_taken_out_of_a_formula_costs_no_patients(data, tmp_path):
    data = data.with_columns(marker=pl.when(pl.col("x") > 0).then("marker"))
    data.write_csv(path := tmp_path / "trial.csv")
    expected = tk.cox(data, "pfs", **SIDES, covariates="x").row(0)
    for given in (data, path):
        found = tk.cox(given, "pfs", **SIDES, covariates="x + marker - marker - 1")
        assert found.row(0) == pytest.approx(expected)
    with pytest.raises(tk.DataError, match="markr"):
        tk.cox(path, "pfs", **SIDES, covariates="x + marker - markr")
