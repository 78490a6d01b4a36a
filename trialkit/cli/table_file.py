"""The FILE argument of the commands that read a table, with the options of `read_table`."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

from trialkit.files.opening import open_file
from trialkit.files.options import DATE_ORDERS, DECIMAL_MARKS, MISSING, ReadOptions
from trialkit.files.table import OpenTable

_OPTIONS = (
    click.option("--sheet", help="If FILE is ambiguous: the workbook's sheet, by name or number."),
    click.option("--header-row", type=int, help="The row of column names, from 1."),
    click.option("--encoding", help="The code page, such as cp1251."),
    click.option("--separator", help="The character between cells, or 'tab'."),
    click.option("--decimal", type=click.Choice(DECIMAL_MARKS), help="The decimal mark."),
    click.option("--date-order", type=click.Choice(DATE_ORDERS), help="How to read 03/04/2026."),
    click.option(
        "--missing", multiple=True, help="A word for no value, in place of NA; repeatable."
    ),
    click.option("--text", multiple=True, help="A column to keep as text; repeatable."),
)


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def opener(given: dict[str, Any]) -> Callable[[str], OpenTable]:
    """Takes the reading options out of `given`, and opens files with them."""
    reading = {name: given.pop(name) for name in ReadOptions.__dataclass_fields__}
    reading["missing"] = reading["missing"] or MISSING
    if reading["separator"] in ("tab", r"\t"):
        reading["separator"] = "\t"
    return functools.partial(open_file, options=ReadOptions(**reading))


def reads_table(command: Callable[..., None]) -> Callable[..., None]:
    """The command receives the opened file as `table`. Put this decorator last."""

    @functools.wraps(command)
    def with_table(file: str, **given: Any) -> None:
        table = opener(given)(file)
        command(table=table, **given)

    return click.argument("file")(reading_options(with_table))


def comma_list(text: str) -> list[int | float | str]:
    """Numbers where all items are, and otherwise text."""
    items = [item.strip() for item in text.split(",")]
    for kind in (int, float):
        try:
            return [kind(item) for item in items]
        except ValueError:
            continue
    return list(items)


def only_given(options: dict[str, Any]) -> dict[str, Any]:
    """Without the options that were left out, so that the functions' own defaults hold."""
    return {name: value for name, value in options.items() if value is not None}
