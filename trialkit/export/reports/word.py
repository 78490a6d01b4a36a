"""A report as a Word document, whose styles, captions and page numbers are Word's own."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

import docx
import polars as pl
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor, Twips

from trialkit.display.blocks import Block, Facts, Figure, Items, Note, Section, Table, legal
from trialkit.export.reports import pictures, word_tables
from trialkit.export.reports.columns import TEXT_WIDTH, parts

_INK, _BLUE, _GREY = "1C2128", "17456B", "57606A"
# Size, is bold, colour, and the space before and after, in points.
_STYLES = {
    "Normal": (10, False, _INK, 5, 5),
    "Title": (20, True, _BLUE, 0, 6),
    "Heading 1": (14, True, _BLUE, 16, 4),
    "Heading 2": (11.5, True, _BLUE, 12, 3),
    "Heading 3": (10, True, _BLUE, 10, 2),
    "Caption": (9.5, True, _INK, 12, 4),
    "Footer": (8, False, _GREY, 0, 0),
    "Note": (8.5, False, _GREY, 4, 6),
    "Warning": (10, True, "9A4300", 6, 6),
    "Table Text": (9, False, _INK, 2, 2),
    "Table Heading": (9, True, _INK, 2, 2),
}
_PAPERS = {"a4": (Mm(210), Mm(297)), "letter": (Inches(8.5), Inches(11))}
_TALLEST_PICTURE = Mm(205)


def as_word(title: str, blocks: Iterable[Block], paper: str) -> bytes:
    writer = _Writer(legal(title), paper)
    writer.add(blocks, 1)
    stream = io.BytesIO()
    writer.document.save(stream)
    return stream.getvalue()


class _Writer:
    def __init__(self, title: str, paper: str) -> None:
        self.document: Any = docx.Document()
        self._numbers: Counter[str] = Counter()
        _set_styles(self.document.styles)
        self._styles = {name: self.document.styles[name] for name in (*_STYLES, "List Bullet")}
        _set_page(self.document.sections[0], title, paper)
        _set_current(self.document)
        about = self.document.core_properties
        about.title, about.author, about.comments = title[:255], "", ""
        about.created = about.modified = datetime.now(UTC)
        self._paragraph(title, "Title")

    def add(self, blocks: Iterable[Block], level: int) -> None:
        for block in blocks:
            match block:
                case str():
                    layout = self._paragraph(block).paragraph_format
                    layout.keep_with_next = block.endswith(":") or None
                case Note(text, is_warning):
                    self._paragraph(text, "Warning" if is_warning else "Note")
                case Items(texts):
                    for text in texts:
                        self._paragraph(text, "List Bullet")
                case Facts() if rows := block.rows():
                    cells = pl.DataFrame(rows, schema=["a", "b"], orient="row")
                    self._grid(word_tables.table_xml(cells, has_header=False))
                case Table() if block.rows.width:
                    self._table(block)
                case Figure():
                    self._figure(block)
                case Section(heading, inner):
                    self._paragraph(heading, f"Heading {min(level, 3)}")
                    self.add(inner, level + 1)

    def _paragraph(self, text: str, style: str = "Normal") -> Any:
        return self.document.add_paragraph(legal(text), self._styles[style])

    def _caption(self, kind: str, text: str) -> None:
        self._numbers[kind] += 1
        paragraph = self._paragraph(f"{kind} ", "Caption")
        _add_field(paragraph, rf"SEQ {kind} \* ARABIC", self._numbers[kind])
        paragraph.add_run(legal(f". {text}"))

    def _grid(self, xml: str) -> None:
        end = self.document.element.body.sectPr
        if end.getprevious().tag.endswith("}tbl"):  # Word would join the two
            self._paragraph("", "Table Text")
        end.addprevious(parse_xml(xml))

    def _table(self, table: Table) -> None:
        if table.caption:
            self._caption("Table", table.caption)
        for index, cells in enumerate(parts(table.cells(), table.keys)):
            if index:
                name = f"Table {self._numbers['Table']}" if table.caption else "The table above"
                self._paragraph(f"{name}, continued", "Caption")
            self._grid(word_tables.table_xml(cells))
        if note := table.footnote():
            self._paragraph(note, "Note")

    def _figure(self, figure: Figure) -> None:
        svg, caption = pictures.drawn(figure)
        self._caption("Figure", caption)
        if svg is None:
            self._paragraph(pictures.NOT_DRAWN, "Note")
            return
        run = self._paragraph("").add_run()
        picture = run.add_picture(io.BytesIO(pictures.png(svg)))
        # The file claims 72 pixels an inch; at 108 its labels are the size of a table's text.
        scale = min(
            72 / 108 / pictures.PNG_SCALE,
            Twips(TEXT_WIDTH) / picture.width,
            _TALLEST_PICTURE / picture.height,
        )
        picture.width, picture.height = int(picture.width * scale), int(picture.height * scale)
        run.element.xpath(".//wp:docPr")[0].set("descr", legal(caption))


def _set_styles(styles: Any) -> None:
    for name, (size, is_bold, colour, before, after) in _STYLES.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        for fonts in style.element.xpath("w:rPr/w:rFonts"):  # the theme's would win
            fonts.getparent().remove(fonts)
        style.font.name, style.font.size, style.font.bold = "Arial", Pt(size), is_bold
        style.font.color.rgb = RGBColor.from_string(colour)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after = Pt(before), Pt(after)
        spacing.line_spacing = 1.15 if name == "Normal" else 1
    styles["Caption"].paragraph_format.keep_with_next = True
    for joined in styles["List Bullet"].element.xpath("w:pPr/w:contextualSpacing"):
        joined.getparent().remove(joined)
    styles.element.append(parse_xml(word_tables.STYLE))


def _set_current(document: Any) -> None:
    """The library's template is Word 2010's, in American English."""
    for setting in document.settings.element.xpath("w:compat/w:compatSetting"):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")
    for language in document.styles.element.xpath(".//w:lang"):
        language.set(qn("w:val"), "en-GB")


def _set_page(section: Any, title: str, paper: str) -> None:
    """The text block is the same on either paper."""
    section.page_width, section.page_height = _PAPERS[paper]
    section.left_margin = section.right_margin = (section.page_width - Twips(TEXT_WIDTH)) // 2
    section.top_margin = section.bottom_margin = Mm(22)
    footer = section.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    footer.add_run(f"{title if len(title) <= 90 else title[:90] + '…'}  |  Page ")
    _add_field(footer, "PAGE", 1)
    footer.add_run(" of ")
    _add_field(footer, "NUMPAGES", 1)


def _add_field(paragraph: Any, instruction: str, value: int) -> None:
    for xml in (
        '<w:fldChar w:fldCharType="begin"/>',
        f'<w:instrText xml:space="preserve"> {instruction} </w:instrText>',
        '<w:fldChar w:fldCharType="separate"/>',
        f"<w:t>{value}</w:t>",
        '<w:fldChar w:fldCharType="end"/>',
    ):
        paragraph.add_run().element.extend(parse_xml(f"<w:r {word_tables.NAMESPACE}>{xml}</w:r>"))
