import runpy
import shutil
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from scipy import stats

import trialkit as tk
from tests.simulation.designs import small
from trialkit.replicates.fingerprint import fingerprint

SCRIPT = """
import os, signal, sys
import polars as pl
from scipy import stats
import trialkit as tk

KEPT = {"a", "b", "c"}

def look(trial):
    if str(trial.replicate) == os.environ.get("KILL_AT"):
        os.kill(os.getpid(), signal.SIGKILL)
    print(trial.replicate)
    trial.save(draw=trial.rng.random(), kept="a" in KEPT)

arm = tk.Arm("a", tk.TimeToEvent("os", stats.expon(scale=9)), where=pl.col("os") > 0.1)
design = tk.Design([arm], 50, tk.Accrual(5), [tk.Milestone("m", tk.events("os", 20), look)])
if __name__ == "__main__":
    tk.simulate(design, 40, seed=3, checkpoint=sys.argv[1])
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def saving(value):
    return small(lambda trial: trial.save(x=value * trial.rng.random()))


def test_a_killed_run_resumes_to_the_same_table(tmp_path, monkeypatch, capsys):
    script, folder = tmp_path / "design.py", tmp_path / "checkpoint"
    script.write_text(SCRIPT)
    with monkeypatch.context() as patch:
        patch.setenv("KILL_AT", "23")
        killed = subprocess.run([sys.executable, script, folder], capture_output=True)
    assert killed.returncode == -9, killed.stderr

    namespace = {"__name__": "resumed"}
    exec(compile("# a comment moves each line\n" + SCRIPT, "other.py", "exec"), namespace)
    resumed = tk.simulate(namespace["design"], 40, seed=3, checkpoint=folder)
    assert capsys.readouterr().out.split() == [str(i) for i in range(20, 40)]
    whole = tk.simulate(runpy.run_path(script)["design"], 40, seed=3)
    assert resumed.table.equals(whole.table)
    assert resumed.events_by_arm.equals(whole.events_by_arm)


@pytest.mark.parametrize(
    ("design", "seed", "message"),
    [
        (saving(2), 1, "another design"),
        (small(lambda trial: trial.save(x=trial.rng.normal())), 1, "another design"),
        (saving(1), 2, "has seed 1, not 2"),
    ],
)
def test_another_design_or_seed_is_refused_and_left_untouched(tmp_path, design, seed, message):
    tk.simulate(saving(1), 10, seed=1, checkpoint=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(tk.DataError, match=message):
        tk.simulate(design, 10, seed=seed, checkpoint=tmp_path)
    assert contents(tmp_path) == before


def test_a_folder_of_other_files_is_refused(tmp_path):
    (tmp_path / "thesis.docx").write_text("mine")
    with pytest.raises(tk.DataError, match="not a trialkit-checkpoint folder"):
        tk.simulate(small(), 5, seed=1, checkpoint=tmp_path)
    assert list(contents(tmp_path)) == ["thesis.docx"]


def test_a_checkpoint_extends_keeps_its_seed_and_redoes_damaged_chunks(tmp_path):
    seed = tk.simulate(saving(1), 12, checkpoint=tmp_path).seed
    chunk = min(tmp_path.glob("chunk-*"))
    chunk.write_bytes(chunk.read_bytes()[:100] + b"\xff" * 9 + chunk.read_bytes()[109:])
    longer = tk.simulate(saving(1), 30, checkpoint=tmp_path, workers=2)
    assert longer.table.equals(tk.simulate(saving(1), 30, seed=seed).table)


def test_recorded_failures_are_raised_when_resumed_without_recording(tmp_path):
    design = small(lambda trial: trial.save(x=1 / (trial.replicate - 3)))
    tk.simulate(design, 10, seed=1, checkpoint=tmp_path, on_error="record")
    with pytest.raises(tk.SimulationError, match="Replicate 3"):
        tk.simulate(design, 10, seed=1, checkpoint=tmp_path)


def stored_design():
    arms = [tk.Arm(name, tk.illness_death(0.1, 0.03, 0.1)) for name in "ab"]
    return tk.Design(arms, 40, tk.Accrual(5), [tk.Milestone("final", tk.events("os", 20))])


def test_format_version_1_resumes(reference, tmp_path):
    folder = shutil.copytree(reference / "engine" / "checkpoint-v1", tmp_path / "copy")
    before = contents(folder)
    resumed = tk.simulate(stored_design(), 10, checkpoint=folder)
    assert resumed.table.equals(tk.simulate(stored_design(), 10, seed=1).table)
    assert before.items() < contents(folder).items()


def defined(source):
    namespace = {"__name__": "notebook", "np": np, "pl": pl, "stats": stats, "tk": tk}
    exec(source, namespace)
    return fingerprint(namespace["f"])


@pytest.mark.parametrize(
    "source",
    [
        "def f(): return VALUE",
        "def f(x=VALUE): return x",
        "k = VALUE\ndef f(): return [k for _ in 'ab']",
        "def g(): return VALUE + g()\ndef f(): return g()",
        "import functools\nf = functools.partial(max, VALUE)",
        "import functools\n@functools.cache\ndef f(): return VALUE",
        "class A:\n    def __call__(self): return VALUE\nf = A()",
        "class A:\n    def m(self): pass\na = A()\na.k = VALUE\nf = a.m",
        "f = {'k': {VALUE, 'x'}}",
        "f = np.arange(5000.0)\nf[2500] = VALUE",
        "f = pl.DataFrame({'x': [VALUE]})",
        "import pandas\nf = pandas.DataFrame({'x': [VALUE], 'y': ['a']})",
        "f = pl.col('x') > 1 + 1e-12 * VALUE",
        "f = stats.norm(scale=VALUE)",
        "f = stats.Normal(sigma=VALUE)",
        "f = tk.Accrual(VALUE)",
        "f = tk.GroupSequential(100, spending=tk.kim_demets(VALUE))",
        "import marimo\ns = marimo.ui.slider(0, 5, value=VALUE)\ndef f(): return s.value",
    ],
)
def test_the_fingerprint_follows_code_and_values(source):
    one, again, other = (defined(source.replace("VALUE", value)) for value in "112")
    assert one == again != other


@pytest.mark.parametrize(
    "source",
    [
        "import project.settings\ndef f(): return project.settings.FACTOR",
        "def f():\n    from project.settings import FACTOR\n    return FACTOR",
        "def f():\n    import project.settings\n    return project.settings.FACTOR",
    ],
)
def test_the_fingerprint_follows_local_modules(source, tmp_path, monkeypatch, request):
    (tmp_path / "project").mkdir()
    (tmp_path / "project" / "settings.py").write_text("FACTOR = 1")
    monkeypatch.syspath_prepend(tmp_path)
    request.addfinalizer(
        lambda: [sys.modules.pop(name) for name in ("project", "project.settings")]
    )
    before = defined(source)
    assert defined(source) == before
    sys.modules["project.settings"].FACTOR = 2
    assert defined(source) != before


def test_running_a_design_does_not_change_its_fingerprint():
    plan, dist = tk.GroupSequential(100), stats.Normal()
    design = small(lambda t: t.save(c=plan.critical_z([50])[0], x=dist.sample(rng=t.rng)))
    before = fingerprint(design)
    design.run(seed=1)
    assert fingerprint(design) == before
