"""Cautions about sound trials: `python -m tests.cluster.analysis.false_cautions 1000`."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import polars as pl

from tests.cluster.analysis import level
from tests.cluster.analysis.trials import summaries
from trialkit import cluster
from trialkit.cautions import held


def drawn(trials, folder):
    """Each kind of design and outcome, as patients and as summaries, from frames and files."""
    plans = [
        getattr(cluster, kind)(icc=0.05, m1=20, cv=0.6, **values).plan(small_sample=True)
        for kind, values in level.WITH_CV
    ]

    def exported(rows, seed):
        rows = rows.with_columns(
            cluster=pl.format("W{}", "cluster"), SUBJID=pl.int_range(pl.len()) + 1001
        )
        rows = summaries(rows) if seed % 3 == 0 else rows
        if seed % 2:
            return rows
        rows.write_csv(folder / "rows.csv")
        return folder / "rows.csv"

    warned = []
    for seed in range(trials):
        with held() as found:
            level.run(plans[seed % len(plans)], seed, partial(exported, seed=seed))
        warned += [caution.code for caution in found[:1]]
    return warned


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        codes = drawn(int(sys.argv[1]), Path(scratch))
    print(f"{len(codes)} of {sys.argv[1]} trials drew a warning: {codes}")
