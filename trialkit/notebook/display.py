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

from trialkit.errors import TrialkitError
from trialkit.files.spreadsheet import guarded_csv
from trialkit.notebook import refining, views
from trialkit.notebook.answer import Answer

_REPORTS = {"Report (Word)": ".docx", "Report (HTML)": ".html"}


@dataclass
class Display:
    name: str
    title: str
    top: str
    about: str
    stated: Mapping[str, str]
    labels: Mapping[str, str]
    trials: int | None
    script: Callable[[int | None], str]
    _answer: Answer = field(init=False)
    _n: int | None = field(init=False)
    _buttons: list[Any] | None = None

    def update(self, found: refining.Attempt) -> None:
        if not isinstance(found.outcome, Answer):
            views.show(
                self.top, views.problem(found.outcome, self.labels), views.method(self.about)
            )
            return
        self._answer, self._n = found.outcome, found.n
        if self._buttons is None:  # marimo makes controls only in the cell's own thread
            self._buttons = self._downloads()
        try:
            code = views.code(self.script(found.n), self.name)
        except TrialkitError as error:
            code = views.fold("The code", views.problem(error, {}))
        cautions = "".join(views.problem(caution, self.labels) for caution in found.cautions)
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

    def _report(self, suffix: str) -> bytes:
        with refining.turn(), tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "report" + suffix)
            self._answer.report(path, title=self.title, assumptions=self.stated)
            return path.read_bytes()

    def _file(self, label: str) -> bytes:
        with refining.turn():
            _, content = self._answer.files[label]
            return guarded_csv(content) if isinstance(content, pl.DataFrame) else content()
