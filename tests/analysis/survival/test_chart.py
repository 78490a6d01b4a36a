import numpy as np
import polars as pl
import pytest

import trialkit as tk
from tests.analysis.trials import null_trial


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
    with pytest.raises(tk.DesignError, match="in days"):
        tk.plot_kaplan_meier(days, "pfs", time_unit="month")
