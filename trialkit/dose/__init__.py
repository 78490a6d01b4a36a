"""Dose finding by BOIN and its extensions: design it, simulate it, and run the real trial."""

from trialkit.dose.boin12 import BOIN12
from trialkit.dose.conduct.next_step import NextStep
from trialkit.dose.design import BackfillBOIN
from trialkit.dose.selection import Selection, select_best, select_mtd
from trialkit.dose.simulation.characteristics import Comparison, Results
from trialkit.dose.simulation.scenario import Scenario
from trialkit.dose.simulation.trial import DoseTrial

__all__ = [
    "BOIN12",
    "BackfillBOIN",
    "Comparison",
    "DoseTrial",
    "NextStep",
    "Results",
    "Scenario",
    "Selection",
    "select_best",
    "select_mtd",
]
