import json
from datetime import date

import polars as pl
import pytest

from tests.files import spellings
from trialkit import smart

COHORT = pl.DataFrame(
    [
        ("001", 0.5, "C", date(2026, 1, 5), False, None, True),
        ("002", 0.5, "C", date(2026, 1, 12), False, None, False),
        ("003", 0.5, "C", date(2026, 1, 20), False, None, False),
        ("004", 1.5, "C", date(2026, 2, 18), True, date(2026, 3, 1), False),
        ("005", 1.5, "C", date(2026, 2, 24), None, None, None),
        ("006", 1.5, "C", date(2026, 3, 2), None, None, None),
    ],
    schema=["patient", "dose", "group", "arrival", "dlt", "dlt_date", "response"],
    orient="row",
)
DESIGN = ["--target", 0.25, "--doses", "0.5,1.5,3", "--n-cohorts", 10, "--dlt-window", 28]
NEXT = ["--now", "2026-03-10", "--json"]
SMART = smart.simulate(120, seed=2).table.select(
    pl.col("start", "stop").round(6),
    "status",
    "A1",
    id=pl.col("id").cast(pl.String).str.zfill(4),
    A0=pl.format("arm {}", "A0"),
    smoker=pl.col("X01") == 1,
)


@pytest.mark.parametrize("spelling", spellings.ALL)
def test_dose_next_gives_the_clean_files_answer(run, tmp_path, spelling):
    clean, other = (
        json.loads(run("dose", "next", save(COHORT, tmp_path), *DESIGN, *NEXT))
        for save in (spellings.clean, spelling)
    )
    assert (clean["action"], clean["dose"]) == ("backfill", 0.5)
    assert other == clean


@pytest.mark.parametrize("spelling", spellings.ALL)
def test_smart_gives_the_clean_files_answer(run, tmp_path, spelling):
    path = spelling(SMART, tmp_path)
    answer = json.loads(run("smart", path, "--time", 1, "--augment-first", "smoker", "--json"))
    assert answer["table"] == smart.regime_risk(SMART, 1, augment_first="smoker").table.to_dicts()


def test_dose_next_takes_a_design_file_and_options_over_it(run, tmp_path):
    (tmp_path / "plan.py").write_text(
        "from trialkit import dose\n"
        "boin = dose.BackfillBOIN(0.25, [0.5, 1.5, 3], n_cohorts=10, dlt_window=28)\n"
    )
    command = ["dose", "next", spellings.clean(COHORT, tmp_path), "--now", "10 Mar 2026"]
    assert run(*command, "--design", "plan.py").startswith("Backfill at dose 0.5")
    full = run(*command, "--design", "plan.py", "--n-cap", 3, "--start-dose", 0.5, "--json")
    assert json.loads(full)["action"] == "wait"
    assert "Give --target" in run(*command, status=2)


def test_an_ambiguous_file_is_settled_by_a_flag(run, tmp_path):
    (tmp_path / "log.csv").write_text("patient,dose,group,arrival,dlt\n1,0.5,C,03/02/2026,\n")
    command = ["dose", "next", "log.csv", *DESIGN, *NEXT]
    message = run(*command, status=1)
    assert "log.csv, row 2, column 'arrival'" in message
    assert "--date-order" in message
    assert "2026-02-03" in run(*command, "--date-order", "dmy")


def test_smart_options_reach_the_estimators(run, tmp_path):
    path = spellings.clean(SMART, tmp_path)
    known = [
        "--first-prob",
        "arm 1=0.4,arm 2=0.6",
        "--second-prob",
        0.5,
        "--censoring-strata",
        "A0",
    ]
    answer = json.loads(run("smart", path, "--time", 1, "--outcome", "rmst", *known, "--json"))
    options = {"first_prob": {"arm 1": 0.4, "arm 2": 0.6}, "censoring_strata": "A0"}
    fit = smart.regime_risk(SMART, 1, outcome="rmst", second_prob=0.5, **options)
    assert answer["table"] == fit.table.to_dicts()
    augmented = ["--augment-censoring", "smoker", "--debias", "--json"]
    fit = smart.regime_risk(SMART, 1, augment_censoring="smoker", debias=True)
    assert json.loads(run("smart", path, "--time", 1, *augmented))["table"] == fit.table.to_dicts()
    augmented[2] = "--no-debias"
    fit = smart.regime_risk(SMART, 1, augment_censoring="smoker", debias=False)
    assert json.loads(run("smart", path, "--time", 1, *augmented))["table"] == fit.table.to_dicts()
    curves = json.loads(run("smart", path, "--time", "0.5,1", "--outcome", "survival", "--json"))
    assert curves["table"] == smart.regime_survival(SMART, [0.5, 1]).to_dicts()
    assert "Several times" in run("smart", path, "--time", "1,5", status=2)
    assert "no such file" in run("smart", "absent.csv", "--time", 1, status=1)


def test_warnings_reach_the_json(run, tmp_path):
    few = SMART.filter(pl.col("id") <= "0030")
    answer = json.loads(run("smart", spellings.clean(few, tmp_path), "--time", 1, "--json"))
    assert any("Few subjects" in warning for warning in answer["warnings"])


def test_dose_next_needs_the_window_and_states_it(run, tmp_path):
    command = ["dose", "next", spellings.clean(COHORT, tmp_path), "--now", "2026-03-10"]
    assert "Give --dlt-window" in run(*command, *DESIGN[:-2], status=2)
    assert "The DLT window is 28 days" in run(*command, *DESIGN)
