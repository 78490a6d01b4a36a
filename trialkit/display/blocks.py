"""What a report says, in no format. All text is plain text."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import polars as pl

from trialkit.display import Chart
from trialkit.display.tables import readable
from trialkit.display.words import in_words
from trialkit.errors import DesignError

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers are rounded for the reader, and text is shown as it is. `note` goes below.

    A table too wide for the page is cut into parts, which each repeat the first `keys` columns.
    Column names are put into words, unless it `has_own_headings`.
    """

    caption: str
    rows: pl.DataFrame
    note: str = ""
    keys: int = 1
    max_rows: int = 1000
    has_own_headings: bool = False

    def cells(self) -> pl.DataFrame:
        cells = readable(self.rows.head(self.max_rows))
        if self.has_own_headings:
            cells.columns = self.rows.columns
        return cells

    def footnote(self) -> str:
        more = self.rows.height - self.max_rows
        return f"{self.note} ... and {more:,} more rows".strip() if more > 0 else self.note


@dataclass(frozen=True, eq=False)
class Figure:
    """An Altair chart. Without a caption, its title becomes one."""

    chart: Chart
    caption: str = ""


@dataclass(frozen=True)
class Facts:
    """Labels, each beside its value."""

    entries: Mapping[str, Any]

    def rows(self) -> list[tuple[str, str]]:
        return [(str(k), in_words(v)) for k, v in self.entries.items() if v is not None]


@dataclass(frozen=True)
class Items:
    """A list with bullets."""

    texts: Sequence[str]


@dataclass(frozen=True)
class Note:
    """A remark in small print, or one that must not be missed."""

    text: str
    is_warning: bool = False


@dataclass(frozen=True)
class Section:
    """It may hold further sections. One that `is_folded` is closed at first, on a screen."""

    heading: str
    blocks: Sequence[Block]
    is_folded: bool = False


Block: TypeAlias = str | Table | Figure | Facts | Items | Note | Section


@dataclass(frozen=True, eq=False)
class Report:
    """A subject's content, in the order in which it is shown.

    `reproduction` has the seed and whatever else gives the same figures; versions are added to it.
    """

    title: str
    summary: Sequence[Block] = ()
    assumptions: Mapping[str, Any] = field(default_factory=dict)
    sections: Sequence[Section] = ()
    references: Sequence[str] = ()
    reproduction: Mapping[str, Any] = field(default_factory=dict)
    is_blinded: bool = False  # then it has chosen which of its subject's cautions to show


@dataclass(frozen=True)
class Options:
    """What `export.report` was given for the subjects that need it."""

    design: Any = None
    quantities: Any = None
    blinded: bool = False

    def refuse(self, subject: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise DesignError(f"{name} has no meaning for the report of {subject}.")


def legal(text: str) -> str:
    """A control character is legal in a label, but not in a document."""
    return _NOT_IN_XML.sub("?", text)
