"""Two-stage randomised trials (SMARTs) with survival or competing-risks outcomes."""

from trialkit.smart.charts import plot_survival
from trialkit.smart.data import SmartData, read_data
from trialkit.smart.risk.estimation import regime_risk
from trialkit.smart.risk.result import RegimeRisk
from trialkit.smart.simulation.generator import SimulatedData, simulate
from trialkit.smart.survival.by_regime import regime_survival
from trialkit.smart.survival.cox import iptw_cox
from trialkit.smart.survival.cox_result import WeightedCox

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
