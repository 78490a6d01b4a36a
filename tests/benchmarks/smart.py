"""SMART estimators with all augmentations, against mets.

mets has `binregTSR` from version 1.3.3; with an older one, the recorded time is used.
"""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from tests.benchmarks.timing import median_time, peak_megabytes, r_seconds, report
from trialkit import smart

ANALYSIS = {
    "time": 2,
    "augment_first": "X01 + X02",
    "augment_second": "X11 + X12 + TR",
    "augment_censoring": "X01 + X02 + A11t + A12t + X11 + X12 + TR",
    "censoring_strata": ["A0"],
}


def trial(n):
    """A plain table, of which over half is censored, as in the reference data."""
    return smart.simulate(n, censoring_hazard=0.8, seed=1).table


def mets_seconds(table):
    with tempfile.TemporaryDirectory() as folder:
        data, results = Path(folder, "trial.csv"), Path(folder, "mets.csv")
        table.write_csv(data)
        try:
            seconds = r_seconds("mets", Path(__file__).with_suffix(".R"), data, results)
        except subprocess.CalledProcessError as error:
            if "binregTSR" not in error.stderr:
                raise
            return None
        if seconds is not None:
            ours = smart.regime_risk(table, **ANALYSIS).table.filter(estimator="both")
            gap = np.abs(pl.read_csv(results).to_numpy() - ours["estimate", "se"].to_numpy()).max()
            print(f"Largest difference from mets in an estimate or error: {gap:.1g}")
        return seconds


def main():
    usual, large = trial(20_000), trial(200_000)
    ours = partial(median_time, partial(smart.regime_risk, usual, **ANALYSIS))
    report("SMART, 20,000 subjects", ours, "mets", partial(mets_seconds, usual), 5.3, 68)
    for name, analyse in {
        "regime_risk": partial(smart.regime_risk, **ANALYSIS),
        "regime_survival at each event": smart.regime_survival,
        "iptw_cox": partial(smart.iptw_cox, covariates="X01 + X02", compare_regimes=True),
    }.items():
        few, many = (median_time(partial(analyse, table), repeats=3) for table in (usual, large))
        print(f"{name}: {few:.3g} s; 200,000 subjects {many:.3g} s, {many / few:.3g} times as long")
    code = "from tests.benchmarks.smart import *\nsmart.regime_risk(trial(200_000), **ANALYSIS)"
    print(f"regime_risk, 200,000 subjects: {peak_megabytes(code):.0f} MB at peak (target 2,000)")


if __name__ == "__main__":
    main()
