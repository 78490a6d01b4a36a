"""Messages, tables and downloads, in which users' text stays text."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape

import marimo as mo
import polars as pl

from trialkit.display import html_table
from trialkit.errors import TrialkitError, TrialkitWarning
from trialkit.files.spreadsheet import guarded_csv


def message(problem: Exception | str) -> mo.Html:
    """An error, a warning or plain text in a box. It is never read as Markdown or HTML.

    Args:
        problem: What to show. An error, a warning and text each have their own colour.

    Returns:
        A marimo callout.
    """
    words = str(problem)
    font = "font-size:0.85rem" if "\n" in words else "font:inherit"  # a report may align columns
    text = mo.Html(f'<pre style="white-space:pre-wrap;margin:0;{font}">{escape(words)}</pre>')
    if isinstance(problem, Warning):
        return mo.callout(text, kind="warn")
    return mo.callout(text, kind="danger" if isinstance(problem, Exception) else "info")


@contextmanager
def friendly_errors() -> Iterator[list[mo.Html]]:
    """Show trialkit's warnings under the cell, and stop at its errors with their message.

    A cell's last expression replaces all that the cell has shown so far. Such a cell must put the
    warnings back: `with friendly_errors() as cautions` gives them as a list of boxes.
    """
    cautions: list[mo.Html] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", TrialkitWarning)
            yield cautions
    except TrialkitError as error:
        mo.stop(True, message(error))
    ours = {str(w.message): w.message for w in caught if isinstance(w.message, TrialkitWarning)}
    cautions.extend(map(message, ours.values()))
    for box in cautions:
        mo.output.append(box)


def table(frame: pl.DataFrame, max_rows: int = 60) -> mo.Html:
    """A small table of results, rounded for reading.

    Args:
        frame: The table.
        max_rows: The most rows shown; the rest are counted below it.

    Returns:
        HTML in which all text is escaped.
    """
    style = "overflow-x:auto;max-width:100%;margin-bottom:0.5rem"
    return mo.Html(
        f'<div class="markdown prose dark:prose-invert" style="{style}">'
        f"{html_table(frame, max_rows)}</div>"
    )


def download(frame: pl.DataFrame, filename: str, label: str = "Download the results") -> mo.Html:
    """A button that saves the table as CSV.

    Args:
        frame: The table. Text that a spreadsheet would run as a formula is guarded.
        filename: The name of the saved file.
        label: The button's text.

    Returns:
        The button, as HTML.
    """
    button = mo.download(guarded_csv(frame), filename, mimetype="text/csv", label=label)
    return mo.Html(f'<div style="margin-top:0.5rem">{button}</div>')  # or a stack would stretch it
