"""Dose finding by BOIN with backfill: design it, simulate it, and run the real trial."""

from trialkit.dose.characteristics import Comparison, Results
from trialkit.dose.conduct import NextStep
from trialkit.dose.design import BackfillBOIN
from trialkit.dose.scenario import Scenario
from trialkit.dose.selection import Selection, select_mtd
from trialkit.dose.trial import DoseTrial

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
