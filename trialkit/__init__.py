"""Design, simulate and analyse adaptive clinical trials."""

import importlib as _importlib
from types import ModuleType as _ModuleType
from typing import TYPE_CHECKING

from trialkit.analysis import (
    GroupSequential,
    HypothesisGraph,
    combination_test,
    conditional_power,
    cox,
    farrington_manning,
    fleming_harrington,
    hwang_shih_decani,
    kaplan_meier,
    kim_demets,
    linear,
    logistic,
    logrank,
    maxcombo,
    median_survival,
    mmrm,
    modestly_weighted,
    obrien_fleming,
    plot_kaplan_meier,
    pocock,
    rate_ratio,
    read_adtte,
    risk_difference,
    rmst,
    survival_difference,
)
from trialkit.cautions import Caution
from trialkit.errors import (
    ContractError,
    DataError,
    DegenerateDataWarning,
    DesignError,
    SimulationError,
    TrialkitError,
    TrialkitWarning,
)
from trialkit.files import read_table
from trialkit.plan import AnalysisPlan, Hypothesis, cut, predict_events
from trialkit.simulation import (
    Accrual,
    Arm,
    Baseline,
    Design,
    Joint,
    Milestone,
    Readout,
    RecurrentEvents,
    Regimen,
    Results,
    Switch,
    TimeToEvent,
    Trial,
    after,
    bernoulli,
    calendar,
    enrolled,
    events,
    expand_regimen,
    exponential,
    exponential_mixture,
    gumbel_pfs_os,
    illness_death,
    illness_death_from_medians,
    load,
    looks,
    negative_binomial,
    normal,
    piecewise_exponential,
    response_chain,
    simulate,
    summarise,
    sweep,
    visits,
    weibull,
    weibull_dropout,
)
from trialkit.sizing import (
    size_counts,
    size_means,
    size_rates,
    size_single_arm,
    size_survival,
    solve,
)
from trialkit.version import __version__ as __version__

# The other families load on first use; checkers and completion see them all the same.
_LAZY = ("adjust", "cluster", "dose", "export", "notebook", "smart", "testing")
if TYPE_CHECKING:
    from trialkit import adjust as adjust
    from trialkit import cluster as cluster
    from trialkit import dose as dose
    from trialkit import export as export
    from trialkit import notebook as notebook
    from trialkit import smart as smart
    from trialkit import testing as testing
else:

    def __getattr__(name: str) -> _ModuleType:
        if name in _LAZY:
            return _importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})


__all__ = [
    "Accrual",
    "AnalysisPlan",
    "Arm",
    "Baseline",
    "Caution",
    "ContractError",
    "DataError",
    "DegenerateDataWarning",
    "Design",
    "DesignError",
    "GroupSequential",
    "Hypothesis",
    "HypothesisGraph",
    "Joint",
    "Milestone",
    "Readout",
    "RecurrentEvents",
    "Regimen",
    "Results",
    "SimulationError",
    "Switch",
    "TimeToEvent",
    "Trial",
    "TrialkitError",
    "TrialkitWarning",
    "after",
    "bernoulli",
    "calendar",
    "combination_test",
    "conditional_power",
    "cox",
    "cut",
    "enrolled",
    "events",
    "expand_regimen",
    "exponential",
    "exponential_mixture",
    "farrington_manning",
    "fleming_harrington",
    "gumbel_pfs_os",
    "hwang_shih_decani",
    "illness_death",
    "illness_death_from_medians",
    "kaplan_meier",
    "kim_demets",
    "linear",
    "load",
    "logistic",
    "logrank",
    "looks",
    "maxcombo",
    "median_survival",
    "mmrm",
    "modestly_weighted",
    "negative_binomial",
    "normal",
    "obrien_fleming",
    "piecewise_exponential",
    "plot_kaplan_meier",
    "pocock",
    "predict_events",
    "rate_ratio",
    "read_adtte",
    "read_table",
    "response_chain",
    "risk_difference",
    "rmst",
    "simulate",
    "size_counts",
    "size_means",
    "size_rates",
    "size_single_arm",
    "size_survival",
    "solve",
    "summarise",
    "survival_difference",
    "sweep",
    "visits",
    "weibull",
    "weibull_dropout",
]
