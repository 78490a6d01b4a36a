"""Word tables, built as XML: cell by cell is a hundred times slower."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import polars as pl

from trialkit.display.blocks import legal
from trialkit.display.tables import holds_figures
from trialkit.export.reports.columns import fitted_widths

NAMESPACE = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
_RULE = 'w:val="single" w:space="0" w:color'
_SHADE = '<w:shd w:val="clear" w:color="auto" w:fill="EEF2F6"/><w:vAlign w:val="bottom"/>'
STYLE = f"""<w:style {NAMESPACE} w:type="table" w:customStyle="1" w:styleId="ReportTable">
<w:name w:val="Report Table"/><w:basedOn w:val="TableNormal"/><w:tblPr><w:tblBorders>
<w:top {_RULE}="57606A" w:sz="6"/><w:bottom {_RULE}="57606A" w:sz="6"/>
<w:insideH {_RULE}="D0D7DE" w:sz="4"/></w:tblBorders><w:tblCellMar>
<w:left w:w="80" w:type="dxa"/><w:right w:w="80" w:type="dxa"/></w:tblCellMar>
</w:tblPr></w:style>"""


def table_xml(cells: pl.DataFrame, *, has_header: bool = True) -> str:
    """Without a header, the first column holds labels."""
    widths = fitted_widths(cells)
    right = [has_header and holds_figures(column) for column in cells]
    is_short = cells.height <= 16  # kept on one page

    def row(texts: Sequence[str], is_header: bool, keep: bool) -> str:
        repeats, shade = ("<w:tblHeader/>", _SHADE) if is_header else ("", "")
        xml = f"<w:tr><w:trPr><w:cantSplit/>{repeats}</w:trPr>"
        joins = "<w:keepNext/>" if keep else ""
        for index, text in enumerate(texts):
            style = "TableHeading" if is_header or not (has_header or index) else "TableText"
            xml += (
                f'<w:tc><w:tcPr><w:tcW w:w="{widths[index]}" w:type="dxa"/>{shade}'
                f'</w:tcPr><w:p><w:pPr><w:pStyle w:val="{style}"/>{joins}'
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
