"""What differs on Windows, on the newest Python and on shared servers."""

import io
import itertools
import json
import os
import site
import subprocess
import sys
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import altair as alt
import click
import docx
import polars as pl
import pytest

import trialkit as tk
from tests.endpoints.trial import design_of
from tests.said import warns
from trialkit.cli import main
from trialkit.export.packages import writing
from trialkit.files import staging
from trialkit.replicates.checkpoints.fingerprint import fingerprint
from trialkit.replicates.user_code.origin import installed_folders

DESIGN = design_of([tk.Milestone("end", tk.calendar(9))], 20)
SIZE = tk.size_means(difference=1, sd=1)


def test_writers_take_turns_where_a_folder_cannot_be_locked(tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "_LOCKS_FOLDERS", False)
    (record := tmp_path / "record").write_bytes(b"")

    def add(_):
        with staging.taking_turns(tmp_path):
            before = record.read_bytes()
            time.sleep(0.005)
            staging.write_whole(record, before + b"x")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(8)))
    assert record.read_bytes() == b"x" * 8


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_held_folder_loses_no_run(tmp_path, monkeypatch, refusals):
    results, rename, tries = tk.simulate(DESIGN, 2, seed=1), os.rename, itertools.count()

    def held(source, target):
        if next(tries) < refusals:
            raise PermissionError
        rename(source, target)

    monkeypatch.setattr(os, "rename", held)
    monkeypatch.setattr(staging, "_PAUSES", (0, 0, 0))
    if refusals == 2:
        results.save(tmp_path / "run")
    else:
        with pytest.raises(tk.DataError, match=r"OneDrive.*kept as"):
            results.save(tmp_path / "run")
    (folder,) = tmp_path.iterdir()
    assert tk.load(folder).table.equals(results.table)


def test_litter_blocks_no_folder_and_killed_writes_are_cleared(tmp_path):
    for name in ("results", "checkpoint"):
        (tmp_path / name).mkdir()
        for litter in (".DS_Store", "desktop.ini", "Thumbs.db", ".0123456789ab.partial"):
            (tmp_path / name / litter).touch()
    os.utime(killed := tmp_path / "checkpoint" / ".0123456789ab.partial", (0, 0))
    results = tk.simulate(DESIGN, 2, seed=1, checkpoint=tmp_path / "checkpoint")
    results.save(tmp_path / "results")
    assert tk.load(tmp_path / "results").table.equals(results.table)
    assert not killed.exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_named(tmp_path, monkeypatch):
    def to_full_disk(dataset, *_):
        with open("/dev/full", "wb", buffering=0) as stream:
            dataset.table.write_parquet(stream)

    monkeypatch.setattr(writing, "write_dataset", to_full_disk)
    with pytest.raises(tk.DataError, match="disk is full"):
        tk.export.write(DESIGN.run(seed=1), tmp_path / "package", time_unit="month")
    assert not list(tmp_path.iterdir())


def test_the_root_of_an_environment_is_the_users(monkeypatch):
    packages = os.path.join(sys.prefix, "Lib", "site-packages")
    monkeypatch.setattr(site, "getsitepackages", lambda: [sys.prefix, packages])
    assert not os.path.join(sys.prefix, "helper.py").startswith(installed_folders())
    assert packages in installed_folders()


def test_click_leaves_a_formula_alone(monkeypatch):
    monkeypatch.setattr(click.Command, "main", lambda _, **given: given)
    assert main.main() == {"windows_expand_args": False}


def test_results_print_to_a_narrow_pipe(monkeypatch):
    analysed = tk.linear(
        DESIGN.run(seed=1).locked_data().collect(), "base", control="drug", alternative="less"
    )
    monkeypatch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print(analysed, tk.cluster.parallel(icc=0.05, delta=0.3, k1=8, m1=20), SIZE, flush=True)
    assert b"Efficacy" in pipe.buffer.getvalue()


@pytest.mark.parametrize("indent", ["", "    "])
def test_a_comment_changes_no_digest(indent):
    def digest(lines, default):
        source = (
            ["#"] * lines + ["from dataclasses import dataclass"] + ["def make():"] * bool(indent)
        )
        source += [
            f"{indent}@dataclass",
            f"{indent}class Effect:",
            f"{indent}    x: int = {default}",
        ]
        exec(compile("\n".join(source), "a.py", "exec"), found := {"__name__": "__main__"})
        return fingerprint(found["make"] if indent else found["Effect"]())

    assert digest(1, 7) == digest(2, 7) == digest(300, 7) != digest(1, 8)


def test_iterators_count_in_a_digest():
    assert fingerprint(itertools.cycle([3, 1])) == fingerprint(itertools.cycle([3, 1]))
    assert fingerprint(itertools.cycle([3, 1])) != fingerprint(itertools.cycle([4, 1]))
    assert fingerprint(itertools.count(1)) != fingerprint(itertools.count(2))


def test_missing_text_is_null_in_dataset_json(tmp_path):
    tk.export.write(DESIGN.run(seed=1), tmp_path / "package", time_unit="month")
    cells = [
        c for row in json.loads((tmp_path / "package/adeff.json").read_text())["rows"] for c in row
    ]
    assert None in cells
    assert "" not in cells
    assert 'Version="2021-12-17"' in (tmp_path / "package/define.xml").read_text()


def test_a_word_report_is_current_british_and_on_either_paper(tmp_path):
    path = tk.export.report(SIZE, tmp_path / "size.docx", paper="letter")
    assert docx.Document(path).sections[0].page_width.inches == 8.5
    with zipfile.ZipFile(path) as parts:
        assert b'w:val="en-GB"' in parts.read("word/styles.xml")
        mode = parts.read("word/settings.xml").partition(b'"compatibilityMode"')[2]
    assert b'w:val="15"' in mode.partition(b"/>")[0]


def test_a_letter_that_no_font_has_is_noticed(tmp_path):
    tangut = alt.Chart(pl.DataFrame({"x": ["\U00017000"]})).mark_point().encode(x="x:N")
    with warns("font-lacking"):
        tk.export.report(SIZE, tmp_path / "size.docx", sections={"More": [tangut]})


@pytest.mark.slow
def test_kernels_are_cached_though_no_usual_folder_can_be_written(tmp_path):
    (tmp_path / "own.py").write_text(
        "from trialkit.fast.compiled import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    for blocked in ("__pycache__", "home"):
        (tmp_path / blocked).touch()
    folders = {"HOME": "home", "XDG_CACHE_HOME": "home", "TMPDIR": "."}
    variables = os.environ | {name: str(tmp_path / place) for name, place in folders.items()}
    variables.pop("NUMBA_CACHE_DIR", None)
    script = "import sys, own; sys.stderr.isatty = lambda: True; assert own.twice(2) == 4"
    said = [
        subprocess.run(
            [sys.executable, "-c", script],
            cwd=tmp_path,
            env=variables,
            capture_output=True,
            check=True,
        ).stderr
        for _ in range(2)
    ]
    assert [b"compiling" in each for each in said] == [True, False]
