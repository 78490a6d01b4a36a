"""Workers compute what this process would."""

import os
import threading
import time
from pathlib import Path

import pytest

import trialkit as tk
from tests.simulation.designs import small
from trialkit.replicates.runner import _count_workers

pytestmark = pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")

RULES = """
import functools
import study_settings

ALPHA = VALUE

class Plan:
    alpha = None

@functools.cache
def cached():
    return VALUE

def final(trial):
    from study_extras import BETA
    trial.save(code=VALUE, cached=cached(), read=ALPHA, attribute=Plan.alpha, imported=BETA)
    trial.save(setting=study_settings.GAMMA)
"""


def check_code_and_settings_are_current(load, **back_end):
    settings, extras = load("study_settings", "GAMMA = 0"), load("study_extras", "BETA = 0")
    for value in (0.2, 0.025):
        rules = load("study_rules", RULES.replace("VALUE", str(value)))
        rules.Plan.alpha = settings.GAMMA = extras.BETA = value
        table = tk.simulate(small(rules.final), 20, seed=1, **back_end).table
        saved = table.select("code", "cached", "read", "attribute", "imported", "setting")
        assert saved.unique().rows() == [(value,) * 6]


def test_workers_run_code_and_settings_as_they_are_now(study):
    tk.simulate(small(), 10, seed=1, workers=2)
    check_code_and_settings_are_current(study, workers=2)


def test_a_module_that_cannot_be_copied_is_imported_afresh_and_checked(study):
    source = "import threading\nLOCK = threading.Lock()\nA = {}\n"
    source += "def final(trial):\n    with LOCK: trial.save(a=A)"
    for value in (1, 2):
        rules = study("study_rules", source.format(value))
        assert set(tk.simulate(small(rules.final), 20, seed=1, workers=2).table["a"]) == {value}
    rules.A = 3
    with pytest.raises(tk.SimulationError, match=r"'a' of replicate \d is 2, but 3"):
        tk.simulate(small(rules.final), 20, seed=1, workers=2)


def test_workers_follow_the_folder_and_environment(tmp_path, monkeypatch):
    design = small(lambda t: t.save(a=Path("a.txt").read_text(), b=os.environ.get("STUDY")))
    for value in ("1", None):
        (folder := tmp_path / str(value)).mkdir()
        (folder / "a.txt").write_text(str(value))
        monkeypatch.chdir(folder)
        monkeypatch.setenv("STUDY", value) if value else monkeypatch.delenv("STUDY")
        table = tk.simulate(design, 20, seed=1, workers=2).table
        assert table.select("a", "b").unique().rows() == [(str(value), value)]


def test_timings_and_side_effects_raise_no_alarm(tmp_path):
    seen, log, parent = [], tmp_path / "log.txt", os.getpid()

    def action(trial):
        began = time.perf_counter()
        seen.append(trial.replicate)
        time.sleep(0.011 * (os.getpid() != parent))
        with open(log, "a") as stream:
            stream.write(f"{trial.replicate}\n")
        trial.save(took=round(time.perf_counter() - began, 2), pid=os.getpid(), calls=len(seen))

    tk.simulate(small(action), 20, seed=1, workers=2)
    assert seen == []
    assert sorted(map(int, log.read_text().split())) == list(range(20))


def test_data_handed_out_in_turn_are_refused_on_workers():
    scales = iter(range(1, 1000))
    arm = tk.Arm("a", tk.TimeToEvent("os", lambda rng, n: rng.exponential(next(scales), n)))
    design = tk.Design([arm], 30, tk.Accrual(5), [tk.Milestone("m", tk.events("os", 20))])
    with pytest.raises(tk.DesignError, match="other trials each time"):
        tk.simulate(design, 20, seed=1, workers=2)


def test_what_cannot_be_sent_is_named():
    lock = threading.Lock()
    with pytest.raises(tk.DesignError, match=r"cannot be sent to workers.*lock"):
        tk.simulate(small(lambda trial: lock.locked()), 20, seed=1, workers=2)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_all_cores_are_those_allowed():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert _count_workers(-1, None) == 1
    finally:
        os.sched_setaffinity(0, allowed)
