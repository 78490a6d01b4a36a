"""The result of the three sizing formulas."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, get_args

import polars as pl

from trialkit import arguments
from trialkit.cautions import in_python, warn
from trialkit.display import Chart, Result, WholeTable, html_table, text_table
from trialkit.errors import DesignError
from trialkit.plan import AnalysisPlan
from trialkit.simulation import Accrual, Design
from trialkit.sizing.formulas import tables, wording
from trialkit.sizing.formulas.comparisons import Comparison
from trialkit.sizing.formulas.course import Course
from trialkit.sizing.formulas.designs import design_of, plan_of
from trialkit.sizing.formulas.plan import Plan

SizePlot = Literal["all", "boundaries", "power", "time"]

FEW = 25
POWER_LOST = 0.02  # by which a formula may overstate the power in silence


@dataclass(frozen=True, repr=False, eq=False)
class Size(Result):
    """A sized trial, from `tk.size_survival`, `tk.size_means` or `tk.size_rates`.

    It prints as the table for the protocol, with events and each arm's patients rounded up.

    Attributes:
        table: One row a look, unrounded: `look`, `fraction`, for survival `events` and `time`,
            `n_patients`, `alpha_spent`, the boundaries `efficacy_z`, `efficacy_p` and `futility_z`,
            the same as effects (`efficacy_hazard_ratio` or `efficacy_difference`, and so for
            futility), and the chances of stopping there: `p_efficacy` and `p_futility` under the
            effect, `p_efficacy_null` and `p_futility_null` at the margin.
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

    def design(self) -> Design:
        """The same trial, rounded up, as a `tk.Design` whose trials save `rejected`.

        Its arms are `control` and `treated`, and its endpoint `os`, `outcome` (means) or `response`
        (proportions). For the last two, one patient enrols in each unit of time and is read at
        once. If dropout or cure may leave too few events, it ends by three times its planned time.
        """
        return design_of(self._plan, self._comparison, self._course)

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


def sized(plan: Plan, comparison: Comparison, course: Course | None) -> Size:
    table = tables.looks_table(plan, comparison, course)
    assumed = wording.assumptions(plan, comparison, course, table["n_patients"][-1])
    assumptions = WholeTable([*assumed.items()], schema=["item", "value"], orient="row")
    return Size(table, plan.power, plan.looks.alpha, assumptions, plan, comparison, course)


def basis_of(size: Size) -> tuple[Plan, Comparison, Course | None]:
    return size._plan, size._comparison, size._course  # noqa: SLF001


def warn_if_few(count: float, counted: str) -> None:
    if count < FEW:
        how = in_python("with tk.simulate(size.design(), 10_000)", "by simulation")
        warn(
            "rough-formula",
            f"With under {FEW} {counted} the normal approximation can be far off. Check the power "
            f"{how}.",
        )
