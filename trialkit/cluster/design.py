"""The candidates for a trial, from which a plan is made."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from trialkit.cautions import keeps_cautions
from trialkit.cluster.exploration import Exploration
from trialkit.cluster.models.grids import label
from trialkit.cluster.plan import Plan
from trialkit.cluster.planning import exploration
from trialkit.cluster.planning.candidates import Candidates
from trialkit.cluster.planning.goal import Goal, Method
from trialkit.cluster.planning.solution import Solution, solve
from trialkit.display import Result
from trialkit.errors import DesignError


@dataclass(frozen=True, eq=False, repr=False)
class Design(Result):
    """The candidates for a two-stage trial: each stage 1, with each stage 2 that may follow.

    Made by `parallel`, `crossover`, `stepped_wedge` or `custom`.

    Attributes:
        models: Call it for the table of candidates.
    """

    _candidates: Candidates

    def models(self) -> pl.DataFrame:
        """One row per candidate: its parameters, information, weights, resources and costs."""
        return self._candidates.models.clone()

    @keeps_cautions
    def plan(
        self,
        power: float = 0.8,
        *,
        alpha: float = 0.05,
        planned: Mapping[str, Any] | None = None,
        method: Method = "lambda",
        small_sample: bool = False,
    ) -> Plan:
        """The rule that reaches `power` with a two-sided type I error of `alpha`.

        The design must have one stage 1; `explore` takes several.

        Args:
            power: The chance of rejecting in the direction of `delta`, if the effect is `delta`.
            alpha: The two-sided type I error, which holds even if futility stops are overruled.
            planned: The stage 2 whose information sets the weights of the stages, such as
                `{"k2": 2, "m2": 20}`. By default the weights give the least expected cost.
            method: "lambda" trades conditional power against cost; "cost_cap" finds the least
                maximum cost.
            small_sample: Allow for estimating the variances, by turning each stage's t statistic
                into a normal score. Without it the level is exact for known variances, and too
                high in a real trial: about 6% for 5% with 30 clusters, and up to 8% with 12.

        Returns:
            A `Plan`.

        Raises:
            DesignError: If `power` is out of reach. It gives the best reachable one.

        Example:
            >>> import trialkit as tk
            >>> design = tk.cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20)
            >>> summary = design.plan(power=0.8, planned={"k2": 2, "m2": 20}).summary()
            >>> round(summary["critical_value"][0], 3), round(summary["expected_n"][0])
            (1.999, 1034)
        """
        goal = Goal.checked(power, alpha, planned, method, small_sample)
        grid = self._candidates.grid
        if len(grid.stage1) > 1:
            raise DesignError(
                f"This design has {len(grid.stage1)} choices of stage 1, and a plan needs "
                f"one. Give each of {', '.join(grid.stage1_names)} one value, or use "
                f".explore().plan({label(grid.stage1[0])})."
            )
        return Plan(self, solve(self._candidates, goal).vetted(), self.cautions)

    @keeps_cautions
    def explore(
        self,
        power: float = 0.8,
        *,
        alpha: float = 0.05,
        planned: Mapping[str, Any] | None = None,
        method: Method = "lambda",
        small_sample: bool = False,
    ) -> Exploration:
        """A plan for each stage 1 of the grid.

        Args:
            power: The chance of rejecting in the direction of `delta`, if the effect is `delta`.
            alpha: The two-sided type I error.
            planned: The stage 2 whose information sets the weights; each stage 1 must offer it.
                By default the weights give each stage 1 its least expected cost.
            method: "lambda" trades conditional power against cost; "cost_cap" finds the least
                maximum cost.
            small_sample: Turn t statistics into normal scores. Use it under about 30 clusters.

        Returns:
            An `Exploration`. A stage 1 that cannot reach `power` is kept, and marked.

        Example:
            >>> import trialkit as tk
            >>> grid = tk.cluster.parallel(icc=0.05, delta=0.25, k1=[14, 16], m1=[15, 20])
            >>> grid.explore(power=0.8).plan().describe()["stage1"]
            {'k1': 16, 'm1': 20}
        """
        goal = Goal.checked(power, alpha, planned, method, small_sample)
        return Exploration(self, self._candidates, *exploration.explore(self._candidates, goal))

    def _display(self) -> tuple[str, pl.DataFrame]:
        candidates = self._candidates
        shown = {k: v for k, v in candidates.fixed.items() if isinstance(v, int | float | str)}
        heading = (
            f"Cluster trial, {candidates.recipe.name} design ({label(shown)}): "
            f"{len(candidates.grid.stage1)} of stage 1, {candidates.models.height} candidates"
        )
        names = [*candidates.grid.stage1_names, *candidates.grid.stage2_names]
        return heading, candidates.models.select(*names, "I1_eff", "I2_eff", "w1", "n_s2", "cost")


def plan_of(solution: Solution) -> Plan:
    return Plan(Design(solution.candidates), solution)
