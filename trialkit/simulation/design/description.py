"""A design in words, for display and for the manifests of stored results."""

from __future__ import annotations

import dataclasses
import re
from typing import Any

import polars as pl

from trialkit.simulation.design.actions import StandardRule
from trialkit.simulation.design.by_baselines import ByBaselines
from trialkit.simulation.design.endpoints import Joint, measures_in
from trialkit.simulation.design.protocol import Blueprint

DEFAULT = "default of "  # stored results tell from these rows which gaps are meant


def describe(blueprint: Blueprint, duration: float | None) -> list[tuple[str, str]]:
    """Pairs of an item and its value. Users' functions appear by name."""
    protocol, accrual = blueprint.protocol, blueprint.protocol.accrual
    pieces = [f"{r:g} until {t:g}" for r, t in zip(accrual.rate, accrual.until, strict=False)]
    rates = ", then ".join([*pieces, f"{accrual.rate[-1]:g}"])
    rows = [
        ("patients", str(protocol.n_patients)),
        ("accrual", f"{rates} per unit of time{', at random' if accrual.random else ''}"),
        ("ratio", ":".join(f"{share:g}" for share in protocol.ratio)),
    ]
    for arm in protocol.arms:
        parts = [
            f"{', '.join(map(str, measures_in(each)))} from "
            + as_text(each.generator if isinstance(each, Joint) else each.dist)
            for each in arm.endpoints
        ]
        kept = "" if arm.where is None else f"; where {arm.where}"
        kept += "" if arm.dropout is None else f"; dropout {as_text(arm.dropout)}"
        rows.append((f"arm {arm.name}", "; ".join(parts) + kept))
    if protocol.dropout is not None:
        rows.append(("dropout", as_text(protocol.dropout)))
    if protocol.death is not None:
        rows.append(("death", protocol.death))
    if duration is not None:
        rows.append(("duration", f"{duration:g}"))
    if protocol.stratify_by:
        rows.append(("stratified by", ", ".join(protocol.stratify_by)))
    for number, regimen in enumerate(blueprint.regimens, 1):
        roles = [f"{role}={as_text(function)}" for role, function in vars(regimen).items()]
        standard = isinstance(regimen, StandardRule)
        rows.append((f"regimen {number}", repr(regimen) if standard else ", ".join(roles)))
    for name, when in blueprint.conditions.items():
        action = "".join(f", then {as_text(step)}" for step in blueprint.actions.get(name, ()))
        rows.append((f"milestone {name}", f"{when!r}{action}"))
    rows += [(DEFAULT + name, as_text(value)) for name, value in blueprint.defaults.items()]
    return rows + [
        (f"constant {name}", as_text(value)) for name, value in blueprint.constants.items()
    ]


def as_text(thing: Any) -> str:
    if isinstance(thing, StandardRule | ByBaselines | pl.Expr):
        return str(thing)
    if isinstance(thing, tuple) and any(isinstance(each, pl.Expr) for each in thing):
        return f"({', '.join(map(as_text, thing))})"
    if isinstance(thing, float):
        return f"{thing:.6g}"
    if hasattr(thing, "rvs") and hasattr(thing, "dist"):  # a frozen SciPy distribution
        options = [*map(as_text, thing.args), *(f"{k}={as_text(v)}" for k, v in thing.kwds.items())]
        return f"{thing.dist.name}({', '.join(options)})"
    if dataclasses.is_dataclass(thing):
        names = [each.name for each in dataclasses.fields(thing) if each.name != "names"]
        options = [f"{name}={as_text(getattr(thing, name))}" for name in names]
        return f"{type(thing).__name__}({', '.join(options)})"
    return getattr(thing, "__name__", None) or re.sub(r" at 0x\w+", "", repr(thing))[:200]
