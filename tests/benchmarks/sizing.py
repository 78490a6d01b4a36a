"""Speed of sizing by formula, against rpact, and of a search on the crossover design."""

import itertools
import statistics
import time
from functools import partial
from pathlib import Path

import trialkit as tk
from tests.benchmarks.timing import median_time, r_seconds, report

FIRST_LOOKS = itertools.count(0.35, 1e-4)  # new each time, so that no boundary comes from a cache


def three_looks():
    return tk.size_survival(
        control=tk.exponential(median=12),
        hazard_ratio=0.7,
        accrual=tk.Accrual([20, 40], until=[6]),
        n_patients=600,
        power=0.9,
        looks=[next(FIRST_LOOKS), 0.7, 1],
        futility=tk.hwang_shih_decani(-2),
    )


def late_effect():
    return tk.size_survival(
        control=tk.exponential(rate=0.06),
        treated=tk.piecewise_exponential([0.06, 0.06], until=[4], hazard_ratio=[1, 0.6]),
        weights=tk.fleming_harrington(0, 0.5),
        accrual=tk.Accrual(25),
        n_patients=600,
        looks=[next(FIRST_LOOKS), 0.7, 1],
    )


def crossover(deaths):
    arms = [
        tk.Arm("control", tk.illness_death(0.075, 0.024, 0.09)),
        tk.Arm("treated", tk.illness_death(0.051, 0.020, 0.07)),
    ]
    switch = tk.Switch(arms="control", to="treated", at="pfs", stretch={"os": 1.3})
    interim = tk.Milestone("interim", tk.events("pfs", 250), switch)
    final = tk.looks("os", [deaths], control="control", alternative="less")
    return tk.Design(arms, 600, tk.Accrual(25), [interim, *final], death="os")


def search():
    tk.simulate(crossover(400), 50, seed=1, progress=False)
    seconds = []
    for seed in (1, 2):
        start = time.perf_counter()
        target = {"rejected": 0.65}  # with this crossover, even 560 deaths give only 70%
        found = tk.solve(crossover, {"deaths": (300, 560)}, target=target, seed=seed)
        seconds.append(time.perf_counter() - start)
        print(f"{found.table['n'].sum():,} trials: {repr(found).splitlines()[0]}")
    print(
        f"solving the crossover's deaths: {statistics.median(seconds):.1f} s "
        f"({min(seconds):.1f} to {max(seconds):.1f}; target 20)"
    )


if __name__ == "__main__":
    theirs = partial(r_seconds, "rpact", Path(__file__).with_name("sizing.R"))
    ours = partial(median_time, three_looks, 20)
    report("three looks with futility", ours, "rpact", theirs, 0.207, 10)
    print(f"a late effect, weighted: {1000 * median_time(late_effect, 20):.1f} ms (target 20)")
    search()
