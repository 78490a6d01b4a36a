"""Patient-level simulation: designs, milestones, adaptations and treatment switching."""

from trialkit.simulation.accrual import Accrual
from trialkit.simulation.arms import Arm
from trialkit.simulation.conditions import after, calendar, enrolled, events
from trialkit.simulation.design import Design
from trialkit.simulation.distributions import (
    bernoulli,
    exponential,
    exponential_mixture,
    piecewise_exponential,
    weibull,
    weibull_dropout,
)
from trialkit.simulation.endpoints import Baseline, Joint, Readout, TimeToEvent
from trialkit.simulation.history import expand_regimen
from trialkit.simulation.milestones import Milestone
from trialkit.simulation.multistate import (
    gumbel_pfs_os,
    illness_death,
    illness_death_from_medians,
    response_chain,
)
from trialkit.simulation.regimen import Regimen
from trialkit.simulation.results import Results, load
from trialkit.simulation.runs import simulate
from trialkit.simulation.summaries import summarise
from trialkit.simulation.sweeps import sweep
from trialkit.simulation.trial import Trial

__all__ = [
    "Accrual",
    "Arm",
    "Baseline",
    "Design",
    "Joint",
    "Milestone",
    "Readout",
    "Regimen",
    "Results",
    "TimeToEvent",
    "Trial",
    "after",
    "bernoulli",
    "calendar",
    "enrolled",
    "events",
    "expand_regimen",
    "exponential",
    "exponential_mixture",
    "gumbel_pfs_os",
    "illness_death",
    "illness_death_from_medians",
    "load",
    "piecewise_exponential",
    "response_chain",
    "simulate",
    "summarise",
    "sweep",
    "weibull",
    "weibull_dropout",
]
