"""`size_single_arm` and its result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.analysis.normal import confidence_level
from trialkit.cautions import keeps_cautions, named
from trialkit.contracts import enforce
from trialkit.contracts.sizing import SINGLE_ARM_SIZE
from trialkit.display import Chart, Result, WholeTable
from trialkit.display.words import as_given, chance, percent
from trialkit.errors import DesignError
from trialkit.simulation import Design
from trialkit.sizing.formulas.comparisons import checked_dropout, rounded_up
from trialkit.sizing.formulas.fixed_time import checked_proportion
from trialkit.sizing.formulas.plan import checked_power
from trialkit.sizing.single_arm.outcome import SingleArmResult, result_table
from trialkit.sizing.single_arm.simulating import design_of
from trialkit.sizing.single_arm.stages import Stages, best_designs

Name = Literal["optimal", "minimax", "one_stage"]
TITLES = {"optimal": "Optimal", "minimax": "Minimax", "one_stage": "One stage"}


@keeps_cautions
def size_single_arm(
    *, null: float, rate: float, alpha: float = 0.05, power: float = 0.8, dropout: float = 0
) -> SingleArmSize:
    """Simon's two-stage designs, and the exact one-stage design, for one arm's rate of response.

    The optimal design has the fewest patients on average under the null, and the minimax design
    the fewest at most.

    Args:
        null: The proportion of responses that is too low to pursue.
        rate: The higher proportion that is hoped for.
        alpha: The one-sided level. The default is phase 2's usual one.
        power: The chance of rejecting `null` at `rate`.
        dropout: The share of patients who are not evaluable, and are replaced.

    Returns:
        The `SingleArmSize`, with `.table`, `.plot()`, `.design()` and `.analyse()`.

    Example:
        >>> import trialkit as tk
        >>> tk.size_single_arm(null=0.1, rate=0.3).table.select("r1", "n1", "r", "n").row(0)
        (1, 10, 5, 29)
    """
    null, rate = checked_proportion("null", null), checked_proportion("rate", rate)
    if not 0 < null < rate < 1:
        raise DesignError(
            f"{named('rate', rate)} must lie between {named('null', null)} and 1, and the null "
            "above 0. If fewer is better, size for the proportion of patients without the event.",
            code="wrong-side",
        )
    alpha, lost = (
        arguments.number("alpha", alpha, at_least=1e-6, below=0.5),
        checked_dropout(dropout),
    )
    designs = best_designs(null, rate, alpha, power := checked_power(power, alpha))
    rows = []
    for name, stages in designs.items():
        r1, n1, r, n = stages
        early, first = stages.stops_early(null), (r1, n1) if n1 else (None, None)
        chances = early, stages.rejects(null), stages.rejects(rate)
        rows.append(
            (name, *first, r, n, n - early * (n - n1), *chances, rounded_up(n / (1 - lost)))
        )
    table = pl.DataFrame(rows, {c.name: c.dtype for c in SINGLE_ARM_SIZE.columns}, orient="row")
    table = enforce(SINGLE_ARM_SIZE, table, source="The sizing", fused=True)
    return SingleArmSize(table, null, rate, alpha, power, lost, designs)


@dataclass(frozen=True, repr=False, eq=False)
class SingleArmSize(Result):
    """The exact designs of a single-arm trial, from `tk.size_single_arm`.

    Attributes:
        table: One row a `design`. It stops with `r1` or fewer responses of `n1`, and rejects the
            null with more than `r` of `n`. Then `expected_n` and `p_early_stop` under the null, the
            exact `level` and `power_reached`, and `n_enrolled` with dropout.
        null: The proportion under the null.
        rate: The hoped-for proportion.
        alpha: The one-sided level that was asked for.
        power: The power that was asked for.
        dropout: The share of patients who are not evaluable.
    """

    table: pl.DataFrame
    null: float
    rate: float
    alpha: float
    power: float
    dropout: float
    _designs: dict[str, Stages]

    def _stages(self, design: str) -> Stages:
        return self._designs[arguments.choice("design", design, list(TITLES))]

    def rule(self, design: Name) -> str:
        """One design in the words of a protocol.

        Args:
            design: "optimal", "minimax" or "one_stage".

        Returns:
            Its sentences.
        """
        r1, n1, r, n = self._stages(design)
        end = (
            f"Reject a rate of {percent(self.null)} or less if {r + 1} or more of the {n} respond."
        )
        if not n1:
            return f"Treat {n} patients. {end}"
        few = f"{r1} or fewer respond" if r1 else "none responds"
        return f"Treat {n1} patients, and stop if {few}. Otherwise treat {n - n1} more. {end}"

    def protocol_table(self) -> pl.DataFrame:
        """The table that is printed: a column a design, in words."""
        shown = {}
        for row in self.table.iter_rows(named=True):
            shown[TITLES[row["design"]]] = lines = {
                "Patients in the first stage": str(row["n1"] or ""),
                "Stop with at most this many responses": str(row["r1"]) if row["n1"] else "",
                "Patients in all": str(row["n"]),
                "Reject with at least this many responses": str(row["r"] + 1),
                "Expected patients, under the null": f"{row['expected_n']:.1f}",
                "Chance of stopping early, under the null": chance(row["p_early_stop"]),
                "Exact level": f"{row['level']:.2%}",
                "Exact power": chance(row["power_reached"]),
            } | (
                {"Patients to enrol, with dropout": str(row["n_enrolled"])} if self.dropout else {}
            )
        return WholeTable({"Design": [*lines]} | {k: [*v.values()] for k, v in shown.items()})

    def assurance(self, sd: float, *, mean: float | None = None, design: Name = "optimal") -> float:
        """The power averaged over a beta prior on the proportion: the chance of success.

        Args:
            sd: The prior's standard deviation.
            mean: The prior's mean; by default `rate`.
            design: "optimal", "minimax" or "one_stage".

        Returns:
            The chance of rejecting the null.
        """
        from scipy.special import betaincinv

        stages = self._stages(design)
        mean = self.rate if mean is None else arguments.number("mean", mean, above=0, below=1)
        if not (sd := arguments.number("sd", sd, at_least=0, below=(mean * (1 - mean)) ** 0.5)):
            return stages.rejects(mean)
        worth = mean * (1 - mean) / sd**2 - 1
        rates = betaincinv(mean * worth, (1 - mean) * worth, (np.arange(1000) + 0.5) / 1000)
        return float(np.mean([stages.rejects(rate) for rate in rates]))

    def design(self, design: Name = "optimal", *, rate: float | None = None) -> Design:
        """One design's evaluable patients as a `tk.Design`, whose trials save `rejected`.

        Args:
            design: "optimal", "minimax" or "one_stage".
            rate: The true proportion; by default the hoped-for one.

        Returns:
            The `Design`, with the arm `treated` and the endpoint `response`.
        """
        true = self.rate if rate is None else checked_proportion("rate", rate)
        return design_of(self._stages(design), true)

    @keeps_cautions
    def analyse(
        self, design: Name, *, responses: int, n_patients: int, level: float | None = None
    ) -> SingleArmResult:
        """After the trial: an estimate, an interval and a p-value that allow for its stages.

        Args:
            design: The one that was run: "optimal", "minimax" or "one_stage".
            responses: The responses in both stages together.
            n_patients: The evaluable patients in both stages together.
            level: That of the two-sided interval; by default 1 - 2 alpha, to agree with the test.

        Returns:
            The `SingleArmResult`, whose `.table` has one row.
        """
        level = round(1 - 2 * self.alpha, 12) if level is None else confidence_level(level)
        stages = self._stages(design)
        table = result_table(design, stages, self.null, self.alpha, responses, n_patients, level)
        return SingleArmResult(table, self.rule(design), self.null)

    def plot(self) -> Chart:
        """Draw each design's chance of rejecting against the true proportion."""
        from trialkit.sizing.formulas import charts

        rates = np.linspace(self.null / 2, min(1, 1.6 * self.rate - 0.6 * self.null), 60)
        rows = [
            (TITLES[name], rate, stages.rejects(rate))
            for name, stages in self._designs.items()
            for rate in rates.tolist()
        ]
        return charts.powers(pl.DataFrame(rows, ["design", "rate", "power"], orient="row"))

    def _display(self) -> tuple[str, pl.DataFrame]:
        heading = (
            f"Single-arm designs with {percent(self.power)} power for a rate of "
            f"{percent(self.rate)} against {percent(self.null)}, at one-sided alpha "
            f"{as_given(self.alpha)}"
        )
        return heading, self.protocol_table()
