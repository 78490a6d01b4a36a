"""The design that `trialkit demo` runs."""

from __future__ import annotations

import polars as pl

from trialkit.analysis import logrank
from trialkit.contracts.simulation import EARLIEST_SWITCH
from trialkit.simulation.design.accrual import Accrual
from trialkit.simulation.design.arms import Arm
from trialkit.simulation.design.conditions import events
from trialkit.simulation.design.multistate import illness_death
from trialkit.simulation.trial import Design, Milestone, Trial


def crossover_design(factor: float = 1.3, delay: float = 0.0) -> Design:
    """Control patients cross over at progression after an interim; time left grows by `factor`."""

    def what(patients: pl.LazyFrame) -> pl.LazyFrame:
        progressing = patients.filter(pl.col("arm") == "control", pl.col("pfs") < pl.col("os"))
        return progressing.select("patient_id", new_treatment=pl.lit("treated"))

    def when(patients: pl.LazyFrame) -> pl.LazyFrame:
        return patients.select("patient_id", switch_time=pl.max_horizontal("pfs", EARLIEST_SWITCH))

    def how(patients: pl.LazyFrame) -> pl.LazyFrame:
        os, switch = pl.col("os"), pl.col("switch_time")
        stretched = pl.when(os > switch).then(switch + factor * (os - switch)).otherwise(os)
        return patients.select("patient_id", os=stretched)

    def open_crossover(trial: Trial) -> None:
        trial.crossover(what, how, when=when, delay=delay)

    def test_survival(trial: Trial) -> None:
        data = trial.locked_data()
        test = logrank(data, "os", control="control", alternative="less")
        switches = data.select(pl.sum("n_switches")).collect().item()
        trial.save(os_z=test["z"][0], rejected=test["p"][0] < 0.025, switches=switches)

    return Design(
        arms=[
            Arm("control", illness_death(0.075, 0.024, 0.09)),
            Arm("treated", illness_death(0.051, 0.020, 0.07)),
        ],
        n_patients=600,
        accrual=Accrual(25),
        milestones=[
            Milestone("interim", events("pfs", 250), open_crossover),
            Milestone("final", events("os", 400), test_survival),
        ],
    )
