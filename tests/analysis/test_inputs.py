"""The tables and arguments that analyses accept and refuse."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import trialkit as tk
from tests.analysis.trials import ANALYSES

LESS = {"control": "pbo", "alternative": "less"}


@pytest.mark.parametrize("name", ANALYSES)
def test_any_kind_of_table(three_arm, reference, name):
    expected = ANALYSES[name](three_arm)
    retyped = three_arm.with_columns(
        pl.col("pfs_event", "response").cast(pl.Boolean),
        pl.col("pfs").cast(pl.Float32),
        pl.col("arm").cast(pl.Enum(["pbo", "low", "high", "unused"])),
        pl.col("site").cast(pl.Categorical),
    )
    chunked = pl.concat([three_arm[:100], three_arm[100:]], rechunk=False)
    path = reference / "analysis" / "three_arm.csv"
    for table in (three_arm.lazy(), three_arm.to_pandas(), retyped, chunked, path):
        assert_frame_equal(ANALYSES[name](table), expected)


@pytest.mark.parametrize("name", ANALYSES)
def test_each_arm_is_compared_on_two_arms_data_alone(three_arm, name):
    both = ANALYSES[name](three_arm)
    assert_frame_equal(ANALYSES[name](three_arm.filter(pl.col("arm") != "high")), both[1:])
    assert_frame_equal(ANALYSES[name](three_arm, where=pl.col("arm") != "high"), both[1:])


@pytest.mark.parametrize("name", ANALYSES)
def test_where_is_a_filter_and_missing_outcomes_are_left_out(three_arm, name):
    keep = pl.col("score") > -1  # null for some patients
    expected = ANALYSES[name](three_arm.filter(keep))
    assert_frame_equal(ANALYSES[name](three_arm, where=keep), expected)
    blanked = three_arm.with_columns(pl.when(keep).then(pl.col("pfs_event", "score", "response")))
    assert_frame_equal(ANALYSES[name](blanked), expected)


def test_missing_times_and_strata_are_left_out(three_arm):
    expected = tk.cox(three_arm.filter(marker=1), "pfs", **LESS, strata=["site", "marker"])
    for column in ("pfs", "site"):
        blanked = three_arm.with_columns(pl.when(marker=1).then(column))
        assert_frame_equal(tk.cox(blanked, "pfs", **LESS, strata=["site", "marker"]), expected)


@pytest.mark.parametrize("dtype", [pl.Int32, pl.Float64])
def test_numbered_arms_sort_as_numbers(three_arm, dtype):
    doses = pl.col("arm").replace_strict({"pbo": 0, "low": 5, "high": 10}, return_dtype=dtype)
    found = tk.logrank(three_arm.with_columns(doses), "pfs", control=0, alternative="less")
    assert found.select("arm", "control", "info").rows() == [("5", "0", 233), ("10", "0", 226)]


def test_changing_a_result_leaves_later_ones_alone(three_arm):
    first = tk.logrank(three_arm, "pfs", **LESS)
    first[0, "estimate"] = 1.0
    first[0, "arm"] = "changed"
    assert tk.logrank(three_arm, "pfs", **LESS).row(0)[:3] == ("high", "pbo", None)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"endpoint": "pfz"}, tk.DataError, "column 'pfz'. Did you mean 'pfs'.*'score'"),
        ({"endpoint": "score"}, tk.DataError, "column 'score_event'"),
        ({"control": "PBO"}, tk.DataError, "Did you mean 'pbo'.*'high', 'low', 'pbo'"),
        ({"strata": "sight"}, tk.DataError, "column 'sight'.*'site'"),
        ({"covariates": "x + log(mark)"}, tk.DataError, "column 'mark'. Did you mean 'marker'"),
        ({"covariates": "log(x)"}, tk.DataError, r"log\(x\) is infinite or undefined"),
        ({"covariates": "pfs ~ x"}, tk.DesignError, "only the covariates"),
        ({"covariates": "x +"}, tk.DesignError, "cannot be read"),
        ({"where": pl.col("mark") == 1}, tk.DataError, "column 'mark'"),
        ({"where": "marker == 1"}, tk.DesignError, "Polars expression"),
        ({"where": pl.col("x")}, tk.DesignError, "true or false"),
        ({"where": pl.col("site") > 1}, tk.DesignError, "cannot be evaluated"),
        ({"alternative": "two.sided"}, tk.DesignError, "'less', 'greater'"),
        ({"scale": "hazard ratio"}, tk.DesignError, "Did you mean 'hazard_ratio'"),
        ({"level": 95}, tk.DesignError, "level must be"),
    ],
)
def test_bad_arguments(three_arm, options, error, message):
    with pytest.raises(error, match=message):
        tk.cox(three_arm, **({"endpoint": "pfs"} | LESS | options))


@pytest.mark.parametrize(
    ("name", "column", "value", "message"),
    [
        ("logrank", "pfs", -1.0, "a finite time of 0 or more, but is -1.0"),
        ("rmst", "pfs", np.inf, "a finite time of 0 or more, but is inf"),
        ("cox", "pfs_event", 2, "0 or 1, but is 2"),
        ("cox", "pfs_event", 0.5, "0 or 1, but is 0.5"),
        ("logistic", "response", -1, "0 or 1, but is -1"),
        ("linear", "score", np.inf, "finite, but is inf"),
        ("linear", "arm", None, "the name of an arm, but is missing"),
    ],
)
def test_bad_values_are_located(three_arm, name, column, value, message):
    bad = pl.when(patient_id=7).then(pl.lit(value)).otherwise(column).alias(column)
    with pytest.raises(tk.DataError, match=f"row 7, column '{column}' must be {message}"):
        ANALYSES[name](three_arm.with_columns(bad), where=pl.col("patient_id") > 3)
    assert ANALYSES[name](three_arm.with_columns(bad), where=pl.col("patient_id") > 7).height == 2


def test_a_bad_value_in_a_file_is_located(tmp_path):
    path = tmp_path / "trial.csv"
    path.write_text("Arm,OS,OS event\npbo,3,1\ndrug,-2,0\n")
    with pytest.raises(tk.DataError, match=r"trial.csv, row 3, column 'OS' must be a finite"):
        tk.logrank(path, "os", **LESS)


def test_a_pandas_frame_that_polars_cannot_hold(three_arm):
    table = three_arm.to_pandas().rename(columns={"x": "site"})
    with pytest.raises(tk.DataError, match="cannot be read as a table"):
        tk.logrank(table, "pfs", **LESS)


def test_text_is_not_taken_for_numbers(three_arm):
    with pytest.raises(tk.DataError, match="'site' must hold numbers, not String"):
        tk.linear(three_arm, "site", **LESS)


def test_bad_weights(three_arm):
    with pytest.raises(tk.DesignError, match="fleming_harrington"):
        tk.logrank(three_arm, "pfs", **LESS, weights=(0, 1))
    with pytest.raises(tk.DesignError, match="at least one"):
        tk.maxcombo(three_arm, "pfs", **LESS, weights=[])
    with pytest.raises(tk.DesignError, match="delay="):
        tk.modestly_weighted()
