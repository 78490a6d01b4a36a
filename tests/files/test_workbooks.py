import io
import struct
import zipfile
from datetime import date, datetime
from pathlib import Path

import pytest
import xlsxwriter

from trialkit import TrialkitWarning, read_table

SAMPLES = Path(__file__).parent / "samples"
EXTENSION = (
    '<extLst><ext uri="{140A7094-0E35-4892-8432-C4D2E57EDEB5}" xmlns:x15="http://schemas.microsoft'
    '.com/office/spreadsheetml/2010/11/main"><x15:workbookPr/></ext></extLst></workbook>'
)
COHORTS = [["id", "dose"], ["a", 10], ["b", None], ["c", 20], ["d", None], ["e", None]]
FILLED = [("a", 10), ("b", 10), ("c", 20), ("d", 20), ("e", None)]


def workbook(rows, *merged, corner=(0, 0), **options):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd", **options}) as book:
        book.add_worksheet("Notes").merge_range("A1:A9", "Read me")
        sheet = book.add_worksheet("R&D log")
        for cells in merged:
            sheet.merge_range(cells, None)
        for number, row in enumerate(rows):
            sheet.write_row(corner[0] + number, corner[1], row)
    return content.getvalue()


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


@pytest.mark.parametrize("flag", ["1", "true", "0", "false"])
@pytest.mark.parametrize("ending", [EXTENSION, "</workbook>"], ids=["extension", "plain"])
def test_dates_count_from_the_year_that_the_workbook_names(flag, ending):
    row = (date(2026, 3, 2), datetime(2026, 3, 2, 14, 30), 44621)
    content = workbook([["day", "moment", "count"], row], date_1904=flag in ("1", "true"))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts["xl/workbook.xml"] = (
        parts["xl/workbook.xml"]
        .replace(' date1904="1"', "")
        .replace("<workbookPr", f'<workbookPr date1904="{flag}"')
        .replace("</workbook>", ending)
    )
    assert read_table(zipped(parts)).rows() == [row]


def test_a_cell_merged_down_fills_its_rows_and_no_others():
    assert read_table(workbook(COHORTS, "B2:B3", "B4:B5")).rows() == FILLED
    assert read_table(workbook(COHORTS, "D5:D6", "D7:D8", corner=(3, 2))).rows() == FILLED


def test_merged_cells_and_1904_dates_in_an_xls_file():
    table = read_table(SAMPLES / "merged_1904.xls")
    assert table.drop("arrival").rows() == FILLED
    assert table["arrival"][0] == date(2026, 3, 2)


def test_merged_cells_in_an_xlsb_file():
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + (
            bytes([len(body)]) + body
        )

    def text(word):
        return struct.pack("<I", len(word)) + word.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 5, 0, 1)) + record(145)
    for number, row in enumerate(COHORTS):
        sheet += record(0, struct.pack("<I13x", number))
        for column, cell in enumerate(row):
            if cell is not None:
                sheet += record(6, struct.pack("<I4x", column) + text(str(cell)))
    sheet += record(146) + b"".join(record(176, struct.pack("<4I", r, r + 1, 1, 1)) for r in (1, 3))
    listed = record(156, bytes(8) + text("rId1") + text("Log"))
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    parts = {
        "_rels/.rels": link.format(f"{kinds}/officeDocument", "xl/workbook.bin"),
        "xl/workbook.bin": listed + record(144) + record(132),
        "xl/_rels/workbook.bin.rels": link.format(f"{kinds}/worksheet", "worksheets/sheet1.bin"),
        "xl/worksheets/sheet1.bin": sheet,
    }
    assert read_table(zipped(parts)).rows() == FILLED


def test_a_record_or_header_that_is_two_rows_tall_counts_once():
    rows = [["id", "dose"], [], ["a", 10], [], ["b", 20]]
    content = workbook(rows, *(f"{c}{r}:{c}{r + 1}" for c in "AB" for r in (1, 3, 5)))
    assert read_table(content).rows() == [("a", 10), ("b", 20)]


@pytest.mark.parametrize("header_row", [None, 1, 2])
def test_a_header_of_two_rows(header_row):
    rows = [["id", "dose", "Outcome"], [None, None, "dlt", "response"], ["a", 10, 0, 1]]
    table = read_table(workbook(rows, "A1:A2", "B1:B2", "C1:D1"), header_row=header_row)
    assert table.to_dicts() == [{"id": "a", "dose": 10, "dlt": 0, "response": 1}]


def test_a_note_merged_down_from_the_header_costs_no_record():
    rows = [["id", "arm", "Draft"], ["a", "low"], ["b", "high"]]
    table = read_table(workbook(rows, "C1:C3"), sheet=2)
    assert table.rows() == [("a", "low", None), ("b", "high", None)]


def test_a_cell_merged_across_named_columns_is_not_silent():
    rows = [["id", "dlt", "response"], ["a", 0, 1], ["b", 0]]
    with pytest.warns(TrialkitWarning, match="row 3: a cell is merged across columns.*'dlt'"):
        assert read_table(workbook(rows, "B3:C3")).row(1) == ("b", 0, None)
