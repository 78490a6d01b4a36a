import shutil
from pathlib import Path

import polars as pl
import pytest

from tests.export.examples import design

SAVED = Path(__file__).parents[1] / "export" / "format_1"


@pytest.mark.parametrize("file", ["adsl.xpt", "adsl.csv", "adtte.json", "adeff.csv"])
def test_exported_datasets_meet_their_contracts(run, file):
    name = Path(file).stem
    assert f"meets the contract '{name}'" in run("check", SAVED / file, "--contract", name.upper())


def test_cdiscs_own_examples_meet_them_too(run, outside_reference):
    for name in ("adsl", "adtte"):
        path = outside_reference / "cdisc" / f"{name}.xpt"
        assert "254 rows" in run("check", path, "--contract", name)


def test_a_breach_gives_file_row_and_rule(run):
    Path("s.csv").write_text("Title\nID;Start;Stop;Status;A0;A1\n1;0;1,5;1;1;.\n2;0;-2;1;1;.\n")
    message = run("check", "s.csv", "--contract", "smart", status=1)
    assert "s.csv breaks the contract 'smart'" in message
    assert "start_before_stop" in message
    assert "row 4" in message
    assert "Did you mean 'smart'" in run("check", "s.csv", "--contract", "smrt", status=1)


def test_locked_data_is_checked_for_the_endpoints_it_has(run):
    data = design(n=8).run(seed=1).locked_data().collect()
    data.write_csv("good.csv")
    data.with_columns(progression_free_survival_event=2).write_csv("bad.csv")
    assert "8 rows" in run("check", "good.csv", "--contract", "locked-data")
    assert "event_is_flag" in run("check", "bad.csv", "--contract", "locked_data", status=1)


def test_verify_sets_the_exit_status(run):
    shutil.copytree(SAVED, "copy")
    assert "Verified" in run("verify", "copy")
    Path("copy/adsl.csv").unlink()
    assert "adsl.csv is missing" in run("verify", "copy", status=1)
    assert "no such folder" in run("verify", "absent", status=1)


def test_dose_patients_are_read_as_dose_next_reads_them(run):
    def check(arrival, when, status):
        headers = "Patient No,Dose (mg),group,arrival,DLT?,time_dlt"
        Path("log.csv").write_text(f"{headers}\n1,10,C,{arrival},Y,{when}\n")
        return run("check", "log.csv", "--contract", "dose_patients", status=status)

    assert "meets the contract" in check(5, 3, status=0)
    assert "row 2, column 'time_dlt': '-3' puts the DLT before" in check(5, -3, status=1)
    assert "before the arrival" in check("2026-01-05", "2026-01-04", status=1)


@pytest.mark.parametrize(("code", "status"), [(2, 0), (11, 0), (-1, 1), (1.5, 1)])
def test_reasons_for_censoring_may_be_numbered(run, code, status):
    table = pl.read_parquet(SAVED / "adtte.parquet")
    table.with_columns(pl.col("CNSR") * code).write_csv("adtte.csv")
    message = run("check", "adtte.csv", "--contract", "adtte", status=status)
    assert ("CNSR" if status else "meets the contract") in message
