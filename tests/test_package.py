"""What holds for the package as a whole."""

import os
import subprocess
import sys

import pytest

import trialkit


def test_import_leaves_heavy_libraries_and_other_families_unloaded():
    code = "import sys, trialkit; print(*sys.modules); trialkit.dose.BackfillBOIN"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"altair", "formulaic", "joblib", "marimo", "numba", "pandas", "pandera", "scipy"}
    families = {f"trialkit.{name}" for name in ("dose", "cluster", "smart", "export")}
    assert not (heavy | families) & set(loaded.stdout.split())


PROCESS_STATE = """
import os, random, sys, warnings
import altair, numpy, polars, scipy.stats

def state():
    return [
        dict(os.environ), list(warnings.filters), polars.Config.state(), altair.theme.active,
        altair.data_transformers.active, random.getstate(), str(numpy.random.get_state()),
        numpy.geterr(), list(sys.path),
    ]

before = state()
import trialkit as tk
from trialkit.contracts.export import ADTTE
{first_use}
assert "pandera" in sys.modules
assert state() == before
"""
A_RUN = """
arm = tk.Arm("a", tk.TimeToEvent("os", tk.exponential(median=5)))
tk.Design([arm], 20, tk.Accrual(5), [tk.Milestone("f", tk.calendar(9))]).run(1).plot().to_dict()
"""


@pytest.mark.parametrize(
    ("first_use", "own"),
    [(A_RUN, {}), ("ADTTE.schema", {"SPARK_LOCAL_IP": "mine"})],
    ids=["run", "schema"],
)
@pytest.mark.slow
def test_the_process_is_left_as_it_was(first_use, own):
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("PYARROW", "SPARK"))}
    script = PROCESS_STATE.format(first_use=first_use)
    subprocess.run([sys.executable, "-c", script], check=True, env=clean | own)


def test_completion_offers_the_lazy_families():
    assert {"dose", "cluster", "smart", "export", "logrank"} <= set(dir(trialkit))
