"""The size of an ordinary cluster trial, which has no interim analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import keeps_cautions, named
from trialkit.cluster.analysis.covariates import formula_of
from trialkit.cluster.analysis.one_stage import FixedAnalysis, analyse
from trialkit.cluster.models.outcome import Correlation, Family, OutcomeModel, family_or_default
from trialkit.cluster.planning.goal import Goal
from trialkit.cluster.planning.one_stage import FEWEST_CLUSTERS, LARGEST, OneStage
from trialkit.contracts import enforce
from trialkit.contracts.cluster_analysis import SIZE
from trialkit.display import Chart, Result
from trialkit.display.words import chance, percent
from trialkit.errors import DesignError

Kind = Literal["parallel", "crossover", "stepped_wedge"]
SizeChart = Literal["power", "layout"]

_FEWEST_PERIODS = {"parallel": 1, "crossover": 2, "stepped_wedge": 3}
_MOST_PERIODS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Size(Result):
    """A cluster trial with no interim analysis, made by `cluster.size`.

    Attributes:
        clusters: The clusters of all arms or sequences together.
        m: The people in each cluster and period.
        periods: The number of periods.
        people: The people in the whole trial.
        power: The power at this size, which rounding up puts a little above that asked for.
        design_effect: `people` over the number that an individually randomised trial would need
            for the same standard error.
    """

    clusters: int
    m: float
    periods: int
    people: float
    power: float
    design_effect: float
    _trial: OneStage

    def summary(self) -> pl.DataFrame:
        """One row: the size and its power."""
        known = vars(self) | {"alpha": self._trial.alpha}
        schema: dict[str, Any] = {column.name: column.dtype for column in SIZE.columns}
        table = pl.DataFrame([{name: known[name] for name in schema}], schema=schema)
        return enforce(SIZE, table, source="The size", fused=True)

    def describe(self) -> dict[str, Any]:
        """The trial and its assumptions, as data that JSON can hold."""
        return self._trial.describe()

    @keeps_cautions
    def analyse(
        self,
        data: Any,
        outcome: str = "outcome",
        *,
        cluster: str = "cluster",
        period: str | None = None,
        treated: str = "treated",
        size: str | None = None,
        sd: str | None = None,
        covariates: str | Sequence[str] | None = None,
        exposure: str | None = None,
        person: str | None = None,
        estimate_cac: bool = False,
    ) -> FixedAnalysis:
        """Fit this trial's model to its data by REML, and test the effect.

        Args:
            data: A table or file with a row for each patient, or for each cluster-period.
            outcome, cluster, treated, size, sd: Names of columns, as in `Plan.analyse`.
            period: The column of periods; by default `period`. A trial of one period needs none.
            covariates, exposure, person, estimate_cac: The model, as in `Plan.analyse`.

        Returns:
            A `FixedAnalysis`, whose `effect` has the estimate, its interval and the p-value.
        """
        columns = {"outcome": outcome, "cluster": cluster, "period": period, "treated": treated}
        columns |= {"size": size, "sd": sd, "exposure": exposure, "person": person}
        columns["covariates"] = formula_of(covariates)
        estimate_cac = arguments.flag("estimate_cac", estimate_cac)
        return analyse(self._trial, data, columns, estimate_cac)

    def plot(self, kind: SizeChart = "power") -> Chart:
        """Draw the power, or the trial.

        Args:
            kind: "power" against the number of clusters, for clusters of this size and of half and
                twice it; or "layout" for who is treated in each period.

        Returns:
            An Altair chart.
        """
        from trialkit.cluster import charts

        trial = self._trial
        if arguments.choice("kind", kind, get_args(SizeChart)) == "layout":
            return charts.roll_out(trial.layout)
        each = np.linspace(0.4, 2, 25) * trial.clusters / trial.sequences
        counts = {int(count) * trial.sequences for count in np.ceil(each)} | {trial.clusters}
        rows = [
            (clusters, m, replace(trial, clusters=clusters, m=m).power)
            for m in sorted({max(1.0, trial.m // 2), float(trial.m), 2.0 * trial.m})
            for clusters in sorted(counts)
            if clusters >= FEWEST_CLUSTERS
        ]
        table = pl.DataFrame(rows, ["clusters", "m", "power"], orient="row")
        return charts.power_curves(table, self.summary())

    def _display(self) -> tuple[str, pl.DataFrame]:
        trial = self._trial
        heading = (
            f"A {trial.design.replace('_', '-')} trial of {trial.in_words()}: power "
            f"{chance(self.power)} at a two-sided level of {percent(trial.alpha)}"
        )
        return heading, self.summary()


def trial_of(result: Size) -> OneStage:
    return result._trial  # noqa: SLF001


@keeps_cautions
def size(
    design: Kind = "parallel",
    *,
    icc: float,
    delta: float,
    m: float | None = None,
    clusters: int | None = None,
    power: float | None = None,
    alpha: float = 0.05,
    periods: int | None = None,
    cac: float = 0.8,
    iac: float = 0,
    family: Family | None = None,
    baseline: float | None = None,
    correlation: Correlation = "exchangeable",
    cv: float = 0,
    small_sample: bool = True,
) -> Size:
    """The clusters, the people a cluster or the power of a trial with no interim analysis.

    Give two of `clusters`, `m` and `power`, and the third is found.

    Args:
        design: "parallel", "crossover" or "stepped_wedge".
        icc: The correlation of two people in one cluster-period, from 0 to below 1.
        delta: The effect to detect: the treated mean less the control mean, of either sign. In
            standard deviations for a gaussian outcome; otherwise a risk or rate difference.
        m: People in each cluster in each period.
        clusters: The clusters of all arms or sequences together.
        power: The chance of rejecting in the direction of `delta`; 0.8 if a size is to be found.
        alpha: The two-sided type I error.
        periods: By default 1 for a parallel trial and 2 for a crossover. A stepped wedge needs it:
            one period of control, and one more for each step.
        cac: The correlation of a cluster's effects in two periods (cluster autocorrelation).
        iac: For a closed cohort, whose people are the same in each period: the correlation of one
            person's residuals in two periods. With 0, each period has new people.
        family: "gaussian" (the default), "binomial" or "poisson".
        baseline: The risk or rate under control, which "binomial" and "poisson" need.
        correlation: "exchangeable" for `cac` between any two periods, or "decay" for `cac` to the
            power of the lag.
        cv: The standard deviation of the clusters' sizes over their mean, which `m` then is.
        small_sample: Test against the t distribution, with the clusters less 2 as its degrees of
            freedom. False gives the normal formula of the textbooks.

    Returns:
        A `Size`. A number of clusters that it finds is the same in each arm or sequence.

    Raises:
        DesignError: If no `m` gives `clusters` the power. It says how many clusters would do.

    Example:
        >>> import trialkit as tk
        >>> tk.cluster.size(design="parallel", icc=0.05, delta=0.25, m=20, power=0.8).clusters
        52
    """
    kind = arguments.choice("design", design, get_args(Kind))
    stated: dict[str, Any] = {
        "family": family_or_default(family, baseline),
        "baseline": baseline,
        "delta": delta,
    }
    stated |= {"icc": icc, "cac": cac, "correlation": correlation, "cv": cv, "iac": iac}
    outcome = OutcomeModel.checked(stated)
    if outcome.effect == 0:
        raise arguments.refusal("out-of-range", "delta", "is the effect to detect, so not 0.")
    outcome.check_units()
    if (clusters is None and m is None) or all(x is not None for x in (clusters, m, power)):
        raise DesignError(
            f"Give two of {named('clusters')}, {named('m')} and {named('power')}, and leave out "
            "the one to be found.",
            code="bad-argument",
        )
    goal = Goal.checked(0.8 if power is None else power, alpha, None, "lambda", small_sample)
    trial = OneStage(kind, _periods(kind, periods), outcome, goal.alpha, goal.small_sample)
    if outcome.iac and trial.periods == 1:
        complaint = f"is a correlation between periods, but {named('periods')} is 1."
        raise arguments.refusal("bad-argument", "iac", complaint)
    if m is not None:
        m = arguments.number("m", m, at_least=1, at_most=LARGEST)
        trial = replace(trial, m=int(m) if m.is_integer() else m)
    if clusters is None:
        trial = trial.with_clusters_for(goal.power)
    else:
        clusters = arguments.whole("clusters", clusters, at_least=FEWEST_CLUSTERS, at_most=LARGEST)
        if clusters < trial.sequences:
            complaint = (
                f"counts all sequences together. {trial.periods} periods make {trial.sequences} "
                f"steps, so it must be at least {trial.sequences}, not {clusters}."
            )
            raise arguments.refusal("out-of-range", "clusters", complaint)
        trial = replace(trial, clusters=clusters)
        trial = trial.with_people_for(goal.power) if m is None else trial
    sizes = trial.clusters, trial.m, trial.periods, trial.people
    return Size(*sizes, trial.power, trial.design_effect, trial)


def _periods(design: str, periods: int | None) -> int:
    least = _FEWEST_PERIODS[design]
    if periods is None and design == "stepped_wedge":
        complaint = "is needed for a stepped wedge: one of control, and one more for each step."
        raise arguments.refusal("not-given", "periods", complaint)
    given = least if periods is None else periods
    return arguments.whole("periods", given, at_least=least, at_most=_MOST_PERIODS)
