"""The shape that every notebook shares."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from collections.abc import Callable, Mapping
from html import escape
from inspect import signature
from pathlib import Path
from typing import Any

import marimo as mo
import polars as pl

from trialkit.cautions import held
from trialkit.errors import DesignError, TrialkitError
from trialkit.fast.marimo_batch import Batch
from trialkit.notebook import editing, messages, refining, views
from trialkit.notebook.answer import Answer
from trialkit.notebook.display import Display
from trialkit.notebook.script import script_of
from trialkit.notebook.settings import Setting, trials_and_seed

_MARIMOS_OWN = ("file", "theme", "kiosk", "access_token", "refresh_token", "session_id")


class Page(Batch):
    """A design tool: settings at the side, and an answer that follows them.

    End one cell with `page.sidebar()`, and let another call `page.show(answer)`. The page's address
    holds the settings, so that a reload or a link restores them.

    Args:
        title: The heading of the page and of its report.
        question: What the page answers.
        groups: Under each heading, the settings by name: from `number`, `numbers`, `choice`, `text`
            and `upload`.
        trials: For a page that simulates, the trials that its answer is refined to. This adds the
            settings `n` and `seed`.
        about: How the design works, in Markdown.
        time_unit: The unit of the design's times, such as "month", for its report.
    """

    def __init__(
        self,
        title: str,
        question: str,
        groups: Mapping[str, Mapping[str, Setting]],
        *,
        trials: int | None = None,
        about: str = "",
        time_unit: str | None = None,
    ) -> None:
        self._title, self._question, self._about = title, question, about
        self._time_unit = time_unit
        self._groups = {**groups, **({"Simulation": trials_and_seed(trials)} if trials else {})}
        self.settings = {name: s for group in self._groups.values() for name, s in group.items()}
        names = [*_MARIMOS_OWN, *(name for group in self._groups.values() for name in group)]
        if taken := [name for name in self.settings if names.count(name) > 1]:
            raise DesignError(f"The name {taken[0]!r} is taken. Give that setting another.")
        self._address = mo.query_params() if mo.running_in_notebook() else None
        self._uploads = tempfile.mkdtemp(prefix=messages.UPLOADS)
        weakref.finalize(self, shutil.rmtree, self._uploads, ignore_errors=True)
        self._editing = editing.Editing()
        elements = {name: self._element(name) for name in self.settings}
        super().__init__(mo.Html(""), elements)

    def sidebar(self) -> mo.Html:
        """The controls."""
        return views.sidebar(self._groups, self.elements)

    def read(self, **typed: str) -> dict[str, Any]:
        """The values of the settings in use, by name.

        Args:
            **typed: Text to read in place of what a control holds.

        Returns:
            The arguments that the page would give its answer.
        """
        return {name: self._read(name, typed) for name in self._in_use(typed)}

    def script(self, answer: Callable[..., Answer], **values: Any) -> str:
        """A script that prints the answer: the notebook's setup and functions, and the settings.

        Args:
            answer: As for `show`.
            **values: Values to use in place of the page's.

        Returns:
            The script's text.
        """
        return script_of(answer, self._title, self.settings, self.read() | values)

    def editor(self, table: Callable[..., pl.DataFrame]) -> Any:
        """A table whose cells can be edited. The edits last until `table` gives another.

        Args:
            table: A function that gives the table, from those settings that it names.

        Returns:
            The editor, to end a cell with and to give to `show`; None if there is no table.
        """
        try:
            with held():  # the answer reads the table too, and says what is wrong with it
                given = table(
                    **{name: self._read(name, {}) for name in signature(table).parameters}
                )
        except TrialkitError:
            return None
        return self._editing.editor(given)

    def show(self, answer: Callable[..., Answer], editor: Any = None) -> None:
        """Show a quick answer as this cell's output, and refine it while the page stays in use.

        Args:
            answer: A function, in a cell of its own, that takes the settings in use by name and
                returns an `Answer`.
            editor: From `editor`. Once a cell is changed, the answer also gets `edited`: each
                column's cells as text, by its header.
        """
        self._keep_in_address()
        hiding = views.hiding(self._groups, self._in_use({}))
        top = hiding + views.heading(self._title, self._question)
        try:
            values = self.read()
        except TrialkitError as error:
            views.show(top, views.problem(error, {}), views.method(self._about))
            return
        in_use = {key: self.settings[key] for key in values}
        if editor is not None and (edited := self._editing.changed(editor.value)) is not None:
            values["edited"] = edited

        def script(n: int | None) -> str:
            return script_of(answer, self._title, self.settings, _with_trials(values, n))

        def work(n: int | None) -> Answer:
            return answer(**_with_trials(values, n))

        name, trials = Path(answer.__globals__["__file__"]).stem, values.get("n")
        stated = self._stated()
        # marimo holds its buttons weakly, so the page keeps them.
        self._display = Display(
            name, self._title, top, self._about, stated, in_use, trials, script, self._time_unit
        )
        views.show(top, views.WORKING)
        steps = refining.steps_to(trials)
        first = refining.quick(work, steps)
        self._display.update(first)
        later = steps[steps.index(first.n) + 1 :]
        if later and isinstance(first.outcome, Answer) and mo.running_in_notebook():
            arguments = (work, later, self._display.update, lambda: mo.current_thread().should_exit)
            mo.Thread(target=refining.refine, args=arguments, daemon=True).start()

    def _element(self, name: str) -> Any:
        setting = self.settings[name]
        if setting.kind == "upload":
            return mo.ui.file(label=escape(setting.label))
        linked = [] if self._address is None else self._address.get_all(name)
        typed = linked[-1] if linked else setting.default
        if setting.kind == "choice":  # an unknown one is offered too, so that it can be refused
            options = list(dict.fromkeys([*setting.options, typed]))
            return mo.ui.dropdown(options, typed, full_width=True)
        return mo.ui.text(typed, full_width=True, debounce=True)

    def _typed(self, name: str) -> str:
        value: Any = self[name].value
        if self.settings[name].kind != "upload":
            return value or ""
        if not value:
            return ""
        path = Path(self._uploads, name, Path(value[0].name).name)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(value[0].contents)
        return str(path)

    def _read(self, name: str, typed: Mapping[str, str]) -> Any:
        return self.settings[name].read(typed[name] if name in typed else self._typed(name))

    def _in_use(self, typed: Mapping[str, str]) -> dict[str, Setting]:
        used: dict[str, Setting] = {}

        def holds(name: str, wanted: Any) -> bool:
            try:
                return name in used and self._read(name, typed) in wanted
            except TrialkitError:
                return False

        for name, setting in self.settings.items():
            if all(holds(*need) for need in setting.needs.items()):
                used[name] = setting
        return used

    def _stated(self) -> pl.DataFrame:
        rows, groups = [], {name: group for group, each in self._groups.items() for name in each}
        for name, setting in self._in_use({}).items():
            typed = Path(self._typed(name)).name if setting.kind == "upload" else self._typed(name)
            if name != "n":  # the answer on show may rest on fewer
                rows.append((groups[name], setting.label, typed.strip() or "Left empty"))
        return pl.DataFrame(rows, schema=["Group", "Setting", "Value"], orient="row")

    def _keep_in_address(self) -> None:
        if self._address is None:
            return
        for name, setting in self.settings.items():
            if setting.kind == "upload" or self._typed(name) == setting.default:
                self._address.remove(name)
            elif self._address.get(name) != self._typed(name):
                self._address.set(name, self._typed(name))


def _with_trials(values: Mapping[str, Any], n: int | None) -> dict[str, Any]:
    return {**values} if n is None else {**values, "n": n}
