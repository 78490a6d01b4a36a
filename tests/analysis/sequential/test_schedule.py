"""Looks against their plan, and rows against themselves."""

import math

import polars as pl
import pytest

import trialkit as tk
from tests.said import codes, refuses, warns

pytestmark = pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")
PLAN = tk.GroupSequential(440)


def looks(names, info):
    return pl.DataFrame({"look": names, "p": 0.2, "info": info})


def graph(**max_info):
    passes = {"PFS": {"OS": 1}, "OS": {"PFS": 1}}
    return tk.HypothesisGraph({"PFS": 0.005, "OS": 0.02}, passes, max_info=max_info)


@pytest.mark.parametrize("names", [[3], ["IA2"], ["Final"], [1, 3], ["look 2", "look 3"]])
def test_looks_that_are_missing(names):
    table = looks(names, [300, 414][-len(names) :])
    with warns("missing-looks"):
        PLAN.test(table, final=True)
    with warns("missing-looks"):
        graph(OS=440).test(table.with_columns(hypothesis=pl.lit("OS")), final=True)


@pytest.mark.parametrize("names", [[1, 2], [0, 1], ["IA1", "FA"], [12, 24], ["interim", "final"]])
def test_looks_that_are_all_there(names):
    assert PLAN.test(looks(names, [300, 414]), final=True)["alpha_spent"][-1] == 0.025


def test_an_interim_that_leaves_no_alpha():
    for table in (looks([1, 2], [445, 480]), looks(["IA1"], [445])):
        with warns("no-alpha-left"):
            PLAN.test(table)
    with warns("no-alpha-left"):
        graph(OS=440).test(looks([1, 2], [445, 480]).with_columns(hypothesis=pl.lit("OS")))


def test_a_final_look_that_is_not_marked():
    with warns("alpha-unspent"):
        PLAN.test(looks(["interim", "final"], [300, 414]))


def test_a_hypothesis_whose_last_look_came_earlier_and_fell_short():
    table = looks([1, 1, 2], [480, 300, 440]).with_columns(
        hypothesis=pl.Series(["PFS", "OS", "OS"])
    )
    with warns("alpha-unspent"):
        assert codes(graph(PFS=510, OS=440).test(table)) == ["alpha-unspent"]
    marked = table.with_columns(final=pl.col("hypothesis") == "PFS")
    assert codes(graph(PFS=510, OS=440).test(marked)) == []


def test_a_hypothesis_left_out_of_max_info():
    table = looks([1, 1], [396, 89]).with_columns(hypothesis=pl.Series(["PFS", "OS"]))
    with warns("no-max-info"):
        graph(PFS=510).test(table)
    assert codes(graph(PFS=510, OS=89).test(table)) == codes(graph().test(table)) == []


def rates(treated, n1, control, n0, **options):
    outcomes = [int(i < k) for k, n in ((treated, n1), (control, n0)) for i in range(n)]
    data = pl.DataFrame({"arm": ["t"] * n1 + ["c"] * n0, "y": outcomes})
    return tk.farrington_manning(data, "y", control="c", **options)


@pytest.mark.parametrize(
    "counts", [(19, 20, 1, 20), (30, 30, 0, 10), (7, 41, 12, 23), (5, 10, 10, 20), (2, 4, 9, 9)]
)
@pytest.mark.parametrize(
    ("alternative", "margin"), [("greater", 0), ("greater", -0.1), ("less", 0.125)]
)
def test_one_look_at_rates_gives_the_score_interval(counts, alternative, margin):
    row = rates(*counts, alternative=alternative, margin=margin)
    found = tk.GroupSequential(counts[1] + counts[3]).estimate(row, alternative=alternative)
    expected = pytest.approx(row.select("lower", "upper").row(0), abs=1e-6)
    assert found.select("lower", "upper").row(0) == expected
    assert found.select("repeated_lower", "repeated_upper").row(0) == expected


def test_repeated_limits_of_rates_are_the_margins_on_the_boundary():
    counts, plan = [(12, 20, 7, 20), (36, 40, 12, 40)], tk.GroupSequential(120)
    rows = pl.concat(rates(*each, alternative="greater") for each in counts)
    found = plan.estimate(rows, alternative="greater")
    for each, limit, z in zip(
        counts, found["repeated_lower"], plan.critical_z([40, 80]), strict=True
    ):
        assert rates(*each, alternative="greater", margin=limit)["z"].item() == pytest.approx(z)
    assert 0 < found["lower"][1] < found["median_unbiased"][1] < found["upper"][1] < 1


@pytest.mark.parametrize("scale", ["log_hazard_ratio", "hazard_ratio"])
@pytest.mark.parametrize("se", [pl.col("se") ** 2, pl.col("se") * 0.57, pl.col("se") * 1.96])
def test_an_se_that_contradicts_its_row(three_arm, scale, se):
    options = {"control": "pbo", "alternative": "less", "scale": scale}
    row = tk.cox(three_arm, "pfs", **options).filter(arm="high")
    for table in (row, row.drop("lower", "upper", "z")):
        with pytest.raises(tk.DataError):
            tk.GroupSequential(226).estimate(table.with_columns(se), alternative="less")
    with refuses("contradictory-se"):
        tk.GroupSequential(226).estimate(row.with_columns(se), alternative="less")


def test_a_margin_is_no_contradiction(three_arm):
    options = {"control": "pbo", "alternative": "less", "margin": math.log(1.3)}
    row = tk.cox(three_arm, "pfs", **options).filter(arm="high")
    for table in (
        row,
        row.drop("lower", "upper"),
        row.select("info", "p", pl.col("estimate", "se").round(4)),
    ):
        found = tk.GroupSequential(226).estimate(table, alternative="less")
        assert found["upper"].item() == pytest.approx(row["upper"].item(), abs=1e-3)
