"""The analysis plan: stated once, then simulated, monitored and reported."""

from trialkit.plan.analysis_plan import AnalysisPlan
from trialkit.plan.cutting import cut
from trialkit.plan.prediction.predicting import predict_events
from trialkit.plan.statement.hypothesis import Hypothesis

__all__ = ["AnalysisPlan", "Hypothesis", "cut", "predict_events"]
