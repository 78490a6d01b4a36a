"""The result of the two-arm sizing formulas."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, get_args

import polars as pl

from trialkit import arguments
from trialkit.cautions import in_python, keeps_cautions, warn
from trialkit.display import Chart, Result, WholeTable, html_table, text_table
from trialkit.errors import DesignError
from trialkit.plan import AnalysisPlan
from trialkit.simulation import Accrual, Design
from trialkit.sizing.formulas import tables, wording
from trialkit.sizing.formulas.assurance import assurance
from trialkit.sizing.formulas.comparisons import Comparison
from trialkit.sizing.formulas.course import Course
from trialkit.sizing.formulas.designs import design_of, plan_of, reestimating_design
from trialkit.sizing.formulas.plan import Plan, plan_for_power
from trialkit.sizing.formulas.reestimation import Reestimation

SizePlot = Literal["all", "boundaries", "power", "time"]

FEW = 25
_FARTHEST = 4
POWER_LOST = 0.02  # by which a formula may overstate the power in silence


@dataclass(frozen=True, repr=False, eq=False)
class Size(Result):
    """A sized trial, from `tk.size_survival`, `tk.size_means`, `tk.size_rates` or `tk.size_counts`.

    It prints as the table for the protocol, with events and each arm's patients rounded up.

    Attributes:
        table: One row a look, unrounded: `look`, `fraction`, for survival `events` and `time`,
            `n_patients`, `alpha_spent`, the boundaries `efficacy_z`, `efficacy_p` and `futility_z`,
            the same as effects (`efficacy_hazard_ratio`, `efficacy_rate_ratio` or
            `efficacy_difference`, and so for futility), and the chances of stopping there:
            `p_efficacy` and `p_futility` under the effect, `p_efficacy_null` and `p_futility_null`
            at the margin.
        power: The chance of rejecting under the effect, if futility stops are obeyed.
        alpha: The one-sided level, if they are not.
        assumptions: What the size rests on, in words: one `item` and its `value` a row.
    """

    table: pl.DataFrame
    power: float
    alpha: float
    assumptions: pl.DataFrame
    _plan: Plan
    _comparison: Comparison
    _course: Course | None

    @property
    def accrual(self) -> Accrual | None:
        """A survival trial's `tk.Accrual`, with the rates found if `accrual_duration` was given."""
        return None if self._course is None else self._course.accrual

    def summary(self) -> pl.DataFrame:
        """The `maximum`, `expected` and `expected_null` events, patients and time, unrounded."""
        return WholeTable(tables.summary_table(self._plan, self._comparison, self._course))

    def protocol_table(self) -> pl.DataFrame:
        """The table that is printed: a column a look, in words, with counts rounded up."""
        return wording.protocol_table(self.table, self._comparison)

    def assurance(self, sd: float, *, mean: float | None = None) -> float:
        """The power averaged over a normal prior on the effect: the chance of success.

        Args:
            sd: The prior's standard deviation, such as the standard error from an earlier trial.
                For a hazard ratio or a rate ratio, it is that of the logarithm.
            mean: The prior's centre, as a difference or a ratio; by default the planned effect.

        Returns:
            The chance of rejecting, if futility stops are obeyed.
        """
        return assurance(self._plan, self._comparison, sd, mean)

    @keeps_cautions
    def reestimate(self, data: Any, endpoint: str, *, exposure: str | None = None) -> Size:
        """The size again, for the same effect and power, from a running trial's blinded data.

        No arm is read. The pooled data give the standard deviation, the proportion, or the rate
        and dispersion.

        Args:
            data: One row a patient, as a table or a file's path.
            endpoint: The column of outcomes. Patients without one are left out.
            exposure: For counts, the column of each patient's time at risk.

        Returns:
            A new `Size`. It may be smaller than this one, if your protocol allows that.
        """
        self._comparison.check_reestimable()
        found, n = self._comparison.blinded(data, endpoint, exposure)
        plan = plan_for_power(self._plan.looks, found.signal(found.effect), round(self.power, 6))
        if not 1 / _FARTHEST < plan.size / self._plan.size < _FARTHEST:
            warn(
                "far-from-plan",
                f"These data change the size by a factor of {plan.size / self._plan.size:.2g}. Is "
                f"{endpoint!r} the outcome that was sized, and in the same unit?",
            )
        return sized(plan, found, None, {"Re-estimated": f"from {n:,} patients, with arms pooled"})

    def reestimation(
        self,
        endpoint: str | None = None,
        *,
        at_least: int | None = None,
        at_most: int | None = None,
    ) -> Reestimation:
        """The same re-estimation, as the action of a milestone in a design of your own.

        It resizes the trial, saves `reestimated_size`, and puts that number as `size`. So give the
        design `constants={"size": n}`, and end it at `tk.enrolled("size", min_followup=...)`.

        Args:
            endpoint: The design's endpoint; by default that in `design`.
            at_least: The least size; by default the planned one, so that the trial never shrinks.
            at_most: The greatest size; by default twice the planned one.

        Returns:
            An action for `tk.Milestone`.
        """
        return Reestimation.of(self._plan, self._comparison, endpoint, at_least, at_most)

    def design(
        self,
        *,
        reestimate_at: float | None = None,
        at_least: int | None = None,
        at_most: int | None = None,
    ) -> Design:
        """The same trial, rounded up, as a `tk.Design` whose trials save `rejected`.

        Its arms are `control` and `treated`, and its endpoint `os`, `outcome` (means), `response`
        (proportions) or `count`. For the last three, each patient is through before the next one
        enrols. If dropout or cure may leave too few events, it ends by three times its planned
        time.

        Args:
            reestimate_at: The share of the patients after which a trial with a single look
                re-estimates its size, blinded. By default it does not.
            at_least: The least size after that; by default the planned one.
            at_most: The greatest size after that; by default twice the planned one.

        Returns:
            The `Design`.
        """
        if reestimate_at is None:
            if at_least is not None or at_most is not None:
                raise DesignError("at_least and at_most limit a re-estimation: give reestimate_at.")
            return design_of(self._plan, self._comparison, self._course)
        rule = self.reestimation(at_least=at_least, at_most=at_most)
        return reestimating_design(self._plan, rule, reestimate_at)

    def plan(
        self, *, endpoint: str | None = None, control: str = "control", **settings: Any
    ) -> AnalysisPlan:
        """The trial's analysis plan, with its counts rounded up and its futility bounds.

        Its looks are `look 1`, `look 2`, ... and `final`, as in `design`.

        Args:
            endpoint: The endpoint's name in your data, which also names the hypothesis; by default
                that in `design`.
            control: The control arm's name.
            **settings: Any others of a `tk.Hypothesis`, such as `strata` or `where`.

        Returns:
            An `AnalysisPlan` of one hypothesis.
        """
        return plan_of(self._plan, self._comparison, self._course, endpoint, control, settings)

    def plot(self, kind: SizePlot = "all") -> Chart:
        """Draw the boundaries, the power against the effect, and enrolment and events over time.

        Args:
            kind: "boundaries", "power" or, for survival, "time"; by default all, one above another.

        Returns:
            An Altair chart.
        """
        from trialkit.sizing.formulas import charts

        arguments.choice("kind of plot", kind, get_args(SizePlot))
        if kind == "time" and self._course is None:
            raise DesignError("Only size_survival has a course over time to plot.")
        panels = {}
        if kind in ("all", "boundaries"):
            panels["boundaries"] = charts.boundaries(self.table)
        if kind in ("all", "power"):
            curve = tables.power_curve(self._plan, self._comparison)
            panels["power"] = charts.power(curve, self._comparison.effect_words)
        if kind in ("all", "time") and self._course is not None:
            curves = tables.course_curves(self._course, self.table["time"][-1])
            panels["enrolment and events"] = charts.course(curves, self.table)
        return charts.stacked([*panels.values()], ", ".join(panels).capitalize())

    def _display(self) -> tuple[str, pl.DataFrame]:
        heading = wording.heading(self.table, self._plan, self._comparison)
        return heading, self.protocol_table()

    def __repr__(self) -> str:
        assumptions = text_table(self.assumptions).partition("\n")[2]
        return f"{super().__repr__()}\n\n{assumptions}"

    def _repr_html_(self) -> str:
        assumptions = self.assumptions.rename({"item": "Assumptions", "value": ""})
        return f"<div>{super()._repr_html_()}{html_table(assumptions)}</div>"


def sized(
    plan: Plan, comparison: Comparison, course: Course | None, more: dict[str, str] | None = None
) -> Size:
    table = tables.looks_table(plan, comparison, course)
    assumed = wording.assumptions(plan, comparison, course, table["n_patients"][-1])
    assumptions = WholeTable(
        [*(assumed | (more or {})).items()], schema=["item", "value"], orient="row"
    )
    return Size(table, plan.power, plan.looks.alpha, assumptions, plan, comparison, course)


def basis_of(size: Size) -> tuple[Plan, Comparison, Course | None]:
    return size._plan, size._comparison, size._course  # noqa: SLF001


def warn_if_few(count: float, counted: str, few: int = FEW) -> None:
    if count < few:
        how = in_python("with tk.simulate(size.design(), 10_000)", "by simulation")
        warn(
            "rough-formula",
            f"With under {few} {counted} the normal approximation can be far off. Check the power "
            f"{how}.",
        )
