"""Operating characteristics: of one scenario, and of several under rival designs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import keeps_cautions, marked
from trialkit.contracts import enforce
from trialkit.contracts.dose import DOSE_CHARACTERISTICS
from trialkit.display import Chart, Result
from trialkit.display.words import counted, with_error
from trialkit.dose import charts
from trialkit.dose.checks import MOST_TRIALS
from trialkit.dose.labels import Dose
from trialkit.dose.rules.assignment import NONE
from trialkit.dose.rules.settings import Design, Settings
from trialkit.dose.simulation import trial
from trialkit.dose.simulation.parts import BY_DOSE, OF_THE_BEST, OVERALL
from trialkit.dose.simulation.scenario import Scenario, response_rates
from trialkit.dose.simulation.simulator import BLOCK, Simulator, checked_scenario
from trialkit.errors import DesignError
from trialkit.replicates import mean_and_se, resolve_seed, run_chunks


@dataclass(frozen=True, repr=False, eq=False)
class _Simulated(Result, Generic[Design]):
    design: Design
    n: int
    seed: int
    by_dose: pl.DataFrame
    _overall: pl.DataFrame

    def summary(self) -> pl.DataFrame:
        """The figures of the whole trial, each with its Monte Carlo error.

        Returns:
            One row, or in a comparison one for each `scenario` and `design`. It has `true_mtd`; the
            percentages of trials that select it, a lower dose, a higher dose or none
            (`correct_pct`, `underdose_selection_pct`, `overdose_selection_pct`, `no_mtd_pct`); mean
            patients by their dose's place against it (`n_below`, `n_at`, `n_above`, `n_total`); the
            means `n_backfilled`, `n_dlts`, `n_responses`, `n_turned_away` and `duration`; and why
            trials stopped (`stop_safety_pct`, `stop_n_stop_pct`, `stop_size_pct`).

            Where a design selects by utility, `correct_pct` is the percentage that select the true
            `best_dose`, and `overdose_selection_pct` a dose whose DLT rate is above the target.
            `n_at_best`, `n_overdosed` (patients at such doses) and `stop_futility_pct` are added,
            and `underdose_selection_pct` is left out.
        """
        return self._overall

    def plot(self, kind: charts.ByDoseChart = "selection") -> Chart:
        """Bars by dose, with 95% Monte Carlo intervals. A comparison has a panel per scenario.

        Args:
            kind: "selection" for how often each dose is selected, or "patients" for how many it
                treats.

        Returns:
            An Altair chart.
        """
        arguments.choice("kind", kind, get_args(charts.ByDoseChart))
        return charts.by_dose(self.by_dose, kind, self.design)


@dataclass(frozen=True, repr=False, eq=False)
class Results(_Simulated[Design]):
    """Means over `n` simulated trials. The Monte Carlo error of each figure `x` is in `x_se`.

    Attributes:
        design: The design that was simulated.
        scenario: The truth that it was simulated under, in the order of the doses.
        n: The number of trials.
        seed: The seed that gives these figures again.
        true_mtd: The dose whose DLT probability is nearest the target. It is None when all are
            above `p_toxic`, and selecting no dose is then correct. Doses next to it with the same
            probability count as the true MTD too, and `by_dose` marks them all.
        by_dose: A row per dose: `dose`, `p_dlt`, `p_response` and `true_mtd`; the percentages of
            trials `selected_pct` and `eliminated_pct`; and the mean numbers of `patients`,
            `backfilled`, `dlts` and `responses`. With selection by utility, also the true
            `utility`, and whether it is the `best_dose`.
    """

    scenario: Scenario
    true_mtd: Dose | None

    def _display(self) -> tuple[str, pl.DataFrame]:
        row = self._overall.row(0, named=True)
        none = " (of no dose, as none is acceptable)"
        of = none if row.get("best_dose", self.true_mtd) is None else ""
        heading = (
            f"{self.design.name}, {counted(self.n, 'trial')}, seed {self.seed}: "
            f"correct selection{of} {figure(row, 'correct_pct', self.n)}, "
            f"{figure(row, 'n_total', self.n)} patients, duration {figure(row, 'duration', self.n)}"
        )
        return heading, self.by_dose.drop("p_response", "^(responses|eliminated).*$")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(_Simulated[Design]):
    """Operating characteristics of each scenario: with backfill, without, and as `also` asked.

    Attributes:
        design: The design as it was given.
        scenarios: The scenarios by name; those of a list are named "1", "2" and so on.
        n: The number of trials of each design in each scenario.
        seed: The seed that each of those simulations used.
        by_dose: The columns of `Results.by_dose`, after `scenario` and `design` ("Backfill BOIN"
            or "BOIN", either "with safeguards", "3+3", or the name of another design).
        rivals: The designs that `also` gave, by their names in the tables.
    """

    scenarios: dict[str, Scenario]
    rivals: Mapping[str, Any]

    def _display(self) -> tuple[str, pl.DataFrame]:
        shown = pl.col("^(correct_pct|overdose_selection_pct|n_overdosed|n_total|duration)(_se)?$")
        compared = "; ".join(self._overall["design"].unique(maintain_order=True))
        heading = f"{compared}: {self.n:,} trials each, seed {self.seed}"
        return heading, self._overall.select("scenario", "design", "^(true_mtd|best_dose)$", shown)


def figure(row: Mapping[str, Any], name: str, n: int) -> str:
    """One of the figures in a row of results, with its Monte Carlo error."""
    is_share = name.endswith("_pct")
    scale = 100 if is_share else 1
    return with_error(row[name] / scale, (row[f"{name}_se"] or 0) / scale, n, is_share)


@keeps_cautions
def simulate(
    design: Design, settings: Settings, scenario: Scenario, n: int, seed: int | None, **runner: Any
) -> Results[Design]:
    n = arguments.whole("n", n, at_most=MOST_TRIALS)
    scenario = checked_scenario(settings, scenario)
    simulator = Simulator(settings, scenario, resolve_seed(seed), settings)
    true_mtd = None if simulator.true_mtd == NONE else settings.doses[simulator.true_mtd]
    return Results(design, n, simulator.seed, *_tables(simulator, n, runner), scenario, true_mtd)


@keeps_cautions
def compare(
    design: Design,
    settings: Settings,
    variants: Mapping[str, Settings],
    rivals: Mapping[str, Any],
    three_plus_three: bool,
    scenarios: Any,
    n: int,
    seed: int | None,
    **runner: Any,
) -> Comparison[Design]:
    """All `variants` are judged by the target of `settings`, and by the first utilities found."""
    tradeoffs = (each.tradeoff for each in (settings, *variants.values()) if each.tradeoff)
    judge = replace(settings, tradeoff=next(tradeoffs, None))
    any_needs_response = any(
        each.rules.backfill and each.rules.needs_response for each in variants.values()
    )
    strictest = replace(
        judge, rules=judge.rules._replace(backfill=any_needs_response, needs_response=True)
    )
    if arguments.labels_of(scenarios) is None:
        scenarios = dict(enumerate(arguments.listed("scenarios", scenarios), start=1))
    named = {str(name): scenario for name, scenario in scenarios.items()}
    if not named or len(named) < len(scenarios):
        raise DesignError("scenarios must hold at least one Scenario, each under its own name.")
    seed = resolve_seed(seed)
    for name, scenario in named.items():
        try:
            named[name] = checked_scenario(strictest, scenario)
        except DesignError as error:
            raise DesignError(f"In scenarios, {name!r}: {marked(error)}", code=error.code) from None
    n = arguments.whole("n", n, at_most=MOST_TRIALS)
    by_dose, overall = [], []
    for name, scenario in named.items():
        tables = {
            label: _tables(Simulator(variant, scenario, seed, judge), n, runner)
            for label, variant in variants.items()
        }
        if three_plus_three:
            simulator = Simulator(settings, scenario, seed, judge)
            tables["3+3"] = _figures(simulator, simulator.totals_of_three_plus_three, n, runner)
        for label, (doses, whole) in tables.items():
            keys = pl.lit(name).alias("scenario"), pl.lit(label).alias("design")
            by_dose.append(doses.select(*keys, pl.all()))
            overall.append(whole.select(*keys, pl.all()))
    return Comparison(design, n, seed, pl.concat(by_dose), pl.concat(overall), named, rivals)


def _tables(
    simulator: Simulator, n: int, runner: dict[str, Any]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    trial.checked_cohort(simulator.settings, simulator.first_trial()[0])
    return _figures(simulator, simulator.totals, n, runner)


def _figures(
    simulator: Simulator, block: Callable[[range], np.ndarray], n: int, runner: dict[str, Any]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The figures of `n` trials: by dose, and of the whole trial."""
    settings, scenario = simulator.settings, simulator.scenario
    totals, squares = sum(run_chunks(block, n, chunk_size=BLOCK, **runner), np.zeros(1))
    figures = np.stack(mean_and_se(totals, squares, n), axis=1)
    levels = range(len(settings.doses))
    tradeoff = simulator.judge.tradeoff
    names = OVERALL + (OF_THE_BEST if tradeoff else ())
    per_dose = figures[: -len(names)].reshape(len(levels), -1)
    by_dose = pl.DataFrame(
        {
            "dose": settings.labels(levels),
            "p_dlt": scenario.p_dlt,
            "p_response": response_rates(scenario),
            "true_mtd": [level in simulator.correct for level in levels],
        }
    ).hstack(_with_errors(BY_DOSE, per_dose))
    overall = _with_errors(names, figures[-len(names) :].reshape(1, -1))
    overall.insert_column(0, settings.labels([simulator.true_mtd], "true_mtd"))
    if tradeoff:
        best = simulator.best
        worth = [tradeoff.expected(*rates) for rates in simulator.rates]
        by_dose.insert_column(4, pl.Series("utility", worth))
        by_dose.insert_column(5, pl.Series("best_dose", [level in best for level in levels]))
        overall = overall.with_columns(correct_pct="best_pct", correct_pct_se="best_pct_se")
        overall = overall.drop("^(best|underdose_selection)_pct.*$")
        overall.insert_column(1, settings.labels(best[:1] or [NONE], "best_dose"))
    enforce(DOSE_CHARACTERISTICS, by_dose, source="The simulation", fused=True)
    return by_dose, overall


def _with_errors(names: tuple[str, ...], figures: np.ndarray) -> pl.DataFrame:
    """`figures` holds each mean followed by its standard error."""
    headers = [name + suffix for name in names for suffix in ("", "_se")]
    return pl.DataFrame(dict(zip(headers, figures.T, strict=True)), nan_to_null=True)
