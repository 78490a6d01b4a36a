import numpy as np
import polars as pl
import pytest

import trialkit as tk
from tests.adjust.coverage import time_varying
from tests.adjust.trials import CONTROL, FOLDER, IS_CONTROL, PERIODS, TRIAL, numbers
from tests.said import refuses, warns
from trialkit import adjust
from trialkit.contracts import adjust as contracts
from trialkit.contracts import enforce

pytestmark = pytest.mark.filterwarnings("error")

ROWS = pl.read_csv(FOLDER / "periods.csv")
SWITCH, LATER = pl.col("switch_time"), pl.col("start") > 0


def fitted(rows, **options):
    return adjust.ipcw(rows, "os", **PERIODS | options)


def test_agrees_with_trtswitch_in_both_arms_and_in_one():
    """Against ipcw(stabilized_weights=FALSE) of trtswitch 0.2.5."""
    assert numbers(fitted(ROWS))[:3] == pytest.approx([0.6937158546, 0.4766890492, 1.0095505397])
    controls = fitted(ROWS.with_columns(switch_time=pl.when(IS_CONTROL).then(SWITCH)))
    assert numbers(controls)[:3] == pytest.approx([0.5552291693, 0.3902622129, 0.7899289766])


def test_each_form_of_the_rows_gives_the_same():
    expected = fitted(ROWS)
    once = ROWS.with_columns(switch_time=pl.when(SWITCH.is_between("start", "os")).then(SWITCH))
    unknown_later = ROWS.with_columns(
        worse=pl.when((pl.col("start") < SWITCH).fill_null(True)).then("worse")
    )
    for rows in (FOLDER / "periods.csv", ROWS.reverse().to_pandas(), once, unknown_later):
        assert numbers(fitted(rows))[:3] == pytest.approx(numbers(expected)[:3])
    assert fitted(ROWS.rename({"id": "who"}), id="who").hazard_ratio == expected.hazard_ratio
    assert expected.used == (ROWS.height, 200, ROWS.height)
    people = ROWS.unique("id", keep="last")
    plain = tk.cox(people, "os", **CONTROL, alternative="less", scale="hazard_ratio")
    assert expected.unadjusted.hazard_ratio == pytest.approx(plain["estimate"][0])
    enforce(contracts.WEIGHTED_FOLLOWUP, expected.table, source="ipcw")


def test_a_value_recorded_at_a_shared_visit_explains_a_switch_on_that_day():
    patient = pl.int_range(400)
    people = pl.select(id=patient, arm=pl.when(patient < 200).then(pl.lit("control")))
    people = people.with_columns(
        pl.col("arm").fill_null("treated"),
        ill=pl.col("id") % 2,
        switch_time=pl.when(IS_CONTROL, pl.col("id") % 4 == 1).then(3.0),
    )
    before = people.with_columns(ill=0, start=0.0, os=3.0, os_event=0)
    after = people.with_columns(start=3.0, os=4 + pl.col("id") % 50 / 5, os_event=1)
    fit = fitted(pl.concat([before, after], how="vertical_relaxed"), covariates="ill")
    last = fit.table.filter(IS_CONTROL, start=3.0).group_by(pl.col("patient_id") % 2)
    assert dict(last.agg(pl.col("weight").mean()).rows()) == pytest.approx({0: 1, 1: 2}, abs=0.02)


def test_switches_at_the_moment_of_progression_warn():
    progressed = pl.col("pfs") < pl.col("os")
    before = TRIAL.with_columns(
        start=0.0, worse=0, os=pl.col("pfs"), os_event=pl.col("os_event") * ~progressed
    )
    after = TRIAL.filter(progressed).with_columns(start="pfs", worse=1)
    with tk.cautions.held() as said:
        fitted(pl.concat([before, after], how="vertical_relaxed"))
    assert said[0].code == "instant-switches"


def test_a_covariate_that_tells_who_will_switch_warns():
    with tk.cautions.held() as said:
        fitted(ROWS.with_columns(ever=SWITCH.is_not_null()), covariates="ever")
    assert said[0].code == "all-switched"


def test_the_bootstrap_draws_whole_patients_and_the_report_names_the_model(tmp_path):
    fit = fitted(ROWS, bootstrap=20, seed=5, strata="risk")
    rng = tk.replicates.stream(5, 7)
    drawn = np.concatenate([2 * rng.integers(100, size=100) + arm for arm in (0, 1)])
    sample = pl.DataFrame({"id": drawn}).with_row_index("copy").join(ROWS, on="id").drop("id")
    with tk.cautions.held():
        again = fitted(sample, id="copy", strata="risk")
    assert fit.resamples["hazard_ratio"][7] == pytest.approx(again.hazard_ratio)
    tk.export.report(fit, tmp_path / "report.html")
    assert "Cox model of switching" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS.filter(LATER), "start at 0"),
        (ROWS.with_columns(start=pl.col("start") * 0.9), "gap or an overlap"),
        (pl.concat([ROWS, ROWS[:1]]), "gap or an overlap"),
        (ROWS.with_columns(pl.col("os_event").max().over("id")), "last row"),
        (ROWS.with_columns(SWITCH + LATER / 100), "the same on all"),
        (ROWS.with_columns(SWITCH.is_not_null().cast(int)), "not a flag"),
        (ROWS.with_columns(worse=pl.when(LATER).then(1)), "until the switch"),
        (ROWS.with_columns(arm=pl.when(LATER).then(pl.lit("treated")).otherwise("arm")), "arm"),
        (
            ROWS.filter((pl.col("start") < SWITCH).fill_null(True)).with_columns(
                os=pl.min_horizontal("os", SWITCH), os_event=pl.col("os_event") * SWITCH.is_null()
            ),
            "whole follow-up",
        ),
    ],
)
def test_faulty_rows_are_refused(rows, message):
    with tk.cautions.held(), pytest.raises(tk.DataError, match=message):
        fitted(rows)


def test_rows_are_screened_and_arguments_checked():
    with warns("missing-code"):
        age = pl.when(pl.col("id") % 40 == 0).then(-999).otherwise(50 + pl.col("id") % 23)
        fitted(ROWS.with_columns(age=age), covariates="worse + age")
    for options in ({"baseline": "pfs"}, {"start": None}, {"where": ~LATER}):
        with refuses("bad-argument"):
            fitted(ROWS, **options)
    with refuses("no-column"):
        fitted(ROWS.drop("id"))


@pytest.mark.slow
def test_it_removes_the_bias_and_covers():
    found = time_varying(200)
    assert found["estimate"] == pytest.approx(found["truth"], abs=0.02)
    assert found["as randomised"] > found["truth"] + 0.07
    assert found["coverage"] > 0.9
