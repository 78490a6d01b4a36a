"""Speed of the count and repeated-measures fits, beside R's."""

import tempfile
import timeit
from functools import partial
from pathlib import Path

import polars as pl

import trialkit as tk
from tests.benchmarks.simulation import per_trial
from tests.benchmarks.timing import r_seconds, report

SCRIPT = Path(__file__).with_suffix(".R")
WEEKS = [f"week{number}" for number in range(1, 7)]
LESS = {"control": "placebo", "alternative": "less"}
COUNTS = partial(tk.rate_ratio, endpoint="flares", covariates="prior", **LESS)
VISITS = partial(tk.mmrm, endpoint=WEEKS, covariates="baseline * visit", **LESS)


def design(analysis=None):
    at = {name: time for time, name in enumerate(["baseline", *WEEKS])}
    endpoints = (
        tk.RecurrentEvents("flares", tk.negative_binomial(mean=1.4, dispersion=0.5), over=6),
        tk.Baseline("prior", tk.bernoulli(0.4)),
        tk.visits(at, mean=20, sd=8, correlation=0.6),
    )
    action = analysis and (lambda trial: trial.save(p=analysis(trial.locked_data())["p"][-1]))
    arms = [tk.Arm(name, *endpoints) for name in ("placebo", "drug")]
    end = tk.Milestone("end", tk.enrolled(400, min_followup=6), action)
    return tk.Design(arms, 400, tk.Accrual(40), [end], dropout=tk.exponential(rate=0.04))


def seconds(analysis, data):
    return timeit.timeit(lambda: analysis(data), number=100) / 100


def main(folder):
    locked = design().run(seed=1).locked_data()
    table = locked.collect().select(pl.all())
    long = table.unpivot(WEEKS, index=["patient_id", "arm", "baseline"], variable_name="visit")
    long.drop_nulls().with_columns(id=pl.format("P{}", "patient_id")).write_csv(folder / "visits")
    table.with_columns(years="flares_exposure").write_csv(folder / "counts")
    for name, analysis, peer, recorded, target in (
        ("counts", COUNTS, "MASS", 0.013, 30),
        ("visits", VISITS, "mmrm", 0.87, 10),
    ):
        theirs = partial(r_seconds, peer, SCRIPT, name, folder / name)
        for kind, data in (("locked data", locked), ("a table, screened", table)):
            report(
                f"{name}, {kind}",
                partial(seconds, analysis, data),
                peer,
                theirs,
                recorded,
                target,
                3,
            )
        print(
            f"10,000 trials of {name}: {10_000 * per_trial(design(analysis), 200, repeats=1):.0f} s"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
