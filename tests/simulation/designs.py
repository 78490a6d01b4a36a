"""The benchmark designs, and small designs for tests."""

import math

import numpy as np
import polars as pl

import trialkit as tk
from trialkit.simulation.examples import crossover_design

EARLIEST = "earliest_crossover_time_from_enrollment"
RAMP = tk.Accrual([30, 50], until=[10])


def fixed():
    def final(trial):
        data = trial.locked_data()
        pfs = tk.cox(data, "pfs", control="soc", alternative="less")["estimate"]
        os = tk.logrank(data, "os", control="soc", alternative="less")["z"]
        trial.save(pfs_log_hr_high=pfs[0], pfs_log_hr_low=pfs[1], os_z_high=os[0], os_z_low=os[1])

    enough = tk.events("pfs", 450, arms=["soc", "high"]) & tk.events("os", 550)
    return tk.Design(
        arms=[
            tk.Arm("soc", tk.illness_death(0.075, 0.024, 0.09)),
            tk.Arm("low", tk.illness_death(0.051, 0.026, 0.062)),
            tk.Arm("high", tk.illness_death(0.04, 0.03, 0.047)),
        ],
        n_patients=1000,
        accrual=RAMP,
        dropout=tk.exponential(rate=-math.log(0.9) / 18),
        milestones=[tk.Milestone("final", enough, final)],
    )


def seamless(low=(6, 16, 0.12), high=(6.3, 17, 0.13)):
    def dose(name, pfs, os, response):
        return tk.Arm(
            name,
            tk.TimeToEvent("pfs", tk.exponential(median=pfs)),
            tk.TimeToEvent("os", tk.exponential(median=os)),
            tk.Readout("response", tk.bernoulli(response), at=1.5),
        )

    def select(trial):
        data = trial.locked_data()
        z = tk.farrington_manning(data, "response", control="placebo", alternative="greater")["z"]
        keep_low = z[1] is not None and z[1] > 1.28
        trial.remove_arms("high" if keep_low else "low")
        trial.save(kept_low=keep_low)

    def final(trial):
        stages = {name: trial.locked_data(name) for name in ("selection", "interim", "final")}
        test = tk.combination_test(
            stages, "pfs", control="placebo", alternative="less", test_at=["interim", "final"]
        )
        trial.save(reject_low="low" in test.rejected, reject_high="high" in test.rejected)

    enough = tk.enrolled(1000, arms=["placebo", "low", "high"]) & tk.events("pfs", 520)
    return tk.Design(
        arms=[dose("placebo", 5, 14, 0.05), dose("low", *low), dose("high", *high)],
        n_patients=1000,
        accrual=RAMP,
        dropout=tk.weibull(2.139, 38.343),
        milestones=[
            tk.Milestone("selection", tk.events("response", 300), select),
            tk.Milestone("interim", tk.events("pfs", 300)),
            tk.Milestone("final", enough, final),
        ],
    )


def two_looks(hazard_ratio=0.75):
    """Both looks are analysed in each trial, so the work does not depend on the effect."""
    critical = tk.GroupSequential(400).critical_z([250, 400])

    def look(number):
        def action(trial):
            z = tk.logrank(trial.locked_data(), "os", control="control", alternative="less")["z"][0]
            trial.save(**{f"crossed_{number}": -z >= critical[number]})

        return action

    return tk.Design(
        arms=[
            tk.Arm("control", tk.TimeToEvent("os", tk.exponential(median=12))),
            tk.Arm("treated", tk.TimeToEvent("os", tk.exponential(median=12 / hazard_ratio))),
        ],
        n_patients=600,
        accrual=tk.Accrual(25),
        milestones=[
            tk.Milestone("interim", tk.events("os", 250), look(0)),
            tk.Milestone("final", tk.events("os", 400), look(1)),
        ],
    )


def crossover_by_hand(factor=1.3):
    """The demo's design with the triplet of docs/switching.md, and no `death`."""

    def what(patients):
        progressing = patients.filter(pl.col("arm") == "control", pl.col("pfs") < pl.col("os"))
        return progressing.select("patient_id", new_treatment=pl.lit("treated"))

    def when(patients):
        return patients.select("patient_id", switch_time=pl.max_horizontal("pfs", EARLIEST))

    def how(patients):
        os, switch = pl.col("os"), pl.col("switch_time")
        stretched = pl.when(os > switch).then(switch + factor * (os - switch)).otherwise(os)
        return patients.select("patient_id", os=stretched)

    def open_crossover(trial):
        trial.crossover(what, how, when=when)

    demo = crossover_design(factor)
    interim, final = demo.milestones
    milestones = [tk.Milestone(interim.name, interim.when, open_crossover), final]
    return tk.Design(demo.arms, demo.n_patients, demo.accrual, milestones)


def standard_looks(hazard_ratio=0.75, ratio=None, **options):
    """The trial of `two_looks`, which here stops at a boundary, as rpact's does."""
    plain = two_looks(hazard_ratio)
    looks = tk.looks("os", [250, 400], control="control", alternative="less", **options)
    return tk.Design(plain.arms, plain.n_patients, plain.accrual, looks, ratio=ratio)


BENCHMARKS = {"crossover": crossover_design, "fixed": fixed, "seamless": seamless}


def arm(name, **options):
    """An arm with each kind of endpoint."""
    return tk.Arm(
        name,
        tk.illness_death(0.1, 0.03, 0.1),
        tk.Readout("score", lambda rng, n: rng.normal(size=n), at=3),
        tk.Readout("response", tk.bernoulli(0.4), at=1.5),
        tk.Baseline("marker", tk.bernoulli(0.5)),
        **options,
    )


def small(action=None, *, milestones=None, **options):
    """100 patients over 20 months; `action` runs at month 10, and the last lock is at 1,000."""
    default = [
        tk.Milestone("interim", tk.calendar(10), action),
        tk.Milestone("final", tk.calendar(1000)),
    ]
    settings = {"arms": [arm("a"), arm("b")], "n_patients": 100, "accrual": tk.Accrual(5)}
    return tk.Design(**settings | options, milestones=default if milestones is None else milestones)


def locked(design, name=None, seed=1):
    return design.run(seed=seed).locked_data(name).collect()


def constant(value):
    return lambda rng, n: np.full(n, value)


def arm_a_switches(patients):
    return patients.filter(pl.col("arm") == "a").select("patient_id", new_treatment=pl.lit("b"))


def at_progression(patients):
    return patients.select("patient_id", switch_time=pl.max_horizontal("pfs", EARLIEST))


def doubles_survival(patients):
    os, switch = pl.col("os"), pl.col("switch_time")
    return patients.select(
        "patient_id", os=pl.when(os > switch).then(2 * os - switch).otherwise(os)
    )


def changes_nothing(patients):
    return patients
