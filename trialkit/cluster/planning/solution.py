"""A plan's locked test, and the rule that picks stage 2."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import in_python, named, warn
from trialkit.cluster.models.builtin_model import Template
from trialkit.cluster.models.grids import Params, label, matching
from trialkit.cluster.models.information import ROUNDING
from trialkit.cluster.models.small_sample import uncorrected_level
from trialkit.cluster.planning import tables
from trialkit.cluster.planning.calibration import Policy, calibrate
from trialkit.cluster.planning.candidates import Candidates
from trialkit.cluster.planning.custom_sizes import custom_sizes
from trialkit.cluster.planning.decision_rule import DecisionRule
from trialkit.cluster.planning.goal import Goal
from trialkit.cluster.planning.menu import Menu
from trialkit.contracts import enforce
from trialkit.contracts.cluster import RULES
from trialkit.display.words import as_given, chance, percent
from trialkit.errors import DesignError

_BEYOND = 0.8  # how far past the efficacy boundaries a chart runs
INFLATION = 1.3  # of alpha; at 5% that is reached with about 25 clusters


def solve(candidates: Candidates, goal: Goal) -> Solution:
    """The plan for one stage 1; the most powerful one if the goal is out of reach."""
    w1 = None
    if goal.planned is not None:
        row = matching("planned", candidates.grid.stage2[0], goal.planned)
        goal = replace(goal, planned=candidates.grid.stage2[0][row])
        first, second = candidates.models["I1_eff"][row], candidates.models["I2_eff"][row]
        if second <= ROUNDING * first:
            raise DesignError(
                f"planned ({label(goal.planned)}) adds no information, so it gives stage 2 no "
                "weight. Plan on a candidate that has a second stage."
            )
        w1 = math.sqrt(first / (first + second))
    menu = Menu.of(candidates.models, goal.alpha, goal.small_sample)
    return Solution(
        candidates, goal, menu, calibrate(menu, goal.power, goal.alpha, w1, goal.method)
    )


@dataclass(frozen=True, eq=False)
class Solution:
    """All that a plan knows: its candidates, what was asked, and what was solved for."""

    candidates: Candidates
    goal: Goal
    menu: Menu
    policy: Policy

    def rules_table(self) -> pl.DataFrame:
        return enforce(RULES, self._tabulated(self.rule), source="The plan", fused=True)

    def spans(self, edge: float) -> pl.DataFrame:
        names, terms = self.candidates.grid.stage2_names, self.candidates.recipe.terms
        return tables.spans_table(self.rules_table(), names, terms, edge)

    def decision_tables(self, observed: float = 0) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The spans and the conditional power, over a range of z1 that holds `observed`."""
        edge = max(self.figures["efficacy_boundary"] + _BEYOND, abs(observed) + 0.2)
        return self.spans(edge), tables.power_curve(self.rule, self.sign, edge)

    def sensitivity_table(self, iccs: Any) -> pl.DataFrame:
        """The spans under each ICC, labelled with the power that it gives."""
        planned = self.candidates.fixed.get("icc")
        if not isinstance(planned, int | float):
            raise DesignError("The sensitivity chart needs a number named icc in fixed_params.")
        if iccs is None:
            iccs = [min((planned or 0.01) * factor, 0.95) for factor in (0.25, 0.5, 1, 1.5, 2, 3)]
        values = {
            arguments.number("icc", v, at_least=0, below=1) for v in arguments.listed("icc", iccs)
        }
        if not 0 < len(values) <= 40:
            raise DesignError(f"icc needs from 1 to 40 values, not {len(values)}.")
        edge = self.figures["efficacy_boundary"] + _BEYOND
        rows = []
        for icc in sorted(values):
            revised = self.revised({"icc": icc})
            name = f"{as_given(icc)} (power {chance(revised.figures['power'])})"
            rows.append(revised.spans(edge).with_columns(icc=pl.lit(name)))
        return pl.concat(rows)

    @cached_property
    def sign(self) -> int:
        return 1 if self.candidates.models["b1"][0] > 0 else -1

    @cached_property
    def _sized(self) -> tuple[DecisionRule, dict[str, float]]:
        rule = DecisionRule.of(self.candidates.models, self.menu, self.policy)
        recipe = self.candidates.recipe
        if recipe.sample_size_fn is None:
            return rule, {}
        sizes, figures = custom_sizes(
            recipe.sample_size_fn,
            self._tabulated(rule),
            self.candidates.models.clone(),
            recipe.costing.rho,
        )
        return replace(rule, n=sizes[:: self.sign]), figures

    @property
    def rule(self) -> DecisionRule:
        return self._sized[0]

    @cached_property
    def figures(self) -> dict[str, float]:
        level = {"type1_error_estimated": self.estimated_level} if self.estimated_level else {}
        return self.rule.characteristics() | level | self._sized[1]

    @cached_property
    def estimated_level(self) -> float | None:
        """The type I error with estimated variances, if the plan takes them as known."""
        models, rows = self.candidates.models, self.rule.rows
        if self.goal.small_sample or not {"df_s1", "df_s2"} <= set(models.columns):
            return None
        first, later = models["df_s1"][0], models["df_s2"].to_numpy()[rows[rows >= 0]]
        if first is None or np.isnan(later).any():
            return None
        df = max(first, 1), max(min(later, default=first), 1)
        return uncorrected_level(*self.policy[:2], *df, self.stage2_spread)

    def check_level(self) -> None:
        alpha, level = self.goal.alpha, self.estimated_level
        if level and level > INFLATION * alpha:
            warn(
                "level-not-held",
                f"The type I error of {percent(alpha)} is for known variances. The analysis must "
                f"estimate them from few clusters, which raises it to as much as {chance(level)}. "
                f"Plan with {in_python('small_sample=True', 'the correction for few clusters')}.",
                argument="small_sample",
                alpha=alpha,
                level=level,
            )

    def _tabulated(self, rule: DecisionRule) -> pl.DataFrame:
        models, names = self.candidates.models, self.candidates.grid.stage2_names
        df = models["df_s1"][0] if self.goal.small_sample else None
        return tables.rules_table(rule, models, names, self.sign, df)

    def stage2_spread(self, t1: Any) -> Any:
        """What the stage-2 t statistic is divided by, before it becomes a normal score.

        A parallel trial's stage 2 subtracts an estimated multiple of the stage-1 difference, and
        that multiple's error grows with t1. This is the factor of an analysis of covariance.
        """
        model = self.candidates.recipe.model
        regressed = isinstance(model, Template) and model.regressed
        return np.sqrt(1 + regressed * t1**2 / max(self.candidates.models["df_s1"][0], 1))

    def revised(self, estimates: Params) -> Solution:
        """This plan's test, with the stage-2 rule that follows from other planning values."""
        return self.among(self.candidates.changed(estimates))

    def among(self, candidates: Candidates, recalibrate: bool = False) -> Solution:
        """This plan's test, with the rule that chooses from other candidates."""
        goal, policy = self.goal, self.policy
        if candidates.models["b1"][0] * self.sign < 0:
            raise DesignError("The direction of the effect is fixed at planning and cannot change.")
        menu = Menu.of(candidates.models, goal.alpha, goal.small_sample)
        if recalibrate:
            policy = calibrate(menu, goal.power, goal.alpha, policy.w1, goal.method)
        return Solution(candidates, goal, menu, policy)

    def shortfall(self) -> str:
        best = math.floor(self.figures["power"] * 1e4) / 1e4  # down, so that it can be asked for
        return f"Power {self.goal.power:g} is out of reach: the best reachable is {best:.4f}."

    def vetted(self) -> Solution:
        if not self.policy.reachable:
            weights = f", or leave out {named('planned')}" if self.goal.planned else ""
            advice = f"Enlarge stage 1 or the stage-2 candidates{weights}."
            raise DesignError(f"{self.shortfall()} {advice}", code="target-missed")
        if (self.rule.rows < 0).all():
            warn(
                "never-reached",
                f"Stage 1 alone has a power of {chance(self.figures['power'])}, so this plan never "
                "continues. A smaller stage 1 would cost less.",
            )
        self.check_level()
        return self
