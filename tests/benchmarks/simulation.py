"""Speed and memory of the patient-level engine, with all contracts on.

TrialSimulator is timed too if it is installed and TRIALKIT_PEER_SCRIPT names a script that runs
`Rscript SCRIPT DESIGN N` and prints the seconds per replicate.
"""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import trialkit as tk
from tests.benchmarks.timing import median_time, peak_megabytes, r_seconds, report
from tests.simulation.designs import BENCHMARKS, crossover_by_hand, small, standard_looks, two_looks

# Per design: the peer's recorded seconds, and the replicates to time it on.
PEER = {"crossover": (0.076, 100), "fixed": (0.125, 60), "seamless": (0.610, 20)}
# The work, our design, the peer's, and the target ratio.
WORK = [
    ("crossover by hand", crossover_by_hand, "crossover", 40),
    ("crossover with tk.Switch", BENCHMARKS["crossover"], "crossover", 100),
    ("fixed", BENCHMARKS["fixed"], "fixed", 160),
    ("seamless", BENCHMARKS["seamless"], "seamless", 450),
]


def per_trial(design, n, repeats=3, **options):
    return (
        median_time(lambda: tk.simulate(design, n, seed=1, progress=False, **options), repeats) / n
    )


def against_peers():
    script = os.environ.get("TRIALKIT_PEER_SCRIPT")
    for work, design, name, target in WORK:
        recorded, n = PEER[name]
        theirs = partial(r_seconds, "TrialSimulator", script, name, n) if script else lambda: None
        ours = partial(per_trial, design(), 1000, repeats=1)
        report(work, ours, "TrialSimulator", theirs, recorded, target)
    theirs = partial(r_seconds, "rpact", Path(__file__).with_name("two_looks.R"))
    ours = partial(per_trial, two_looks(), 4000, repeats=1)
    report("two looks by hand", ours, "rpact", theirs, 0.00027, 0.5)
    ours = partial(per_trial, standard_looks(), 10_000, repeats=1)
    report("two looks with tk.looks", ours, "rpact", theirs, 0.00027, 1)


def scaling():
    design = crossover_by_hand()
    one, two = (per_trial(design, 10_000, repeats=2, workers=w) for w in (1, 2))
    print(f"two workers: {one / two:.2f} times as fast as one (target 1.7)")
    sizes = (1000, 10_000, 100_000)
    for size in sizes:
        design = small(
            lambda trial: tk.logrank(trial.locked_data(), "os", control="a", alternative="less"),
            n_patients=size,
            accrual=tk.Accrual(size / 10),
        )
        print(f"{size:,} patients: {1e3 * per_trial(design, 1_000_000 // size):.3g} ms a trial")


def footprint():
    code = "import time; t = time.perf_counter(); import trialkit; print(time.perf_counter() - t)"
    seconds = min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(5))
    print(f"import trialkit: {seconds:.2f} s (target 1)")
    megabytes = peak_megabytes(
        "import trialkit as tk; from tests.simulation.designs import seamless\n"
        "tk.simulate(seamless(), 100_000, seed=1, progress=False).summary()"
    )
    print(f"100,000 seamless trials: {megabytes:.0f} MB at peak (target 500)")


if __name__ == "__main__":
    against_peers()
    scaling()
    footprint()
