"""Two-stage randomised trials (SMARTs) with survival or competing-risks outcomes."""

from trialkit.smart.charts import plot_survival
from trialkit.smart.cox import iptw_cox
from trialkit.smart.cox_result import WeightedCox
from trialkit.smart.data import SmartData, read_data
from trialkit.smart.generator import SimulatedData, simulate
from trialkit.smart.risk import regime_risk
from trialkit.smart.risk_result import RegimeRisk
from trialkit.smart.survival import regime_survival

__all__ = [
    "RegimeRisk",
    "SimulatedData",
    "SmartData",
    "WeightedCox",
    "iptw_cox",
    "plot_survival",
    "read_data",
    "regime_risk",
    "regime_survival",
    "simulate",
]
