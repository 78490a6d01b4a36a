import math

import polars as pl
import pytest

from tests.export.reports.wording import said, tables
from trialkit import export, smart
from trialkit.errors import DesignError, TrialkitWarning


@pytest.fixture(scope="module")
def trial():
    return smart.simulate(400, seed=1)


def test_a_risk_has_its_estimates_differences_and_settings(trial):
    fit = smart.regime_risk(trial, 2, augment_first="X01", second_prob={1: 0.5, 2: 0.5})
    both = fit.table.filter(estimator="both")["estimate"].to_numpy()
    shown = tables(fit, "Risk of cause 1")[0]["Estimate"].cast(float)
    assert shown.to_list() == pytest.approx(both, abs=5e-4)
    differences = tables(fit, "Each regime less 1 → 1")[0]["Difference"].str.replace("−", "-")
    assert differences.cast(float).to_list() == pytest.approx(both[1:] - both[0], abs=5e-3)
    for words in ("first treatments: The observed shares", "Known: 1: 0.5; 2: 0.5", "Kaplan-Meier"):
        assert words in said(fit)


def test_a_mean_speaks_of_no_censoring(trial):
    text = said(smart.regime_mean(trial.subjects(), "time", first="first", second="second"))
    assert "the mean of time runs from" in text
    assert "censor" not in text.split("Lunceford JK")[0]


def test_a_fits_warnings_are_in_its_report(tmp_path):
    small = smart.simulate(30, seed=1)
    for analyse in (smart.regime_risk, smart.regime_survival):
        with pytest.warns(TrialkitWarning):
            fit = analyse(small, 1)
        assert "Few subjects follow" in export.report(fit, tmp_path / "r.html").read_text("utf-8")


def test_days_are_reported_as_months(trial, tmp_path):
    days = trial.table.with_columns(pl.col("start", "stop") * 365.25)
    units = {"time_unit": "months", "data_unit": "days"}
    curves = smart.regime_survival(days, 12, **units)
    assert "at month 12" in said(curves)
    assert "by month 12" in said(smart.regime_risk(days, 12, **units))
    with pytest.raises(DesignError, match="in months"):
        export.report(curves, tmp_path / "r.html", time_unit="day")


def test_curves_at_chosen_times_and_at_all(trial):
    whole = tables(smart.regime_survival(trial), "Survival without")[0]
    times = whole["Time"].cast(float).unique().sort().to_list()
    assert 2 <= len(times) <= 5
    chosen = smart.regime_survival(trial, times[0], simultaneous=True, seed=9)
    shown = tables(chosen, "Survival without")[0]
    expected = whole.filter(Time=whole["Time"][0])["Survival"].cast(float)
    assert shown["Survival"].cast(float).to_list() == pytest.approx(expected.to_list(), abs=5e-3)
    assert "Seed of the band: 9" in said(chosen)
    assert "is 1 under each regime" in said(smart.regime_survival(trial, 0))
    assert "12 of the 20 times" in said(smart.regime_survival(trial, [t / 20 for t in range(20)]))


def test_a_part_of_the_curves_is_refused(trial):
    with pytest.raises(DesignError):
        export.report(smart.regime_survival(trial, 1).head(1), "never.html")


def test_a_cox_model_has_intervals_of_hazard_ratios(trial):
    fit = smart.iptw_cox(trial, "X01", compare_regimes=True, refused=pl.col("id") % 10 == 0)
    lower, upper = tables(fit, "Hazard ratios")[0]["95% interval"][-1].split(" to ")
    limits = [math.exp(fit.table[end][-1]) for end in ("lower", "upper")]
    assert [float(lower), float(upper)] == pytest.approx(limits, abs=0.005)
    for words in ("compared with 1 → 1", "declined the second randomisation", "Wald test"):
        assert words in said(fit)
    assert "no terms" in said(smart.iptw_cox(trial))
