"""A label in `where` that nobody has: the subset then keeps everyone, or loses a group."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import polars as pl

from trialkit.arguments import unknown
from trialkit.cautions import Caution, named
from trialkit.files import LoadedTable
from trialkit.files.table import header_key
from trialkit.screening.labels import PLACES


def absent_labels(table: LoadedTable, where: pl.Expr) -> Iterator[Caution]:
    for subject, label in _unmatched(table.frame, where):
        values = table.frame.select(subject).to_series()
        known = values.drop_nulls().unique().sort().cast(pl.String).to_list()
        is_declared = isinstance(values.dtype, pl.Enum) and label in values.dtype.categories
        if not is_declared and not (known == ["Y"] and label == "N"):
            yield Caution(
                "absent-label",
                f"{named('where')} names a label that no row of {values.name!r} has. "
                + unknown("label", str(label), known),
                column=values.name,
                label=label,
            )


def blank_labels(table: LoadedTable, where: pl.Expr) -> Iterator[Caution]:
    """Rows that `where` cannot judge. A flag that is Y or blank is meant that way."""
    for name in dict.fromkeys(where.meta.root_names()):
        column = table.frame.get_column(name, default=None)
        is_label = column is not None and column.dtype == pl.String and not name.endswith("FL")
        if column is not None and is_label and column.has_nulls() and column.n_unique() > 2:
            unjudged = table.frame.select(where.is_null()).to_series() & column.is_null()
            if unjudged.any():
                problem = f"is missing, so {named('where')} leaves this row out."
                yield table.caution("rows-left-out", column, unjudged, problem)


def _unmatched(frame: pl.DataFrame, node: pl.Expr) -> Iterator[tuple[pl.Expr, Any]]:
    inputs = node.meta.pop()
    literals = [each for each in inputs if not each.meta.root_names()]
    subjects = [each for each in inputs if each.meta.root_names()]
    for subject in subjects:
        yield from _unmatched(frame, subject)
    if len(literals) != 1 or len(subjects) != 1:
        return
    subject, literal = subjects[0], literals[0]
    searches = subject.str.contains, subject.str.starts_with, subject.str.ends_with
    tests = subject.eq, subject.ne, subject.eq_missing, subject.ne_missing, subject.is_in
    if any(node.meta.eq(search(literal)) for search in searches):
        if not frame.select(node.any()).item():
            yield subject, pl.select(literal).item()
    elif any(node.meta.eq(each) for each in (*(t(literal) for t in tests), literal != subject)):
        values, given = frame.select(subject).to_series(), pl.select(literal).to_series()
        # Of numbers only a site's is a label: x != 0 may rightly leave nobody out.
        is_site = PLACES.fullmatch(header_key(values.name))
        present = set(values.unique())
        for label in given[0] if given.dtype == pl.List else given:
            if label not in present and (isinstance(label, str) or is_site) and label != "":
                yield subject, label
