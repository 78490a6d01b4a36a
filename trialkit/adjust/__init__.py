"""The effect of a treatment had nobody switched: RPSFT, the two-stage method and IPCW."""

from trialkit.adjust.methods import compare, ipcw, rpsft, two_stage
from trialkit.adjust.results import Adjustment, MethodComparison

__all__ = ["Adjustment", "MethodComparison", "compare", "ipcw", "rpsft", "two_stage"]
