import numpy as np
import polars as pl
import pytest

import trialkit as tk
from tests.analysis.trials import null_trial
from trialkit.analysis.survival.charts import _thinned


def test_numbers_at_risk_and_censor_marks(three_arm):
    chart = tk.plot_kaplan_meier(three_arm, "pfs", times=[0, 6, 99], time_unit="month")
    curves, counts = chart.vconcat
    assert counts.data.height == 9
    for arm, time, at_risk in counts.data.rows():
        assert at_risk == three_arm.filter(pl.col("pfs") >= time, arm=arm).height
    assert curves.data["censored"].sum() == (three_arm["pfs_event"] == 0).sum()
    assert "Time (months)" in chart.to_json()


def test_a_large_trial_fits_in_a_chart():
    data = null_trial(np.random.default_rng(1), 12_000)
    points = tk.plot_kaplan_meier(data, "pfs").vconcat[0].data
    assert points.height < 5000
    assert points["censored"].sum() == (~data["pfs_event"]).sum()
    assert points["time"].max() == data["pfs"].max()


def test_the_unit_comes_from_the_data_and_is_never_relabelled(three_arm):
    days = three_arm.with_columns(AVALU=pl.lit("DAYS"))
    assert "Time (days)" in tk.plot_kaplan_meier(days, "pfs").to_json()
    weeks = tk.plot_kaplan_meier(days.with_columns(pl.col("pfs") * 7), "pfs", time_unit="week")
    assert weeks.to_dict()["datasets"] == tk.plot_kaplan_meier(days, "pfs").to_dict()["datasets"]
    assert "Time (weeks)" in weeks.to_json()


def test_a_thinned_curve_keeps_its_start_its_censor_marks_and_its_late_steps():
    times = [*(number / 10_000 for number in range(5000)), 50, 75, 100]
    survival = [1 - number / len(times) for number in range(len(times))]
    curves = pl.DataFrame({"arm": "a", "time": times, "survival": survival, "censored": 1})
    thinned = _thinned(curves)
    assert thinned["time"].to_list() == pytest.approx([0, 0.1785, 0.3571, 0.4999, 50, 75, 100])
    assert thinned["survival"].tail(4).to_list() == survival[-4:]
    assert thinned["censored"].sum() == len(times)
