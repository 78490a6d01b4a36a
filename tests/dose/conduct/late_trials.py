"""Trials that obey `next_step` while outcomes come 0 to 9 days late.

`python -m tests.dose.conduct.late_trials [trials] [record|memory|entered|neither] [cohorts]` runs
200 of them. `memory` keeps the record as a table, which is faster than the file of `record`.
"""

import datetime as dt
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl

from trialkit import dose

DOSES = [10, 20, 40, 80]
START = dt.date(2026, 1, 5)
SCHEMA = {"patient": int, "dose": int, "group": str, "arrival": pl.Date, "dlt": str}
SCHEMA |= {"dlt_date": pl.Date, "response": str, "entered": pl.Date}


def day(number):
    return START + dt.timedelta(int(number))


def as_entered(patients, today):
    rows = [
        (*known, dlt, dated, response, day(entered))
        if entered <= today
        else (*known, "pending", None, None, None)
        for *known, dlt, dated, response, entered in patients
    ]
    return pl.DataFrame(rows, SCHEMA, orient="row")


def run(seed, folder, mode="record", n_cohorts=6):
    """Counts of what happened, and a list of what should not have."""
    random = np.random.default_rng(seed)
    design = dose.BackfillBOIN(
        0.25,
        DOSES,
        n_cohorts=int(n_cohorts),
        dlt_window=28,
        n_stop=[None, 9][seed // 2 % 2],
        safeguards=bool(seed % 2),
        titration=seed % 7 == 0,
        assign=["highest", "highest", "lowest", "random", "highest"][seed % 5],
        stay_on_one_of_three=seed % 3 == 0,
    )
    p_dlt = [[0.05, 0.15, 0.3, 0.5], [0.25, 0.3, 0.35, 0.4], [0.15, 0.35, 0.5, 0.6]][seed // 4 % 3]
    path, patients, faults, seen = Path(folder) / f"{seed}.csv", [], [], Counter()
    today, eliminated, asked_since_stop, kept = 0, set(), 0, None
    while asked_since_stop < 3:
        table = as_entered(patients, today)
        step = design.next_step(
            table if mode == "entered" else table.drop("entered"),
            day(today),
            seed=seed,
            decisions=kept,
        )
        gone = set(step.summary().filter(state="eliminated")["dose"])
        faults += step.deviations
        if eliminated - gone or (asked_since_stop and step.action != "stop"):
            seen["lapses"] += 1
            if mode in ("record", "memory") or (eliminated - gone and not step.cautions):
                faults.append(f"A stop or an elimination lapsed on day {today}.")
        if mode == "record":
            step.record(kept := path)
        elif mode == "memory":
            kept = step.record()
        eliminated = gone
        seen["asked"] += 1
        if step.action == "stop" or asked_since_stop:
            asked_since_stop += 1
            today += 20
            continue
        if step.dose is not None:
            toxic = random.random() < p_dlt[DOSES.index(step.dose)]
            ends = today + (random.integers(1, 29) if toxic else 28)
            outcome = ("yes", day(ends)) if toxic else ("no", None)
            response = "yes" if random.random() < 0.5 else "no"
            row = (len(patients) + 1, step.dose, step.group, day(today), *outcome, response)
            patients.append((*row, ends + random.integers(0, 10)))
        if step.action == "wait":  # nothing changes before the next form
            today = min(each[-1] for each in patients if each[-1] > today)
        today += random.integers(0, 11)
    seen.update(patients=len(patients), eliminations=bool(eliminated), safety=step.stop == "safety")
    seen["excused"] = sum(note.code == "excused" for note in step.notes)
    return seen, list(dict.fromkeys(faults))


if __name__ == "__main__":
    trials, *how = sys.argv[1:] or [200]
    totals = Counter()
    with tempfile.TemporaryDirectory() as temporary:
        for each in range(int(trials)):
            counted, found = run(each, temporary, *how)
            totals.update(counted, faulty_trials=bool(found))
            for fault in found:
                print(each, fault, flush=True)
    print(dict(totals))
    sys.exit(totals["faulty_trials"] > 0)
