import warnings

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.said import warns
from trialkit import ContractError, DataError, DesignError, TrialkitWarning, export, smart

TRIAL = smart.simulate(400, competing_hazard=0.1, seed=1)
PEOPLE = (
    TRIAL.subjects()
    .rename({"first": "A0", "second": "A1"})
    .hstack(TRIAL.table.unique("id", keep="last", maintain_order=True)["X01", "X11"])
)
FEW = pl.DataFrame(
    {
        "id": ["a", "b", "c"],
        "A0": [1, 1, 2],
        "A1": [1, None, None],
        "response_time": [1.0, None, None],
        "time": [3.0, 2.0, 4.0],
        "status": [1, 0, 1],
    }
)


def test_subjects_give_the_results_of_their_start_stop_rows():
    data = smart.read_subjects(PEOPLE.reverse().to_pandas(), second_stage="X11")
    formulas = "X01 + X11 + {}"
    ours, theirs = (
        smart.regime_risk(rows, 1.5, augment_censoring=formulas.format(name), augment_second=name)
        for rows, name in ((data, "response_time"), (TRIAL, "TR"))
    )
    assert_frame_equal(ours.table, theirs.table)
    assert_frame_equal(smart.iptw_cox(data, "X11").table, smart.iptw_cox(TRIAL, "X11").table)


def test_status_2_is_a_cause_and_ids_are_optional():
    data = smart.read_subjects(PEOPLE.drop("id").with_columns(pl.col("status").replace(3, 2)))
    expected = smart.regime_risk(TRIAL, 1, cause=3).table
    assert_frame_equal(smart.regime_risk(data, 1, cause=2).table, expected)


def test_a_flag_tells_responders_when_everyone_has_a_time():
    filled = PEOPLE.with_columns(
        pl.col("response_time", "A1").fill_null(0), R=pl.col("A1").is_not_null().cast(int)
    )
    assert_frame_equal(smart.read_subjects(filled, responded="R").subjects(), TRIAL.subjects())
    for stand_in in (0, pl.col("time")):
        unclear = filled.with_columns(
            response_time=pl.when(R=1).then("response_time").otherwise(stand_in)
        )
        with pytest.raises(DataError, match="responded="):
            smart.read_subjects(unclear)


def test_a_lost_response_time_shows_beside_a_placeholder_treatment():
    filled = PEOPLE.with_columns(pl.col("A1").fill_null(0))
    assert_frame_equal(smart.read_subjects(filled).subjects(), TRIAL.subjects())
    lost = filled.with_columns(pl.col("response_time").replace(filled["response_time"].max(), None))
    with pytest.raises(DataError, match="has a response time") as caught:
        smart.read_subjects(lost)
    assert caught.value.failures.height == 1


def test_a_late_response_names_the_option_that_ignores_it():
    late = FEW.with_columns(response_time=pl.Series([1.0, 2.5, None]))
    with pytest.raises(DataError, match=r"(?s)late_response=.ignore") as caught:
        smart.read_subjects(late)
    assert caught.value.failures.height == 1
    assert_frame_equal(
        smart.read_subjects(late, late_response="ignore").subjects(),
        smart.read_subjects(FEW).subjects(),
    )


def test_a_response_on_the_last_day_keeps_the_time_and_the_treatment():
    subject = smart.read_subjects(FEW.with_columns(time=pl.Series([1.0, 2, 4]))).subjects()[0]
    assert subject["time", "second", "status"].row(0) == (1, 1, 1)


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("id", ["a", "a", "c"], "one row"),
        ("time", [3, 0, 4], "finite time"),
        ("time", [3, None, 4], "time"),
        ("status", [1, -1, 0], "0 or more"),
        ("A1", [1, 2, None], "has a response time"),
        ("A1", [None, None, None], "has a second treatment"),
    ],
)
def test_faults_are_refused(column, values, message):
    with pytest.raises(DataError, match=message):
        smart.read_subjects(FEW.with_columns(pl.Series(column, values)))


def test_statuses_of_1_and_2_alone_are_queried():
    with warns("inverted-flag"):
        smart.read_subjects(FEW.with_columns(pl.col("status") + 1))


@pytest.mark.parametrize("function", [smart.read_data, smart.regime_survival, smart.iptw_cox])
def test_other_functions_point_here(function):
    with pytest.raises(DataError, match="read_subjects"):
        function(PEOPLE)


def test_a_flag_of_response_is_no_baseline_covariate():
    flagged = PEOPLE.with_columns(R=pl.col("A1").is_not_null().cast(int))
    data = smart.read_subjects(flagged)
    with warns("sees-the-future"):
        smart.iptw_cox(data, "R")
    with warns("sees-the-future"):
        smart.regime_risk(data, 1, augment_first="R")
    with warnings.catch_warnings(action="error"):
        smart.iptw_cox(smart.read_subjects(flagged, second_stage="R"), "R + A0")


def test_a_randomisation_of_non_responders_is_not_dropped_in_silence():
    both = PEOPLE.with_columns(
        pl.col("A1").fill_null(3 + pl.col("id") % 2), R=pl.col("A1").is_not_null()
    )
    for options in ({}, {"responded": "R"}):
        with warns("unread-treatments"):
            smart.read_subjects(both, **options)


def test_times_in_another_unit_are_queried():
    weeks = PEOPLE.with_columns(pl.col("response_time") * 7)
    with warns("wrong-unit"):
        smart.read_subjects(weeks, late_response="ignore")
    for analysis in (smart.regime_risk, smart.regime_survival):
        with pytest.warns(TrialkitWarning) as caught:
            analysis(TRIAL, 730)
        assert any("far past the longest follow-up" in str(each.message) for each in caught)


def test_refusers_need_no_follow_up():
    refuses = (pl.col("id") % 7 == 0) & pl.col("A1").is_not_null()
    blank = PEOPLE.with_columns(pl.when(~refuses).then(name) for name in ("time", "status"))
    whole, short = (smart.read_subjects(each, refused=refuses) for each in (PEOPLE, blank))
    assert_frame_equal(smart.regime_risk(short, 1).table, smart.regime_risk(whole, 1).table)
    assert_frame_equal(smart.regime_survival(short, 1), smart.regime_survival(whole, 1))
    with pytest.raises(DesignError, match=r"pl\.col.*not the text"):
        smart.read_subjects(PEOPLE, refused="X01 == 0")


def test_a_contrast_takes_regimes_by_their_treatments():
    for fit in (smart.regime_risk(TRIAL, 1), smart.regime_survival(TRIAL, 1)):
        expected = fit.contrast(lambda p: p[1] - p[2])
        assert_frame_equal(fit.contrast(lambda p: p[1, 2] - p["2 → 1"]), expected)
        with pytest.raises(ContractError, match="2 → 3"):
            fit.contrast(lambda p: p[2, 3])


def test_export_says_what_to_give_in_place_of_other_fits(tmp_path):
    for fit, advice in (
        (smart.regime_mean(PEOPLE, "X11"), "write_csv"),
        (smart.regime_survival(TRIAL, 1), "read_subjects"),
        (smart.iptw_cox(TRIAL, "X01"), "read_subjects"),
    ):
        with pytest.raises(DesignError, match=advice):
            export.write(fit, tmp_path / "package")
