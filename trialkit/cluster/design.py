"""What users hold: a design, its plans and its explorations.

They share a file because each leads to the others; the work is done in the folders beside it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

import polars as pl

from trialkit import arguments
from trialkit.cluster.analysis.interim import Interim, interim
from trialkit.cluster.analysis.trial import Analysis, analyse
from trialkit.cluster.models.grids import label, matching
from trialkit.cluster.planning import exploration, tables
from trialkit.cluster.planning.candidates import Candidates
from trialkit.cluster.planning.description import describe
from trialkit.cluster.planning.fixed_design import warn_of_other_assumptions
from trialkit.cluster.planning.goal import Goal, Method, flag
from trialkit.cluster.planning.solution import Solution, solve
from trialkit.cluster.simulation.results import Results
from trialkit.cluster.simulation.runs import Variance, simulate
from trialkit.contracts import enforce
from trialkit.contracts.cluster import DISTRIBUTION, HEADLINE, SUMMARY
from trialkit.display import Chart, Result
from trialkit.errors import DesignError

PlanChart = Literal["decision", "sample_size", "cost", "sensitivity"]
ExplorationChart = Literal["heatmap", "pareto", "saving"]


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

    def plan(
        self,
        power: float = 0.8,
        *,
        alpha: float = 0.05,
        planned: Mapping[str, Any] | None = None,
        method: Method = "lambda",
        small_sample: bool = False,
    ) -> Plan:
        """The rule that reaches `power` with a two-sided type I error of exactly `alpha`.

        The design must have one stage 1; `explore` takes several.

        Args:
            power: The chance of rejecting in the direction of `delta`, if the effect is `delta`.
            alpha: The two-sided type I error, which holds even if futility stops are overruled.
            planned: The stage 2 whose information sets the weights of the stages, such as
                `{"k2": 2, "m2": 20}`. By default the weights give the least expected cost.
            method: "lambda" trades conditional power against cost; "cost_cap" finds the least
                maximum cost.
            small_sample: Turn each stage's t statistic into a normal score. Use it under about
                30 clusters. The level and the power are then approximate.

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
        return Plan(self, solve(self._candidates, goal).vetted())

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


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """One stage 1, the locked test, and the rule that picks stage 2 from the interim result.

    Made by `Design.plan` or `Exploration.plan`.

    Attributes:
        design: The design, with this plan's stage 1 alone.
    """

    design: Design
    _solution: Solution

    def summary(self) -> pl.DataFrame:
        """One row of exact operating characteristics: under `delta`, and under `_h0`, no effect."""
        table = pl.DataFrame([self._solution.figures]).select(*HEADLINE, pl.exclude(HEADLINE))
        return enforce(SUMMARY, table, source="The plan", fused=True)

    @property
    def rules(self) -> pl.DataFrame:
        """One row per interval of z1: whether to stop, or which stage 2 to run."""
        return self._solution.rules_table()

    @property
    def distribution(self) -> pl.DataFrame:
        """The chance of each final sample size and cost, under both hypotheses."""
        table = tables.distribution_table(self.rules)
        return enforce(DISTRIBUTION, table, source="The plan", fused=True)

    def describe(self) -> dict[str, Any]:
        """The design and what was asked of the plan, as data that JSON can hold."""
        return describe(self._solution.candidates, self._solution.goal)

    def interim(
        self,
        z1: float,
        *,
        recalibrate: bool = False,
        stage2: Mapping[str, Any] | None = None,
        **estimates: Any,
    ) -> Interim:
        """The decision for the observed stage-1 statistic.

        Args:
            z1: The stage-1 estimate (treated less control) over a standard error that allows for
                clustering. In a small-sample plan, the t statistic.
            recalibrate: Solve λ again for the target power under `estimates`. By default it
                stays as planned.
            stage2: The team's own choice, such as `{"k2": 4, "m2": 20}`, on the grid or off it.
                It takes the place of the rule's, and overrules a futility stop.
            **estimates: Values that replace those planned: `icc`, `cac`, `baseline`, `delta` or
                `cv`, or any of a custom design's `fixed_params`; and stage-1 parameters as
                achieved, such as `k1=14, m1=17.5`, where `m1` may list each cluster's size. They
                change which stage 2 is best, never the weights or the critical value.

        Returns:
            An `Interim`, with the `decision`, the `stage2` to run and its `conditional_power`.

        Example:
            >>> import trialkit as tk
            >>> design = tk.cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20)
            >>> interim = design.plan(planned={"k2": 2, "m2": 20}).interim(z1=1.4, icc=0.08)
            >>> interim.decision, interim.stage2
            ('continue', {'k2': 4, 'm2': 20})
        """
        z1 = arguments.number("z1", z1)
        return interim(self._solution, z1, estimates, stage2, flag("recalibrate", recalibrate))

    def analyse(
        self,
        data: Any,
        outcome: str = "outcome",
        *,
        cluster: str = "cluster",
        period: str | None = "period",
        treated: str = "treated",
        size: str | None = None,
        sd: str | None = None,
        stage2: Mapping[str, Any] | None = None,
        reestimate_icc: bool = True,
    ) -> Analysis:
        """Fit the plan's model to a real trial by REML, with `cac` as planned.

        The rows of stage 1 give the interim decision, and all rows the final test.

        Args:
            data: A table or file with a row for each patient, or for each cluster-period.
            outcome: The column of measurements, of 0 and 1, or of counts, as the plan's family
                has it. In summaries it holds means; for counts, events or else their means.
            cluster: The column that names each cluster, the same in all periods.
            period: The column of periods: 1, 2, 3, ..., labels such as "P1", or dates. None if
                all rows are from the first period of a parallel trial.
            treated: The column with 1 where the cluster is treated in that period, and else 0.
            size: For summaries, the column of numbers of people; by default `n` or `size`.
            sd: For summaries, the column of the people's standard deviations; by default `sd`,
                if it is there. A gaussian outcome needs it for the ICC.
            stage2: The team's own choice of stage 2, as in `interim`.
            reestimate_icc: Whether the stage-1 ICC chooses stage 2, or the planned one does.

        Returns:
            An `Analysis`, with the `estimate`, `se`, `icc`, `z1`, `decision` and `rejected`.

        Raises:
            DataError: If a row is incomplete or does not fit the design. It names the row.

        Example:
            >>> import polars as pl
            >>> import trialkit as tk
            >>> design = tk.cluster.parallel(icc=0.05, delta=0.6, k1=3, m1=20)
            >>> wards = pl.DataFrame({"cluster": range(6), "treated": [0, 1] * 3, "period": 1})
            >>> wards = wards.with_columns(n=20, sd=8, score=pl.Series([50, 56, 47, 51, 53, 55]))
            >>> analysis = design.plan(small_sample=True).analyse(wards, outcome="score")
            >>> round(analysis.estimate, 2), round(analysis.se, 2), analysis.decision
            (4.0, 2.31, 'continue')
        """
        columns = {"outcome": outcome, "cluster": cluster, "period": period, "treated": treated}
        columns |= {"size": size, "sd": sd}
        reestimate_icc = flag("reestimate_icc", reestimate_icc)
        return analyse(self._solution, data, columns, stage2, reestimate_icc)

    def simulate(
        self,
        n: int,
        *,
        seed: int | None = None,
        workers: int = 1,
        client: Any = None,
        progress: bool | None = None,
        variance: Variance | None = None,
        reestimate_icc: bool = False,
        truth: Mapping[str, Any] | None = None,
    ) -> Results:
        """Run `n` trials under `delta` and `n` under no effect, from cluster-period data.

        A custom design has no data to draw, so its statistics come from the builder's information.

        Args:
            n: The number of trials under each hypothesis.
            seed: Gives the same trials on any number of workers; by default a fresh one.
            workers: The number of processes; -1 uses all cores.
            client: A Dask client to run on, in place of `workers`.
            progress: Whether to show a progress bar; by default where someone is watching.
            variance: With "known" the data follow the planning model, and GLS uses their
                covariance. With "estimated", binomial and poisson data are counts, and each fit
                estimates its variances by REML. By default "estimated" for a small-sample plan,
                and otherwise "known".
            reestimate_icc: Let each trial's stage-1 ICC choose its stage 2, as `interim` would.
            truth: True values that differ from those planned, such as `{"icc": 0.1}`.

        Returns:
            `Results`, whose `comparison()` sets each simulated figure beside the calculated one.

        Example:
            >>> import trialkit as tk
            >>> plan = tk.cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20).plan()
            >>> round(plan.simulate(2000, seed=1, progress=False).summary()["power"][0], 2)
            0.81
        """
        run = {"seed": seed, "workers": workers, "client": client, "progress": progress}
        reestimate_icc = flag("reestimate_icc", reestimate_icc)
        return simulate(self._solution, n, variance, reestimate_icc, truth, **run)

    def plot(self, kind: PlanChart = "decision", *, icc: Iterable[float] | None = None) -> Chart:
        """Draw the rule, or what it leads to.

        Args:
            kind: "decision" for the size and conditional power at each z1; "sample_size" or "cost"
                for its final distribution; "sensitivity" for the decisions under other ICCs.
            icc: Up to 40 ICCs for "sensitivity"; by default from a quarter of the planned one to
                three times it.

        Returns:
            An Altair chart.
        """
        from trialkit.cluster import charts

        arguments.choice("kind", kind, get_args(PlanChart))
        solution, small_sample = self._solution, self._solution.goal.small_sample
        if kind == "sensitivity":
            return charts.sensitivity(solution.sensitivity_table(icc), small_sample)
        if icc is not None:
            raise DesignError("icc belongs to the chart of kind 'sensitivity'.")
        if kind == "decision":
            return charts.decision(*solution.decision_tables(), small_sample)
        return charts.distribution(self.distribution, kind)

    def _display(self) -> tuple[str, pl.DataFrame]:
        figures, candidates = self._solution.figures, self._solution.candidates
        heading = (
            f"Plan for a {candidates.recipe.name} design ({label(candidates.grid.stage1[0])}): "
            f"power {figures['power']:.3f}, two-sided type I error {figures['type1_error']:.3g}, "
            f"expected n {figures['expected_n']:.1f}, expected cost {figures['expected_cost']:.1f}"
        )
        return heading, self.rules


@dataclass(frozen=True, eq=False, repr=False)
class Exploration(Result):
    """A plan for each stage 1 of a grid, made by `Design.explore`.

    Attributes:
        design: The design, with all its choices of stage 1.
    """

    design: Design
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
        place = matching("stage 1", grid.stage1, stage1)
        self._solutions[place].vetted()
        return self._plans[place]

    def pareto(self, objectives: Sequence[str] = exploration.COSTS) -> pl.DataFrame:
        """The reachable designs that no other beats on all `objectives`.

        Args:
            objectives: Numeric columns of `table`, each to be made small. A leading minus, as in
                "-p_efficacy", asks for a large value.

        Returns:
            Those rows of `table`, best first by the first objective.
        """
        return exploration.pareto_front(self._table, objectives)

    def compare_to_fixed(self, fixed: Design | None = None) -> pl.DataFrame:
        """Each stage 1 against the cheapest design that has the same power with no interim.

        That is sought among this design's candidates run straight through and, for a built-in
        design, one-stage trials of the same kind.

        Args:
            fixed: Another design, whose candidates are searched too.

        Returns:
            A row for each stage 1: its parameters, `reachable`, `power`, `expected_n`,
            `expected_cost` and `max_cost`; the rival's `fixed_design`, `fixed_power`, `fixed_n`
            and `fixed_cost`; and `saving` and `max_cost_ratio`, as shares of the rival's cost.
        """
        designs = [self._candidates]
        if fixed is not None:
            if not isinstance(fixed, Design):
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

    @cached_property
    def _plans(self) -> tuple[Plan, ...]:
        return tuple(map(plan_of, self._solutions))

    def _reachable(self) -> pl.DataFrame:
        if not self._table["reachable"].any():
            self._solutions[int(self._table["power"].to_numpy().argmax())].vetted()
        return self._table.filter("reachable")

    def _display(self) -> tuple[str, pl.DataFrame]:
        heading = (
            f"{self._table.height} choices of stage 1 for a {self._candidates.recipe.name} design; "
            f"{self._table['reachable'].sum()} reach power {self._solutions[0].goal.power:g}"
        )
        return heading, self.summary()


def plan_of(solution: Solution) -> Plan:
    return Plan(Design(solution.candidates), solution)


def describe_exploration(explored: Exploration) -> dict[str, Any]:
    """What all its plans share; of stage 1, only the names of the parameters."""
    first = explored._solutions[0]  # noqa: SLF001
    shared = describe(first.candidates, first.goal)
    return shared | {"stage1": list(shared["stage1"])}
