"""The design that `trialkit demo` runs."""

from __future__ import annotations

import polars as pl

from trialkit.analysis import logrank
from trialkit.simulation.design.accrual import Accrual
from trialkit.simulation.design.arms import Arm
from trialkit.simulation.design.conditions import events
from trialkit.simulation.design.multistate import illness_death
from trialkit.simulation.design.switch import Switch
from trialkit.simulation.trial import Trial
from trialkit.simulation.trial_design import Design, Milestone


def crossover_design(factor: float = 1.3, delay: float = 0.0) -> Design:
    """Control patients cross over at progression after an interim; time left grows by `factor`."""

    switch = Switch("control", to="treated", at="pfs", stretch={"os": factor}, delay=delay)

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
            Milestone("interim", events("pfs", 250), switch),
            Milestone("final", events("os", 400), test_survival),
        ],
        death="os",
    )
