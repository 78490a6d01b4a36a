"""Following a plan through many simulated trials, and summing what happens."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import warn
from trialkit.cluster.models.builtin_model import Template
from trialkit.cluster.models.grids import label
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.cluster.models.small_sample import degrees_of_freedom, normal_score
from trialkit.cluster.planning.candidates import Candidates
from trialkit.cluster.planning.decision_rule import DecisionRule
from trialkit.cluster.planning.menu import EFFICACY, FUTILITY, HARM
from trialkit.cluster.planning.solution import Solution
from trialkit.cluster.simulation.results import Results
from trialkit.cluster.simulation.trials import DataTrials, Stage1, StatisticTrials
from trialkit.contracts import enforce
from trialkit.contracts.cluster import SIMULATED, SIMULATION
from trialkit.errors import DesignError
from trialkit.replicates import mean_and_se, resolve_seed, run_chunks, stream

Variance = Literal["known", "estimated"]

_CHUNK_CELLS = 500_000
_MOST_TRIALS = 10**9
_ICC_STEP = 0.005  # re-estimates are rounded to this, so that trials can share a rule


def simulate(
    solution: Solution,
    n: int,
    variance: Any,
    reestimate_icc: bool,
    truth: Any,
    seed: Any,
    **run: Any,
) -> Results:
    n, seed = arguments.whole("n", n, at_most=_MOST_TRIALS), resolve_seed(seed)
    if variance is None:
        variance = "estimated" if solution.goal.small_sample else "known"
    estimated = arguments.choice("variance", variance, get_args(Variance)) == "estimated"
    if truth is not None and not isinstance(truth, Mapping):
        raise DesignError(f"truth must be a dict such as {{'icc': 0.1}}, not {truth!r}.")
    real, from_data = (
        solution.candidates.changed(truth or {}),
        isinstance(solution.candidates.recipe.model, Template),
    )
    if reestimate_icc and not from_data:
        raise DesignError("reestimate_icc needs cluster-period data, so a built-in design.")
    if estimated or reestimate_icc:
        degrees_of_freedom(real.models, "df_s1")
        degrees_of_freedom(real.models[solution.menu.rows[1:]], "df_s2")

    work = _Work(solution, _trials(real, estimated), seed, estimated, reestimate_icc)
    chunk_size = max(1, min(10_000, _CHUNK_CELLS // work.trials[0].cells))
    sums, flat = np.zeros((2, len(SIMULATED))), 0
    for chunk_sums, chunk_flat in run_chunks(work, n, chunk_size=chunk_size, **run):
        sums, flat = sums + chunk_sums, flat + chunk_flat
    if flat:
        message = "In some trials all stage-1 outcomes were alike, so z1 was taken as 0."
        warn("no-variation", message, degenerate=True)
    figures: dict[str, float] = {}
    for name, mean, se in zip(SIMULATED, *mean_and_se(sums[0], sums[1], n), strict=True):
        figures |= {name: float(mean), f"{name}_se": float(se)}
    table = pl.DataFrame([figures]).fill_nan(None)
    method = "GLS fits of cluster-period data" if from_data else "statistics drawn from the builder"
    method += f", variances {variance}" + (", ICC re-estimated" if reestimate_icc else "")
    method += f", true {label(truth)}" if truth else ""
    enforce(SIMULATION, table, source="The simulation", fused=True)
    settings = {"variance": variance, "reestimate_icc": reestimate_icc, "truth": dict(truth or {})}
    return Results(n, seed, solution, table, method, settings)


def _trials(real: Candidates, estimated: bool) -> list[DataTrials | StatisticTrials]:
    """Under the true effect, and under none."""
    model = real.recipe.model
    if not isinstance(model, Template):
        return [StatisticTrials(real.models, b1, estimated) for b1 in (real.models["b1"][0], 0.0)]
    outcome = OutcomeModel.checked(real.fixed)
    outcomes = (outcome, replace(outcome, delta=0.0))
    return [DataTrials(model.layout, real.grid, each, estimated) for each in outcomes]


@dataclass(eq=False)
class _Work:
    """Of the plan it reads the weights, the critical value and the rule, and no probability."""

    solution: Solution
    trials: list[DataTrials | StatisticTrials]
    seed: int
    estimated: bool
    reestimate_icc: bool
    rules: dict[float, DecisionRule] = field(default_factory=dict)

    def __call__(self, chunk: range) -> tuple[np.ndarray, int]:
        values: dict[str, np.ndarray] = {}
        flat = 0
        for null, trials in enumerate(self.trials):
            rng = stream(self.seed, chunk.start, null)
            first = trials.start(rng, len(chunk), self.reestimate_icc)
            values |= self._finish(first, bool(null))
            flat += first.flat
        stacked = np.array([values[name] for name in SIMULATED], dtype=np.float64)
        return np.array([stacked.sum(axis=1), (stacked**2).sum(axis=1)]), flat

    def _finish(self, first: Stage1, null: bool) -> dict[str, np.ndarray]:
        solution, models = self.solution, self.solution.candidates.models
        w1, c = solution.policy.w1, solution.policy.critical_value
        scored = self.estimated and solution.goal.small_sample
        z1 = solution.sign * first.statistic
        if scored:
            z1 = normal_score(z1, models["df_s1"][0])
        rows, n, cost = self._decisions(z1, first.icc)
        run = rows
        if null and w1 < 1:
            # Futility is not binding, so the level is that of trials which go on regardless.
            usual = solution.rule.rows[solution.rule.rows >= 0]
            run = np.where(rows == FUTILITY, [*usual, solution.menu.rows[-1]][0], rows)
        z = w1 * z1
        for row in np.unique(run[run >= 0]).tolist():
            trials = np.flatnonzero(run == row)
            z2 = first.stage2(trials, row)
            if scored:
                spread = solution.stage2_spread(first.statistic[trials])
                z2 = normal_score(z2 / spread, models["df_s2"][row])
            z[trials] += math.sqrt(1 - w1**2) * solution.sign * z2
        suffix = "_h0" if null else ""
        values = {
            f"p_efficacy{suffix}": rows == EFFICACY,
            f"p_futility{suffix}": (rows == FUTILITY) | (rows == HARM),
            f"p_continue{suffix}": rows >= 0,
            f"expected_n{suffix}": n,
            f"expected_cost{suffix}": cost,
        }
        if not null:
            return values | {"power": z > c}
        rejected = np.abs(z) > c
        return values | {
            "type1_error": rejected,
            "type1_error_binding": rejected & (rows != FUTILITY),
        }

    def _decisions(self, z1: np.ndarray, icc: np.ndarray | None) -> tuple[np.ndarray, ...]:
        if icc is None:
            return _look_up(self.solution.rule, z1)
        rounded = np.minimum(np.round(icc / _ICC_STEP) * _ICC_STEP, 1 - _ICC_STEP)
        rows, n, cost = np.empty(len(z1), dtype=int), np.empty(len(z1)), np.empty(len(z1))
        for value in np.unique(rounded).tolist():
            if value not in self.rules:
                self.rules[value] = self.solution.revised({"icc": value}).rule
            these = rounded == value
            rows[these], n[these], cost[these] = _look_up(self.rules[value], z1[these])
        return rows, n, cost


def _look_up(rule: DecisionRule, z1: np.ndarray) -> tuple[np.ndarray, ...]:
    interval = rule.locate(z1)
    return rule.rows[interval], rule.n[interval], rule.cost[interval]
