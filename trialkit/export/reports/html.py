"""A report as one HTML file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from html import escape
from itertools import count

import polars as pl

from trialkit.display.blocks import Block, Facts, Figure, Items, Note, Section, Table, legal
from trialkit.display.tables import html_table
from trialkit.export.reports import pictures
from trialkit.export.reports.columns import parts
from trialkit.export.reports.page import page

_WIDTH = 11_000  # as Word would measure it
_STYLE = """
p,li{max-width:48rem;overflow-wrap:anywhere}th,td{padding:3px 10px;text-align:left}
th{vertical-align:bottom}
th[scope=row]{border-bottom:1px solid #eceef1;vertical-align:top;min-width:9rem}
.caption,figcaption{font-size:14px;font-weight:600;margin:1.2rem 0 .3rem}
.table+.note{font-size:13px;margin-top:-.6rem}
@media print{body{margin:0}.table{overflow:visible}table{font-size:10px}
figure,tr{break-inside:avoid}
h2,h3,.caption{break-after:avoid}}
"""


def as_html(title: str, blocks: Iterable[Block]) -> bytes:
    return legal(page(title, _Body().blocks(blocks, 2), _STYLE)).encode()


class _Body:
    def __init__(self) -> None:
        self._tables, self._figures = count(1), count(1)

    def blocks(self, blocks: Iterable[Block], level: int) -> Iterator[str]:
        for block in blocks:
            match block:
                case str():
                    yield f"<p>{escape(block)}</p>"
                case Note(text, is_warning):
                    yield f'<p class="{"simulated" if is_warning else "note"}">{escape(text)}</p>'
                case Items(texts):
                    yield f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>"
                case Facts():
                    yield _facts(block)
                case Table():
                    yield from self._table(block)
                case Figure():
                    yield self._figure(block)
                case Section(heading, inner, True):
                    yield f"<details><summary>{escape(heading)}</summary>"
                    yield from self.blocks(inner, level + 1)
                    yield "</details>"
                case Section(heading, inner):
                    yield f"<h{level}>{escape(heading)}</h{level}>"
                    yield from self.blocks(inner, level + 1)

    def _table(self, table: Table) -> Iterator[str]:
        if table.caption:
            yield f'<p class="caption">Table {next(self._tables)}. {escape(table.caption)}</p>'
            yield from map(_grid, parts(table.cells(), table.keys, _WIDTH))
        else:
            yield _grid(table.cells())
        if note := table.footnote():
            yield f'<p class="note">{escape(note)}</p>'

    def _figure(self, figure: Figure) -> str:
        number = next(self._figures)
        svg, caption = pictures.drawn(figure)
        picture = pictures.NOT_DRAWN if svg is None else pictures.inline(svg, caption, number)
        return (
            f"<figure><figcaption>Figure {number}. {escape(caption)}</figcaption>{picture}</figure>"
        )


def _grid(cells: pl.DataFrame) -> str:
    return f'<div class="table">{html_table(cells, cells.height)}</div>'


def _facts(facts: Facts) -> str:
    rows = "".join(
        f'<tr><th scope="row">{escape(label)}</th><td>{escape(text)}</td></tr>'
        for label, text in facts.rows()
    )
    return f'<div class="table"><table>{rows}</table></div>' if rows else ""
