"""What `plan.analyse` and `trialkit cluster` read, and what they refuse."""

import json

import pandas as pd
import polars as pl
import pytest
from click.testing import CliRunner

from tests.cluster.analysis.trials import Trial, summaries
from tests.said import warns
from trialkit import cluster
from trialkit.cli import main
from trialkit.errors import DataError, DesignError

pytestmark = pytest.mark.filterwarnings(
    "ignore::trialkit.cautions.TrialkitWarning['level-not-held']",
    "ignore::trialkit.cautions.TrialkitWarning['size-against-plan']",
)

PLAN = cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20).plan()
ROWS = Trial(PLAN, seed=1).whole(k2=2, m2=20)
CELLS = summaries(ROWS)
PERIOD, TREATED = pl.col("period"), pl.col("treated")


def with_cell(table, name, value):
    """The table with another value in its row 5."""
    changed = pl.when(pl.int_range(pl.len()) == 4).then(pl.lit(value)).otherwise(name)
    return table.with_columns(changed.alias(name))


@pytest.mark.parametrize(
    "spelling",
    [
        PERIOD - 1,
        PERIOD + 2024,
        pl.format("P{}", PERIOD).alias("period"),
        pl.date(2026, PERIOD, 1).alias("period"),
        PERIOD.replace_strict([1, 2], [202112, 202201]),
        *(
            PERIOD.replace_strict([1, 2], labels.split(","))
            for labels in (
                *("2023Q4,2024Q1", "Q4 2023,Q1 2024", "2023-H2,2024-H1", "FY2023 Q4,FY2024 Q1"),
                *("2021-12,2022-01", "2021/9,2021/10", "12/2021,01/2022", "Dec 2021,April 2022"),
                *("2021-W52,2022-W01", "2021-12-01,2022-01-01", "1st,2nd", "W9,W10"),
                *("2011/12,2012/13", "2022-2023,2023-2024"),
            )
        ),
        TREATED == 1,
        TREATED.replace_strict([0, 1], ["Control", "Intervention"]),
        TREATED.replace_strict([0, 1], ["Usual care", "Active"]),
        pl.format("ward {}", "cluster").cast(pl.Categorical).alias("cluster"),
        pl.col("outcome") * 1e-6 + 1,
    ],
)
def test_other_spellings_give_the_same_test(spelling):
    assert PLAN.analyse(ROWS.with_columns(spelling)).z == pytest.approx(PLAN.analyse(ROWS).z)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        *((with_cell(ROWS, name, None), "[Rr]ow 5") for name in ROWS.columns),
        (with_cell(ROWS, "outcome", float("nan")), "[Rr]ow 5"),
        (with_cell(ROWS, "outcome", float("inf")), "[Rr]ow 5"),
        (with_cell(ROWS, "treated", 1), "[Rr]ow 5"),
        (with_cell(ROWS, "period", 3), "row 5.*at most 2"),
        (with_cell(CELLS, "n", 0), "[Rr]ow 5"),
        (with_cell(CELLS, "sd", -1), "[Rr]ow 5"),
        (ROWS.with_columns(TREATED + 1), "is not one of: 1, 0"),
        (ROWS.with_columns(treated=0), "both treated and control"),
        (ROWS.with_columns(treated=(TREATED + PERIOD) % 2), "one treatment throughout"),
        (ROWS.with_columns(outcome=0.1), "no variance"),
        (ROWS.with_columns(PERIOD.replace_strict([1, 2], ["interim", "final"])), "the order"),
        (ROWS.with_columns(PERIOD.replace(2, 3)), "have a gap"),
        (ROWS.filter(period=2), "start at 2"),
        (ROWS.filter(pl.col("cluster") < 2), "at least 3"),
        (ROWS.drop("period"), "no column 'period'"),
        (ROWS.clear(), "no rows"),
        (CELLS.drop("n"), "size="),
        (ROWS.with_columns(cluster=pl.int_range(pl.len())), "not a patient's id"),
        (pl.concat([CELLS, CELLS.head(1)]), "one row for each cluster-period"),
    ],
)
def test_bad_data_name_the_cause(data, message):
    with pytest.raises(DataError, match=message):
        PLAN.analyse(data)


def test_data_must_fit_the_design_and_family():
    wedge = cluster.stepped_wedge(icc=0.05, delta=0.3, k=12, t1=3, m1=20).plan()
    crossover = cluster.crossover(icc=0.05, delta=0.2, k1=8, m1=20).plan()
    risks = cluster.parallel(icc=0.05, delta=0.13, k1=15, m1=20, family="binomial", baseline=0.3)
    for plan, data, message in [
        (wedge, Trial(wedge, seed=1).stage1().with_columns(treated=1 - TREATED), "other way round"),
        (wedge, ROWS, "2 of the 3 periods"),
        (crossover, ROWS, "no cluster changes treatment"),
        (risks.plan(), ROWS, "0 or 1"),
        (risks.plan(), CELLS.with_columns(outcome=33.3), "all proportions"),
    ]:
        with pytest.raises(DataError, match=message):
            plan.analyse(data)
    with pytest.raises(DesignError, match="both name the column"):
        PLAN.analyse(ROWS, outcome="treated")


def test_clusters_that_may_be_one_draw_a_warning():
    with warns("renamed-cluster"):
        PLAN.analyse(ROWS.with_columns(pl.col("cluster") + 100 * PERIOD))
    for data in (ROWS.filter(period=1), ROWS):
        with warns("renamed-cluster"):
            PLAN.analyse(with_cell(data, "cluster", 77))
    with warns("label-spellings"):
        PLAN.analyse(
            with_cell(ROWS.with_columns(cluster=pl.format("C{}", "cluster")), "cluster", "c0")
        )


def test_the_command_gives_what_analyse_gives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "protocol.py").write_text(
        "from trialkit import cluster\n"
        "design = cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20)\n"
        "plan = design.plan()\n"
    )
    first = ROWS.filter(period=1).rename({"cluster": "ward"})
    first.write_csv("rows.csv")
    command = "cluster rows.csv --plan protocol.py --outcome outcome --cluster ward"
    answer = json.loads(CliRunner().invoke(main, f"{command} --stage2 k2=5,m2=25 --json").stdout)
    expected = PLAN.analyse(first, cluster="ward", stage2={"k2": 5, "m2": 25})
    assert answer["stage2"] == {"k2": 5, "m2": 25}
    assert answer["conditional_power"] == pytest.approx(expected.conditional_power)
    assert CliRunner().invoke(main, command).stdout.startswith("Interim analysis of outcome")


def test_calendar_periods_from_a_file_and_with_one_left_out(tmp_path):
    wedge = cluster.stepped_wedge(icc=0.05, delta=0.35, k=12, t1=3, m1=20).plan(small_sample=True)
    rows = Trial(wedge, seed=1, cv=0.1).stage1()
    months = PERIOD.replace_strict([1, 2, 3], ["2021-11", "2021-12", "2022-01"])
    rows.with_columns(months).write_csv(tmp_path / "rows.csv")
    analysis = wedge.analyse(tmp_path / "rows.csv")
    assert (analysis.z1, analysis.cautions) == (pytest.approx(wedge.analyse(rows).z1), ())
    skipped = PERIOD.replace_strict([1, 2, 3], ["2023Q3", "2023Q4", "2024Q2"])
    with warns("period-gap"):
        wedge.analyse(rows.with_columns(skipped))


def test_pandas_periods():
    rows = ROWS.to_pandas()
    rows["period"] = rows["period"].map({1: pd.Period("2023Q4"), 2: pd.Period("2024Q1")})
    assert PLAN.analyse(rows).z == pytest.approx(PLAN.analyse(ROWS).z)
