import datetime as dt

import polars as pl
import pytest

from tests.plan.trial import make_design, make_plan


def as_adtte(locked):
    """Days, as a data manager would give them."""
    start = pl.lit(dt.date(2024, 1, 1)) + pl.duration(days=(pl.col("enroll_time") * 30).cast(int))
    parts = []
    for code in ("PFS", "OS"):
        days = (pl.col(code) * 30).ceil().cast(int)
        parts.append(
            locked.collect().select(
                "PDL1",
                "REGION",
                STUDYID=pl.lit("TK-1"),
                USUBJID=pl.format("TK-1-{}", "patient_id"),
                TRTP="arm",
                PARAMCD=pl.lit(code),
                AVAL=days,
                CNSR=1 - pl.col(f"{code}_event"),
                STARTDT=start,
                ADT=start + pl.duration(days=days - 1),
            )
        )
    return pl.concat(parts)


@pytest.fixture(scope="session")
def plan():
    return make_plan()


@pytest.fixture(scope="session")
def cuts(plan):
    """A trial that rejects some hypotheses early, and reaches its last look."""
    design = make_design(plan.milestones())
    trials = (design.run(seed=seed) for seed in range(50))
    wanted = {
        "PFS positive rejected by IA1": True,
        "OS all rejected": False,
        "OS positive rejected": True,
    }
    trial = next(t for t in trials if t.output(*wanted) == wanted and t.stop_reason is None)
    return {look: as_adtte(trial.locked_data(look)) for look in plan.looks}
