"""The interim or final analysis of a real trial's data."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import polars as pl

from trialkit import arguments
from trialkit.cautions import Caution, give, warn
from trialkit.cluster.analysis import cautions, effect
from trialkit.cluster.analysis.achieved import after_cells
from trialkit.cluster.analysis.cells import Cells
from trialkit.cluster.analysis.fitting import Fit, fit
from trialkit.cluster.analysis.interim import Interim, decide, in_words
from trialkit.cluster.analysis.ordering import Ordering
from trialkit.cluster.analysis.reading import read
from trialkit.cluster.models.builtin_model import Template
from trialkit.cluster.models.grids import label
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.cluster.planning.description import describe
from trialkit.cluster.planning.solution import Solution
from trialkit.contracts import enforce
from trialkit.contracts.cluster_analysis import ANALYSIS
from trialkit.display import Chart, Result
from trialkit.display.words import signed
from trialkit.errors import DesignError
from trialkit.screening import Used

AnalysisChart = Literal["clusters", "decision"]

_CONCLUSIONS = {
    "efficacy": "the null hypothesis is rejected, in the direction of delta",
    "harm": "the null hypothesis is rejected, against the direction of delta",
    "not rejected": "the null hypothesis is not rejected",
}


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """A real trial at its interim or its end, made by `Plan.analyse`.

    Attributes:
        stage: "interim" if the data end with stage 1, and otherwise "final".
        decision: At the interim "continue", "efficacy", "futility" or "harm". At the end
            "efficacy", "harm" or "not rejected".
        rejected: Whether the two-sided test has rejected the null hypothesis, at either stage.
        estimate: Treated against control, from all rows given: a difference in the outcome's
            units, a log odds ratio or a log rate ratio. It is not adjusted for the interim.
        se: Its standard error.
        icc: The REML estimate from all rows given, never below 0. None for gaussian means that
            came without standard deviations.
        cac, iac: The REML estimates, where they were asked for and the data have two periods of a
            cluster. Otherwise None.
        z1: The statistic of stage 1 alone; its normal score in a small-sample plan.
        z2: The statistic of what stage 2 added, likewise; None at the interim.
        z: The combined statistic, w1 z1 + w2 z2; None at the interim.
        interim: The `Interim` that stage 1 leads to.
        cluster_periods: The data as they were fitted: a row for each cluster-period.
        settings: The plan's `describe()`, the columns read, and the scale of the `effect`.
        used: How many `rows` and `people` the analysis rests on.
        effect: One row for publication, which allows for the interim and agrees with `rejected`:
            the median-unbiased `estimate`, its `lower` and `upper` limits and the two-sided `p`.
            It is a difference in the outcome's units, an odds ratio or a rate ratio. A binary
            outcome also has its `risk_difference`, with limits. None while the trial goes on.
        cautions: The warnings that it gave.
    """

    stage: Literal["interim", "final"]
    decision: str
    rejected: bool
    estimate: float
    se: float
    icc: float | None
    z1: float
    z2: float | None
    z: float | None
    interim: Interim
    cluster_periods: pl.DataFrame
    settings: dict[str, Any]
    _remarks: tuple[str, ...]
    used: Used | None = None
    effect: pl.DataFrame | None = None
    cac: float | None = None
    iac: float | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """Where the data depart a little from the plan, and then the `cautions`."""
        return *(f"{remark}." for remark in self._remarks), *self.cautions

    @property
    def stage2(self) -> dict[str, Any] | None:
        """The stage 2 to run, as in `interim`."""
        return self.interim.stage2

    @property
    def conditional_power(self) -> float:
        """The conditional power after stage 1, as in `interim`."""
        return self.interim.conditional_power

    def summary(self) -> pl.DataFrame:
        """One row: the decision, the fit and the test."""
        cells = self.cluster_periods
        known = {
            **self.interim.summary().row(0, named=True),
            **vars(self.interim),
            **vars(self),
            "clusters": cells["cluster"].n_unique(),
            "people": self.used.people if self.used else cells["n"].sum(),
        }
        schema: dict[str, Any] = {column.name: column.dtype for column in ANALYSIS.columns}
        table = pl.DataFrame([{name: known[name] for name in schema}], schema=schema)
        return enforce(ANALYSIS, table, source="The analysis", fused=True)

    def plot(self, kind: AnalysisChart = "clusters") -> Chart:
        """Draw the data, or the interim decision.

        Args:
            kind: "clusters" for each cluster-period's mean, or "decision" for the rule with z1.

        Returns:
            An Altair chart.
        """
        from trialkit.cluster import charts

        if arguments.choice("kind", kind, get_args(AnalysisChart)) == "decision":
            return self.interim.plot()
        return charts.cluster_periods(self.cluster_periods, self.settings["columns"]["outcome"])

    def _display(self) -> tuple[str, pl.DataFrame]:
        powers = ["conditional_power", "conditional_power_if_overruled"]
        if self.stage == "final":
            outcome, unused = _CONCLUSIONS[self.decision], [*powers, "z2_needed"]
        else:
            other = powers[self.interim.stage2_if_overruled is None]
            outcome, unused = in_words(self.interim), [other, "z2", "z", "critical_value"]
        heading = (
            f"{self.stage.capitalize()} analysis of {self.settings['columns']['outcome']} "
            f"({self.settings['effect']}, treated against control): {outcome}"
        )
        heading = ". ".join([heading, *self._remarks, str(self.used)])
        if self.effect is not None:
            heading += (
                f" {effect.in_words(self.effect, self.settings)} This allows for the interim."
            )
        return heading, self.summary().drop("stage", *unused)


def analyse(
    solution: Solution,
    data: Any,
    columns: Mapping[str, str | None],
    stage2: Any,
    reestimate_icc: bool,
    estimate_cac: bool,
) -> Analysis:
    planned, template = solution.candidates, solution.candidates.recipe.model
    if not isinstance(template, Template):
        raise DesignError(
            "Only the builder knows a custom design's model. Fit it yourself, and give its "
            "stage-1 statistic to plan.interim."
        )
    outcome = OutcomeModel.checked(planned.fixed)
    layout = template.layout(**planned.grid.stage1[0])
    clusters, periods = int(layout.clusters.sum()), layout.size.shape[1]
    given = read(data, columns, planned.recipe.name, periods, outcome)
    table, rows = given.table, given.rows("stage 1", periods)
    cells, early, df = Cells.of(table), rows.cells, rows.df
    latest = first = fit(rows, outcome, "stage 1", estimate_cac)
    give(*cautions.about_clusters(table, periods, clusters))
    give(*cautions.about_fit(early, first, outcome, given.summaries))
    error = outcome.cv / math.sqrt(clusters)
    extents = cautions.extent(early.layout), cautions.extent(layout)
    give(*cautions.about_size(1, *extents, "the plan", error))
    t1 = first.estimate / first.se
    estimates = {"icc": min(first.icc, 0.999)} if reestimate_icc and first.icc is not None else {}
    estimates |= first.correlations if reestimate_icc else {}
    achieved = solution.among(after_cells(planned, template, early, estimates, df))
    achieved.check_level()
    interim = decide(achieved, t1, estimates, stage2)
    z1, z2, z = interim.summary()["z1"][0], None, None
    decision: str = interim.decision
    rejected = decision in ("efficacy", "harm")
    small_sample, second = solution.goal.small_sample, None
    stage1 = effect.Stage(first.estimate, first.se, df if small_sample else None)

    if cells.size.shape[1] > periods:
        rows = given.rows("the whole trial")
        latest = fit(rows, outcome, "the whole trial", estimate_cac)
        z2 = 0.0
        if added := latest.increment(periods):
            second = effect.Stage(*added, rows.df if small_sample else None)
            spread = float(achieved.stage2_spread(t1)) if small_sample else 1.0
            z2 = second.score(second.t(0) / spread)
        w1 = solution.policy.w1
        z = w1 * z1 + math.sqrt(1 - w1**2) * z2
        if rejected or w1 == 1:
            reason = f"z1 = {signed(z1)} is past the boundary, so the trial stopped for {decision}"
            warn(
                "after-stopping",
                f"{reason if rejected else 'This plan gives stage 2 no weight, so the trial ended'}"
                " at the interim. That stands, whatever the later rows show.",
            )
        else:
            seen = cautions.extent(cells.layout, periods)
            give(*_about_stage2(achieved, interim, seen, periods, error))
        if not rejected:
            rejected = abs(z) > solution.policy.critical_value
            side = "efficacy" if z * solution.sign > 0 else "harm"
            decision = side if rejected else "not rejected"
    inferred = _inferred(achieved, interim, stage1, second, went_on=z is not None)
    counted = first if interim.decision in ("efficacy", "harm") else latest
    settings = describe(planned, solution.goal) | {
        "columns": dict(columns),
        "effect": effect.LINK_SCALES[outcome.family],
        "reestimate_icc": reestimate_icc,
    }
    return Analysis(
        "interim" if z is None else "final",
        decision,
        rejected,
        latest.estimate,
        latest.se,
        latest.icc,
        z1,
        z2,
        z,
        interim,
        table,
        settings,
        tuple(_remarks(latest, cells, periods, clusters)),
        given.used,
        None if inferred is None else effect.table(inferred, counted, outcome.family),
        latest.correlations.get("cac"),
        latest.correlations.get("iac"),
    )


def _inferred(
    achieved: Solution,
    interim: Interim,
    first: effect.Stage,
    second: effect.Stage | None,
    went_on: bool,
) -> effect.Inferred | None:
    sign, alpha, policy = achieved.sign, achieved.goal.alpha, achieved.policy
    if interim.decision in ("efficacy", "harm") or policy.w1 == 1:
        return effect.of_one_stage(first, alpha)
    first = first.oriented(sign)
    ordering = Ordering(first, policy.w1, policy.critical_value, alpha)
    if went_on:
        later = second and second.oriented(sign)
        spread = achieved.stage2_spread if achieved.goal.small_sample else lambda _: 1.0
        return ordering.at_the_end(later, spread).oriented(sign)
    if interim.stage2:
        return None
    edge = achieved.rule.edges[achieved.rule.locate(first.score(first.t(0))) + 1]
    return ordering.after_futility(float(edge)).oriented(sign)


def _about_stage2(
    achieved: Solution, interim: Interim, seen: dict[str, float], periods: int, error: float
) -> Iterator[Caution]:
    """After a stop for futility that nobody overruled, any candidate may be the one that ran."""
    grid, model = achieved.candidates.grid, achieved.candidates.recipe.model
    assert isinstance(model, Template)
    found = []
    for each in [interim.stage2] if interim.stage2 else grid.stage2[0]:
        due = cautions.extent(model.layout(**grid.stage1[0], **each), periods)
        source = f"the {'one chosen' if interim.stage2 else 'nearest candidate'} ({label(each)})"
        gap = abs(due["people"] - seen["people"])
        found.append((list(cautions.about_size(2, seen, due, source, error)), gap))
    yield from min(found, key=lambda pair: (len(pair[0]), pair[1]))[0]


def _remarks(found: Fit, cells: Cells, periods: int, planned: int) -> Iterator[str]:
    first, later = cells.size[:, :periods].any(axis=1), cells.size[:, periods:].any(axis=1)
    clusters = first.sum()
    if found.icc is None:
        yield "Fitted to means alone: give sd for the ICC and a more precise fit"
    if clusters != planned:
        yield f"Stage 1 has {clusters} clusters, for a planned {planned}"
    if later.any() and (lost := (first & ~later).sum()):
        yield f"Stage 2 has no rows for {lost} of the clusters of stage 1"
