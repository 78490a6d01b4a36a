import csv
import os
import subprocess
import sys
from dataclasses import replace

import polars as pl
import pytest
from lxml import etree, html

import trialkit as tk
from tests.export.examples import dataset, design, snapshot
from trialkit import export
from trialkit.export.packages import formats, writing
from trialkit.files import staging

HOSTILE = ("=1+1", "<script>alert(1)</script>", "../x", "a@1;b\\", '"&]]>')


def test_hostile_names_stay_text(tmp_path):
    trial = design(HOSTILE, switch_to="@SUM(A1)", baseline="<b>^.*$").run(seed=1)
    folder = tmp_path / "deep" / "out"
    package = export.verify(export.write(trial, folder, study="-../<i>"))
    assert set(dataset(package, "adsl")["ARM"]) == set(HOSTILE)
    assert {path.parent for path in tmp_path.rglob("*") if path.is_file()} == {folder}
    for path in folder.glob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text().splitlines()) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@", "+", "-.", "-h"))]
    assert set(etree.parse(folder / "define.xml").xpath("//@CodedValue")) >= set(HOSTILE)
    page = html.fromstring((folder / "report.html").read_text(encoding="utf-8"))
    assert not page.xpath("//script | //i | //@href | //@src")
    assert HOSTILE[1] in page.xpath("//svg//text/text()")


def test_the_report_needs_no_network(package):
    page = (package.folder / "report.html").read_text(encoding="utf-8")
    assert page.count("<svg") == 3
    assert "http:" not in page
    assert "https:" not in page


@pytest.mark.parametrize(
    ("name", "message"),
    [("10 µg", "ASCII"), ("x" * 201, "201 bytes"), ("high ", "ends in a space"), ("a\0b", "ASCII")],
)
def test_text_that_xpt_would_change_is_refused(tmp_path, name, message):
    with pytest.raises(tk.DataError, match=f"ADSL, row \\d+, column 'ARM'.*{message}"):
        export.write(design((name, "b"), n=8).run(seed=1), tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_number_that_xpt_would_change_is_refused(tmp_path):
    data = pl.DataFrame({"id": 1, "start": 0, "stop": 1, "status": 1, "A0": 1, "A1": 1, "x": 1e300})
    with pytest.raises(tk.DataError, match=r"column 'X': 1e\+300 is outside the range"):
        export.write(data, tmp_path / "out")


def test_locked_data_that_breaks_its_contract_is_never_exported(tmp_path):
    trial = design(n=8).run(seed=1)
    lock = trial._lock()
    lock.data = lock.data.with_columns(pl.col("progression_free_survival") + 100)
    with pytest.raises(tk.ContractError, match="in_followup"):
        export.write(trial, tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_package_is_replaced_only_on_request(trial, copy, quick):
    before = snapshot(copy)
    with pytest.raises(tk.DataError, match="overwrite=True"):
        export.write(trial, copy)
    assert snapshot(copy) == before
    export.write(trial, copy, study="NEW", overwrite=True)
    assert export.verify(copy).manifest["study"] == "NEW"
    assert os.listdir(copy.parent) == ["out"]


def test_other_files_are_never_replaced(trial, copy, tmp_path, monkeypatch):
    (copy / "notes.txt").write_text("mine")
    other = tmp_path / "other"
    other.mkdir()
    (other / "manifest.json").write_text('{"name": "a web app"}')
    cases = {
        copy: "notes.txt",
        other: "only a trialkit package",
        copy / "notes.txt": "not a folder",
    }
    for folder, message in cases.items():
        with pytest.raises(tk.DataError, match=message):
            export.write(trial, folder, overwrite=True)
    assert (copy / "notes.txt").read_text() == "mine"
    monkeypatch.chdir(other)
    with pytest.raises(tk.DataError, match="working directory"):
        export.write(trial, ".", overwrite=True)


def test_a_file_that_reads_back_differently_stops_the_export(trial, copy, monkeypatch):
    before, write_xpt = snapshot(copy), formats.write_xpt

    def lossy(dataset, path):
        rounded = dataset.table.with_columns(pl.selectors.float().round(1))
        write_xpt(replace(dataset, table=rounded), path)

    monkeypatch.setattr(formats, "write_xpt", lossy)
    with pytest.raises(tk.DataError, match=r"adsl.xpt does not read back"):
        export.write(trial, copy, overwrite=True)
    assert (snapshot(copy), os.listdir(copy.parent)) == (before, ["out"])


def test_a_full_disk_leaves_nothing(trial, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(writing, "define_xml", full)
    with pytest.raises(tk.DataError, match="No space left"):
        export.write(trial, tmp_path / "out")
    assert not list(tmp_path.iterdir())


KILLED = """
import os, sys
import polars as pl
from trialkit import export
from trialkit.export.packages import writing

writing.define_xml = lambda *_: os._exit(9)
data = pl.DataFrame({"id": 1, "start": 0, "stop": 1, "status": 1, "A0": 1, "A1": 1})
export.write(data, sys.argv[1], overwrite=True)
"""


@pytest.mark.slow
def test_a_killed_export_leaves_the_earlier_package_whole(trial, copy, quick):
    before = snapshot(copy)
    assert subprocess.run([sys.executable, "-c", KILLED, copy]).returncode == 9
    assert snapshot(copy) == before
    [leftover] = set(copy.parent.iterdir()) - {copy}
    assert leftover.name.startswith(".")
    assert not (leftover / "manifest.json").exists()
    export.write(trial, copy, overwrite=True)
    assert sys.platform == "win32" or not leftover.exists()


def test_without_an_atomic_swap_a_package_set_aside_comes_back(tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "_exchange", lambda *_: False)
    target = tmp_path / "out"
    for text in ("old", "new"):
        with staging.staged(target, lambda: None) as folder:
            (folder / "file").write_text(text)
    assert (os.listdir(tmp_path), snapshot(target)) == (["out"], {"file": b"new"})
    target.rename(staging._set_aside(target))  # as a kill between the two renames leaves it
    with pytest.raises(KeyError), staging.staged(target, lambda: None):
        raise KeyError
    assert (os.listdir(tmp_path), snapshot(target)) == (["out"], {"file": b"new"})


def test_overwrite_given_as_text_replaces_nothing(trial, copy):
    before = snapshot(copy)
    with pytest.raises(tk.DesignError, match="overwrite must be True or False"):
        export.write(trial, copy, overwrite="no")
    assert snapshot(copy) == before


def test_days_taken_for_months_are_not_silent(quick, tmp_path):
    arm = tk.Arm("a", tk.TimeToEvent("os", tk.exponential(median=300)))
    trial = tk.Design([arm], 10, tk.Accrual(0.1), [tk.Milestone("end", tk.calendar(730))]).run(1)
    with pytest.warns(tk.TrialkitWarning, match="time 730 is 61 years.*time_unit"):
        export.write(trial, tmp_path / "assumed")
    package = export.write(trial, tmp_path / "days", time_unit="day")
    assert str(dataset(package, "adsl")["DCUTDT"][0]) == "2001-12-31"
