"""A plan, and all that can be done with one. The work is done in the folders beside it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import polars as pl

from trialkit import arguments
from trialkit.cautions import Caution, keeps_cautions
from trialkit.cluster.analysis.covariates import formula_of
from trialkit.cluster.analysis.interim import Interim, interim
from trialkit.cluster.analysis.trial import Analysis, analyse
from trialkit.cluster.models.grids import label
from trialkit.cluster.planning import tables
from trialkit.cluster.planning.description import describe
from trialkit.cluster.planning.solution import Solution
from trialkit.cluster.simulation.results import Results
from trialkit.cluster.simulation.runs import Variance, simulate
from trialkit.contracts import enforce
from trialkit.contracts.cluster import DISTRIBUTION, HEADLINE, SUMMARY
from trialkit.display import Chart, Result
from trialkit.display.words import chance, in_words, percent
from trialkit.errors import DesignError

PlanChart = Literal["decision", "sample_size", "cost", "sensitivity"]


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """One stage 1, the locked test, and the rule that picks stage 2 from the interim result.

    Made by `Design.plan` or `Exploration.plan`.

    Attributes:
        design: The `Design`, with this plan's stage 1 alone.
        cautions: The warnings that the design and the plan gave.
    """

    design: Any  # a Design, whose module imports this one
    _solution: Solution
    cautions: tuple[Caution, ...] = ()

    def summary(self) -> pl.DataFrame:
        """One row of operating characteristics: under `delta`, and under `_h0`, no effect."""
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

    @keeps_cautions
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
            **estimates: Values that replace those planned: `icc`, `cac`, `baseline`, `delta`,
                `cv` or `iac`, or any of a custom design's `fixed_params`; and stage-1 parameters
                as achieved, such as `k1=14, m1=17.5`, where `m1` may list each cluster's size. They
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
        return interim(
            self._solution, z1, estimates, stage2, arguments.flag("recalibrate", recalibrate)
        )

    @keeps_cautions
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
        covariates: str | Sequence[str] | None = None,
        exposure: str | None = None,
        person: str | None = None,
        estimate_cac: bool = False,
    ) -> Analysis:
        """Fit the plan's model to a real trial by REML.

        The rows of stage 1 give the interim decision, and all rows the final test.

        Args:
            data: A table or file with a row for each patient, or for each cluster-period.
            outcome: The column of measurements, of 0 and 1, or of counts, as the plan's family
                has it. In summaries it holds means; for counts, events or else their means.
            cluster: The column that names each cluster, the same in all periods.
            period: The column of periods: 1, 2, 3, ..., dates, or labels such as "P1", "2023Q4"
                and "2021-12". None if all rows are from the first period of a parallel trial.
            treated: The column with 1 where the cluster is treated in that period, and else 0.
            size: For summaries, the column of numbers of people; by default `n` or `size`.
            sd: For summaries, the column of the people's standard deviations; by default `sd`,
                if it is there. A gaussian outcome needs it for the ICC.
            stage2: The team's own choice of stage 2, as in `interim`. Give it again at the final
                analysis, which checks the data against the stage 2 that was chosen.
            reestimate_icc: Whether the stage-1 ICC chooses stage 2, or the planned one does.
                The same goes for an estimated `cac` or `iac`.
            covariates: A formula such as "age + C(region)", or a list of columns. They may describe
                people or clusters. Give the same ones at the interim and at the end.
            exposure: For a count, the column of person-time. The effect is then a ratio of rates.
            person: For a closed cohort, the column that names each person in all periods; by
                default `person`, `patient`, `id` or the like. `iac` is then estimated.
            estimate_cac: Estimate `cac` from the data, in place of the planned value.

        Returns:
            An `Analysis`, with the `estimate`, `se`, `icc`, `z1`, `decision` and `rejected`.
            Once the trial has ended, its `effect` has the estimate, interval and p-value.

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
        columns |= {"size": size, "sd": sd, "exposure": exposure, "person": person}
        columns["covariates"] = formula_of(covariates)
        estimate_cac = arguments.flag("estimate_cac", estimate_cac)
        reestimate_icc = arguments.flag("reestimate_icc", reestimate_icc)
        return analyse(self._solution, data, columns, stage2, reestimate_icc, estimate_cac)

    @keeps_cautions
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
        reestimate_icc = arguments.flag("reestimate_icc", reestimate_icc)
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
        level = percent(self._solution.goal.alpha)
        if estimated := self._solution.estimated_level:
            level += f" (up to {chance(estimated)} with estimated variances)"
        heading = (
            f"Plan for a {candidates.recipe.name} design ({label(candidates.grid.stage1[0])}): "
            f"power {chance(figures['power'])}, two-sided type I error {level}, expected n "
            f"{in_words(figures['expected_n'])}, expected cost {in_words(figures['expected_cost'])}"
        )
        return heading, self.rules
