"""Small seeded tables from each family, made through the public interface alone."""

import polars as pl

import trialkit as tk

EARLIEST = "earliest_crossover_time_from_enrollment"


def arm(name, median):
    return tk.Arm(
        name,
        tk.illness_death(0.8 / median, 0.3 / median, 1 / median),
        tk.TimeToEvent("relapse", tk.weibull(1.5, 2 * median)),
        tk.TimeToEvent("toxicity", tk.piecewise_exponential([0.1, 0.02], until=[3])),
        tk.Readout("response", tk.bernoulli(0.4), at=1.5),
        tk.Baseline("marker", tk.bernoulli(0.5)),
    )


def final(trial):
    test = tk.logrank(trial.locked_data(), "os", control="control", alternative="less")
    trial.save(z=test["z"][0], draw=trial.rng.random())


def design(interim=None, **options):
    return tk.Design(
        [arm("control", 8), arm("low", 10), arm("high", 12)],
        48,
        tk.Accrual([2, 4], until=[5]),
        [
            tk.Milestone("interim", tk.events("pfs", 10) | tk.calendar(12), interim),
            tk.Milestone("final", tk.after("interim", 20), final),
        ],
        dropout=tk.exponential(rate=0.01),
        **options,
    )


def adapt(trial):
    trial.remove_arms("low")
    trial.update_ratio({"control": 1, "high": 2})
    trial.resize(60)


def what(patients):
    return patients.filter(pl.col("arm") == "control").select(
        "patient_id", new_treatment=pl.lit("high")
    )


def when(patients):
    return patients.select("patient_id", switch_time=pl.max_horizontal("pfs", EARLIEST))


def how(patients):
    os, switch = pl.col("os"), pl.col("switch_time")
    longer = pl.when(os > switch).then(switch + 1.3 * (os - switch)).otherwise(os)
    return patients.select("patient_id", os=longer)


def cross(trial):
    trial.crossover(what, when=when, how=how)


def locked(made):
    return made.run(seed=11, replicate=3).locked_data().collect()


def boin(**options):
    made = tk.dose.BackfillBOIN(0.25, [1, 2, 3, 4], n_cohorts=8, dlt_window=1, **options)
    truth = tk.dose.Scenario(
        p_dlt=[0.05, 0.12, 0.25, 0.45], p_response=[0.2, 0.3, 0.4, 0.5], accrual_rate=3
    )
    return made, truth


def dose_trial():
    made, truth = boin()
    return made.run(truth, seed=5).cohort.collect()


def dose_many(**options):
    made, truth = boin(**options)
    return made.simulate(truth, 300, seed=5).by_dose


def cluster_many():
    made = tk.cluster.parallel(
        icc=0.05, cac=0.8, delta=0.25, k1=15, m1=20, k2=range(5), m2=[20, 40]
    )
    return made.plan(power=0.8).simulate(200, seed=7).summary()


TABLES = {
    "trial": lambda: locked(design()),
    "trial_stratified": lambda: locked(design(ratio=[2, 1, 1], stratify_by="marker")),
    "trial_adapted": lambda: locked(design(adapt)),
    "trial_crossover": lambda: locked(design(cross)),
    "trials": lambda: tk.simulate(design(cross), 12, seed=11).table,
    "dose_trial": dose_trial,
    "dose_trials": dose_many,
    "dose_trials_plain": lambda: dose_many(backfill=False),
    "cluster_trials": cluster_many,
    "smart_trial": lambda: tk.smart.simulate(40, seed=9).table,
}
