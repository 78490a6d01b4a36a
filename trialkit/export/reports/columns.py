"""Fitting a table's columns to the page. Lengths are in twentieths of a point."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from trialkit.display.tables import holds_figures

TEXT_WIDTH = 9400
_PADDING = 220
_LONGEST_WORD = 24


def parts(cells: pl.DataFrame, keys: int, width: int = TEXT_WIDTH) -> Iterator[pl.DataFrame]:
    """The table, cut between columns where it would be wider than the page."""
    least = {column.name: _widths(column)[0] for column in cells}
    repeated = cells.columns[:keys]
    while sum(least[name] for name in repeated) > width / 2:
        repeated.pop()
    names = list(repeated)
    for name in cells.columns[len(repeated) :]:
        if names != repeated and sum(least[each] for each in [*names, name]) > width:
            yield cells.select(cells.get_column(each) for each in names)
            names = list(repeated)
        names.append(name)
    yield cells.select(cells.get_column(each) for each in names)


def _length(text: str) -> int:
    """Roughly, in bold Arial of 9 points, with room for a wider stand-in."""
    return _PADDING + sum(
        62 if c in " \xa0.,:;ijlIft()-" else 170 if c in "mwMW%±" or c > "\u2e00" else
        130 if c.isupper() else 115
        for c in text
    )  # fmt: skip


def _widths(column: pl.Series) -> tuple[int, int]:
    """The least that breaks no word, figure or short label, and the width that breaks no line."""
    texts = set(column)
    heading = max(map(_length, column.name.split(" "))) * 11 // 10  # it is set in bold
    whole = max(heading, *map(_length, [column.name, *texts]))
    if holds_figures(column):
        pieces = [*(part for text in texts for part in text.split(" (")), *column.name.split(" ")]
        least = 0
    else:
        pieces = [word[:_LONGEST_WORD] for t in [column.name, *texts] for word in t.split(" ")]
        least = min(whole, 2100)
    return min(max(*map(_length, pieces), least, heading), TEXT_WIDTH // 2), whole


def fitted_widths(cells: pl.DataFrame) -> list[int]:
    """Spare room goes first to the columns that need little of it."""
    widths = [_widths(column) for column in cells]
    fitted = [least for least, _ in widths]
    order = sorted(range(len(widths)), key=lambda index: widths[index][1] - widths[index][0])
    for done, index in enumerate(order):
        share = (TEXT_WIDTH - sum(fitted)) // (len(order) - done)
        fitted[index] += min(widths[index][1] - fitted[index], share)
    spare = TEXT_WIDTH - sum(fitted)
    return [width + min(spare // len(fitted), 500) for width in fitted]
