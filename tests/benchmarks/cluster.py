"""Cluster trials: `python -m tests.benchmarks.cluster`."""

from functools import partial

import numpy as np
import polars as pl

from tests.benchmarks.timing import median_time, peak_megabytes, r_seconds, report
from tests.cluster.analysis.trials import Trial
from trialkit import cluster
from trialkit.cluster.planning.calibration import critical_value

ACRT = """
design <- acrt::parallel_crt(
  icc = 0.05, cac = 0.8, delta = 0.25, k1 = 12:16, m1 = seq(10, 50, 5), rho = 30)
cat(system.time(acrt::adaptive_analysis(design, target_power = 0.8, verbose = FALSE))[[3]])
"""
LARGE = {"icc": 0.05, "delta": 0.035, "k": 300, "t1": 10, "m1": 20, "t2": list(range(1, 11))}


def explore():
    """From the arguments to the table, with the best weights for each of 45 stage-1 designs."""
    critical_value.cache_clear()  # a repeat must not reuse the last one's work
    stage1 = {"k1": range(12, 17), "m1": range(10, 51, 5)}
    return cluster.parallel(icc=0.05, cac=0.8, delta=0.25, rho=30, **stage1).explore(0.8).table


def analyses():
    """About 100,000 patients: in many small clusters, and in many periods."""
    binomial = {"family": "binomial", "baseline": 0.3}
    for design, stage2 in [
        (cluster.parallel(icc=0.05, delta=0.03, k1=1250, m1=20), {"k2": 4, "m2": 20}),
        (cluster.parallel(icc=0.05, delta=0.014, k1=1250, m1=20, **binomial), {"k2": 4, "m2": 20}),
        (cluster.stepped_wedge(**LARGE), {"t2": 7, "r2": 17, "m2": 20}),
    ]:
        plan = design.plan()
        rows = Trial(plan, seed=1).whole(**stage2)
        rows = rows.with_columns(cluster=pl.format("C{}", "cluster"))
        seconds = median_time(partial(plan.analyse, rows), repeats=3)
        about = plan.describe()
        print(
            f"Analysing {rows.height:,} patients in {rows['cluster'].n_unique():,} clusters "
            f"({about['design']}, {about['fixed_params']['family']}): {seconds:.2f} s (limit 2)"
        )
        rng = np.random.default_rng(1)
        rows = rows.with_columns(
            age=rng.normal(60, 10, rows.height),
            stage=rng.choice(["I", "II", "III"], rows.height),
            beds=pl.col("cluster").hash() % 90,
            person=pl.int_range(pl.len()).over("cluster", "period"),
        )
        if about["fixed_params"]["family"] == "gaussian":  # for the cohort
            own = rng.normal(size=997)[rows.select("cluster", "person").hash_rows() % 997]
            rows = rows.with_columns(pl.col("outcome") + own)
        for options in [{}, {"estimate_cac": True}, {"person": "person"}]:
            adjusted = partial(plan.analyse, rows, covariates="age + stage + beds", **options)
            print(f"  with covariates {options or ''}: {median_time(adjusted, repeats=3):.2f} s")


def main():
    analyses()
    wedge = {"icc": 0.05, "delta": 0.2, "m": 20, "periods": 9, "cv": 0.5}
    seconds = median_time(partial(cluster.size, "stepped_wedge", **wedge))
    print(f"Sizing a stepped wedge of unequal clusters: {seconds * 1e3:.0f} ms")
    peer = partial(r_seconds, "acrt", "-e", ACRT)
    report("Exploring 45 stage-1 designs", partial(median_time, explore), "acrt", peer, 12.7, 165)

    seconds = median_time(lambda: cluster.stepped_wedge(**LARGE).plan().rules, repeats=3)
    megabytes = peak_megabytes(
        f"from trialkit import cluster; plan = cluster.stepped_wedge(**{LARGE}).plan()\n"
        "plan.interim(1.4, icc=0.08); plan.simulate(1000, seed=1)"
    )
    print(
        f"300 clusters, up to 20 periods, 120 candidates: planned in {seconds * 1e3:.0f} ms; "
        f"{megabytes:.0f} MB at most, with an interim and a simulation (limit 500)"
    )

    plan = cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20).plan()
    seconds = median_time(lambda: plan.simulate(100_000, seed=1, progress=False), repeats=2)
    print(f"Simulating 100,000 parallel trials under each hypothesis: {seconds:.2f} s")


if __name__ == "__main__":
    main()
