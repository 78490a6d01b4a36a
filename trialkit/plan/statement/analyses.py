"""The analyses that a hypothesis may use, and what each finds at one look."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from trialkit import analysis
from trialkit.analysis.normal import Alternative
from trialkit.analysis.sequential.information import Look


class Analysis(NamedTuple):
    """`usual_side` is where benefit lies, if the analysis alone tells that."""

    function: Callable[..., pl.DataFrame]
    effect: str
    usual_side: Alternative | None = None
    counts: str = "patients"

    @property
    def is_of_times(self) -> bool:
        return self.counts == "events"


HAZARD_RATIO = "hazard ratio"
EXPOSURE = "units of exposure"  # all patients may be enrolled, and so have a count, at an interim
RANK_TESTS = ("logrank", "maxcombo")  # they estimate nothing, so a Cox model does it for them
ANALYSES = {
    each.function.__name__: each
    for each in (
        Analysis(analysis.logrank, HAZARD_RATIO, "less", "events"),
        Analysis(analysis.maxcombo, HAZARD_RATIO, "less", "events"),
        Analysis(analysis.cox, HAZARD_RATIO, "less", "events"),
        Analysis(analysis.rmst, "difference in restricted means", "greater", "events"),
        Analysis(analysis.survival_difference, "difference in survival", "greater", "events"),
        Analysis(analysis.linear, "difference in means"),
        Analysis(analysis.logistic, "log odds ratio"),
        Analysis(analysis.farrington_manning, "difference in proportions"),
        Analysis(analysis.risk_difference, "difference in proportions"),
        Analysis(analysis.rate_ratio, "rate ratio", "less", EXPOSURE),
        Analysis(analysis.mmrm, "difference in means"),
    )
}


class Finding(NamedTuple):
    """One hypothesis at one look. `score_se` is that of a weighted log-rank test."""

    info: int
    z: float | None
    p: float | None
    estimate: float | None = None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    score_se: float | None = None

    def as_look(self, test: str, final: bool) -> Look:
        """The test's own figures. The Cox model beside a rank test has no say in the decision."""
        if test in RANK_TESTS:
            return Look(self.p, self.info, final, None, self.score_se, self.z)
        return Look(self.p, self.info, final, self.estimate, self.se, self.z)
