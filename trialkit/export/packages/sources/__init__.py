"""Each family's objects as the contents of a package."""

from __future__ import annotations

import importlib
from typing import Any

import polars as pl

from trialkit.errors import DesignError
from trialkit.export.packages.contents import Contents
from trialkit.export.packages.study import Study


def contents_of(source: Any, study: Study) -> Contents:
    """Only the family in use is imported. A bare table or a path can only be SMART data."""
    package, _, rest = type(source).__module__.partition(".")
    is_ours = package == "trialkit" and not isinstance(source, pl.LazyFrame)
    family = rest.partition(".")[0] if is_ours else "smart"
    contents: Contents | None = None
    if family in ("simulation", "plan", "dose", "smart", "cluster"):
        contents = importlib.import_module(f"{__name__}.{family}").contents_of(source, study)
    if contents is None:
        raise DesignError(
            f"export.write cannot export a {type(source).__name__}. Give it a trial from "
            "design.run, a real trial as plan.monitor or next_step returns it, the results of a "
            "simulation, SMART data or a fit of it, or a cluster plan."
        )
    return contents
