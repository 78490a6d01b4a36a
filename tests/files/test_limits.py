import io
import zipfile

import polars as pl
import pytest
import xlsxwriter

from trialkit import DataError
from trialkit.files import limits, read_table


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(DataError, match="over the size limit of 250 MB"):
        read_table(tmp_path / "big.csv")


@pytest.mark.parametrize("write", [pl.DataFrame.write_csv, pl.DataFrame.write_parquet])
def test_too_many_columns(write, tmp_path):
    write(pl.DataFrame({f"c{i}": [1] for i in range(limits.MAX_COLUMNS + 1)}), tmp_path / "wide")
    with pytest.raises(DataError, match="2,001 columns, over the limit"):
        read_table(tmp_path / "wide")


def test_a_workbook_that_unpacks_past_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1_000_000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2_000_000)
    with pytest.raises(DataError, match="unpacks to 2 MB"):
        read_table(packed.getvalue())


def test_one_far_off_cell_in_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "x")
        sheet.write("BXX30000", 1)
    with pytest.raises(DataError, match="30,000 rows by 2,000 columns"):
        read_table(tmp_path / "far.xlsx")
