"""Small trials for the export tests, and ways to look into a package."""

import hashlib
import json
from contextlib import contextmanager
from unittest import mock

import polars as pl

import trialkit as tk
from trialkit.export.packages import manifest, report

LONG_NAMES = ("progression_free_survival", "progression_free_survival_2")


def design(arms=("control", "treated"), n=40, switch_to="rescue", baseline="age at entry"):
    """Dropout, two locks, two switches, and each kind of endpoint and value."""

    def arm(name, median):
        return tk.Arm(
            name,
            *(tk.TimeToEvent(time, tk.exponential(median=median)) for time in LONG_NAMES),
            tk.Readout("response", lambda rng, n: rng.random(n) < 0.4, at=1.5),
            tk.Readout("score", lambda rng, n: rng.normal(size=n), at=3),
            tk.Readout("grade", lambda rng, n: rng.choice(["low", "-high"], n), at=0),
            tk.Baseline(baseline, lambda rng, n: rng.integers(40, 80, n)),
        )

    def offer(treatment):
        def what(patients):
            chosen = patients.filter(pl.col("arm") == arms[0])
            return chosen.select("patient_id", new_treatment=pl.lit(treatment))

        return lambda trial: trial.crossover(what, lambda patients: patients.select("patient_id"))

    return tk.Design(
        arms=[arm(name, 6 + 3 * index) for index, name in enumerate(arms)],
        n_patients=n,
        accrual=tk.Accrual(n / 8),
        dropout=tk.exponential(median=25),
        milestones=[
            tk.Milestone("interim", tk.calendar(5), offer(switch_to)),
            tk.Milestone("second", tk.calendar(7), offer(arms[1])),
            tk.Milestone("final", tk.calendar(10), lambda trial: trial.save(late_secret=1.5)),
        ],
    )


def oncology(death="os", new="10 µg"):
    """Progression and death, demographics, a crossover, and names that XPT cannot hold."""

    def arm(name):
        return tk.Arm(
            name,
            tk.illness_death(0.08, 0.05, 0.1),
            tk.Readout("response", tk.bernoulli(0.4), at=2),
            tk.Baseline("age", lambda rng, n: rng.integers(45, 80, n)),
            tk.Baseline("sex", lambda rng, n: rng.choice(["F", "M"], n)),
            tk.Baseline("siteid", lambda rng, n: rng.integers(1, 4, n)),
            tk.Baseline("poids µ", lambda rng, n: rng.integers(50, 90, n)),
        )

    def what(patients):
        return patients.filter(arm="control").select("patient_id", new_treatment=pl.lit(new))

    def offer(trial):
        trial.crossover(what, lambda patients: patients.select("patient_id"))

    milestones = [
        tk.Milestone("offer", tk.calendar(4), offer),
        tk.Milestone("end", tk.calendar(12)),
    ]
    return tk.Design([arm("control"), arm(new)], 16, tk.Accrual(8), milestones, death=death)


@contextmanager
def without_charts():
    """Charts take most of a small export's time."""
    with mock.patch.object(report, "_charts", return_value=[]):
        yield


def dataset(package, name):
    return pl.read_parquet(package.folder / f"{name}.parquet")


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def reseal(folder):
    """Bring the hashes up to date, as someone covering up an edit would."""
    entries = json.loads((folder / "manifest.json").read_text())
    for name, entry in entries["files"].items():
        entry["sha256"] = hashlib.sha256((folder / name).read_bytes()).hexdigest()
    (folder / "manifest.json").write_bytes(manifest.as_json(entries))
