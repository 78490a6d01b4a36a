"""`cluster.size`, and the analysis of the trial that it sizes."""

import json

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from scipy import stats

from tests.cluster import size_power
from tests.cluster.patients import draw
from tests.export.reports.wording import said
from tests.said import refuses, warns
from trialkit import cluster
from trialkit.cli import main
from trialkit.errors import DataError

BASE = {"icc": 0.05, "delta": 0.25, "m": 20}
SIZE = cluster.size(**BASE)


@pytest.mark.parametrize(
    ("design", "periods", "repeated"),
    [
        ("parallel", 1, lambda r: 1),
        ("crossover", 2, lambda r: (1 - r) / 2),
        ("stepped_wedge", 5, lambda r: 3 * 4 * (1 - r) * (1 + 4 * r) / ((4**2 - 1) * (2 + 4 * r))),
    ],
)
@pytest.mark.parametrize("iac", [0, 0.6])
def test_the_design_effects_of_hooper(design, periods, repeated, iac):
    iac *= periods > 1
    found = cluster.size(design, periods=periods, iac=iac, small_sample=False, **BASE)
    clustering = 1 + 19 * 0.05
    effect = clustering * repeated((20 * 0.05 * 0.8 + 0.95 * iac) / clustering)
    alone = 4 * (stats.norm.ppf(0.975) + stats.norm.ppf(0.8)) ** 2 / 0.25**2
    groups = max(2, periods - 1)
    assert found.clusters == groups * np.ceil(alone * effect / 20 / groups)
    assert found.design_effect == pytest.approx(effect * (1 if iac else periods))


@pytest.mark.parametrize(
    ("given", "power"),
    [
        ({"clusters": 12, "periods": 5}, 0.6593156958),
        ({"clusters": 12, "periods": 5, "correlation": "decay"}, 0.6277098456),
        ({"clusters": 7, "periods": 4, "cac": 1}, 0.3754106118),
        ({"design": "parallel", "clusters": 12, "periods": 3, "cac": 0.5}, 0.4972010545),
        ({"clusters": 12, "periods": 5, "iac": 0.6}, 0.8914447662),
        (
            {"design": "parallel", "clusters": 12, "periods": 3, "cac": 0.5, "iac": 0.4},
            0.4135876709,
        ),
    ],
)
def test_power_matches_steppedpower(given, power):
    """Its `glsPower` also counts rejections in the wrong direction."""
    found = cluster.size(**{"design": "stepped_wedge", **BASE, **given}, small_sample=False).power
    wrong = stats.norm.cdf(-stats.norm.ppf(found) - 2 * stats.norm.ppf(0.975))
    assert found + wrong == pytest.approx(power, abs=1e-8)


def test_a_parallel_trial_has_the_power_of_the_t_test_of_its_means():
    mean = 0.25 / (4 * (0.05 + 0.95 / 20) / 52) ** 0.5
    assert (SIZE.clusters, SIZE.people) == (52, 1040)
    assert SIZE.power == pytest.approx(stats.nct.sf(stats.t.ppf(0.975, 50), 50, mean), abs=2e-4)


def test_a_binary_outcome_has_the_usual_design_effect():
    found = cluster.size(icc=0.2, delta=0.001, m=20, clusters=40, family="binomial", baseline=0.3)
    assert found.design_effect == pytest.approx(1 + 19 * 0.2, rel=1e-3)


def test_each_size_is_the_least():
    wedge = {"design": "stepped_wedge", "periods": 4, "icc": 0.05, "delta": -0.25, "cv": 0.5}
    found = cluster.size(**wedge, m=20, power=0.9)
    assert found.power >= 0.9 > cluster.size(**wedge, m=20, clusters=found.clusters - 3).power
    found = cluster.size(**wedge, clusters=18)
    assert found.power >= 0.8 > cluster.size(**wedge, m=found.m - 1, clusters=18).power


def test_a_size_out_of_reach_gives_the_least_number_of_clusters():
    with refuses("target-missed") as caught:
        cluster.size(icc=0.05, delta=0.25, clusters=20)
    least = caught.value.caution.figures["clusters"]
    assert cluster.size(icc=0.05, delta=0.25, clusters=least).power >= 0.8
    with refuses("target-missed"):
        cluster.size(icc=0.05, delta=0.25, clusters=least - 2)


@pytest.mark.parametrize(
    ("given", "code"),
    [
        ({"clusters": 30, "power": 0.8}, "bad-argument"),
        ({"m": None}, "bad-argument"),
        ({"design": "stepped_wedge"}, "not-given"),
        ({"design": "stepped wedge"}, "unknown-name"),
        ({"design": "stepped_wedge", "periods": 9, "clusters": 6}, "out-of-range"),
        ({"power": 80}, "out-of-range"),
        ({"delta": 0}, "out-of-range"),
        ({"delta": 1e-5}, "target-missed"),
        ({"m": [10, 20]}, "not-a-number"),
    ],
)
def test_bad_arguments(given, code):
    with refuses(code):
        cluster.size(**BASE | given)


def test_an_effect_in_the_outcomes_units_is_queried():
    with warns("wrong-scale"):
        cluster.size(**BASE | {"delta": 5})


def test_equal_clusters_are_analysed_as_the_t_test_of_their_means():
    rows = draw(SIZE, 1).drop("period")
    means = rows.group_by("cluster", "treated").mean()
    test = stats.ttest_ind(*(means.filter(treated=arm)["outcome"] for arm in (1, 0)))
    found = SIZE.analyse(rows)
    assert found.effect.row(0)[1:] == pytest.approx((*test.confidence_interval(), test.pvalue))
    assert found.rejected == (test.pvalue < 0.05)


def test_the_risk_difference_of_equal_clusters_is_that_of_the_arms():
    size = cluster.size(**BASE | {"delta": 0.13}, family="binomial", baseline=0.3)
    rows = draw(size, 1)
    control, treated = (rows.filter(treated=arm)["outcome"].mean() for arm in (0, 1))
    found = size.analyse(rows).effect.row(0, named=True)
    assert found["risk_difference"] == pytest.approx(treated - control)
    assert found["estimate"] == pytest.approx(treated / (1 - treated) / (control / (1 - control)))


def test_data_unlike_the_plan():
    with warns("size-against-plan"):
        SIZE.analyse(draw(SIZE, 1).filter(pl.col("cluster") < 26))
    wedge = cluster.size("stepped_wedge", periods=5, **BASE)
    with pytest.raises(DataError, match="3 of the 5 periods of the trial"):
        wedge.analyse(draw(wedge, 1).filter(pl.col("period") < 4))
    few = cluster.size(**BASE, clusters=8, small_sample=False)
    with warns("level-not-held"):
        few.analyse(draw(few, 1))


def test_the_reports_and_commands(tmp_path, monkeypatch):
    wedge = cluster.size("stepped_wedge", periods=5, **BASE)
    assert f"{wedge.clusters} clusters in all" in said(wedge)
    assert "95% confidence interval" in said(SIZE.analyse(draw(SIZE, 1)))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    run = CliRunner().invoke
    sized = run(main, "cluster-size parallel --icc 0.05 --delta 0.25 --m 20 --json")
    assert json.loads(sized.stdout)["clusters"] == 52
    draw(SIZE, 1).write_csv("rows.csv")
    (tmp_path / "p.py").write_text(f"import trialkit as tk\nplan = tk.cluster.size(**{BASE})")
    analysed = run(main, "cluster rows.csv --plan p.py --outcome outcome --json")
    expected = SIZE.analyse(draw(SIZE, 1)).effect.row(0, named=True)
    assert json.loads(analysed.stdout)["result"] == pytest.approx(expected)


@pytest.mark.slow
def test_a_size_simulates_to_its_power():
    size = cluster.size("crossover", icc=0.05, delta=0.42, m=20)
    power, coverage = size_power.simulated(size, 300)
    assert power == pytest.approx(size.power, abs=0.06)  # 3 standard errors
    assert coverage > 0.92
