"""The restricted mean, against a plain mean."""

import polars as pl
import pytest

import trialkit as tk

LESS = {"control": "pbo", "alternative": "less"}


def test_rmst_without_censoring_is_a_mean(two_arm):
    data = two_arm.with_columns(pfs_event=1)
    means = dict(data.group_by("arm").agg(pl.col("pfs").clip(0, 7.25).mean()).rows())
    found = tk.rmst(data, "pfs", **LESS, tau=7.25)
    assert found["estimate"][0] == pytest.approx(means["low"] - means["pbo"])
