"""The pieces that all of trialkit's marimo notebooks share."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from typing import Any

import marimo as mo
import polars as pl

from trialkit import arguments
from trialkit.display import GREY, Chart, html_table, themed
from trialkit.errors import TrialkitError, TrialkitWarning
from trialkit.files.spreadsheet import guarded_csv
from trialkit.replicates import summarise

__all__ = [
    "Figures",
    "controls",
    "download",
    "friendly_errors",
    "message",
    "seed_box",
    "slider",
    "table",
    "themed",
]


def slider(label: str, low: float, high: float, *, step: float, value: float) -> mo.ui.slider:
    """A slider with a box for its value. It reruns the notebook only once it is let go."""
    return mo.ui.slider(
        low, high, step, value, label=label, include_input=True, debounce=True, full_width=True
    )


def seed_box(*, value: int = 1) -> mo.ui.number:
    """The box for the seed. Left empty, it gives a new seed at each run."""
    return mo.ui.number(0, step=1, value=value, label="Seed", debounce=True)


def controls(**elements: Any) -> mo.ui.batch:
    """Controls in a grid. Its `.value` maps each keyword to that control's value."""
    cells = "".join(f"<div>{{{name}}}</div>" for name in elements)
    columns = "repeat(auto-fill,minmax(19rem,1fr))"
    style = f"display:grid;grid-template-columns:{columns};gap:0.75rem 2.5rem;align-items:end"
    return mo.Html(f'<div style="{style}">{cells}</div>').batch(**elements)


def message(problem: Exception | str) -> mo.Html:
    """An error, a warning or plain text in a box. It is never read as Markdown or HTML."""
    words = str(problem)
    font = "font-size:0.85rem" if "\n" in words else "font:inherit"  # a report may align columns
    text = mo.Html(f'<pre style="white-space:pre-wrap;margin:0;{font}">{escape(words)}</pre>')
    if isinstance(problem, Warning):
        return mo.callout(text, kind="warn")
    return mo.callout(text, kind="danger" if isinstance(problem, Exception) else "info")


@contextmanager
def friendly_errors() -> Iterator[None]:
    """Show trialkit's warnings under the cell, and stop at its errors with their message."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", TrialkitWarning)
            yield
    except TrialkitError as error:
        mo.stop(True, message(error))
    ours = {str(w.message): w.message for w in caught if isinstance(w.message, TrialkitWarning)}
    for warning in ours.values():
        mo.output.append(message(warning))


def table(frame: pl.DataFrame, max_rows: int = 60) -> mo.Html:
    """A small table of results, rounded for reading."""
    style = "overflow-x:auto;max-width:100%;margin-bottom:0.5rem"
    return mo.Html(
        f'<div class="markdown prose dark:prose-invert" style="{style}">'
        f"{html_table(frame, max_rows)}</div>"
    )


def download(frame: pl.DataFrame, filename: str, label: str = "Download the results") -> mo.Html:
    """A button that saves the table as CSV."""
    button = mo.download(guarded_csv(frame), filename, mimetype="text/csv", label=label)
    return mo.Html(f'<div style="margin-top:0.5rem">{button}</div>')  # or a stack would stretch it


@dataclass(frozen=True)
class Figure:
    """A mean over `n` simulated trials. As text it carries its error: `81.5% ± 2.7%`."""

    mean: float
    se: float
    n: int
    is_share: bool

    def __str__(self) -> str:
        if not self.n:
            return "–"
        if self.is_share and self.mean in (0, 1):  # a standard error of 0 would claim too much
            lower, upper = self.interval
            form = f".{max(len(str(self.n)) - 2, 1)}%"
            return f"100% (over {lower:{form}})" if self.mean else f"0% (under {upper:{form}})"
        if self.is_share:
            digits = 2 if 0 < self.se < 0.002 else 1
            shown = f"{self.mean:.{digits}%}", f"{self.se:.{digits}%}"
        elif self.se > 1e-9:
            digits = min(max(-math.floor(math.log10(self.se)), 0), 4)
            shown = f"{self.mean:,.{digits}f}", f"{self.se:,.{digits}f}"
        else:
            return f"{self.mean:,g}"
        return "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}".join(shown)

    @property
    def interval(self) -> tuple[float, float]:
        """95% Monte Carlo limits; for a share Clopper and Pearson's, which hold at 0 and 1 too."""
        from scipy.special import betaincinv

        if not self.is_share or not self.n:
            return self.mean - 1.96 * self.se, self.mean + 1.96 * self.se
        hits = round(self.mean * self.n)
        lower = betaincinv(hits, self.n - hits + 1, 0.025) if hits else 0.0
        upper = betaincinv(hits + 1, self.n - hits, 0.975) if hits < self.n else 1.0
        return float(lower), float(upper)

    def against(self, alpha: float) -> str:
        """This type I error in words, beside the level it should keep."""
        lower, upper = self.interval
        if lower > alpha:
            verdict = f"which is above the nominal {alpha:.1%}"
        elif upper <= 1.4 * alpha:
            verdict = f"in keeping with the nominal {alpha:.1%}"
        else:
            verdict = "too rough to judge without more trials"
        return f"**{self.mean:.1%}** (95% interval {lower:.1%} to {upper:.1%}), {verdict}"


class Figures:
    """Operating characteristics of a `tk.sweep` over the column `by`.

    `quantities` maps a label to a column or an expression; a true/false one is a share of trials.
    Each is averaged over the trials where it is not null. `figures[scenario, label]` gives one.
    """

    def __init__(
        self, trials: pl.DataFrame, quantities: Mapping[str, str | pl.Expr], *, by: str = "scenario"
    ) -> None:
        self._labels = list(quantities)
        self._figures: dict[str, dict[str, Figure]] = {}
        chosen = trials.select(by, **quantities)
        for (scenario,), rows in chosen.group_by(by, maintain_order=True):
            found = summarise(rows.drop(by)).fill_null(math.nan)
            self._figures[str(scenario)] = {
                label: Figure(mean, se, int(n), rows[label].dtype == pl.Boolean)
                for label, mean, se, n in found.select("quantity", "mean", "se", "n").rows()
            }

    def __getitem__(self, key: tuple[Any, str]) -> Figure:
        scenario = arguments.choice("scenario", str(key[0]), list(self._figures))
        return self._figures[scenario][arguments.choice("quantity", key[1], self._labels)]

    def summary(self) -> pl.DataFrame:
        """A row per quantity and a column per scenario, as text."""
        columns = {name: list(map(str, each.values())) for name, each in self._figures.items()}
        return pl.DataFrame({"mean ± Monte Carlo error": self._labels, **columns})

    def plot(self, labels: Sequence[str], title: str, *, alpha: float | None = None) -> Chart:
        """Shares of trials by scenario, with a dashed line at `alpha`."""
        import altair as alt

        rows = [
            (scenario, label, self[scenario, label].mean, *self[scenario, label].interval)
            for scenario in self._figures
            for label in labels
        ]
        names = ["scenario", "quantity", "share", "lower", "upper"]
        base = alt.Chart(pl.DataFrame(rows, schema=names, orient="row")).encode(
            alt.Y("scenario:N", title="Scenario", sort=list(self._figures)),
            alt.YOffset("quantity:N", sort=list(labels)),
        )
        axis: dict[str, Any] = {
            "title": "Share of trials, with 95% Monte Carlo interval",
            "axis": {"format": "%", "tickCount": 5},
            "scale": {"domain": [0, 1]},
        }
        legend = alt.Legend(orient="bottom", direction="vertical") if len(labels) > 1 else None
        chart = base.mark_bar().encode(
            alt.X("share:Q", **axis),
            alt.Color("quantity:N", title=None, sort=list(labels), legend=legend),
            tooltip=["scenario", "quantity", alt.Tooltip("share", format=".1%")],
        )
        chart += base.mark_rule(color="black").encode(alt.X("lower:Q", **axis), x2="upper:Q")
        if alpha is not None:
            line = alt.Chart(pl.DataFrame({"share": [alpha]}))
            chart += line.mark_rule(color=GREY, strokeDash=[4, 3]).encode(alt.X("share:Q", **axis))
        height = len(self._figures) * (16 * len(labels) + 18)
        return themed(chart.properties(width=480, height=height), title)
