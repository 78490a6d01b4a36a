"""Tests and models on locked data; sequential and multiple testing."""

from trialkit.analysis.adam.reading import read_adtte
from trialkit.analysis.outcomes.counts import rate_ratio
from trialkit.analysis.outcomes.farrington_manning import farrington_manning
from trialkit.analysis.outcomes.linear import linear
from trialkit.analysis.outcomes.logistic import logistic
from trialkit.analysis.outcomes.risk_difference import risk_difference
from trialkit.analysis.sequential.combination import combination_test
from trialkit.analysis.sequential.conditional_power import conditional_power
from trialkit.analysis.sequential.graph import HypothesisGraph
from trialkit.analysis.sequential.group_sequential import GroupSequential
from trialkit.analysis.sequential.spending import (
    hwang_shih_decani,
    kim_demets,
    obrien_fleming,
    pocock,
)
from trialkit.analysis.survival.cox import cox
from trialkit.analysis.survival.kaplan_meier import kaplan_meier
from trialkit.analysis.survival.logrank import logrank
from trialkit.analysis.survival.maxcombo import maxcombo
from trialkit.analysis.survival.medians import median_survival
from trialkit.analysis.survival.plotting import plot_kaplan_meier
from trialkit.analysis.survival.rmst import rmst, survival_difference
from trialkit.analysis.survival.weights import fleming_harrington, modestly_weighted
from trialkit.analysis.visits.mmrm import mmrm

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
    "median_survival",
    "mmrm",
    "modestly_weighted",
    "obrien_fleming",
    "plot_kaplan_meier",
    "pocock",
    "rate_ratio",
    "read_adtte",
    "risk_difference",
    "rmst",
    "survival_difference",
]
