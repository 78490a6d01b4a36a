"""Cluster-randomised trials: ordinary ones, and adaptive ones with two stages."""

from trialkit.cluster.analysis.interim import Interim
from trialkit.cluster.analysis.one_stage import FixedAnalysis
from trialkit.cluster.analysis.trial import Analysis
from trialkit.cluster.builtin_designs import crossover, parallel, stepped_wedge
from trialkit.cluster.custom_design import custom
from trialkit.cluster.design import Design
from trialkit.cluster.exploration import Exploration
from trialkit.cluster.models.matrices import covariance, efficient_score_decomposition, link_effect
from trialkit.cluster.plan import Plan
from trialkit.cluster.simulation.results import Results
from trialkit.cluster.sizing import Size, size

__all__ = [
    "Analysis",
    "Design",
    "Exploration",
    "FixedAnalysis",
    "Interim",
    "Plan",
    "Results",
    "Size",
    "covariance",
    "crossover",
    "custom",
    "efficient_score_decomposition",
    "link_effect",
    "parallel",
    "size",
    "stepped_wedge",
]
