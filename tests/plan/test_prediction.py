import datetime as dt
import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal
from scipy import stats

import trialkit as tk
from tests.plan.prediction_coverage import TRUTHS, coverage, whole_trial
from tests.plan.trial import make_plan
from tests.said import codes, refuses, warns
from trialkit.cautions import held
from trialkit.cli import main

FOLDER = Path(__file__).parents[1] / "reference" / "plan"
IA1, FINAL = FOLDER / "adtte_ia1.csv", FOLDER / "adtte_final.csv"
CUTOFF = dt.date(2024, 12, 21)


def read(path):
    return pl.read_csv(path, try_parse_dates=True)


def predicted(data, endpoint="OS", **options):
    with held():
        return tk.predict_events(data, endpoint, **{"events": 360} | options)


def test_the_exponential_agrees_with_the_reference_and_says_that_it_fits_badly():
    reference = read(FOLDER / "prediction.csv")
    with warns("models-disagree"):
        found = tk.predict_events(IA1, "OS", events=[360, 440], model="exponential")
    assert found.table["days"].to_list() == pytest.approx(reference["days"].to_list(), rel=1e-6)
    assert found.table["date"][0] == CUTOFF + dt.timedelta(551)
    assert (found.cutoff, found.counts["at_risk"], found.counts["lost"]) == (CUTOFF, 443, 18)


def test_the_default_covers_what_happened():
    found = predicted(IA1, events=[100, 360])
    deaths = read(FINAL).filter(PARAMCD="OS", CNSR=0)["ADT"].sort()
    assert found.table.row(0)[2:] == (deaths[99],) * 3
    assert found.table["lower"][1] < deaths[359] < found.table["upper"][1]
    assert codes(found) == ["models-disagree"]


def test_the_weibull_fit_is_scipys():
    rows = read(IA1).filter(PARAMCD="OS")
    died, alive = (rows.filter(CNSR=flag)["AVAL"].to_numpy() for flag in (0, 1))
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(died, right=alive), floc=0)
    fit = stats.weibull_min(shape, scale=scale)
    aic = 4 - 2 * (fit.logpdf(died).sum() + fit.logsf(alive).sum())
    assert predicted(IA1).summary()["aic"][1] == pytest.approx(aic, abs=1e-4)


def test_each_shape_of_the_data_gives_one_answer():
    adtte, options = read(IA1), {"events": 170, "where": "PDL1 = 'POS'"}
    expected = predicted(IA1, **options).table
    wide = tk.read_adtte(adtte).collect().drop("arm", "TRTP")
    adsl = adtte.select("USUBJID", "PDL1").unique()
    months = wide.select("STARTDT", "PDL1", "OS_event", OS=pl.col("OS") / 30.4375)
    for data, more in [
        (adtte.drop("TRTP", "EVNTDESC").reverse(), {"where": pl.col("PDL1") == "POS"}),
        (adtte.drop("PDL1").to_pandas(), {"adsl": adsl}),
        (wide, {}),
        (months, {"data_unit": "months"}),
    ]:
        assert_frame_equal(predicted(data, **options | more).table, expected)


def test_patients_last_seen_at_a_recent_visit_are_not_lost():
    adtte = read(IA1).filter(PARAMCD="OS").drop("EVNTDESC")
    gaps = pl.Series(np.random.default_rng(1).integers(0, 28, adtte.height))
    gap = pl.when(pl.col("ADT") == CUTOFF, CNSR=1).then(gaps).otherwise(0)
    visits = adtte.with_columns(
        AVAL=pl.col("AVAL") - gap, ADT=pl.col("ADT") - pl.duration(days=gap)
    )
    assert predicted(visits).counts["lost"] == 17  # one was lost 24 days before the cut-off
    assert predicted(visits, events=190, lost_after=0).counts["lost"] > 400


def test_enrolment_to_come_follows_the_closed_form():
    data = whole_trial(np.random.default_rng(2), TRUTHS["constant"])
    data = tk.cut(data.with_columns(enroll_time=pl.int_range(400) / 20, os_event=1), 12)
    with warns("still-enrolling"):
        tk.predict_events(data, "os", events=100)
    days = predicted(data, "os", events=300, n_patients=400, model="exponential").table["days"][0]
    had = data["os_event"].sum()
    waits = np.append(np.full(data.height - had, days), days - np.arange(1, 401 - data.height) / 20)
    assert had + (1 - np.exp(-had / data["os"].sum() * waits)).sum() == pytest.approx(300)


def test_counts_out_of_reach():
    found = predicted(IA1, events=620)
    assert found.table["date"][0] is None
    assert "out-of-reach" in codes(found)
    assert found.plot().to_dict()["layer"]


@pytest.mark.parametrize(
    ("code", "options"),
    [
        ("too-few-patients", {"events": 700}),
        ("not-whole", {"events": 360.5}),
        ("out-of-range", {"n_patients": 100}),
        ("out-of-range", {"level": 95}),
        ("unknown-name", {"model": "gompertz"}),
        ("no-column", {"where": "PDL = 'POS'"}),
        ("empty-period", {"until": [5000]}),
        ("too-few-events", {"where": "PDL1 = 'pos'"}),
        ("wrong-unit", {"data_unit": "months"}),
    ],
)
def test_mistakes_are_refused(code, options):
    with refuses(code):
        predicted(IA1, **options)


def test_the_data_are_screened():
    adtte = read(IA1)
    assert len(codes(predicted(pl.concat([adtte, adtte.tail(30)])))) > len(codes(predicted(adtte)))


@pytest.mark.slow
def test_intervals_cover():
    assert coverage(TRUTHS["rising"], 80, level=0.8) == pytest.approx(0.8, abs=0.12)


@pytest.mark.slow
def test_the_command_and_its_report(tmp_path):
    flags = ["--endpoint", "OS", "--events", "360,440", "--json", "--report", tmp_path / "a.html"]
    done = CliRunner().invoke(main, ["predict", str(IA1), *map(str, flags)])
    date = json.loads(done.stdout)["table"][0]["date"]
    assert date == str(predicted(IA1).table["date"][0])
    assert f"360 events are expected by {date}" in (tmp_path / "a.html").read_text()


def test_cutting_the_final_data_gives_the_first_cut():
    first, cut = read(IA1), tk.cut(FINAL, "2024-12-21")
    assert_frame_equal(cut.drop("DCUTDT"), first, check_dtypes=False)
    wide = tk.cut(tk.read_adtte(FINAL), CUTOFF)
    expected = tk.read_adtte(first).collect()
    assert_frame_equal(wide.select(expected.columns), expected, check_dtypes=False)


def test_an_adsl_is_cut_but_times_under_other_names_are_refused():
    rows = read(IA1).filter(PARAMCD="OS")
    adsl = rows.select("USUBJID", RANDDT="STARTDT")
    assert tk.cut(adsl, "2024-06-01").height == (rows["STARTDT"] <= dt.date(2024, 6, 1)).sum()
    with refuses("no-column"):
        tk.cut(adsl.with_columns(days=rows["AVAL"], status=1 - rows["CNSR"]), "2024-06-01")


def test_monitoring_sees_the_date_of_a_cut():
    seen = make_plan().monitor({"IA1": tk.cut(FINAL, "2024-12-22")})
    assert seen.cutoff == dt.date(2024, 12, 22)


def test_cutting_locked_data_gives_the_earlier_lock():
    locks = []
    endpoints = tk.illness_death(0.1, 0.02, 0.1), tk.Readout("score", tk.normal(0, 1), at=3)
    milestones = [
        tk.Milestone(
            f"at {time}", tk.calendar(time), lambda trial: locks.append(trial.locked_data())
        )
        for time in (10.01, 30)
    ]
    arms = [tk.Arm(name, *endpoints) for name in "ab"]
    design = tk.Design(arms, 300, tk.Accrual(20), milestones, dropout=tk.exponential(rate=0.02))
    tk.simulate(design, 1, seed=1, progress=False)
    early, late = locks[-2:]
    assert_frame_equal(
        tk.cut(late, 10.01), early.collect().drop("regimen_trajectory", "n_switches")
    )
    found = predicted(early, "os", events=100, n_patients=300)
    assert found.cutoff == pytest.approx(10.01)
    assert found.table["date"][0] == pytest.approx(10.01 + found.table["days"][0])


@pytest.mark.parametrize(
    ("code", "date"),
    [("wrong-unit", 12), ("out-of-range", "2020-01-01"), ("out-of-range", "2026-01-01")],
)
def test_a_date_that_the_data_cannot_serve_is_refused(code, date):
    with refuses(code):
        tk.cut(IA1, date)


def test_one_late_date_is_noticed():
    rows = pl.read_csv(IA1, try_parse_dates=True)
    last = (
        (pl.col("CNSR") == 1) & (pl.col("PARAMCD") == "OS") & (pl.col("ADT") == pl.col("ADT").max())
    )
    days = 90 * (last & (last.cum_sum() == 1)).cast(pl.Int64)
    rows = rows.with_columns(pl.col("AVAL") + days, pl.col("ADT") + pl.duration(days=days))
    with warns("lone-date"):
        tk.predict_events(rows.drop("DCUTDT", strict=False), "OS", events=360, model="weibull")
