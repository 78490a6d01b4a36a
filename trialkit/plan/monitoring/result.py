"""What `plan.monitor` gives."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cached_property
from html import escape
from typing import Any, Literal, NamedTuple, get_args

import polars as pl

from trialkit import arguments
from trialkit.contracts import enforce
from trialkit.contracts.plan import PLAN_DECISIONS
from trialkit.display import Chart, Result, WholeTable
from trialkit.plan import protocol
from trialkit.plan.decisions import Course
from trialkit.plan.monitoring import advice, continuity, history, inference, record, subgroups
from trialkit.plan.monitoring.cuts import Cut
from trialkit.plan.statement import storage
from trialkit.plan.statement.rules import rules_of

MonitoringPlot = Literal["boundaries", "graph", "subgroups"]


class Monitoring(Result):
    """A real trial's decisions under its plan, up to the latest look.

    Attributes:
        table: A row for each hypothesis still open at each look: `look`, `hypothesis`, `info`, `z`,
            `p`, `estimate`, the plain 95% `lower` and `upper`, `alpha`, `critical_p` and
            `rejected`.
        rejected: The names of the rejected hypotheses, in order.
        look: The latest look.
        action: "continue", "consider stopping" for futility, or "stop" once no test is left.
        advice: What follows, in sentences: first for the trial, and then for each hypothesis.
        cutoff: The latest look's cut-off, if its data show it.
        cautions: What the checks of the data warned of.
        plan: The `AnalysisPlan`.
    """

    def __init__(
        self,
        plan: Any,
        findings: history.Findings,
        courses: Mapping[str, Course],
        cuts: Mapping[str, Cut],
        cutoffs: Mapping[str, Any],
        fingerprints: Mapping[str, str],
        factors: list[str],
    ) -> None:
        self.plan, rules = plan, rules_of(plan)
        self.look, course = list(courses.items())[-1]
        table = history.decisions_table(rules, findings, courses)
        self.table = WholeTable(enforce(PLAN_DECISIONS, table, source="The decisions", fused=True))
        self.rejected, self.cutoff = tuple(course.rejected), cutoffs.get(self.look)
        self.action = advice.action_of(rules, course, self.look)
        self._evidence = Evidence(findings, course, cuts, cutoffs, fingerprints, factors)

    @cached_property
    def advice(self) -> tuple[str, ...]:
        rules = rules_of(self.plan)
        each = advice.by_hypothesis(rules, self.table, self.summary(), self.look)
        return advice.headline(rules, self._evidence.course, self.look), *each

    @cached_property
    def _standing(self) -> pl.DataFrame:
        found = self._evidence
        return inference.standing(rules_of(self.plan), found.findings, found.course)

    def summary(self) -> pl.DataFrame:
        """Where each hypothesis stands, with the figures that allow for the looks.

        Returns:
            One row a hypothesis: `status`, `look`, `alpha`, `estimate`, `sequential_p` (adjusted
            for the looks and the graph; null if over 0.5), `conditional_power`, `repeated_lower`
            and `repeated_upper`, and once it is decided `median_unbiased`, `adjusted_lower` and
            `adjusted_upper`. The intervals are at level 1 - 2 `alpha`.
        """
        return WholeTable(self._standing)

    def subgroups(self) -> pl.DataFrame:
        """The effect in each subgroup at the latest cut, from the analysis without its strata.

        Returns:
            `hypothesis`, `factor`, `level`, `patients`, `info`, `estimate`, `lower`, `upper`, and
            the factor's two-sided `interaction_p`.
        """
        found = self._evidence
        return WholeTable(subgroups.table(rules_of(self.plan), found.latest_cut, found.factors))

    def record(self, path: str | os.PathLike[str]) -> pl.DataFrame:
        """Add the looks that it lacks to the record of decisions. No earlier row ever changes.

        Args:
            path: A CSV file, which is made if need be. Give it to later calls as `decisions=`.

        Returns:
            The whole record.
        """
        return record.append(rows_of(self), path)

    def plot(self, kind: MonitoringPlot = "boundaries") -> Chart:
        """Draw the tests against their boundaries, the graph as it now stands, or the subgroups.

        Args:
            kind: "boundaries", "graph" or "subgroups".

        Returns:
            An Altair chart.
        """
        from trialkit.plan.monitoring import charts

        rules, course = rules_of(self.plan), self._evidence.course
        if arguments.choice("kind", kind, get_args(MonitoringPlot)) == "graph":
            return protocol.graph(rules, course.state, f"The hypotheses after {self.look}").chart
        if kind == "subgroups":
            return charts.forests(rules, self.subgroups())
        return charts.boundaries(rules, self._evidence.findings, course)

    def _display(self) -> tuple[str, pl.DataFrame]:
        return self.advice[0], self.table

    def _sentences(self) -> list[str]:
        return [*self.advice[1:], *(f"Caution: {each}" for each in self.cautions)]

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), "", *self._sentences()])

    def _repr_html_(self) -> str:
        sentences = "".join(f"<p>{escape(sentence)}</p>" for sentence in self._sentences())
        return f"<div>{super()._repr_html_()}{sentences}</div>"


class Evidence(NamedTuple):
    """What the decisions rest on. A look that stands on the record may have no cut."""

    findings: history.Findings
    course: Course
    cuts: Mapping[str, Cut]
    cutoffs: Mapping[str, Any]
    fingerprints: Mapping[str, str]  # of the recorded looks
    factors: list[str]

    @property
    def latest_cut(self) -> Cut:
        return list(self.cuts.values())[-1]


def evidence_of(seen: Monitoring) -> Evidence:
    return seen._evidence  # noqa: SLF001


def rows_of(seen: Monitoring) -> pl.DataFrame:
    """Its looks, as rows of the record."""
    found = evidence_of(seen)
    fresh = {look: continuity.fingerprint(cut) for look, cut in found.cuts.items()}
    return record.as_rows(
        rules_of(seen.plan),
        found.findings,
        storage.digest(seen.plan),
        found.cutoffs,
        fresh | dict(found.fingerprints),
    )
