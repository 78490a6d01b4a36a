import os
import subprocess
import sys

import pytest

SCRIPT = """
import marimo as mo
import polars as pl
from trialkit import notebook as nb
from trialkit.fast import columns, locked, on_arrays, small_frames

table = pl.DataFrame({"x": [1.0]})
lazy = small_frames.lazy(lambda: table, 1)
locked.Prepared(lambda: table, lambda name: 1, None, ["a"]).attached_to(lazy)
page = nb.Page("Title", "Question?", {"Group": {"ratio": nb.number("Ratio", 0.7)}})
assert page.read() == {"ratio": 0.7} and "Ratio" in page.sidebar().text
assert (grid := nb.controls(seed=nb.seed_box(value=7))).value == {"seed": 7}
print(
    type(grid) is not mo.ui.batch,
    columns._native is not None,
    type(lazy) is not pl.LazyFrame,
    locked.prepared(lazy).numbers("x") is not None,
    on_arrays.array_check([pl.col("x") > 0], table.schema)(table),
)
"""


@pytest.mark.slow
def test_one_switch_turns_each_short_cut_off():
    def in_use(setting):
        environment = os.environ | {"TRIALKIT_SHORT_CUTS": setting}
        return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)

    assert in_use("1").split() == ["True"] * 5
    assert in_use("0").split() == ["False"] * 5
