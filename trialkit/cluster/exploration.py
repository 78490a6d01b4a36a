"""The choice among the plans of several first stages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import polars as pl

from trialkit import arguments
from trialkit.cautions import keeps_cautions
from trialkit.cluster.models.grids import matching
from trialkit.cluster.plan import Plan
from trialkit.cluster.planning import exploration
from trialkit.cluster.planning.candidates import Candidates
from trialkit.cluster.planning.description import describe
from trialkit.cluster.planning.fixed_design import warn_of_other_assumptions
from trialkit.cluster.planning.solution import Solution
from trialkit.display import Chart, Result
from trialkit.display.words import percent
from trialkit.errors import DesignError

ExplorationChart = Literal["heatmap", "pareto", "saving"]


@dataclass(frozen=True, eq=False, repr=False)
class Exploration(Result):
    """A plan for each stage 1 of a grid, made by `Design.explore`.

    Attributes:
        design: The `Design`, with all its choices of stage 1.
    """

    design: Any  # a Design, whose module imports this one
    _candidates: Candidates
    _solutions: tuple[Solution, ...]
    _table: pl.DataFrame

    @property
    def table(self) -> pl.DataFrame:
        """Each stage 1 with its plan's summary; its most powerful plan's if not `reachable`."""
        return self._table.clone()

    def summary(self) -> pl.DataFrame:
        """The main columns of `table`: reachable designs first, by rising expected cost."""
        columns = [*self._candidates.grid.stage1_names, "reachable", "power", "expected_n", "max_n"]
        ranked = self._table.sort(~pl.col("reachable"), "expected_cost", maintain_order=True)
        return ranked.select(*columns, *exploration.COSTS)

    @keeps_cautions
    def plan(self, **stage1: Any) -> Plan:
        """The plan of one stage 1.

        Args:
            **stage1: Enough of its parameters to pick it, such as `k1=16, m1=20`. With none, the
                reachable one with the least expected cost.

        Returns:
            A `Plan`.
        """
        grid = self._candidates.grid
        if not stage1:
            stage1 = self._reachable().sort("expected_cost").row(0, named=True)
            stage1 = {name: stage1[name] for name in grid.stage1_names}
        solution = self._solutions[matching("stage 1", grid.stage1, stage1)].vetted()
        return Plan(
            replace(self.design, _candidates=solution.candidates), solution, self.design.cautions
        )

    def pareto(self, objectives: Sequence[str] = exploration.COSTS) -> pl.DataFrame:
        """The reachable designs that no other beats on all `objectives`.

        Args:
            objectives: Numeric columns of `table`, each to be made small. A leading minus, as in
                "-p_efficacy", asks for a large value.

        Returns:
            Those rows of `table`, best first by the first objective.
        """
        return exploration.pareto_front(self._table, objectives)

    def compare_to_fixed(self, fixed: Any = None) -> pl.DataFrame:
        """Each stage 1 against the cheapest design that has the same power with no interim.

        That is sought among this design's candidates run straight through and, for a built-in
        design, one-stage trials of the same kind.

        Args:
            fixed: Another `Design`, whose candidates are searched too.

        Returns:
            A row for each stage 1: its parameters, `reachable`, `power`, `expected_n`,
            `expected_cost` and `max_cost`; the rival's `fixed_design`, `fixed_power`, `fixed_n`
            and `fixed_cost`; and `saving` and `max_cost_ratio`, as shares of the rival's cost.
        """
        designs = [self._candidates]
        if fixed is not None:
            if not isinstance(fixed, type(self.design)):
                raise DesignError(f"fixed must be a cluster design, not {fixed!r}.")
            designs.append(fixed._candidates)  # noqa: SLF001
            warn_of_other_assumptions(*designs)
        return exploration.against_fixed(self._table, designs, self._solutions[0].goal)

    def plot(
        self,
        kind: ExplorationChart = "heatmap",
        *,
        value: str = "expected_cost",
        objectives: Sequence[str] = exploration.COSTS,
    ) -> Chart:
        """Draw the choices of stage 1.

        Args:
            kind: "heatmap", "pareto", or "saving" against the best design with no interim.
            value: The numeric column of `table` that the heatmap shows.
            objectives: The two axes of the Pareto chart, as in `pareto`.

        Returns:
            An Altair chart.
        """
        from trialkit.cluster import charts

        arguments.choice("kind", kind, get_args(ExplorationChart))
        names, terms = self._candidates.grid.stage1_names, self._candidates.recipe.terms
        if kind == "heatmap":
            value = arguments.choice("column", value, exploration.numeric_columns(self._table))
            return charts.heatmap(self._table, names, terms, value)
        table = self._reachable()
        if kind == "saving":
            return charts.saving(self.compare_to_fixed(), names, terms)
        axes = [each.meta.output_name() for each in exploration.to_minimise(table, objectives)]
        if len(axes) != 2:
            raise DesignError(f"The Pareto chart needs two objectives, not {len(axes)}.")
        return charts.pareto(table, self.pareto(objectives), names, terms, axes)

    def _reachable(self) -> pl.DataFrame:
        if not self._table["reachable"].any():
            self._solutions[int(self._table["power"].to_numpy().argmax())].vetted()
        return self._table.filter("reachable")

    def _display(self) -> tuple[str, pl.DataFrame]:
        heading = (
            f"{self._table.height} choices of stage 1 for a {self._candidates.recipe.name} design; "
            f"{self._table['reachable'].sum()} reach {percent(self._solutions[0].goal.power)} power"
        )
        return heading, self.summary()


def describe_exploration(explored: Exploration) -> dict[str, Any]:
    """What all its plans share; of stage 1, only the names of the parameters."""
    first = explored._solutions[0]  # noqa: SLF001
    shared = describe(first.candidates, first.goal)
    return shared | {"stage1": list(shared["stage1"])}
