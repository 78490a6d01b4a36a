"""The answer to one set of values on its page, with downloads of whichever refinement is shown."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import marimo as mo
import polars as pl

from trialkit.cautions import Caution
from trialkit.display.tables import heading
from trialkit.display.words import in_words
from trialkit.errors import TrialkitError
from trialkit.files.spreadsheet import guarded_csv
from trialkit.notebook import refining, views
from trialkit.notebook.answer import Answer
from trialkit.notebook.figures import Figures
from trialkit.notebook.messages import on_page
from trialkit.notebook.settings import Setting

_REPORTS = {"Report (Word)": ".docx", "Report (HTML)": ".html"}


@dataclass
class Display:
    name: str
    title: str
    top: str
    about: str
    stated: pl.DataFrame
    settings: Mapping[str, Setting]
    trials: int | None
    script: Callable[[int | None], str]
    time_unit: str | None
    _answer: Answer = field(init=False)
    _cautions: list[Caution] = field(init=False)
    _n: int | None = field(init=False)
    _buttons: list[Any] | None = None

    def update(self, found: refining.Attempt) -> None:
        if not isinstance(found.outcome, Answer):
            views.show(
                self.top, views.problem(found.outcome, self.settings), views.method(self.about)
            )
            return
        self._answer, self._cautions, self._n = found.outcome, found.cautions, found.n
        if self._buttons is None:  # marimo makes controls only in the cell's own thread
            self._buttons = self._downloads()
        try:
            code = views.code(self.script(found.n), self.name)
        except TrialkitError as error:
            code = views.fold("The code", views.problem(error, {}))
        cautions = "".join(views.problem(caution, self.settings) for caution in found.cautions)
        precision = views.precision(found.n, self.trials)
        answered = views.answered(self._answer, precision, cautions, self._buttons)
        views.show(self.top, answered, views.assumed(self.stated), views.method(self.about), code)

    def _downloads(self) -> list[Any]:
        makers: dict[str, tuple[str, Callable[[], bytes]]] = {}
        if self._answer.subject is not None:
            for label, suffix in _REPORTS.items():
                makers[label] = self.name + suffix, partial(self._report, suffix)
        makers["Script"] = f"{self.name}_script.py", lambda: self.script(self._n).encode()
        for label, (filename, _) in self._answer.files.items():
            makers[label] = filename, partial(self._file, label)
        return [
            mo.download(make, filename, label=escape(label))
            for label, (filename, make) in makers.items()
        ]

    def _sections(self) -> dict[str, list[Any]]:
        """What the page knows, and its answer does not."""
        summary = [f"Caution. {on_page(each, self.settings)}" for each in self._cautions]
        if self._n is not None:
            summary.append(
                f"Simulated figures are from {self._n:,} trials of each scenario, and ± gives the "
                "Monte Carlo standard error."
            )
        sections: dict[str, list[Any]] = {"Summary": summary}
        sections["Assumptions"] = ["These were the settings:", self.stated]
        if isinstance(figures := self._answer.subject, Figures):
            labels = {name: setting.label for name, setting in self.settings.items()}
            rows = [
                (scenario, labels.get(name, heading(name)), in_words(value) or "Left empty")
                for scenario, changes in figures.changes.items()
                for name, value in changes.items()
            ]
            changed = pl.DataFrame(rows, schema=["Scenario", "Setting", "Value"], orient="row")
            if rows:
                sections["Scenarios"] = ["The scenarios change these settings:", changed]
        return sections

    def _report(self, suffix: str) -> bytes:
        with refining.turn(), tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "report" + suffix)
            options = {"title": self.title, "time_unit": self.time_unit}
            self._answer.report(path, sections=self._sections(), **options)
            return path.read_bytes()

    def _file(self, label: str) -> bytes:
        with refining.turn():
            _, content = self._answer.files[label]
            return guarded_csv(content) if isinstance(content, pl.DataFrame) else content()
