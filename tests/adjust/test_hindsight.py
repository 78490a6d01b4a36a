"""Covariates and rows that would give a plausible wrong hazard ratio."""

import numpy as np
import polars as pl
import pytest

import trialkit as tk
from tests.adjust.trials import CONTROL, MODEL, PERIODS, TRIAL
from tests.said import codes
from trialkit import adjust

SWITCH = pl.col("switch_time")


def visits():
    """A row a month, on which controls who have worsened may switch."""
    rng, n = np.random.default_rng(1), 200
    worsens = rng.exponential(6, n)
    people = pl.DataFrame(
        {"id": range(n), "arm": ["control", "treated"] * (n // 2), "worsens": worsens}
        | {"end": worsens + rng.exponential(9, n), "offer": worsens + rng.exponential(20, n)}
    ).with_columns(last=pl.col("end").clip(0, 24), dies=pl.col("end") < 24)
    rows = people.join(pl.DataFrame({"start": np.arange(24.0)}), how="cross")
    return rows.filter(pl.col("start") < pl.col("last")).with_columns(
        os=pl.min_horizontal(pl.col("start") + 1, "last"),
        os_event=pl.col("end") <= pl.col("start") + 1,
        worse=pl.col("worsens") <= pl.col("start") + 1,
        ever_worse=pl.col("worsens") < 24,
        switch_time=pl.when(pl.col("offer") < pl.col("last"), arm="control").then("offer"),
    )


ROWS = visits()
ON_ITS_ROW = pl.when(SWITCH.is_between("start", "os"))


def said(rows, covariates="worse"):
    with tk.cautions.held():
        fit = adjust.ipcw(rows, "os", **PERIODS | {"covariates": covariates})
    return set(codes(fit)) - {"large-weights"}


@pytest.mark.parametrize(
    ("rows", "covariates", "expected"),
    [
        (ROWS, "worse", set()),
        (ROWS.with_columns(ON_ITS_ROW.then(SWITCH)), "worse", set()),
        (ROWS.with_columns(pl.when(start=0).then(SWITCH)), "worse", set()),
        (
            ROWS.with_columns(days=(pl.col("last") * 30.4).round()),
            "worse + days",
            {"sees-the-future"},
        ),
        (ROWS, "worse + dies", {"sees-the-future"}),
        (ROWS, "ever_worse", {"fixed-covariates"}),
        (ROWS, None, {"fixed-covariates"}),
        (ROWS.with_columns(ON_ITS_ROW.then(SWITCH - pl.col("start"))), "worse", {"wrong-origin"}),
        (ROWS.filter((pl.col("start") < SWITCH).fill_null(True)), "worse", {"cut-at-switch"}),
    ],
)
def test_start_stop_rows(rows, covariates, expected):
    assert said(rows, covariates) == expected


def test_the_event_flag_is_refused_as_a_covariate_under_its_own_name():
    with pytest.raises(tk.DesignError, match="Leave 'died' out"):
        adjust.ipcw(
            ROWS.rename({"os_event": "died"}),
            "os",
            **CONTROL,
            start="start",
            event="died",
            covariates="died",
        )


@pytest.mark.parametrize(
    "later",
    [
        SWITCH.is_not_null() & (pl.col("patient_id") % 4 > 0),
        pl.col("os") * 30.4,
        2 * pl.col("os_event") + pl.col("patient_id") % 2,
    ],
)
def test_two_stage_warns_of_a_covariate_from_after_the_switch_and_rpsft_does_not(later):
    with tk.cautions.held():
        methods = adjust.compare(
            TRIAL.with_columns(later=later), "os", **MODEL | {"covariates": "later"}
        )
    assert "sees-the-future" in codes(methods.fits["two-stage"])
    assert "sees-the-future" not in codes(methods.fits["RPSFT"])
