"""The effect for publication: its estimate, interval and p-value, on the reader's scale."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri

from trialkit.cluster.analysis.fitting import Fit
from trialkit.cluster.models.small_sample import normal_score, t_value
from trialkit.contracts import enforce
from trialkit.contracts.cluster_analysis import EFFECT, RISK_DIFFERENCE
from trialkit.display.words import p_is, percent, with_limits

LINK_SCALES = {
    "gaussian": "difference in means",
    "binomial": "log odds ratio",
    "poisson": "log rate ratio",
}


class Stage(NamedTuple):
    """What one stage alone says of the effect. `df` is None where variances count as known."""

    estimate: float
    se: float
    df: float | None

    def oriented(self, sign: int) -> Stage:
        return self._replace(estimate=sign * self.estimate)

    def t(self, effect: float) -> float:
        return (self.estimate - effect) / self.se

    def score(self, t: float) -> float:
        return t if self.df is None else float(normal_score(t, self.df))

    def t_at(self, z: float) -> float:
        return z if self.df is None else float(t_value(z, self.df))


class Inferred(NamedTuple):
    """On the link scale."""

    estimate: float
    lower: float
    upper: float
    p: float

    def oriented(self, sign: int) -> Inferred:
        lower, upper = sorted([sign * self.lower + 0, sign * self.upper + 0])
        return Inferred(sign * self.estimate, lower, upper, self.p)


def of_one_stage(stage: Stage, alpha: float) -> Inferred:
    margin = stage.se * stage.t_at(-float(ndtri(alpha / 2)))
    p = 2 * float(ndtr(-abs(stage.score(stage.t(0)))))
    return Inferred(stage.estimate, stage.estimate - margin, stage.estimate + margin, p)


def table(inferred: Inferred, found: Fit, family: str) -> pl.DataFrame:
    effects = np.array(inferred[:3])
    shown = effects if family == "gaussian" else np.exp(np.clip(effects, -700, 700))
    row = dict(zip(Inferred._fields, [*shown, inferred.p], strict=True))
    if found.unbounded:
        row |= {"lower": 0.0} if found.estimate < 0 else {"upper": np.inf}
    if family == "binomial":
        row |= dict(zip(RISK_DIFFERENCE, map(found.risk_difference, effects), strict=True))
    return enforce(EFFECT, pl.DataFrame([row]), source="The analysis", fused=True)


def in_words(effect: pl.DataFrame, settings: Mapping[str, Any]) -> str:
    estimate, lower, upper, p, *risks = effect.row(0)
    covariates = settings["columns"]["covariates"]
    adjusted = f" and adjusted for {covariates}" if covariates else ""
    words = (
        f"The {settings['effect'].removeprefix('log ')} for {settings['columns']['outcome']}, "
        f"treated against control{adjusted}, with its {percent(1 - settings['alpha'])} confidence "
        f"interval, is {with_limits(estimate, lower, upper)}; {p_is(p)}."
    )
    return f"{words} The risk difference is {with_limits(*risks)}." if risks else words
