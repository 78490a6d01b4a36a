"""Where a trial departs from its plan by more than chance explains."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl
from scipy.special import fdtr, logit

from trialkit.cautions import Caution, named
from trialkit.cluster.analysis.cells import Cells
from trialkit.cluster.analysis.fitting import Fit
from trialkit.cluster.models.grids import Params
from trialkit.cluster.models.layouts import Layout
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.display.words import as_given, in_words, joined

_NOT_CHANCE = 1e-6  # a p value
_TOO_FEW, _TOO_MANY = 0.75, 1.5  # of the planned size
_UNITS = {  # how many times the planned value suggests another unit
    "k1": (1.7, "counts the clusters of one arm or sequence, not of both"),
    "m1": (4, "counts the people of one cluster in one period"),
    "delta": (5, "is in standard deviations, or is a difference of risks or rates"),
}


def about_units(planned: Params, given: Params) -> Iterator[Caution]:
    for name, (factor, meaning) in _UNITS.items():
        if name in given and abs(given[name]) >= factor * abs(planned[name]):
            seen = f"{as_given(given[name])}, for a planned {as_given(planned[name])}"
            yield Caution("wrong-scale", f"{named(name)} is {seen}. It {meaning}.")


def extent(layout: Layout, start: int = 0) -> dict[str, float]:
    """How much there is of a trial, from one period on."""
    size = layout.size[:, start:]
    found = {"people": layout.clusters @ size.sum(axis=1)}
    found["periods"] = np.count_nonzero(layout.clusters @ size)
    for arm, name in enumerate(("control", "treated")):
        seen = (size > 0) & (layout.treated[:, start:] == arm)
        found[f"{name} cluster-periods"] = layout.clusters @ seen.sum(axis=1)
    return found


def about_size(
    stage: int | None,
    seen: Mapping[str, float],
    due: Mapping[str, float],
    source: str,
    error: float = 0,
) -> Iterator[Caution]:
    """`error` is the relative standard error of the number of people, if clusters are unequal.

    `stage` is None in a trial with no interim.
    """
    name = f"Stage {stage}" if stage else "The trial"
    for what, expected in due.items():
        chance = min(math.exp(3.5 * error), 2) if what == "people" else 1
        low, high = min(_TOO_FEW, 1 / chance), max(_TOO_MANY, chance)
        slack = 0 if what == "periods" else max(1, (1 - low) * expected)
        excess = 0 if what == "periods" else max(1, (high - 1) * expected)
        if not -slack <= round(seen[what] - expected, 6) <= excess:
            advice = (
                "If rows are still to come, wait for them: the level holds for one test of a stage."
                if seen[what] < expected
                else "The level holds only if the results played no part in that."
            )
            if stage == 2:
                advice += f" If the team chose another stage 2, give it as {named('stage2')}."
            yield Caution(
                "size-against-plan",
                f"{name} is far from {source} in its number of {what}: {seen[what]:,.0f} "
                f"for {expected:,.0f}. {advice}",
                stage=stage,
                counted=what,
                seen=float(seen[what]),
                expected=float(expected),
            )
            return


def about_clusters(
    table: pl.DataFrame, periods: int, planned: int, stage: str = "stage 1"
) -> Iterator[Caution]:
    """One cluster under two names. Stage 1 has `periods` periods and `planned` clusters."""
    early = pl.col("period") <= periods
    clusters = table.group_by("cluster", maintain_order=True).agg(
        first=early.any(),
        later=(~early).any(),
        stray=(pl.len() < table["period"].max()) | (pl.col("n").sum() == 1),
    )
    first = clusters.filter("first")
    strays = first.filter("stray")["cluster"]
    if clusters["later"].any() and not first["later"].any():
        seen = "No cluster of stage 1 is named in stage 2"
    elif 0 < first.height - planned <= len(strays):
        seen = (
            f"{stage.capitalize()} has {first.height} clusters for a planned {planned}, and "
            f"some miss a period or have one person: {joined(strays, at_most=6)}"
        )
    else:
        return
    yield Caution("renamed-cluster", f"{seen}. Each name is taken as a separate cluster.")


def about_fit(
    cells: Cells, found: Fit, planned: OutcomeModel, summaries: bool, stage: str = "stage 1"
) -> Iterator[Caution]:
    """Stage 1 against the plan. The limits are wide, since a plan's values are guesses."""
    if planned.family != "gaussian" and (seen := _control_mean(cells, planned, stage)):
        yield Caution("outcome-against-plan", seen)
    elif found.icc is not None and found.icc > max(0.35, 4 * planned.icc):
        model = found.model
        ratio = found.ratio * _odds(planned.icc) / _odds(min(found.icc, 1 - 1e-12))
        if model.deviance(ratio) - model.deviance(found.ratio) > 24:  # chi-squared at _NOT_CHANCE
            yield Caution(
                "outcome-against-plan",
                f"The ICC of {stage} is {in_words(found.icc)}, for a planned "
                f"{as_given(planned.icc)}. Is this the outcome's column? Summaries need means, not "
                "totals, and the people's standard deviation, not a standard error or a variance.",
            )
    elif summaries:
        yield from _too_alike(found, stage)


def _too_alike(found: Fit, stage: str) -> Iterator[Caution]:
    """Gaussian summaries whose means vary less than their people's sd alone would make them."""
    model = found.model
    if not model.squares or (df := model.df - model.squares_df) < 1:
        return
    between = (model.solve(0).residuals ** 2).sum() / df
    ratio = between / (model.squares / model.squares_df)
    if fdtr(df, model.squares_df, ratio) < _NOT_CHANCE:
        yield Caution(
            "outcome-against-plan",
            f"The means of {stage} have {in_words(ratio)} times the variance that their sd and "
            "sizes imply without any clustering. Does sd hold variances, or other units?",
        )


def _control_mean(cells: Cells, planned: OutcomeModel, stage: str) -> str | None:
    control, baseline = cells.size * (1 - cells.treated), planned.baseline
    people, mean = control.sum(), float(np.average(cells.mean, weights=control))
    variance = (1 + planned.icc * control.sum(axis=1).max()) / planned.person_variance(baseline)
    if abs(mean - baseline) < 5 * math.sqrt(variance / people):
        return None
    if planned.family == "binomial":
        far = abs(logit(mean) - logit(baseline)) > math.log(4)
        hint = "Is 1 the event that was planned for? In summaries whole numbers are events."
    else:
        far = not baseline / 4 < mean < baseline * 4
        hint = "Rates are per person, and in summaries whole numbers are events."
    seen = f"{in_words(mean)} in {stage}, for a planned {as_given(baseline)}"
    return f"The mean under control is {seen}. {hint}" if far else None


def _odds(share: float) -> float:
    return share / (1 - share)
