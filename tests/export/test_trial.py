import json
from datetime import date, timedelta

import polars as pl
import pytest

import trialkit as tk
from tests.export.examples import LONG_NAMES, dataset, design
from trialkit import export

MONTH = 365.25 / 12


def day(months):
    return date(2027, 1, 4) + timedelta(days=int(months * MONTH))


def test_adtte_is_the_locked_data_with_cnsr_reversed_and_true_dates(trial, package):
    adtte, locked = dataset(package, "adtte"), trial.locked_data().collect()
    assert adtte["PARAMCD"].unique().sort().to_list() == ["PROGRES2", "PROGRESS"]
    for name, code, event in zip(
        LONG_NAMES, ["PROGRESS", "PROGRES2"], ["PROGRESSION OR DEATH", "EVENT"], strict=True
    ):
        rows = adtte.filter(PARAMCD=code)
        for row, patient in zip(rows.to_dicts(), locked.to_dicts(), strict=True):
            assert row["USUBJID"] == f"ABC-101-{patient['patient_id']:04}"
            assert (row["AVAL"], row["CNSR"]) == (patient[name], 1 - patient[f"{name}_event"])
            assert row["STARTDT"] == day(patient["enroll_time"])
            assert row["ADT"] == day(patient["enroll_time"] + patient[name])
            reason = "DATA CUT-OFF" if patient["dropout_time"] is None else "DROPOUT"
            assert row["EVNTDESC"] == (reason if row["CNSR"] else event)
    assert set(adtte["EVNTDESC"]) > {"EVENT", "DROPOUT", "DATA CUT-OFF"}
    assert set(adtte.filter(EVNTDESC="DATA CUT-OFF")["ADT"]) == {day(10)}


def test_adsl_has_a_period_for_each_switch_and_the_baselines(trial, package):
    adsl, locked = dataset(package, "adsl"), trial.locked_data().collect()
    assert locked["n_switches"].max() == 2
    assert adsl["AGE_AT_E"].to_list() == locked["age at entry"].to_list()
    assert adsl["ARM"].to_list() == locked["arm"].to_list()
    for row, patient in zip(adsl.to_dicts(), locked.to_dicts(), strict=True):
        switches = [part.split("@") for part in patient["regimen_trajectory"].split(";")[1:]]
        assert sum(row[f"TRT{xx}A"] is not None for xx in ("02", "03")) == len(switches)
        for period, (treatment, time) in enumerate(switches, 2):
            assert (row[f"TRT0{period}A"], row[f"TR0{period}TIME"]) == (treatment, float(time))
            assert row[f"TR0{period}SDT"] == row[f"TR0{period - 1}EDT"]
    assert set(adsl["EOSSTT"]) == {"ONGOING", "COMPLETED", "DISCONTINUED"}


def test_readouts_appear_once_read(trial, package):
    adeff, locked = dataset(package, "adeff"), trial.locked_data().collect()
    assert 0 < locked["score"].count() < locked.height
    assert adeff.filter(PARAM="Score")["AVAL"].equals(locked["score"].drop_nulls())
    assert adeff.filter(PARAM="Grade")["AVALC"].equals(locked["grade"])
    assert adeff.filter(PARAM="Response")["AVAL"].sum() == locked["response"].sum()


def test_an_earlier_lock_shows_nothing_later(trial, package, tmp_path, quick):
    early = export.write(trial, tmp_path / "out", milestone="interim", start_date=date(2027, 1, 4))
    assert dataset(early, "adsl").height == 25
    assert dataset(early, "adtte")["ADT"].max() == day(5)
    assert "TRT03A" not in dataset(early, "adsl")
    assert "late_secret" in (package.folder / "report.html").read_text()
    assert "late_secret" not in (early.folder / "report.html").read_text()


def test_other_ends_of_follow_up_are_told_apart(tmp_path, quick):
    never = tk.TimeToEvent("os", tk.exponential(median=1e9))
    trial = tk.Design(
        arms=[tk.Arm("kept", never), tk.Arm("dropped", never)],
        n_patients=8,
        accrual=tk.Accrual(8),
        duration=4,
        milestones=[
            tk.Milestone("select", tk.calendar(2), lambda trial: trial.remove_arms("dropped")),
            tk.Milestone("final", tk.calendar(5)),
        ],
    ).run(seed=1)
    adtte = dataset(export.write(trial, tmp_path / "out", time_unit="weeks"), "adtte")
    assert set(adtte.select("TRTP", "EVNTDESC", "ADT").rows()) == {
        ("kept", "END OF TRIAL", date(2000, 1, 29)),
        ("dropped", "FOLLOW-UP STOPPED", date(2000, 1, 15)),
    }


def test_the_manifest_says_what_the_package_is(package):
    manifest = json.loads((package.folder / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["seed"], manifest["simulated"]) == (1, 3, True)
    assert manifest["settings"]["milestone"] == "final"
    assert manifest["design"]["patients"] == "40"
    assert manifest["versions"]["polars"] == pl.__version__
    assert {*manifest["files"], "manifest.json"} == {p.name for p in package.folder.iterdir()}
    contracts = {entry["contract"]: entry["result"] for entry in manifest["contracts"]}
    expected = ["locked_data", "adsl", "adtte", "adeff", "adsl_links"]
    assert contracts == dict.fromkeys(expected, "passed")


def test_results_of_the_same_design_enter_the_report(trial, tmp_path, quick):
    results = tk.simulate(trial.design, 3, seed=1)
    package = export.write(trial, tmp_path / "out", results=results)
    assert "3 simulated trials" in (package.folder / "report.html").read_text()
    with pytest.raises(tk.DesignError, match="own design"):
        export.write(design(n=16).run(seed=1), tmp_path / "other", results=results)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"milestone": "finl"}, "Did you mean 'final'"),
        ({"start_date": "03/04/2027"}, "ambiguous"),
        ({"start_date": 5}, "must be a date"),
        ({"start_date": "9999-06-01"}, "past the year 9999"),
        ({"time_unit": "fortnight"}, "time_unit"),
        ({"study": "Étude"}, "ASCII"),
        ({"study": ""}, "study"),
    ],
)
def test_bad_arguments_write_nothing(trial, tmp_path, options, message):
    with pytest.raises(tk.DesignError, match=message):
        export.write(trial, tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_only_known_sources_are_taken(trial, tmp_path):
    for source in (trial.design, [1, 2], None):
        with pytest.raises(tk.DesignError, match="cannot export"):
            export.write(source, tmp_path / "out")
    with pytest.raises(tk.DataError, match="bare table as SMART"):
        export.write(trial.locked_data(), tmp_path / "out")
