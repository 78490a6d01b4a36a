"""The pieces that all of trialkit's marimo notebooks share."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape

import marimo as mo
import polars as pl

from trialkit.display import html_table, themed
from trialkit.errors import TrialkitError, TrialkitWarning
from trialkit.files.spreadsheet import guarded_csv

__all__ = ["download", "friendly_errors", "message", "table", "themed"]


def message(problem: Exception | str) -> mo.Html:
    """An error, a warning or plain text in a box. It is never read as Markdown or HTML."""
    text = mo.Html(f'<pre style="white-space:pre-wrap;margin:0">{escape(str(problem))}</pre>')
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
    return mo.Html(
        '<div class="markdown prose dark:prose-invert" style="overflow-x:auto;max-width:100%">'
        f"{html_table(frame, max_rows)}</div>"
    )


def download(frame: pl.DataFrame, filename: str, label: str = "Download the results") -> mo.Html:
    """A button that saves the table as CSV."""
    return mo.download(guarded_csv(frame), filename, mimetype="text/csv", label=label)
