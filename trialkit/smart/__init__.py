"""Two-stage randomised trials (SMARTs) with survival, continuous or binary outcomes."""

from trialkit.smart.charts import plot_survival
from trialkit.smart.data import SmartData, read_data
from trialkit.smart.risk.estimation import regime_risk
from trialkit.smart.risk.means import regime_mean
from trialkit.smart.risk.result import RegimeMean, RegimeRisk
from trialkit.smart.simulation.generator import SimulatedData, simulate
from trialkit.smart.sizing.formula import size
from trialkit.smart.sizing.result import Size
from trialkit.smart.sizing.searching import size_by_simulation
from trialkit.smart.subjects import read_subjects
from trialkit.smart.survival.by_regime import regime_survival
from trialkit.smart.survival.cox import iptw_cox
from trialkit.smart.survival.cox_result import WeightedCox

__all__ = [
    "RegimeMean",
    "RegimeRisk",
    "SimulatedData",
    "Size",
    "SmartData",
    "WeightedCox",
    "iptw_cox",
    "plot_survival",
    "read_data",
    "read_subjects",
    "regime_mean",
    "regime_risk",
    "regime_survival",
    "simulate",
    "size",
    "size_by_simulation",
]
