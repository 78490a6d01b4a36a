"""Each family's reports. A family's module has `describe(subject, options) -> Report | None`."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import polars as pl

from trialkit.errors import DesignError
from trialkit.export.reports.content import Options, Report

_FAMILIES = ("sizing", "simulation", "dose", "cluster", "smart", "adjust")
_SUBJECTS = (
    "a size or a solution; a design, one trial, a simulation's results or a sweep's table; a dose "
    "design, its results, the table from dose.compare or next_step's advice; a cluster plan, its "
    "simulation, interim or analysis; a SMART fit; a switching adjustment or adjust.compare"
)


def report_of(subject: Any, options: Options) -> Report:
    if isinstance(subject, Report):  # from a command whose result has no class
        return subject
    for family in _families(subject):
        found: Report | None = import_module(f"{__name__}.{family}").describe(subject, options)
        if found is not None:
            return found
    kind = "this table" if isinstance(subject, pl.DataFrame) else f"a {type(subject).__name__}"
    raise DesignError(f"There is no report of {kind}. A report is of {_SUBJECTS}.")


def _families(subject: Any) -> list[str]:
    """By where its class is defined, so that no other family is imported."""
    homes = [kind.__module__.split(".") for kind in type(subject).__mro__]
    own = [home[1] for home in homes if home[0] == "trialkit" and home[1] in _FAMILIES]
    return own[:1] or (["simulation", "dose"] if isinstance(subject, pl.DataFrame) else [])
