"""Patient-level simulation: designs, milestones, adaptations and treatment switching."""

from trialkit.simulation.design.accrual import Accrual
from trialkit.simulation.design.arms import Arm
from trialkit.simulation.design.conditions import after, calendar, enrolled, events
from trialkit.simulation.design.distributions import (
    bernoulli,
    exponential,
    negative_binomial,
    normal,
    piecewise_exponential,
    weibull,
    weibull_dropout,
)
from trialkit.simulation.design.endpoints import (
    Baseline,
    Joint,
    Readout,
    RecurrentEvents,
    TimeToEvent,
)
from trialkit.simulation.design.mixtures import exponential_mixture
from trialkit.simulation.design.multistate import (
    gumbel_pfs_os,
    illness_death,
    illness_death_from_medians,
    response_chain,
)
from trialkit.simulation.design.regimen import Regimen
from trialkit.simulation.design.switch import Switch
from trialkit.simulation.design.visits import visits
from trialkit.simulation.group_sequential import looks
from trialkit.simulation.replicating import simulate
from trialkit.simulation.results.results import Results, load
from trialkit.simulation.results.summaries import summarise
from trialkit.simulation.sweeps import sweep
from trialkit.simulation.switching.history import expand_regimen
from trialkit.simulation.trial import Trial
from trialkit.simulation.trial_design import Design, Milestone

__all__ = [
    "Accrual",
    "Arm",
    "Baseline",
    "Design",
    "Joint",
    "Milestone",
    "Readout",
    "RecurrentEvents",
    "Regimen",
    "Results",
    "Switch",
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
    "looks",
    "negative_binomial",
    "normal",
    "piecewise_exponential",
    "response_chain",
    "simulate",
    "summarise",
    "sweep",
    "visits",
    "weibull",
    "weibull_dropout",
]
