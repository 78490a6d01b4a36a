"""Clean trials of many shapes, as a data manager might export them."""

import datetime as dt

import numpy as np
import polars as pl

LESS = {"control": "Placebo", "alternative": "less"}


def patients(seed=1, n=300):
    rng = np.random.default_rng(seed)
    death, end = rng.exponential(rng.uniform(20, 900), n), rng.uniform(0.3, 1, n) * 1500
    return pl.DataFrame(
        {
            "SUBJID": [f"P{i:03}" for i in range(n)],
            "arm": rng.choice(["Placebo", "Drug"], n),
            "os": np.ceil(np.minimum(death, end)),
            "os_event": (death <= end).astype(int),
            "change": rng.normal(rng.uniform(-20, 20), rng.uniform(1, 30), n).round(seed % 2),
            "age": rng.normal(rng.uniform(45, 75), 10, n).round().clip(18),
            "ecog": rng.choice(3, n, p=[0.5, 0.4, 0.1]),
            "lesions": rng.negative_binomial(2, rng.uniform(0.3, 0.8), n),
            "ldh": rng.lognormal(rng.uniform(2, 6), 0.7, n).round(),
            "region": rng.choice(["Asia", "Europe", "North America", "South America"], n),
            "stage": rng.choice(["Stage I", "Stage II", "Stage III"], n, p=[0.8, 0.15, 0.05]),
            "centre": rng.integers(101, 109, n),
        }
    )


def adtte(seed=1, n=300, days_in_unit=1):
    start = pl.lit(dt.date(2024, 1, 1)) + pl.duration(days=pl.int_range(pl.len()))
    rows = patients(seed, n).with_columns(
        USUBJID=pl.format("T-{}-{}", "centre", "SUBJID"),
        SITEID="centre",
        TRTP="arm",
        ITTFL=pl.lit("Y"),
        AVAL=(pl.col("os") / days_in_unit).round(2),
        CNSR=1 - pl.col("os_event"),
        STARTDT=start,
        ADT=start + pl.duration(days=pl.col("os").cast(int) - 1),
    )
    names = {"OS": "Overall Survival", "PFS": "Progression-free Survival"}
    return pl.concat(
        rows.drop("arm", "os", "os_event").with_columns(PARAMCD=pl.lit(code), PARAM=pl.lit(name))
        for code, name in names.items()
    )
