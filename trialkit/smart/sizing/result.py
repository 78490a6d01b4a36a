"""What `size` and `size_by_simulation` return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import polars as pl

from trialkit.analysis.tables import schema_of, table_of
from trialkit.contracts import enforce
from trialkit.contracts.smart_results import SIZE
from trialkit.display import Chart, Result
from trialkit.display.words import as_given, chance, percent, with_error
from trialkit.smart import charts

WHO = {"responders": "responders", "non_responders": "non-responders", "all": "all patients"}


@dataclass(frozen=True, repr=False, eq=False)
class Size(Result):
    """The size of a SMART and its power, from `size` or `size_by_simulation`.

    Attributes:
        n_patients: All the patients of the first randomisation.
        power: The power at that size; for `aim="best"`, the chance of choosing the best regime.
        power_se: Its Monte Carlo standard error; None for a formula.
        interval: For a size found by simulation, its 95% limits from Monte Carlo error.
        aim: What the trial is sized for.
        arguments: The rest of the call, with defaults and the `seed` filled in.
        curve: The `power` at other values of `n_patients`.
        regimes: For a simulation, each regime's `first` and `second` treatments, and its `truth`:
            the survival at `time`, or the mean.
    """

    n_patients: int
    power: float
    power_se: float | None
    interval: tuple[float, float] | None
    aim: str
    arguments: dict[str, Any]
    curve: pl.DataFrame
    regimes: pl.DataFrame | None = None

    def summary(self) -> pl.DataFrame:
        """One row: `aim`, `n_patients`, `power`, `power_se` and the two-sided `alpha`."""
        alpha = None if self.aim == "best" else self.arguments["alpha"]
        row = self.aim, self.n_patients, self.power, self.power_se, alpha
        return enforce(SIZE, table_of(schema_of(SIZE), [row]), source="The size", fused=True)

    def plot(self) -> Chart:
        """Draw the power against the number of patients.

        Returns:
            An Altair chart.
        """
        what = "Chance of choosing the best regime" if self.aim == "best" else "Power"
        return charts.power_curve(self.curve, self.summary(), what)

    def sentence(self) -> str:
        """The size, its power and its aim, as a protocol would state them."""
        given, power = self.arguments, chance(self.power)
        if self.power_se is not None:
            power = with_error(self.power, self.power_se, given["n"], True)
        opening = (
            f"With {self.n_patients:,} patients, and {WHO[given['rerandomise']]} randomised again,"
        )
        if self.aim == "best":
            near = f", or one within {as_given(given['margin'])} of it," * bool(given["margin"])
            return f"{opening} the chance of choosing the best regime{near} is {power}."
        level = f"at a two-sided level of {percent(given['alpha'])}"
        if given["alpha"] == 0.025:  # which elsewhere is the usual one-sided level
            level += " (1.25% on each side; one-sided 2.5% is two-sided 5%)"
        return f"{opening} the power is {power} to {_task(self.aim, given)}, {level}."

    def _display(self) -> tuple[str, pl.DataFrame]:
        summary = self.summary()
        return self.sentence(), summary.select(each.name for each in summary if each.count())


def _task(aim: str, given: dict[str, Any]) -> str:
    if "compare" in given:
        pair = " from ".join(given["compare"])
        return f"tell {pair}" if aim == "regimes" else f"tell {pair} as {aim} treatments"
    effect, baseline = given["effect"], given["baseline"]
    gap = f"a difference of {as_given(effect)} standard deviations"
    if baseline is not None:
        gap = f"a change from {percent(baseline)} to {percent(baseline + effect)}"
    pair = "two regimes that start differently" if aim == "regimes" else f"the {aim} treatments"
    return f"detect {gap} between {pair}"
