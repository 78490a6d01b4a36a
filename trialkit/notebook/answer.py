"""What a notebook has to say: the same on its page, from its script and in its report."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from trialkit import export
from trialkit.display import Chart, text_table
from trialkit.display.tables import readable
from trialkit.notebook.figures import Figures

STRESSED = re.compile(r"\*\*(-?\d[^*]*)\*\*")  # only figures, so that a user's label stays as it is


@dataclass(frozen=True, eq=False)
class Answer:
    """The answer to a notebook's question. It prints its words and tables.

    Its text is never read as Markdown or HTML, except that a figure such as `**81%**` is bold.

    Args:
        sentence: The answer itself.
        chart: The main chart, at most about 700 by 320 pixels; or a small table.
        points: Further conclusions, a sentence or two each.
        details: What lies folded below: under each heading, a list of text, tables and charts.
        subject: What the report is about: anything that `export.report` takes, or `Figures` from
            `Figures.simulate`.
        reported: The headings of those details that the report should hold too.
        files: Downloads, each under its button's text: a file name, and a table or a function that
            gives bytes.
    """

    sentence: str
    chart: Chart = None
    points: Sequence[str] = ()
    details: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    subject: Any = None
    reported: Sequence[str] = ()
    files: Mapping[str, tuple[str, pl.DataFrame | Callable[[], bytes]]] = field(
        default_factory=dict
    )

    def __str__(self) -> str:
        parts = [self.sentence, self.chart, *self.points]
        for heading, items in self.details.items():
            parts += [heading.upper(), *items]
        shown = (part for part in parts if isinstance(part, str | pl.DataFrame))
        return "\n\n".join(
            _plain(part) if isinstance(part, str) else text_table(readable(part), part.height)
            for part in shown
        )

    def report(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the subject's report, with this answer at its head.

        Args:
            path: A `.docx` or `.html` file.
            **options: Passed to `export.report`, such as `title`. Its `sections` are added to the
                answer's own.
        """
        subject = self.subject
        if isinstance(subject, Figures):
            options = {"design": subject.designs, "quantities": subject.quantities, **options}
            subject = subject.trials
        parts = {"Summary": [self.sentence, self.chart, *self.points]}
        parts |= {heading: list(self.details[heading]) for heading in self.reported}
        sections = {
            heading: [_plain(i) if isinstance(i, str) else i for i in items if i is not None]
            for heading, items in parts.items()
        }
        for heading, items in (options.pop("sections", None) or {}).items():
            sections.setdefault(heading, []).extend(items if isinstance(items, list) else [items])
        export.report(subject, path, sections=sections, **options)


def _plain(words: str) -> str:
    return STRESSED.sub(r"\1", " ".join(words.split()))
