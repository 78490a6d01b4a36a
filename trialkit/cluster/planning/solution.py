"""A plan: one stage 1, the locked test, and the rule that picks stage 2."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cluster.analysis.interim import Interim, decide
from trialkit.cluster.design import Design
from trialkit.cluster.models.builtin_model import Template
from trialkit.cluster.models.grids import Params, label, matching
from trialkit.cluster.models.information import ROUNDING
from trialkit.cluster.planning import tables
from trialkit.cluster.planning.calibration import Policy, calibrate
from trialkit.cluster.planning.custom_sizes import custom_sizes
from trialkit.cluster.planning.decision_rule import Rule
from trialkit.cluster.planning.description import describe
from trialkit.cluster.planning.menu import Menu
from trialkit.cluster.simulation.runs import Results, simulate
from trialkit.contracts import enforce
from trialkit.contracts.cluster import DISTRIBUTION, HEADLINE, RULES, SUMMARY
from trialkit.display import Chart, Result
from trialkit.errors import DesignError, TrialkitWarning


@dataclass(frozen=True)
class Goal:
    """What the user asked of a plan."""

    power: float
    alpha: float
    planned: Any
    method: str
    small_sample: bool

    @classmethod
    def checked(cls, power: Any, alpha: Any, planned: Any, method: Any, small_sample: Any) -> Goal:
        alpha = arguments.number("alpha", alpha, at_least=1e-8, at_most=0.5)
        power = arguments.number("power", power, above=alpha, below=1)
        if power <= 0.25:
            message = (
                f"power={power:g} looks like β, the type II error. Its power is {1 - power:g}."
            )
            warnings.warn(message, TrialkitWarning, stacklevel=3)
        return cls(
            power,
            alpha,
            dict(planned) if isinstance(planned, Mapping) else planned,
            arguments.choice("method", method, ("lambda", "cost_cap")),
            flag("small_sample", small_sample),
        )


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DesignError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def solve(design: Design, goal: Goal) -> Plan:
    """The plan for a design with one stage 1; the most powerful one if the goal is out of reach."""
    w1 = None
    if goal.planned is not None:
        row = matching("planned", design._grid.stage2[0], goal.planned)
        goal = replace(goal, planned=design._grid.stage2[0][row])
        first, second = design._models["I1_eff"][row], design._models["I2_eff"][row]
        if second <= ROUNDING * first:
            raise DesignError(
                f"planned ({label(goal.planned)}) adds no information, so it gives stage 2 no "
                "weight. Plan on a candidate that has a second stage."
            )
        w1 = math.sqrt(first / (first + second))
    menu = Menu.of(design._models, goal.alpha, goal.small_sample)
    return Plan(design, goal, menu, calibrate(menu, goal.power, goal.alpha, w1, goal.method))


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """Made by `Design.plan` or `Exploration.plan`."""

    design: Design
    _goal: Goal
    _menu: Menu
    _policy: Policy

    def summary(self) -> pl.DataFrame:
        """One row of exact operating characteristics: under `delta`, and under `_h0`, no effect."""
        table = pl.DataFrame([self._figures]).select(*HEADLINE, pl.exclude(HEADLINE))
        return enforce(SUMMARY, table, source="The plan", fused=True)

    @property
    def rules(self) -> pl.DataFrame:
        """One row per interval of z1: whether to stop, or which stage 2 to run."""
        return enforce(RULES, self._tabulated(self._rule), source="The plan", fused=True)

    @property
    def distribution(self) -> pl.DataFrame:
        """The chance of each final sample size and cost, under both hypotheses."""
        table = tables.distribution_table(self.rules)
        return enforce(DISTRIBUTION, table, source="The plan", fused=True)

    def describe(self) -> dict[str, Any]:
        """The design and what was asked of the plan, as data that JSON can hold."""
        return describe(self)

    def interim(self, z1: float, *, recalibrate: bool = False, **estimates: Any) -> Interim:
        """The decision for the observed `z1`, which is the t statistic in a small-sample plan.

        `estimates` replace planning values such as `icc`, `cac` or `baseline`. They change which
        stage 2 is best, never the weights or the critical value. λ stays too, unless
        `recalibrate=True` solves it again for the target power.
        """
        z1 = arguments.number("z1", z1)
        revised = self._revised(estimates, flag("recalibrate", recalibrate))
        if not revised._policy.reachable:
            message = f"{revised._shortfall()} The decision is that of the most powerful rule."
            warnings.warn(message, TrialkitWarning, stacklevel=2)
        return decide(revised, z1, estimates)

    def simulate(
        self,
        n: int,
        *,
        seed: int | None = None,
        workers: int = 1,
        client: Any = None,
        progress: bool | None = None,
        variance: str | None = None,
        reestimate_icc: bool = False,
        truth: Mapping[str, Any] | None = None,
    ) -> Results:
        """Run `n` trials under `delta` and `n` under no effect, from cluster-period data.

        With `variance="known"` the data follow the planning model and GLS uses their covariance.
        With `"estimated"`, the default of a small-sample plan, binomial and poisson data are
        counts and each fit estimates its variances. `reestimate_icc` lets each trial's stage-1
        ICC choose its stage 2. `truth` holds values, such as `icc`, that differ from those planned.
        """
        run = {"seed": seed, "workers": workers, "client": client, "progress": progress}
        return simulate(self, n, variance, flag("reestimate_icc", reestimate_icc), truth, **run)

    def plot(self, kind: str = "decision", *, icc: Iterable[float] | None = None) -> Chart:
        """`"decision"`, `"sample_size"`, `"cost"`, or `"sensitivity"` to the values of `icc`."""
        from trialkit.cluster import charts

        arguments.choice("kind", kind, ("decision", "sample_size", "cost", "sensitivity"))
        if kind == "sensitivity":
            return charts.sensitivity(self, icc)
        if icc is not None:
            raise DesignError("icc belongs to the chart of kind 'sensitivity'.")
        return charts.decision(self) if kind == "decision" else charts.distribution(self, kind)

    @cached_property
    def _sign(self) -> int:
        return 1 if self.design._models["b1"][0] > 0 else -1

    @cached_property
    def _sized(self) -> tuple[Rule, dict[str, float]]:
        rule = Rule.of(self.design._models, self._menu, self._policy)
        recipe = self.design._recipe
        if recipe.sample_size_fn is None:
            return rule, {}
        sizes, figures = custom_sizes(
            recipe.sample_size_fn, self._tabulated(rule), self.design.models(), recipe.costing.rho
        )
        return replace(rule, n=sizes[:: self._sign]), figures

    @property
    def _rule(self) -> Rule:
        return self._sized[0]

    @cached_property
    def _figures(self) -> dict[str, float]:
        return self._rule.characteristics() | self._sized[1]

    def _tabulated(self, rule: Rule) -> pl.DataFrame:
        models, names = self.design._models, self.design._grid.stage2_names
        df = models["df_s1"][0] if self._goal.small_sample else None
        return tables.rules_table(rule, models, names, self._sign, df)

    def _stage2_spread(self, t1: Any) -> Any:
        """What the stage-2 t statistic is divided by, before it becomes a normal score.

        A parallel trial's stage 2 subtracts an estimated multiple of the stage-1 difference, and
        that multiple's error grows with t1. This is the factor of an analysis of covariance.
        """
        model = self.design._recipe.model
        regressed = isinstance(model, Template) and model.regressed
        return np.sqrt(1 + regressed * t1**2 / self.design._models["df_s1"][0])

    def _revised(self, estimates: Params, recalibrate: bool = False) -> Plan:
        """This plan's test, with the stage-2 rule that follows from other planning values."""
        design, goal, policy = self.design._changed(estimates), self._goal, self._policy
        if design._models["b1"][0] * self._sign < 0:
            raise DesignError("The direction of the effect is fixed at planning and cannot change.")
        menu = Menu.of(design._models, goal.alpha, goal.small_sample)
        if recalibrate:
            policy = calibrate(menu, goal.power, goal.alpha, policy.w1, goal.method)
        return Plan(design, goal, menu, policy)

    def _shortfall(self) -> str:
        best = math.floor(self._figures["power"] * 1e4) / 1e4  # down, so that it can be asked for
        return f"Power {self._goal.power:g} is out of reach: the best reachable is {best:.4f}."

    def _vetted(self) -> Plan:
        if not self._policy.reachable:
            weights = ", or leave out planned" if self._goal.planned else ""
            raise DesignError(
                f"{self._shortfall()} Enlarge stage 1 or the stage-2 candidates{weights}."
            )
        if (self._rule.rows < 0).all():
            warnings.warn(
                f"Stage 1 alone has power {self._figures['power']:.3f}, so this plan never "
                "continues. A smaller stage 1 would cost less.",
                TrialkitWarning,
                stacklevel=3,
            )
        return self

    def _display(self) -> tuple[str, pl.DataFrame]:
        figures = self._figures
        heading = (
            f"Plan for a {self.design._recipe.name} design ({label(self.design._grid.stage1[0])}): "
            f"power {figures['power']:.3f}, two-sided type I error {figures['type1_error']:.3g}, "
            f"expected n {figures['expected_n']:.1f}, expected cost {figures['expected_cost']:.1f}"
        )
        return heading, self.rules
