"""Each family describes its own results, by `describe(subject, options)` in its `report`."""

from __future__ import annotations

from importlib import import_module
from importlib.util import find_spec
from typing import Any

import polars as pl

from trialkit.display.blocks import Options, Report
from trialkit.errors import DesignError

_WITH_PLAIN_TABLES = ("simulation", "dose")  # sweep and dose.compare return DataFrames


def report_of(subject: Any, options: Options) -> Report:
    if isinstance(subject, Report):  # from a command whose result has no class
        return subject
    homes = [kind.__module__.split(".") for kind in type(subject).__mro__]
    families = [home[1] for home in homes if home[0] == "trialkit" and home[2:]]
    is_table = isinstance(subject, pl.DataFrame)
    for family in dict.fromkeys([*families, *(_WITH_PLAIN_TABLES if is_table else ())]):
        name = f"trialkit.{family}.report"
        describe = getattr(import_module(name), "describe", None) if find_spec(name) else None
        if describe is not None and (found := describe(subject, options)) is not None:
            return found
    kind = "this table" if is_table else f"this {type(subject).__name__}"
    raise DesignError(
        f"There is no report of {kind}. Give a design, a size, a plan, or a result of one; "
        "help(tk.export.report) lists them.",
        code="no-report",
    )
