"""Dose finding by BOIN with backfill: design it, simulate it, and run the real trial."""

from trialkit.dose.conduct.next_step import NextStep
from trialkit.dose.design import BackfillBOIN
from trialkit.dose.selection import Selection, select_mtd
from trialkit.dose.simulation.characteristics import Comparison, Results
from trialkit.dose.simulation.scenario import Scenario
from trialkit.dose.simulation.trial import DoseTrial

__all__ = [
    "BackfillBOIN",
    "Comparison",
    "DoseTrial",
    "NextStep",
    "Results",
    "Scenario",
    "Selection",
    "select_mtd",
]
