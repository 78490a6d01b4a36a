"""The decision on the day of the interim analysis."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cluster.models.grids import Params, label
from trialkit.cluster.models.small_sample import normal_score, t_value
from trialkit.cluster.planning.decision_rule import Decision
from trialkit.cluster.planning.solution import Solution
from trialkit.cluster.planning.tables import chosen_parameters
from trialkit.contracts import enforce
from trialkit.contracts.cluster import INTERIM
from trialkit.display import Chart, Result

InterimChart = Literal["decision"]

_WORDS = {
    "efficacy": "stop for efficacy",
    "harm": "stop, as z1 is past the efficacy boundary against the direction of delta",
    "futility": "stop for futility",
}


@dataclass(frozen=True, eq=False, repr=False)
class Interim(Result):
    """The decision at the interim analysis, made by `Plan.interim`.

    Attributes:
        decision: "continue", or a stop for "efficacy", "futility" or "harm" (z1 is past the
            efficacy boundary against the direction of `delta`).
        stage2: The parameters of the stage 2 to run; None at a stop.
        conditional_power: The chance of rejecting in the direction of `delta`, given z1 and the
            decision, if the effect is `delta`.
    """

    decision: Decision
    stage2: dict[str, Any] | None
    conditional_power: float
    _table: pl.DataFrame
    _solution: Solution
    _estimates: Params

    def summary(self) -> pl.DataFrame:
        """One row: the decision, the locked test, and the stage-2 statistic that would reject."""
        return self._table.clone()

    def plot(self, kind: InterimChart = "decision") -> Chart:
        """The rule under the re-estimated values, with the observed z1.

        Args:
            kind: Only "decision".

        Returns:
            An Altair chart of the total sample size and the conditional power against z1.
        """
        from trialkit.cluster import charts

        arguments.choice("kind", kind, get_args(InterimChart))
        solution, z1 = self._solution, self._table["z1"][0]
        return charts.decision(*solution.decision_tables(z1), solution.goal.small_sample, z1)

    def _display(self) -> tuple[str, pl.DataFrame]:
        action = f"continue with {label(self.stage2)}" if self.stage2 else _WORDS[self.decision]
        given = f" ({label(self._estimates)})" if self._estimates else ""
        z1 = self._table["z1"][0]  # with its p, so that a p given in its place shows
        seen = f"z1 = {z1:.3g} is a two-sided p of {math.erfc(abs(z1) / math.sqrt(2)):.2g}"
        return f"Interim decision{given}: {action} ({seen})", self._table


def decide(solution: Solution, statistic: float, estimates: Params) -> Interim:
    rule, models, grid = solution.rule, solution.candidates.models, solution.candidates.grid
    small_sample, w1, c = solution.goal.small_sample, rule.policy.w1, rule.policy.critical_value
    z1 = float(normal_score(statistic, models["df_s1"][0])) if small_sample else statistic
    interval = int(rule.locate(solution.sign * z1))
    row, w2 = int(rule.rows[interval]), math.sqrt(1 - w1**2)
    decision = rule.decisions[interval]
    power = float(rule.conditional_power(solution.sign * z1, interval))
    needed = (solution.sign * c - w1 * z1) / w2 if row >= 0 else None
    figures = {
        "z1": z1,
        "conditional_power": power,
        "z2_needed": needed,
        "n": rule.n[interval],
        "total_cost": rule.cost[interval],
        "w1": w1,
        "w2": w2,
        "critical_value": c,
        "efficacy_boundary": c / w1,
        "lambda": rule.policy.price,
    }
    if small_sample:
        spread = solution.stage2_spread(statistic) if row >= 0 else None
        figures["t_needed"] = spread and float(spread * t_value(needed, models["df_s2"][row]))
    table = (
        pl.DataFrame({"decision": [decision]})
        .hstack(chosen_parameters(models, grid.stage2_names, np.array([row])))
        .hstack(pl.DataFrame([figures], schema=dict.fromkeys(figures, pl.Float64)))
    )
    enforce(INTERIM, table, source="The interim analysis", fused=True)
    stage2 = dict(grid.stage2[0][row]) if row >= 0 else None
    return Interim(decision, stage2, power, table, solution, estimates)
