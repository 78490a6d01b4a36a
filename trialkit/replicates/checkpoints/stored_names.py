"""The names under which trialkit's own objects count in a checkpoint's digest.

Digests that users have stored rest on these names, fields and defaults, so an entry never changes.
A class may move, gain optional fields and, if private, be renamed: it is then known by its fields.
Give each new class of a design an entry when it is released.
"""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Collection, Iterator
from typing import Any

from trialkit.replicates.user_code.origin import is_ours, module_of

_FIELDS = {
    "Accrual": "rate until random",
    "After": "milestone delay",
    "AnalysisPlan": "control hypotheses looks spend_by alpha look_back ratio",
    "Arm": "name endpoints where",
    "Baseline": "name dist",
    "Bernoulli": "p",
    "ByBaselines": "family given",
    "Calendar": "time",
    "Combined": "left right both",
    "Count": "counted n arms where min_followup",
    "CountOrAll": "counted n arms where min_followup",
    "Counts": "effect margin ratio alternative dropout control dispersion exposure",
    "Design": "arms n_patients accrual milestones ratio dropout duration stratify_by regimens "
    "constants",
    "Exponential": "rate",
    "ExponentialMixture": "shares medians",
    "FlemingHarrington": "rho gamma",
    "GroupSequential": "max_info alpha spending",
    "GumbelPfsOs": "progression_rate death_rate theta names",
    "Hypothesis": "name endpoint alpha planned where strata passes spending test options "
    "alternative margin futility arm sd",
    "HypothesisGraph": "alpha transitions max_info spending look_back",
    "IllnessDeath": "h01 h02 h12 names",
    "Joint": "generator _outcomes",
    "LookAction": "plan number",
    "LookPlan": "endpoint control alternative alpha spending futility_z test max_info fractions",
    "Means": "effect margin ratio alternative dropout sd known_sd",
    "Milestone": "name when action",
    "ModestlyWeighted": "delay max_weight",
    "NegativeBinomial": "mean dispersion",
    "Normal": "mean sd",
    "NormalVisits": "name visits mean sd correlation",
    "Outcome": "name kind at",
    "PiecewiseExponential": "hazard",
    "PiecewiseIllnessDeath": "h01 h02 h12 until names",
    "PiecewiseRate": "rates until",
    "PlanAction": "plan look obey_futility",
    "Rates": "effect margin ratio alternative dropout control",
    "Readout": "name dist at",
    "RecurrentEvents": "name dist over",
    "Reestimation": "comparison endpoint z_alpha z_beta inflation at_least at_most",
    "Regimen": "what when how",
    "ResponseChain": "transitions step response_at names",
    "SingleArmRule": "most_failing is_final",
    "Switch": "arms to at probability stretch delay",
    "TimeToEvent": "name dist",
    "Weibull": "shape scale",
    "_Family": "name parameter",
    "_MixtureByBaselines": "family given",
    "_WithSubgroup": "mixture name subgroup labels",
}
# Classes whose former name may serve another class, so that their fields would not be asked.
_FORMERLY = {"trialkit.contracts.measures.Measure": "Outcome"}
# A field at this value is left out.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "Count": {"min_followup": 0.0},
    "Design": {"dropout": None, "duration": None, "stratify_by": (), "regimens": ()},
    "GroupSequential": {"alpha": 0.025, "spending": "obrien_fleming"},
    "HypothesisGraph": {"spending": "obrien_fleming", "look_back": False},
    "Milestone": {"action": None},
    "_Family": {"parameter": 0.0},
}


def stored_name(kind: type) -> str:
    if not is_ours(module_of(kind)) or kind.__name__ in _FIELDS:
        return kind.__name__
    if known := _FORMERLY.get(f"{kind.__module__}.{kind.__name__}"):
        return known
    fields = _defaults_of(kind)
    required = {name for name, default in fields.items() if default is dataclasses.MISSING}
    modules = [vars(module) for name, module in list(sys.modules.items()) if is_ours(name)]
    former = [
        name
        for name, listed in _FIELDS.items()
        if required <= set(listed.split()) <= fields.keys()
        and not any(isinstance(module.get(name), type) for module in modules)
    ]
    return max(former, key=lambda name: len(_FIELDS[name].split()), default=kind.__name__)


def stored_fields(item: Any) -> Iterator[tuple[str, Any]]:
    """The fields of a dataclass or named tuple that count, with their values."""
    kind, name = type(item), stored_name(type(item))
    ours = is_ours(module_of(kind))
    listed = _FIELDS.get(name, "").split() if ours else []
    for field in listed:
        value = getattr(item, field, None)
        if not is_default(value, _DEFAULTS.get(name, {}).get(field, dataclasses.MISSING)):
            yield field, value
    for field, default in _defaults_of(kind, made=ours).items():
        value = getattr(item, field, None)
        added = bool(listed) and default is dataclasses.MISSING  # its default is in __init__
        unset = ours and _is_empty(value) and (added or _is_empty(default))
        if field not in listed and not unset and not is_default(value, default):
            yield field, value


def is_default(value: Any, default: Any) -> bool:
    return value is default or (isinstance(value, int | float | str | tuple) and value == default)


def _is_empty(value: Any) -> bool:
    return value is None or value is False or (isinstance(value, Collection) and len(value) == 0)


def _defaults_of(kind: type, made: bool = True) -> dict[str, Any]:
    """Each field's default; with `made`, also those that come from a factory."""
    if not dataclasses.is_dataclass(kind):
        defaults = getattr(kind, "_field_defaults", {})
        return {f: defaults.get(f, dataclasses.MISSING) for f in getattr(kind, "_fields", ())}
    return {
        f.name: f.default_factory() if made and callable(f.default_factory) else f.default
        for f in dataclasses.fields(kind)
    }
