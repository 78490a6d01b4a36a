import runpy
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal

import trialkit as tk
from tests.export.examples import without_charts
from trialkit import export

DESIGN = """\
from __future__ import annotations
from dataclasses import dataclass
import trialkit as tk

@dataclass
class Assumptions:
    median: float = 9

def final(trial):
    trial.save(z=tk.logrank(trial.locked_data(), "os", control="a", alternative="less")["z"][0])

def make():
    os = tk.TimeToEvent("os", tk.exponential(median=Assumptions().median))
    milestones = [tk.Milestone("final", tk.events("os", 20), final)]
    return tk.Design([tk.Arm("a", os), tk.Arm("b", os)], 40, tk.Accrual(10), milestones)

plan = make()
"""


@pytest.fixture
def expected(run):
    Path("study.py").write_text(DESIGN)
    return tk.simulate(runpy.run_path("study.py")["plan"], 12, seed=5).table


def test_demo_prints_power_and_writes_a_package(run):
    with without_charts():
        assert "Power" in run("demo", "-n", 5)
        assert "trialkit notebooks" in run("demo", "-n", 5, "--seed", 2)
    assert export.verify("trialkit-demo").manifest["seed"] == 2
    Path("trialkit-demo/adsl.csv").write_text("edited")
    assert "--overwrite" in run("demo", status=1)


@pytest.mark.parametrize(
    "words",
    [["study.py"], ["study.py:make", "--checkpoint", "saved"], ["study.py:plan", "--workers", 2]],
)
@pytest.mark.slow
def test_simulate_saves_what_the_library_gives(run, expected, words):
    assert "12 simulated trials" in run("simulate", *words, "-n", 12, "--seed", 5, "--out", "out")
    assert_frame_equal(tk.load("out").table, expected)
    assert "--overwrite" in run("simulate", *words, "--out", "out", status=1)


def test_simulate_on_a_dask_scheduler(run, expected):
    from dask.distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with LocalCluster(n_workers=1, processes=False, **local) as cluster:
        address = cluster.scheduler_address
        run("simulate", "study.py", "-n", 12, "--seed", 5, "--scheduler", address, "--out", "out")
    assert_frame_equal(tk.load("out").table, expected)


@pytest.mark.parametrize(
    ("code", "reference", "message"),
    [
        (DESIGN, "absent.py", "no such file"),
        (DESIGN, "d.py:pln", "Did you mean 'plan'"),
        (DESIGN + "other = make()", "d.py", "the designs plan, other"),
        ("design = 3", "d.py", "not a Design"),
        ("x = 1\ndef (", "d.py", "d.py, line 2: SyntaxError"),
        ("x = 1\n1 / 0", "d.py", "d.py, line 2: ZeroDivisionError"),
        (DESIGN.replace('control="a"', "control=typo"), "d.py", "typo"),
    ],
    ids=range(7),
)
def test_mistakes_give_one_message(run, code, reference, message):
    Path("d.py").write_text(code)
    output = run("simulate", reference, "-n", 2, status=1)
    assert message in output
    assert "Traceback" not in output
