"""Operating characteristics: of one scenario, and of several with and without backfill."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.contracts import enforce
from trialkit.contracts.dose import DOSE_CHARACTERISTICS
from trialkit.display import Chart, Result
from trialkit.dose import charts
from trialkit.dose.checks import MOST_TRIALS, Dose
from trialkit.dose.rules.assignment import NONE
from trialkit.dose.simulation import trial
from trialkit.dose.simulation.event_loop import BY_DOSE, OVERALL
from trialkit.dose.simulation.scenario import Scenario, for_doses, response_rates
from trialkit.dose.simulation.simulator import BLOCK, Simulator, warn_of_units
from trialkit.errors import DesignError
from trialkit.replicates import mean_and_se, resolve_seed, run_chunks

if TYPE_CHECKING:
    from trialkit.dose.design import BackfillBOIN

_KINDS = ("selection", "patients")


@dataclass(frozen=True, repr=False, eq=False)
class Results(Result):
    """Means over `n` simulated trials. The Monte Carlo error of each figure `x` is in `x_se`.

    `true_mtd` is the dose whose DLT probability is nearest the target. It is None when all are
    above `p_toxic`, and selecting no dose is then correct. Doses next to it with the same
    probability count as the true MTD too, and `by_dose` marks them all.
    """

    design: BackfillBOIN
    scenario: Scenario
    n: int
    seed: int
    true_mtd: Dose | None
    by_dose: pl.DataFrame
    _overall: pl.DataFrame

    def summary(self) -> pl.DataFrame:
        """One row: selection, patients below, at and above the true MTD, duration and stops."""
        return self._overall

    def plot(self, kind: str = "selection") -> Chart:
        """By dose, how often it is selected ("selection") or how many it treats ("patients")."""
        arguments.choice("kind", kind, _KINDS)
        return charts.by_dose(self.by_dose.with_columns(design=pl.lit(self.design._name)), kind)

    def _display(self) -> tuple[str, pl.DataFrame]:
        row = self._overall.row(0, named=True)
        error = "" if self.n == 1 else f" (s.e. {row['correct_pct_se']:.2g})"
        heading = (
            f"{self.design._name}, {self.n:,} trials, seed {self.seed}: correct selection "
            f"{row['correct_pct']:.1f}%{error}, {row['n_total']:.1f} patients, "
            f"duration {row['duration']:.1f}"
        )
        return heading, self.by_dose.drop("p_response", "^(responses|eliminated).*$")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """Operating characteristics by `scenario` and `design`: "Backfill BOIN" or "BOIN"."""

    design: BackfillBOIN
    scenarios: dict[str, Scenario]
    n: int
    seed: int
    by_dose: pl.DataFrame
    _overall: pl.DataFrame

    def summary(self) -> pl.DataFrame:
        """A row for each scenario with backfill, and one without."""
        return self._overall

    def plot(self, kind: str = "selection") -> Chart:
        """A panel per scenario, of "selection" or of "patients" by dose."""
        return charts.by_dose(self.by_dose, arguments.choice("kind", kind, _KINDS))

    def _display(self) -> tuple[str, pl.DataFrame]:
        shown = pl.col("^(correct_pct|overdose_selection_pct|n_total|duration)(_se)?$")
        heading = f"With and without backfill, {self.n:,} trials each, seed {self.seed}"
        return heading, self._overall.select("scenario", "design", "true_mtd", shown)


def simulate(
    design: BackfillBOIN, scenario: Scenario, n: int, seed: int | None, **runner: Any
) -> Results:
    n = arguments.whole("n", n, at_most=MOST_TRIALS)
    scenario = for_doses(scenario, design.doses)
    simulator = Simulator(design, scenario, resolve_seed(seed))
    warn_of_units(design, scenario)
    trial.checked_cohort(design, simulator.first_trial()[0])
    totals, squares = sum(run_chunks(simulator.totals, n, chunk_size=BLOCK, **runner), np.zeros(1))
    figures = np.stack(mean_and_se(totals, squares, n), axis=1)
    levels = range(len(design.doses))
    per_dose = figures[: -len(OVERALL)].reshape(len(levels), -1)
    by_dose = pl.DataFrame(
        {
            "dose": design._labels(levels),
            "p_dlt": scenario.p_dlt,
            "p_response": response_rates(scenario),
            "true_mtd": [level in simulator.correct for level in levels],
        }
    ).hstack(_with_errors(BY_DOSE, per_dose))
    enforce(DOSE_CHARACTERISTICS, by_dose, source="The simulation", fused=True)
    overall = _with_errors(OVERALL, figures[-len(OVERALL) :].reshape(1, -1))
    overall.insert_column(0, design._labels([simulator.true_mtd], "true_mtd"))
    true_mtd = None if simulator.true_mtd == NONE else design.doses[simulator.true_mtd]
    return Results(design, scenario, n, simulator.seed, true_mtd, by_dose, overall)


def compare(
    design: BackfillBOIN, scenarios: Any, n: int, seed: int | None, **runner: Any
) -> Comparison:
    if arguments.labels_of(scenarios) is None:
        scenarios = dict(enumerate(arguments.listed("scenarios", scenarios), start=1))
    named = {str(name): scenario for name, scenario in scenarios.items()}
    if not named or len(named) < len(scenarios):
        raise DesignError("scenarios must hold at least one Scenario, each under its own name.")
    seed = resolve_seed(seed)
    variants = [replace(design, backfill=backfill) for backfill in (True, False)]
    for name, scenario in named.items():
        try:
            named[name] = for_doses(scenario, design.doses)
            Simulator(variants[0], named[name], seed)
        except DesignError as error:
            raise DesignError(f"In scenarios, {name!r}: {error}") from None
    by_dose, overall = [], []
    for name, scenario in named.items():
        for variant in variants:
            result = simulate(variant, scenario, n, seed, **runner)
            keys = pl.lit(name).alias("scenario"), pl.lit(variant._name).alias("design")
            by_dose.append(result.by_dose.select(*keys, pl.all()))
            overall.append(result.summary().select(*keys, pl.all()))
    return Comparison(design, named, result.n, seed, pl.concat(by_dose), pl.concat(overall))


def _with_errors(names: tuple[str, ...], figures: np.ndarray) -> pl.DataFrame:
    """`figures` holds each mean followed by its standard error."""
    headers = [name + suffix for name in names for suffix in ("", "_se")]
    return pl.DataFrame(dict(zip(headers, figures.T, strict=True)), nan_to_null=True)
