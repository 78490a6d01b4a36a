"""Excel workbooks, as grids of text that are then read like any CSV."""

from __future__ import annotations

import io
import re
import zipfile
from typing import Any

import polars as pl

from trialkit.arguments import unknown
from trialkit.errors import DataError
from trialkit.files import limits
from trialkit.files.formats import grid as layout
from trialkit.files.formats.excel import merged
from trialkit.files.formats.excel.workbook_parts import (
    Merge,
    column_number,
    merges,
    with_plain_date_system,
)
from trialkit.files.options import ReadOptions, settle
from trialkit.files.table import OpenTable

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^>]*(?<!/)>")
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def open_workbook(content: bytes, source: str, options: ReadOptions) -> OpenTable:
    import fastexcel

    if content.startswith(b"PK"):
        _check_archive(content, source)
        content = with_plain_date_system(content)
    try:
        workbook = fastexcel.read_excel(content)
        names = workbook.sheet_names
        if options.sheet is not None:
            name = _named_sheet(options.sheet, names, source)
        else:
            name = _only_table(workbook, source)
        return _open_sheet(
            workbook, name, merges(content, name, names.index(name)), source, options
        )
    except fastexcel.FastExcelError as error:
        raise DataError(
            f"{source} cannot be opened as an Excel workbook; it may be damaged or protected by a "
            f"password ({str(error).splitlines()[0]})."
        ) from None


def _check_archive(content: bytes, source: str) -> None:
    """The reader holds a sheet as a full rectangle, so one far-off cell could exhaust memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        limits.check_size(source, sum(member.file_size for member in members), "unpacks to")
        if not any(member.filename.lower().startswith("xl/") for member in members):
            raise DataError(
                f"{source} is a zip archive but not an Excel workbook. Unpack it, or save the "
                "table as .xlsx or CSV."
            )
        for member in members:
            with archive.open(member) as stream:  # a false size fails the checksum here
                xml = stream.read(member.file_size + 1)
            if b"sheetData" not in xml:
                continue
            last_row, letters = 0, set()
            for cell in _FILLED_CELL.finditer(xml):
                letters.add(cell[1])
                last_row = max(last_row, int(cell[2]))
            limits.check_shape(source, last_row, max(map(column_number, letters), default=0))
            if formula := _UNCALCULATED.search(xml):
                raise DataError(
                    f"{source}: the formula in cell {formula[1].decode()} has no stored value. "
                    "Open the workbook in Excel and save it."
                )


def _named_sheet(sheet: str | int, names: list[str], source: str) -> str:
    by_name = {str(number): name for number, name in enumerate(names, 1)}
    if isinstance(sheet, str):
        by_name |= {name.strip().casefold(): name for name in names}
    found = by_name.get(str(sheet).strip().casefold())
    if found is None:
        raise DataError(f"{source}: {unknown('sheet', sheet, names)}")
    return found


def _only_table(workbook: Any, source: str) -> str:
    """Sheets of notes are passed over, but never a second table."""
    grids = {}
    for name in workbook.sheet_names:
        sheet = workbook.load_sheet(
            name, header_row=None, n_rows=layout.SAMPLE_ROWS, dtypes="string"
        )
        if sheet.visible == "visible" and sheet.height:
            grids[name] = sheet.to_polars()
    if not grids:
        raise DataError(f"{source} is empty.")
    tables = [name for name, grid in grids.items() if min(grid.shape) > 1] or list(grids)
    tables = [
        name
        for name in tables
        if any(layout.looks_like_data(cell) for row in grids[name].rows() for cell in row)
    ] or tables
    if len(tables) > 1:
        raise DataError(f"{source} has a table on several sheets. {settle('sheet', *tables)}")
    return str(tables[0])


def _open_sheet(
    workbook: Any, name: str, ranges: list[Merge], source: str, options: ReadOptions
) -> OpenTable:
    if len(workbook.sheet_names) > 1:
        source = f"{source}, sheet {name!r}"
    grid, first_column = _as_text(workbook, name, options.decimal or ".")
    limits.check_shape(source, *grid.shape)
    top = grid.head(layout.SAMPLE_ROWS + (options.header_row or 0))
    sample = [(row, cells) for row, cells in enumerate(top.rows(), 1) if any(cells)]
    header_row = layout.find_header(source, sample, options.header_row)
    ranges = [Merge(m.top, m.bottom, m.left - first_column, m.right - first_column) for m in ranges]
    header, body = merged.header_and_body(source, grid, header_row - 1, ranges)
    rows = pl.Series("row", range(grid.height - body.height + 1, grid.height + 1), dtype=pl.Int64)
    cells, rows, cautions = layout.tidy_body(source, header, body, rows)
    titles = layout.titles(sample, header_row)
    return OpenTable(source, cells, rows, options, untyped=True, cautions=cautions, titles=titles)


def _as_text(workbook: Any, name: str, decimal: str) -> tuple[pl.DataFrame, int]:
    """The cells, and how many empty columns to their left the reader has left out."""
    whole_sheet = {"header_row": None, "skip_rows": 0}
    sheet = workbook.load_sheet(name, dtypes="string", **whole_sheet)
    batch, errors = sheet.to_arrow_with_errors()
    numbers = workbook.load_sheet(name, dtypes="float", **whole_sheet).to_polars()
    columns = []
    for text, number in zip(pl.DataFrame(batch), numbers, strict=True):
        # The reader rounds a number to nine decimals when it gives it as text.
        rounded = text.cast(pl.Float64, strict=False)
        lost = (rounded != number).fill_null(False) & rounded.is_not_nan()
        text = number.cast(pl.String).zip_with(lost, text)
        if decimal == ",":
            text = text.str.replace(".", ",", literal=True).zip_with(number.is_not_null(), text)
        columns.append(text)
    faulty: dict[int, dict[int, str]] = {}
    for error in errors.errors if errors else ():
        row, column = error.offset_position
        faulty.setdefault(column, {})[row] = "#N/A" if "Error(NA)" in error.detail else "#ERROR!"
    for column, marks in faulty.items():
        columns[column] = columns[column].scatter(list(marks), list(marks.values()))
    return pl.DataFrame(columns), sheet.selected_columns[0].absolute_index if columns else 0
