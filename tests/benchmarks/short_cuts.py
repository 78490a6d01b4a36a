"""What each short cut in trialkit/fast buys: a trial's time without it, over its time with it."""

import statistics
from functools import partial
from unittest.mock import patch

import trialkit as tk
from tests.benchmarks.timing import median_time
from tests.simulation.designs import BENCHMARKS, crossover_by_hand, two_looks
from trialkit.contracts.enforce import _fused, _on_arrays
from trialkit.fast import columns, locked, on_arrays, small_frames

DESIGNS = BENCHMARKS | {"crossover by hand": crossover_by_hand, "two looks": two_looks}
OFF = {
    "columns": partial(patch.object, columns, "_native", None),
    "on_arrays": partial(patch.object, on_arrays, "SHORT_CUTS", False),
    "small_frames": partial(patch.object, small_frames, "_PLAN_IS_ALL_STATE", False),
    "locked": partial(patch.object, locked.Prepared, "attached_to", lambda self, table: table),
}


def timed(design):
    _fused.cache_clear()  # they remember whether rules run on arrays
    _on_arrays.cache_clear()
    return median_time(partial(tk.simulate, design, 150, seed=1, progress=False), repeats=1)


def ratio(design, turned_off):
    with turned_off():
        without = timed(design)
    return without / timed(design)


if __name__ == "__main__":
    for work, design in {name: make() for name, make in DESIGNS.items()}.items():
        for name, turned_off in OFF.items():
            ratios = sorted(ratio(design, turned_off) for _ in range(5))
            middle = statistics.median(ratios)
            print(f"{work} without {name}: {middle:.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})")
