"""A sweep's means, each with its Monte Carlo error."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.display import GREY, Chart, themed
from trialkit.display.words import percent, with_error
from trialkit.errors import DesignError
from trialkit.files.frames import in_memory_frame
from trialkit.replicates.summary import exact_limits, summarise
from trialkit.simulation import Design, sweep
from trialkit.simulation.results.summaries import warn_of_gaps, warn_of_pooling


@dataclass(frozen=True)
class Figure:
    """A mean over `n` simulated trials. As text it carries its error: `81.5% ± 2.7%`."""

    mean: float
    se: float
    n: int
    is_share: bool

    def __str__(self) -> str:
        return with_error(self.mean, self.se, self.n, self.is_share)

    @property
    def interval(self) -> tuple[float, float]:
        """95% Monte Carlo limits; for a share Clopper and Pearson's, which hold at 0 and 1 too."""
        if not self.is_share or not self.n:
            return self.mean - 1.96 * self.se, self.mean + 1.96 * self.se
        lower, upper = exact_limits(self.mean, self.n)
        return float(lower), float(upper)

    @property
    def is_clear(self) -> bool:
        """Whether the 95% interval leaves out 0."""
        lower, upper = self.interval
        return lower > 0 or upper < 0

    def against(self, alpha: float) -> str:
        """This type I error in words, beside the level it should keep."""
        alpha = arguments.probability("alpha", alpha)
        lower, upper = self.interval
        if lower > alpha:
            verdict = f"which is above the nominal {percent(alpha)}"
        elif upper < alpha:
            verdict = f"which is below the nominal {percent(alpha)}"
        elif upper <= 1.4 * alpha:
            verdict = f"in keeping with the nominal {percent(alpha)}"
        else:
            verdict = "too rough to judge without more trials"
        return f"**{self.mean:.1%}** (95% interval {lower:.1%} to {upper:.1%}), {verdict}"


class Figures:
    """Operating characteristics of a `tk.sweep`, by scenario.

    Each quantity is averaged over the trials where it is not null, with a warning if that inflates
    a share. `figures[scenario, label]` gives one, which as text carries its Monte Carlo error.

    Args:
        trials: The table from `tk.sweep`, with a row per simulated trial.
        quantities: Maps a label to a column or an expression; a true/false one is a share of
            trials.
        by: The column that names the scenarios.

    Attributes:
        trials, quantities: As given.
        designs, changes: Each scenario's design and the assumptions that it changes, after
            `Figures.simulate`.
    """

    def __init__(
        self, trials: pl.DataFrame, quantities: Mapping[str, str | pl.Expr], *, by: str = "scenario"
    ) -> None:
        frame = in_memory_frame(trials)
        if frame is None:
            raise DesignError(f"trials must be a sweep's table, not {type(trials).__name__}.")
        named = _by_label(quantities)
        self.trials, self.quantities = frame, named
        self.designs: dict[str, Design] = {}
        self.changes: Mapping[str, Mapping[str, Any]] = {}
        self._labels = list(named)
        self._values: dict[str, pl.DataFrame] = {}
        self._figures: dict[str, dict[str, Figure]] = {}
        chosen = frame.select(by, **named)
        for column in chosen.drop(by):
            if not (column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null)):
                raise DesignError(
                    f"{column.name!r} holds {column.dtype}, which has no mean. For the share of "
                    "one label, write an expression such as pl.col(name).eq_missing(label)."
                )
        warn_of_pooling(frame.partition_by(by), [by], "filter the trials first")
        flags = chosen.fill_nan(None).cast(
            {each.name: pl.Boolean for each in chosen.drop(by) if _is_flag(each)}
        )
        warn_of_gaps(flags.partition_by(by), [by], (), "Design(defaults=) or .fill_null(False)")
        for (scenario,), rows in chosen.group_by(by, maintain_order=True):
            self._values[str(scenario)] = rows.drop(by)
            found = summarise(rows.drop(by)).fill_null(math.nan)
            self._figures[str(scenario)] = {
                label: Figure(mean, se, int(n), rows[label].dtype == pl.Boolean)
                for label, mean, se, n in found.select("quantity", "mean", "se", "n").rows()
            }

    @classmethod
    def simulate(
        cls,
        make_design: Callable[..., Design],
        assumed: Mapping[str, Any],
        scenarios: Mapping[str, Mapping[str, Any]],
        quantities: Mapping[str, str | pl.Expr],
        n: int,
        seed: int,
    ) -> Figures:
        """Simulate some scenarios of a design, on common random numbers.

        Args:
            make_design: A function that takes the assumptions by name and returns a `Design`.
            assumed: The assumptions.
            scenarios: Under each scenario's name, the assumptions that it changes.
            quantities: As for `Figures`.
            n: The number of trials in each scenario.
            seed: A whole number that all scenarios share.

        Returns:
            Their figures.
        """
        designs = {name: make_design(**{**assumed, **each}) for name, each in scenarios.items()}
        trials = sweep(
            lambda scenario: designs[scenario], {"scenario": list(designs)}, n, seed=seed
        )
        figures = cls(trials, quantities)
        figures.designs, figures.changes = designs, scenarios
        return figures

    def difference(self, scenario: Any, other: Any, label: str) -> Figure:
        """One scenario's mean less another's, with the error of trials paired by their seeds.

        Args:
            scenario, other: The two scenarios.
            label: The quantity. Trials that lack it in either are left out.

        Returns:
            The difference, in points if the quantity is a share. Its `.is_clear` says whether its
            95% interval leaves out 0: draw no conclusion from one that does not.
        """
        scale = 100 if self[scenario, label].is_share and self[other, label].is_share else 1
        one, two = (self._values[str(each)][label].cast(pl.Float64) for each in (scenario, other))
        if len(one) != len(two):
            raise DesignError(f"{scenario!r} and {other!r} have different numbers of trials.")
        found = summarise((scale * (one - two)).to_frame()).fill_null(math.nan).row(0, named=True)
        return Figure(found["mean"], found["se"], int(found["n"]), False)

    def __getitem__(self, key: tuple[Any, str]) -> Figure:
        scenario = arguments.choice("scenario", str(key[0]), list(self._figures))
        return self._figures[scenario][arguments.choice("quantity", key[1], self._labels)]

    def summary(self) -> pl.DataFrame:
        """A row per quantity and a column per scenario, as text."""
        columns = {name: list(map(str, each.values())) for name, each in self._figures.items()}
        return pl.DataFrame({"mean ± Monte Carlo error": self._labels, **columns})

    def plot(self, labels: Sequence[str], title: str, *, alpha: float | None = None) -> Chart:
        """Shares of trials by scenario, with 95% Monte Carlo intervals.

        Args:
            labels: Which of the quantities to draw.
            title: The chart's title.
            alpha: A level to mark with a dashed line, such as 0.025.

        Returns:
            An Altair chart.
        """
        import altair as alt

        from trialkit.simulation.results.charts import SHARE_AXIS, share_bars

        labels = arguments.listed("labels", labels)
        if alpha is not None:
            alpha = arguments.probability("alpha", alpha)
        rows = [
            (scenario, label, self[scenario, label].mean, *self[scenario, label].interval)
            for scenario in self._figures
            for label in labels
        ]
        names = ["scenario", "quantity", "share", "lower", "upper"]
        chart = share_bars(pl.DataFrame(rows, schema=names, orient="row"))
        if alpha is not None:
            line = alt.Chart(pl.DataFrame({"share": [alpha]}))
            dashed = line.mark_rule(color=GREY, strokeDash=[4, 3])
            chart += dashed.encode(alt.X("share:Q", **SHARE_AXIS))
        return themed(chart, title)


def _by_label(quantities: Any) -> dict[str, Any]:
    labels = arguments.labels_of(quantities)
    if labels is None:
        raise DesignError('quantities must map labels to columns, as in {"Power": "rejected"}.')
    named = dict(zip(labels, arguments.by_label("quantities", quantities, labels), strict=True))
    for label, given in named.items():
        index = getattr(given, "index", None)
        if hasattr(index, "dtype") and list(given.index) != list(range(len(given))):
            raise DesignError(
                f"{label!r} would be matched to the trials by position, and its index ignored. "
                "Make it a column of the trials, and give its name."
            )
    return named


def _is_flag(values: pl.Series) -> bool:
    return values.cast(pl.Float64).drop_nans().is_in([0.0, 1.0]).all()
