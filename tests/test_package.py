"""What holds for the package as a whole."""

import os
import subprocess
import sys

import numba
import numpy as np
import polars as pl
import pytest

from trialkit.fast import columns
from trialkit.fast.compiled import kernel


def test_import_leaves_heavy_libraries_and_other_families_unloaded():
    code = "import sys, trialkit; print(*sys.modules); trialkit.dose.BackfillBOIN"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"altair", "formulaic", "joblib", "marimo", "numba", "pandas", "pandera", "scipy"}
    families = {f"trialkit.{name}" for name in ("dose", "cluster", "smart", "export")}
    assert not (heavy | families) & set(loaded.stdout.split())


def test_a_kernel_runs_where_numba_cannot_write_its_cache(monkeypatch):
    def refuse(self):
        raise PermissionError("read-only")

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)

    def double(x):
        return 2 * x

    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(double)
    assert kernel(double)(21) == 42


@pytest.mark.parametrize("native", [True, False])
def test_fast_columns_equal_the_public_calls_of_polars(native, monkeypatch):
    if not native:
        monkeypatch.setattr(columns, "_native", None)
    arrays = {
        "f": np.array([0.5, 9, np.nan, 9, 2, 9])[::2],
        "g": np.array([0.5, np.nan, 2]),
        "i": np.array([3, 4, 5]),
        "b": np.array([True, False, True]),
        "s": np.array(["y", None, "x"], dtype=object),
    }
    expected = pl.DataFrame({name: values.tolist() for name, values in arrays.items()}).fill_nan(
        None
    )
    built = columns.frame([columns.series(k, v, nan_to_null=True) for k, v in arrays.items()])
    assert (built.schema, built.rows()) == (expected.schema, expected.rows())
    order = np.array([2, 0, 2])
    assert columns.take_rows(built, order).equals(expected[order])
    assert columns.null_unless(built["i"], arrays["b"]).to_list() == [3, None, 5]
    labels, codes = columns.label_codes(columns.take(built["s"], order))
    assert (labels, codes.tolist()) == (["x", "y"], [0, 1, 0])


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
def test_the_process_is_left_as_it_was(first_use, own):
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("PYARROW", "SPARK"))}
    script = PROCESS_STATE.format(first_use=first_use)
    subprocess.run([sys.executable, "-c", script], check=True, env=clean | own)
