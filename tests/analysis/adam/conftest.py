import numpy as np
import polars as pl
import pytest

from tests.analysis.trials import null_trial


@pytest.fixture(scope="session")
def patients():
    table = null_trial(np.random.default_rng(2), 80).drop("score", "response")
    return table.with_columns(
        pl.col("pfs_event").cast(pl.Int64),
        USUBJID=pl.format("S-{}", pl.int_range(80)),
        os=pl.col("pfs") + pl.col("x").abs(),
        os_event=(pl.col("site") > 0).cast(pl.Int64),
    )


@pytest.fixture(scope="session")
def adtte(patients):
    """Censoring has two codes, as ADaM allows."""
    return pl.concat(
        patients.select(
            "USUBJID",
            "x",
            "site",
            TRTP="arm",
            PARAMCD=pl.lit(name.upper()),
            PARAM=pl.lit(title),
            AVAL=name,
            CNSR=(1 - pl.col(f"{name}_event")) * (1 + pl.col("site") % 2),
        )
        for name, title in {
            "os": "Overall Survival (days)",
            "pfs": "Progression-Free Survival",
        }.items()
    )
