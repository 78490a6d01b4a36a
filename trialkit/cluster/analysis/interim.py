"""The decision on the day of the interim analysis."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import polars as pl
from scipy.special import ndtr

from trialkit import arguments
from trialkit.cautions import give, named, warn
from trialkit.cluster.analysis import cautions
from trialkit.cluster.analysis.achieved import after_sizes
from trialkit.cluster.models.builtin_model import Template
from trialkit.cluster.models.grids import Grid, Params, expand, label, matching
from trialkit.cluster.models.information import ROUNDING
from trialkit.cluster.models.layouts import whole_parameter
from trialkit.cluster.models.small_sample import normal_score, t_value
from trialkit.cluster.planning.candidates import Candidates
from trialkit.cluster.planning.decision_rule import Decision
from trialkit.cluster.planning.menu import stage2_drifts
from trialkit.cluster.planning.solution import Solution
from trialkit.cluster.planning.tables import chosen_parameters
from trialkit.contracts import enforce
from trialkit.contracts.cluster import INTERIM
from trialkit.display import Chart, Result
from trialkit.display.words import chance, p_value, signed
from trialkit.errors import DesignError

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
        decision: The rule's: "continue", or a stop for "efficacy", "futility" or "harm" (z1 is
            past the efficacy boundary against the direction of `delta`).
        stage2: The parameters of the stage 2 to run: the team's if given, else the rule's. None
            at a stop that is not overruled.
        conditional_power: The chance of rejecting in the direction of `delta`, given z1, if the
            effect is `delta` and the trial runs `stage2`, or stops where that is None.
        conditional_power_if_overruled: At a futility stop, that chance if the trial goes on.
        stage2_if_overruled: At a futility stop, the stage 2 which that chance assumes: the
            team's, or else the most informative that the plan allows.
    """

    decision: Decision
    stage2: dict[str, Any] | None
    conditional_power: float
    _table: pl.DataFrame
    _solution: Solution
    _estimates: Params
    stage2_if_overruled: dict[str, Any] | None = None
    conditional_power_if_overruled: float | None = None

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
        given = f" ({label(self._estimates)})" if self._estimates else ""
        z1 = self._table["z1"][0]  # with its p, so that a p given in its place shows
        seen = f"z1 = {signed(z1, 2)} is a two-sided p of {p_value(2 * ndtr(-abs(z1)))}"
        table = self._table
        if self.stage2_if_overruled and not self.stage2:
            table = table.with_columns(conditional_power=self.conditional_power_if_overruled)
            table = table.rename({"conditional_power": "conditional_power_if_overruled"})
        return f"Interim decision{given}: {in_words(self)} ({seen})", table


def grounds_of(interim: Interim) -> tuple[Solution, Params]:
    """The rule that decided, and the values in it that replace those planned."""
    return interim._solution, interim._estimates  # noqa: SLF001


def in_words(interim: Interim) -> str:
    if interim.decision == "continue":
        return f"continue with {label(interim.stage2 or {})}"
    words = _WORDS[interim.decision]
    if interim.decision == "futility" and interim._solution.sign * interim.summary()["z1"][0] < 0:  # noqa: SLF001
        words += ", with z1 against the direction of delta"
    if interim.stage2:
        return f"the rule says {words}, overruled with {label(interim.stage2)}"
    if interim.stage2_if_overruled:
        return (
            f"{words}; if that is overruled with {label(interim.stage2_if_overruled)}, the "
            f"conditional power is {chance(interim.conditional_power_if_overruled or 0)}"
        )
    return words


def interim(
    solution: Solution, statistic: float, given: Params, stage2: Any, recalibrate: bool
) -> Interim:
    """`given` mixes re-estimates, achieved sizes and the parameters of a chosen stage 2."""
    planned = solution.candidates
    if stage2 is not None and "stage2" in planned.fixed:  # a custom design's own constant
        given, stage2 = given | {"stage2": stage2}, None
    others = {name: value for name, value in given.items() if name not in planned.fixed}
    sizes = {k: v for k, v in others.items() if k in planned.grid.stage1_names}
    chosen = {k: v for k, v in others.items() if k in planned.grid.stage2_names}
    estimates = {k: v for k, v in given.items() if k not in sizes | chosen}
    if chosen and stage2 is not None:
        raise DesignError(f"Give {', '.join(chosen)} inside stage2, not beside it.")
    if "cv" in estimates and np.size(sizes.get("m1", 1)) > 1:
        raise DesignError("The sizes in m1 have a cv of their own: leave out cv.")
    revised = solution.among(after_sizes(planned.changed(estimates), sizes), recalibrate)
    if not revised.policy.reachable:
        message = f"{revised.shortfall()} The decision is that of the most powerful rule."
        warn("target-missed", message)
    achieved = {name: revised.candidates.grid.stage1[0][name] for name in sizes}
    units = cautions.about_units(planned.fixed | planned.grid.stage1[0], estimates | achieved)
    found = list(units) if isinstance(planned.recipe.model, Template) else []
    seen, due = ({"people": each.models["n_s1"][0]} for each in (revised.candidates, planned))
    give(*found or cautions.about_size(1, seen, due, "the plan"))
    return decide(revised, statistic, estimates | achieved, chosen or stage2)


def decide(solution: Solution, statistic: float, estimates: Params, chosen: Any) -> Interim:
    rule, candidates = solution.rule, solution.candidates
    small_sample, w1, c = solution.goal.small_sample, rule.policy.w1, rule.policy.critical_value
    df = candidates.models["df_s1"][0] if small_sample else None
    z1 = float(normal_score(statistic, df)) if small_sample else statistic
    interval = int(rule.locate(solution.sign * z1))
    row, w2 = int(rule.rows[interval]), math.sqrt(1 - w1**2)
    decision, n, cost = rule.decisions[interval], rule.n[interval], rule.cost[interval]
    undecided = decision in ("continue", "futility") and w2 > 0
    if chosen is not None:
        own = _with_only(candidates, chosen)
        if undecided:
            candidates, row, models = own, 0, own.models
            n, cost = models["n_s1"][0] + models["n_s2"][0], models["total_cost"][0]
        else:
            reason = "z1 is past the boundary" if w2 else "this plan gives stage 2 no weight"
            warn("no-effect", f"{named('stage2')} plays no part: {reason}.")
    most_informative = int(solution.menu.capped(rule.policy.cap).rows[-1])
    shown = most_informative if undecided and row < 0 else row
    models, options = candidates.models, candidates.grid.stage2[0]
    power, needed, t_needed = float(decision == "efficacy"), None, None
    if shown >= 0:
        needed = (solution.sign * c - w1 * z1) / w2
        drift = stage2_drifts(models, [shown], solution.goal.alpha, small_sample)[0]
        power = float(ndtr(drift - solution.sign * needed))
        if small_sample:
            spread = solution.stage2_spread(statistic)
            t_needed = float(spread * t_value(needed, models["df_s2"][shown]))
    overruled = (dict(options[shown]), power) if decision == "futility" and shown >= 0 else ()
    if shown != row:
        power = 0.0  # the stop is obeyed
    figures = {
        "z1": z1,
        "conditional_power": power,
        "z2_needed": needed,
        "n": n,
        "total_cost": cost,
        "w1": w1,
        "w2": w2,
        "critical_value": c,
        "efficacy_boundary": c / w1,
        "lambda": rule.policy.price,
    }
    if small_sample:
        figures["t_needed"] = t_needed
    table = (
        pl.DataFrame({"decision": [decision]})
        .hstack(chosen_parameters(models, candidates.grid.stage2_names, np.array([row])))
        .hstack(pl.DataFrame([figures], schema=dict.fromkeys(figures, pl.Float64)))
    )
    enforce(INTERIM, table, source="The interim analysis", fused=True)
    stage2 = dict(options[row]) if row >= 0 else None
    return Interim(decision, stage2, power, table, solution, estimates, *overruled)


def _with_only(candidates: Candidates, chosen: Any) -> Candidates:
    """The team's stage 2 as the one candidate. It need not be on the grid."""
    grid = candidates.grid
    if (labels := arguments.labels_of(chosen)) is not None:
        chosen = {name: chosen[name] for name in labels}
    if not isinstance(chosen, dict) or set(chosen) != set(grid.stage2_names):
        chosen = grid.stage2[0][matching("stage2", grid.stage2[0], chosen)]
    second = expand("stage2", [{name: chosen[name] for name in grid.stage2_names}])[0]
    if isinstance(candidates.recipe.model, Template):
        second = {name: whole_parameter(name, value) for name, value in second.items()}
    own = candidates.recipe.candidates(Grid(grid.stage1, ((second,),)), candidates.fixed)
    if own.models["I2_eff"][0] <= ROUNDING * own.models["I1_eff"][0]:
        raise DesignError(f"stage2 ({label(second)}) adds no information on the effect.")
    return own
