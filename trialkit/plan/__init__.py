"""The analysis plan: stated once, then simulated, monitored and reported."""

from trialkit.plan.analysis_plan import AnalysisPlan
from trialkit.plan.statement.hypothesis import Hypothesis

__all__ = ["AnalysisPlan", "Hypothesis"]
