"""Word tables that fit the page. They are built as XML: cell by cell is a hundred times slower."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape

import polars as pl

from trialkit.export.reports.content import holds_figures, legal

# Lengths are in twentieths of a point.
TEXT_WIDTH = 9400
_PADDING = 190
_LONGEST_WORD = 24
NAMESPACE = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
_RULE = 'w:val="single" w:space="0" w:color'
STYLE = f"""<w:style {NAMESPACE} w:type="table" w:customStyle="1" w:styleId="ReportTable">
<w:name w:val="Report Table"/><w:basedOn w:val="TableNormal"/><w:tblPr><w:tblBorders>
<w:top {_RULE}="57606A" w:sz="6"/><w:bottom {_RULE}="57606A" w:sz="6"/>
<w:insideH {_RULE}="D0D7DE" w:sz="4"/></w:tblBorders><w:tblCellMar>
<w:left w:w="80" w:type="dxa"/><w:right w:w="80" w:type="dxa"/></w:tblCellMar>
</w:tblPr></w:style>"""


def parts(cells: pl.DataFrame, keys: int) -> Iterator[pl.DataFrame]:
    """The table, cut between columns where it would be wider than the page."""
    least = {column.name: _widths(column)[0] for column in cells}
    repeated = cells.columns[:keys]
    while sum(least[name] for name in repeated) > TEXT_WIDTH / 2:
        repeated.pop()
    names = list(repeated)
    for name in cells.columns[len(repeated) :]:
        if names != repeated and sum(least[each] for each in [*names, name]) > TEXT_WIDTH:
            yield cells.select(cells.get_column(each) for each in names)
            names = list(repeated)
        names.append(name)
    yield cells.select(cells.get_column(each) for each in names)


def table_xml(cells: pl.DataFrame, *, has_header: bool = True) -> str:
    """Without a header, the first column holds labels."""
    widths = _fitted([_widths(column) for column in cells])
    right = [has_header and holds_figures(column) for column in cells]
    is_short = cells.height <= 16  # kept on one page

    def row(texts: Sequence[str], is_header: bool, keep: bool) -> str:
        xml = "<w:tr><w:trPr><w:cantSplit/>" + "<w:tblHeader/>" * is_header + "</w:trPr>"
        shade = '<w:shd w:val="clear" w:color="auto" w:fill="EEF2F6"/><w:vAlign w:val="bottom"/>'
        for index, text in enumerate(texts):
            style = "TableHeading" if is_header or not (has_header or index) else "TableText"
            xml += (
                f'<w:tc><w:tcPr><w:tcW w:w="{widths[index]}" w:type="dxa"/>{shade * is_header}'
                f'</w:tcPr><w:p><w:pPr><w:pStyle w:val="{style}"/>{"<w:keepNext/>" * keep}'
                f'<w:jc w:val="{"right" if right[index] else "left"}"/></w:pPr>'
                f'<w:r><w:t xml:space="preserve">{escape(legal(text))}</w:t></w:r></w:p></w:tc>'
            )
        return xml + "</w:tr>"

    rows = [row(cells.columns, True, True)] if has_header else []
    for number, texts in enumerate(cells.iter_rows(), 1):
        rows.append(row(texts, False, is_short and number < cells.height))
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f'<w:tbl {NAMESPACE}><w:tblPr><w:tblStyle w:val="ReportTable"/>'
        f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblLayout w:type="fixed"/></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _length(text: str) -> int:
    """Roughly, in bold Arial of 9 points, with room for a wider stand-in."""
    return _PADDING + sum(
        62 if c in " \xa0.,:;ijlIft()-" else 170 if c in "mwMW%" or c > "\u2e00" else
        130 if c.isupper() else 112
        for c in text
    )  # fmt: skip


def _widths(column: pl.Series) -> tuple[int, int]:
    """The least that breaks no word, figure or short label, and the width that breaks no line."""
    texts = set(column)
    whole = max(map(_length, [column.name, *texts]))
    if holds_figures(column):
        pieces = [*(part for text in texts for part in text.split(" (")), *column.name.split(" ")]
        least = 0
    else:
        pieces = [word[:_LONGEST_WORD] for t in [column.name, *texts] for word in t.split(" ")]
        least = min(whole, 2100)
    return min(max(*map(_length, pieces), least), TEXT_WIDTH // 2), whole


def _fitted(widths: list[tuple[int, int]]) -> list[int]:
    """Spare room goes first to the columns that need little of it."""
    fitted = [least for least, _ in widths]
    order = sorted(range(len(widths)), key=lambda index: widths[index][1] - widths[index][0])
    for done, index in enumerate(order):
        share = (TEXT_WIDTH - sum(fitted)) // (len(order) - done)
        fitted[index] += min(widths[index][1] - fitted[index], share)
    spare = TEXT_WIDTH - sum(fitted)
    return [width + min(spare // len(fitted), 500) for width in fitted]
