"""What a statistician from R or pandas would pass: read rightly, refused or doubted."""

import math
from functools import partial

import pandas as pd
import polars as pl
import pytest

import trialkit as tk

SIDES = {"control": "pbo", "alternative": "less"}
PLAN = tk.GroupSequential(387)
LOOKS = pl.DataFrame({"p": [0.03, 0.006], "info": [205, 285]})
ALPHA = {"a": 0.02, "b": 0.005, "c": 0}
EDGES = {"a": {"b": 1}, "b": {"c": 1}, "c": {"a": 1}}
MATRIX = pd.DataFrame([[0, 1, 0], [0, 0, 1], [1, 0, 0]], index=[*"abc"], columns=[*"abc"])
power = partial(tk.conditional_power, -1.4, alternative="less")


@pytest.mark.parametrize(
    "given",
    [
        MATRIX.loc[[*"cab"], [*"bac"]],
        MATRIX.to_numpy(),
        pd.DataFrame(MATRIX.to_numpy()),
        pl.DataFrame(MATRIX.to_numpy()),
        pl.from_pandas(MATRIX.loc[[*"bac"], [*"bac"]]),
        [MATRIX.loc[name, [*"cba"]] for name in "abc"],
        {name: MATRIX.loc[name] for name in "cba"},
    ],
)
def test_transitions_are_read_by_label(given):
    assert tk.HypothesisGraph(pd.Series(ALPHA), given).transitions == EDGES


def test_looks_are_read_by_label():
    assert PLAN.critical_z({1: 205, 2: 285}) == PLAN.critical_z([205, 285])
    later, critical = pd.Series({"second": 285, "last": 387}), pd.Series({"last": 2, "second": 2.4})
    assert power(205, later, critical_z=critical) == power(205, [285, 387], critical_z=[2.4, 2])


def test_stages_are_read_by_label(reference):
    table = pl.read_csv(reference / "analysis" / "dropped_arm.csv")
    plan = {"selection": 50, "interim": 100, "final": 150}
    locks = {stage: table.filter(stage=stage) for stage in plan}
    combine = partial(tk.combination_test, locks, "pfs", **SIDES)
    expected = combine(planned_info=plan, open_arms={"final": ["mid"]}, test_at=["final"])
    found = combine(
        planned_info=pd.Series(plan)[::-1],
        open_arms=pd.Series({"final": {"mid": True, "high": False}}),
        test_at={"interim": False, "final": True},
    )
    assert found.intersections.equals(expected.intersections)
    with pytest.warns(tk.TrialkitWarning) as caught:
        combine(open_arms=["high", "mid"])
    assert "flat list" in str(caught[0].message)


def test_stages_of_new_patients_alone_are_refused(three_arm):
    with pytest.raises(tk.DataError, match="none of the patients"):
        tk.combination_test([three_arm[:150], three_arm[150:]], "pfs", **SIDES)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PLAN.critical_z([0.5, 0.75, 1]), "like fractions"),
        (lambda: tk.GroupSequential(1).test(LOOKS), "twice max_info"),
        (lambda: power(0.53, 387), "like fractions"),
        (lambda: power(205, 387, effect=0.75, se=0.14), "math.log"),
        (lambda: power(205, 387, effect=1.8, se=0.28, alternative="greater"), "math.log"),
        (lambda: power(205, 387, critical_z=0.025), "like a p-value"),
        (lambda: tk.GroupSequential(9, spending=lambda alpha, t: alpha * t**3), "alpha first"),
        (lambda: PLAN.test(LOOKS.with_columns(z=2.0, p=math.erfc(2**0.5))), "two-sided"),
    ],
)
def test_a_likely_slip_of_scale_warns(call, message):
    with pytest.warns(tk.TrialkitWarning, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PLAN.critical_z([205, 285], final=[False, False]), "True or False"),
        (lambda: PLAN.test(LOOKS, final="FALSE"), "True or False"),
        (lambda: tk.HypothesisGraph(ALPHA, EDGES, look_back="no"), "True or False"),
        (lambda: tk.GroupSequential(9, spending={0.5: 0.1, 1: 1}), "spending must be"),
        (lambda: PLAN.test(LOOKS.with_columns(hypothesis=pl.Series([*"ab"]))), "hypotheses"),
    ],
)
def test_what_has_no_right_reading_is_refused(call, message):
    with pytest.raises(tk.TrialkitError, match=message):
        call()


@pytest.mark.parametrize("analysis", [tk.linear, tk.logistic])
def test_an_alpha_given_for_the_level_warns(three_arm, analysis):
    with pytest.warns(tk.TrialkitWarning, match="did you mean 0.95"):
        analysis(three_arm, "response", **SIDES, level=0.05)


def test_where_takes_nan_as_missing(three_arm):
    gaps = three_arm.with_columns(pl.when(marker=1).then("x"))
    test = partial(tk.logrank, endpoint="pfs", **SIDES)
    nans = gaps.fill_null(math.nan)
    assert test(nans, where=pl.col("x") > 0).equals(test(gaps, where=pl.col("x") > 0))
    assert test(nans, where=pl.col("x").is_nan()).equals(test(gaps, where=pl.col("x").is_null()))
