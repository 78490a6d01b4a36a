import dataclasses
import itertools
import json
import runpy
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import trialkit as tk
from tests.simulation.designs import small
from trialkit.replicates.checkpoints import store as checkpoint
from trialkit.replicates.checkpoints.fingerprint import fingerprint, first_fingerprint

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


@pytest.mark.slow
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


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the samples digest 3.11's bytecode")
@pytest.mark.parametrize("sample", ["checkpoints-v1", "checkpoints-v2"])
@pytest.mark.parametrize("name", ["distributions", "analyses", "switching"])
def test_stored_checkpoints_of_rich_designs_resume(reference, tmp_path, sample, name):
    design = runpy.run_path(reference / "engine" / "checkpoint_designs.py")["DESIGNS"][name]()
    folder = shutil.copytree(reference / "engine" / sample / name, tmp_path / "copy")
    before = contents(folder)
    resumed = tk.simulate(design, 7, checkpoint=folder)
    assert_frame_equal(resumed.table, tk.simulate(design, 7, seed=1).table)
    assert before.items() < contents(folder).items()


@pytest.mark.parametrize("digest", [fingerprint, first_fingerprint])
def test_digests_outlive_a_moved_renamed_and_extended_class(digest, monkeypatch):
    before = digest(tk.weibull(2, 3))
    old = type(tk.weibull(2, 3))
    for name, module in list(sys.modules.items()):
        if name.startswith("trialkit") and vars(module).get(old.__name__) is old:
            monkeypatch.delattr(module, old.__name__)
    added = [("shift", float, 1.0), ("notes", dict, dataclasses.field(default_factory=dict))]
    new = dataclasses.make_dataclass("_Renamed", ["scale", "shape", *added])
    new.__module__ = "trialkit.errors"
    assert digest(new(3.0, 2.0)) == before
    assert digest(new(3.0, 2.0, shift=0.0)) != before != digest(new(3.0, 2.0, notes={"a": 1}))


def test_a_function_used_twice_is_told_from_its_namesake(tmp_path):
    null, works = ((lambda rng, n, mean=mean: rng.exponential(mean, n)) for mean in (17, 34))

    def design(high):
        dists = {"control": null, "low": works, "high": high}
        arms = [tk.Arm(name, tk.TimeToEvent("os", dist)) for name, dist in dists.items()]
        return tk.Design(arms, 30, tk.Accrual(25), [tk.Milestone("m", tk.events("os", 20))])

    tk.simulate(design(works), 5, seed=1, checkpoint=tmp_path)
    with pytest.raises(tk.DataError, match="its functions' code"):
        tk.simulate(design(null), 5, seed=1, checkpoint=tmp_path)


def test_a_changed_file_is_noticed_and_a_timing_is_not(tmp_path):
    source, folder = tmp_path / "alpha.txt", tmp_path / "work"

    def action(trial):
        began = time.perf_counter()
        trial.save(alpha=float(source.read_text()), began=began, second=int(began))
        trial.save(took=time.perf_counter() - began)

    source.write_text("0.2")
    first = tk.simulate(small(action), 5, seed=1, checkpoint=folder).table
    assert tk.simulate(small(action), 10, checkpoint=folder).table.head(5).equals(first)
    source.write_text("0.025")
    before = contents(folder)
    with pytest.raises(tk.DataError, match=r"'alpha' of replicate \d is 0.2, but 0.025"):
        tk.simulate(small(action), 20, checkpoint=folder)
    assert contents(folder) == before


def test_resuming_repeats_no_side_effect(tmp_path, capsys):
    log = tmp_path / "log.txt"

    def make():
        seen, counts, ticket = [], {"calls": 0}, itertools.count()

        def action(trial):
            seen.append(trial.replicate)
            counts["calls"] += 1
            trial.save(ticket=next(ticket))
            print(trial.replicate)
            with log.open("a") as stream:
                print(trial.replicate, file=stream)

        return small(action), seen, counts

    tk.simulate(make()[0], 10, seed=1, checkpoint=tmp_path / "work")
    design, seen, counts = make()
    table = tk.simulate(design, 15, checkpoint=tmp_path / "work").table
    assert (seen, counts["calls"]) == ([10, 11, 12, 13, 14], 5)
    assert table["ticket"].to_list() == [*range(10), *range(5)]
    assert log.read_text().split() == capsys.readouterr().out.split() == [*map(str, range(15))]


def test_of_two_jobs_that_open_a_new_folder_one_is_refused(tmp_path, monkeypatch):
    both_found_it_empty, write = threading.Barrier(2, timeout=30), checkpoint._write_atomically

    def together(*arguments):
        both_found_it_empty.wait()
        write(*arguments)
        both_found_it_empty.wait()

    monkeypatch.setattr(checkpoint, "_write_atomically", together)
    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(checkpoint.Checkpoint.open, tmp_path, k, 1, 5) for k in (1, 2)]
    assert {type(job.exception()) for job in jobs} == {type(None), tk.DataError}


def test_a_later_manifest_never_replaces_the_first(tmp_path):
    for content in (b"first", b"second"):
        checkpoint._write_atomically(tmp_path / "manifest", content, checkpoint._place_first)
    assert contents(tmp_path) == {"manifest": b"first"}


def test_a_chunk_of_another_checkpoint_is_refused(tmp_path):
    tk.simulate(saving(1), 5, seed=1, checkpoint=tmp_path / "one")
    tk.simulate(saving(1), 10, seed=2, checkpoint=tmp_path / "other")
    shutil.copy(max((tmp_path / "other").glob("chunk-*")), tmp_path / "one")
    with pytest.raises(tk.DataError, match="another design, seed or range"):
        tk.simulate(saving(1), 10, seed=1, checkpoint=tmp_path / "one")


def test_other_library_versions_resume_and_are_named_in_a_refusal(tmp_path):
    tk.simulate(saving(1), 5, seed=1, checkpoint=tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["versions"]["numpy"] == np.__version__
    manifest["versions"]["numpy"] = "1.0"
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert tk.simulate(saving(1), 10, checkpoint=tmp_path).n == 10
    with pytest.raises(tk.DataError, match=r"begun with numpy 1\.0"):
        tk.simulate(saving(2), 10, checkpoint=tmp_path)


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
        "g = [lambda: 1, lambda: 2]\nf = [*g, g[VALUE - 1]]",
        "def f(): return f.k\nf.k = VALUE",
        "k = VALUE\ndef f():\n    class A: x = k",
        "class A:\n    k = VALUE\nf = A()",
        "class A(dict):\n    def m(self): return VALUE\nf = A()",
        "class A(list): pass\nf = A()\nf.k = VALUE",
        "import typing\nclass A(typing.NamedTuple):\n    def m(self): return VALUE\nf = A()",
        "import collections\nf = collections.defaultdict(lambda: VALUE)",
        "from dataclasses import *\n@dataclass\nclass A: pass\nf = A()\nf.k = VALUE",
        "class A: pass\nf = A()\nf.__wrapped__, f.k = max, VALUE",
        "import functools\nclass f:\n    @functools.cached_property\n    def k(s): return VALUE",
        "from functools import *\nf = singledispatch(abs)\nf.register(int, lambda x: VALUE)",
        "f = np.ma.masked_equal([1, 2], VALUE)\nf.fill_value = 0",
        "class A(stats.rv_continuous): pass\nf = A(a=VALUE)()",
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
        "from project import settings\ndef f(s=settings): return s.FACTOR",
        "from project import settings\ndef f(): return getattr(settings, 'FACTOR')",
        "from project import settings\ndef g(s): return s.FACTOR\ndef f(): return g(settings)",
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
