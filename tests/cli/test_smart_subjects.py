import json

import polars as pl
import pytest

from tests.smart.refusal import measured, with_refusers
from trialkit import smart


def test_a_row_per_subject_with_refusers(run, tmp_path):
    people = with_refusers(400, seed=1).fill_nan(None)
    fit = smart.regime_risk(smart.read_subjects(people, refused="declined"), 1)
    consent = pl.when("declined").then(pl.lit("No")).otherwise(pl.lit("Yes"))
    people.with_columns(consent=consent).write_csv(tmp_path / "a.csv")
    people.rename({"time": "os", "response_time": "tr"}).write_csv(tmp_path / "b.csv")
    for options in (
        ["a.csv", "--refused", "consent=No"],
        ["b.csv", "--refused", "declined", "--stop", "os", "--response-time", "tr"],
    ):
        answer = json.loads(run("smart", *options, "--time", 1, "--json"))
        assert answer["table"] == fit.table.to_dicts()
        assert answer["joint_test"] == fit.joint_test().to_dicts()
    assert "--response-time" in run("smart", "b.csv", "--time", 1, status=1)
    assert "Give --time" in run("smart", "b.csv", status=2)


def test_means(run, tmp_path):
    people = measured(200, seed=1)
    people.write_csv(tmp_path / "a.csv")
    answer = json.loads(run("smart", "a.csv", "--mean", "score", "--augment-first", "x", "--json"))
    assert answer["table"] == smart.regime_mean(people, "score", augment_first="x").table.to_dicts()
    assert "--time does not apply" in run("smart", "a.csv", "--mean", "high", "--time", 1, status=2)


def test_an_event_column_and_days_as_months(run, tmp_path):
    people = smart.simulate(400, seed=1).subjects().rename({"first": "A0", "second": "A1"})
    expected = smart.regime_survival(smart.read_subjects(people), 1)["estimate"].to_list()
    state = pl.col("status").replace_strict([0, 1], ["Alive", "Dead"])
    days = people.with_columns(state, pl.col("time", "response_time") * 365.25)
    days.write_csv(tmp_path / "a.csv")
    units = ("--time", 12, "--time-unit", "months", "--data-unit", "days")
    printed = run(
        "smart", "a.csv", "--event", "status=dead", "--outcome", "survival", *units, "--json"
    )
    answer = json.loads(printed)
    assert [row["estimate"] for row in answer["table"]] == pytest.approx(expected)
    assert answer["used"]["people"] == 400
