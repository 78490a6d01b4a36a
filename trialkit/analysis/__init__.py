"""Tests and models on locked data; sequential and multiple testing."""

from trialkit.analysis.combination import combination_test
from trialkit.analysis.cox import cox
from trialkit.analysis.farrington_manning import farrington_manning
from trialkit.analysis.graph import HypothesisGraph
from trialkit.analysis.kaplan_meier import kaplan_meier
from trialkit.analysis.linear import linear
from trialkit.analysis.logistic import logistic
from trialkit.analysis.logrank import logrank
from trialkit.analysis.maxcombo import maxcombo
from trialkit.analysis.rmst import rmst, survival_difference
from trialkit.analysis.sequential import GroupSequential, conditional_power
from trialkit.analysis.spending import hwang_shih_decani, kim_demets, obrien_fleming, pocock
from trialkit.analysis.weights import fleming_harrington, modestly_weighted

__all__ = [
    "GroupSequential",
    "HypothesisGraph",
    "combination_test",
    "conditional_power",
    "cox",
    "farrington_manning",
    "fleming_harrington",
    "hwang_shih_decani",
    "kaplan_meier",
    "kim_demets",
    "linear",
    "logistic",
    "logrank",
    "maxcombo",
    "modestly_weighted",
    "obrien_fleming",
    "pocock",
    "rmst",
    "survival_difference",
]
