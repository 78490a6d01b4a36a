"""Two-stage adaptive cluster-randomised trials."""

from trialkit.cluster.builtin import crossover, parallel, stepped_wedge
from trialkit.cluster.custom_design import custom
from trialkit.cluster.design import Design
from trialkit.cluster.exploration import Exploration
from trialkit.cluster.interim import Interim
from trialkit.cluster.matrices import covariance, efficient_score_decomposition, link_effect
from trialkit.cluster.plan import Plan
from trialkit.cluster.simulation import Results

__all__ = [
    "Design",
    "Exploration",
    "Interim",
    "Plan",
    "Results",
    "covariance",
    "crossover",
    "custom",
    "efficient_score_decomposition",
    "link_effect",
    "parallel",
    "stepped_wedge",
]
