import json
import subprocess
import sys
from datetime import date, datetime

import polars as pl
import pyreadstat
import pytest
import xlsxwriter
from polars.testing import assert_frame_equal

from tests.files import spellings
from trialkit import DataError, DesignError, TrialkitWarning
from trialkit.files import read_table

TABLE = pl.DataFrame(
    {
        "patient": ["007", "010", "123"],
        "arm": ["low dose", "high", None],
        "visits": [3, None, 12],
        "weight": [0.1169767002575123, 1234.5, -1e-12],
        "dlt": [True, False, None],
        "seen": [date(2026, 3, 4), None, date(2026, 12, 25)],
    }
)


def read(text, /, **options):
    return read_table(text.encode() if isinstance(text, str) else text, name="t.csv", **options)


def column(*cells, separator=",", **options):
    lines = [f"row{separator}x", *(f"r{separator}{cell}" for cell in cells)]
    return read("\n".join(lines), **options)["x"].to_list()


@pytest.mark.parametrize("spelling", [spellings.clean, *spellings.SAME_HEADERS])
def test_each_spelling_gives_the_same_table(spelling, tmp_path):
    assert_frame_equal(read_table(spelling(TABLE, tmp_path)), TABLE, check_exact=True)


def test_sas_csv_gives_the_same_table_under_its_own_headers(tmp_path):
    assert_frame_equal(read_table(spellings.sas_csv(TABLE, tmp_path)), TABLE.rename(str.upper))


@pytest.mark.parametrize("name", ["adsl", "adtte"])
def test_cdisc_examples_read_the_same_from_xpt_and_json(name, outside_reference):
    from_xpt = read_table(outside_reference / "cdisc" / f"{name}.xpt")
    assert from_xpt.height == 254
    assert from_xpt["TRTSDT"][0] == date(2014, 1, 2)
    from_json = read_table(outside_reference / "cdisc" / f"{name}.json")
    assert_frame_equal(from_xpt, from_json, check_exact=True)


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["1,5", "1.234,25", "2"], ";", [1.5, 1234.25, 2]),
        (["1\xa0234,5", "−3"], ";", [1234.5, -3]),
        (["1,500", "2,250"], ";", [1.5, 2.25]),
        (["1.500", "2.250"], ",", [1.5, 2.25]),
        (['"1,234.5"', '"2,000"'], ",", [1234.5, 2000]),
        (["1e+05", "１２"], ",", [100000, 12]),
        (["Inf", "-inf", "NaN"], ",", [float("inf"), float("-inf"), None]),
        (["9007199254740993", "1"], ",", [9007199254740993, 1]),
        (["01", "2"], ",", ["01", "2"]),
        (["12E3", "11E2"], ",", ["12E3", "11E2"]),
        (["arm\xa01", "arm 1"], ",", ["arm 1", "arm 1"]),
        (["F", "F"], ",", ["F", "F"]),
        (["'=1+1", "'x"], ",", ["=1+1", "'x"]),
    ],
)
def test_cells_take_the_type_they_all_fit(cells, separator, expected):
    assert column(*cells, separator=separator) == expected


@pytest.mark.parametrize(
    "spelling",
    ["2026-01-31", "31/01/2026", "1/31/26", "31.1.26", "31JAN2026", "31-Jan-26", '"Jan 31, 2026"'],
)
def test_common_date_spellings(spelling):
    assert column(spelling) == [date(2026, 1, 31)]


def test_times_of_day_are_kept():
    found = column("2026-01-31T14:30:00+01:00", "31JAN2026:13:30:00", "1/31/2026 1:30 PM")
    assert found == [datetime(2026, 1, 31, 13, 30)] * 3


def test_an_ambiguous_date_names_the_column_and_the_option():
    with pytest.raises(DataError, match=r"t.csv, row 3, column 'x'.*03/04/2026.*date_order"):
        column("01/01/2026", "03/04/2026")
    assert column("03/04/2026", date_order="dmy") == [date(2026, 4, 3)]
    assert column("03/04/2026", date_order="mdy") == [date(2026, 3, 4)]


def test_another_column_can_prove_the_order_of_dates_and_the_decimal_mark():
    table = read("a;b;c;d\n03/04/2026;04/25/2026;1.500;0.25\n")
    assert table.row(0) == (date(2026, 3, 4), date(2026, 4, 25), 1.5, 0.25)


def test_two_orders_of_dates_in_a_column_are_refused():
    with pytest.raises(DataError, match=r"row 3.*04/25/2026.*not a date in the order 'dmy'"):
        column("25/04/2026", "04/25/2026")


@pytest.mark.parametrize(("cell", "separator"), [("1.234", ";"), ('"1,234"', ",")])
def test_decimals_or_thousands_is_asked(cell, separator):
    with pytest.raises(DataError, match=r"row 2, column 'x'.*decimal="):
        column(cell, separator=separator)
    both = {column(cell, separator=separator, decimal=mark)[0] for mark in ".,"}
    assert both == {1.234, 1234}


def test_one_slip_in_a_column_of_numbers_is_not_silent():
    with pytest.warns(TrialkitWarning, match=r"row 3, column 'x': '7O' is not a number"):
        assert column("65", "7O", "80") == ["65", "7O", "80"]
    assert column("65", "7O", "80", text="X") == ["65", "7O", "80"]


def test_ids_and_adam_flags_are_not_retyped():
    table = read("subject_id,ITTFL\n1.1,Y\n1.10,Y\n")
    assert table.rows() == [("1.1", "Y"), ("1.10", "Y")]


def test_missing_words_can_be_changed():
    assert column("EU", "NA") == ["EU", None]
    assert column("EU", "NA", "?", missing="?") == ["EU", "NA", None]


def test_windows_1252_is_assumed_aloud_and_other_code_pages_are_asked_for():
    with pytest.warns(TrialkitWarning, match="Windows-1252"):
        assert read("a,b\n1,Müller 5 µg\n".encode("cp1252"))["b"][0] == "Müller 5 µg"
    for encoding, text in {"cp1251": "Москва", "cp932": "東京", "gbk": "男"}.items():
        content = f"a,b\n1,{text}\n".encode(encoding)
        with pytest.raises(DataError, match=r"row 2, column 'b'.*encoding="):
            read(content)
        assert read(content, encoding=encoding)["b"][0] == text


@pytest.mark.parametrize(
    ("text", "columns", "height"),
    [
        ("Study:,ABC\nExported:,2026-01-02\n\na,b,c\n1,2,3\n", ["a", "b", "c"], 1),
        ("Patient,,Outcome,\na,b,c,d\n1,2,3,4\n", ["a", "b", "c", "d"], 1),
        ("Study 7, final\n\na,bb\n1,2\n3,4\n", ["a", "bb"], 2),
        ("Title\na,b\nx,y\nz,w\n", ["a", "b"], 2),
        ("a,b,c,\nx,y,z,\nx,y,z,note\nx,y,z,\n", ["a", "b", "c", "column_4"], 3),
        ("a,b,\nx,y,\nx,y,note\n", ["a", "b", "column_3"], 2),
        ("a,b,\nx,y,note\n1,2,\n", ["a", "b", "column_3"], 2),
        ("id,2025,2026\n1,5,6\n2,7,8\n", ["id", "2025", "2026"], 2),
        (',a\n"Mazda",1\n', ["column_1", "a"], 1),
        ("Unnamed: 0,a\n0,5\n1,6\n", ["a"], 2),
        ("name\nAnn Lee\nBo Wu\n", ["name"], 2),
        ('a,b\n"x" ,"y" \n', ["a", "b"], 1),
        ("a,b\n", ["a", "b"], 0),
    ],
)
@pytest.mark.filterwarnings("ignore::trialkit.TrialkitWarning")
def test_the_header_is_found_and_no_row_is_lost(text, columns, height):
    table = read(text)
    assert (table.columns, table.height) == (columns, height)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("1,2\n3,4\n", "no header"),
        ("a,b\n1,2\n3,4,5\n", "row 3 has 3 cells"),
        ("id,x\n1,2,5\n2,3,5\n", "row 2 has 3 cells"),
        ("a,b,c\n1,2,3\n4,5", "row 3 has 2 cells"),
        ('a,b\n1,"x\n2,y\n', "row 2: a quotation mark"),
        ("a,a\n1,2\n", "2 columns named 'a'"),
        (b"PK\x03\x04 cut", "damaged"),
        (b"PAR1\x00\x00 cut", "damaged"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01\x02", "not a table"),
        (b"\x1f\x8b\x08", "gzip"),
        ('{"a": [1]}', "not Dataset-JSON"),
        ('{"columns": [', "not valid JSON"),
    ],
)
def test_a_broken_file_gets_its_cause(content, message):
    with pytest.raises(DataError, match=f"t.csv.*{message}"):
        read(content)


def test_paths_and_options_are_checked(tmp_path):
    with pytest.raises(DataError, match="no such file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(DataError, match="is a folder"):
        read_table(tmp_path)
    with pytest.raises(DataError, match="Did you mean 'row'"):
        column("1", text="rows")
    for option in ({"date_order": "dd/mm"}, {"encoding": "klingon"}, {"separator": ";;"}):
        with pytest.raises(DesignError, match=next(iter(option))):
            read("a\n1", **option)


def test_a_cut_transport_file_is_refused(tmp_path):
    path = tmp_path / "cut.xpt"
    pyreadstat.write_xport(pl.DataFrame({"A": [1.5] * 40, "B": ["some text"] * 40}), path)
    whole = path.read_bytes()
    for lost in (13, 160):
        with pytest.raises(DataError, match="cut short"):
            read_table(whole[:-lost])


def test_dataset_json_is_checked_against_its_own_declarations():
    head = {"records": 2, "columns": [{"name": "A", "dataType": "integer"}]}
    assert read("\n".join(map(json.dumps, [head, [1], [None]])))["A"].to_list() == [1, None]
    rows = {"rows": [[1], [2]]}
    for document in (head | rows, rows | head, {"columns": head["columns"]} | rows | head):
        assert read(json.dumps(document, indent=1))["A"].to_list() == [1, 2]
    with pytest.raises(DataError, match="not valid JSON"):
        read(json.dumps(head | rows)[:-1])
    with pytest.raises(DataError, match="declares 2 records but holds 1"):
        read(json.dumps(head | {"rows": [[1]]}))
    with pytest.raises(DataError, match="row 2, column 'A': 'x' is not of the declared type"):
        read(json.dumps(head | {"rows": [[1], ["x"]]}))


def test_two_tables_in_a_workbook_need_a_choice(tmp_path):
    path = tmp_path / "two.xlsx"
    with xlsxwriter.Workbook(path) as book:
        for number, name in enumerate(["Old", "New"]):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["a", "b"])
            sheet.write_row(1, 0, [number, 1.234])
    with pytest.raises(DataError, match="sheet='Old' or sheet='New'"):
        read_table(path)
    assert read_table(path, sheet="new").row(0) == (1, 1.234)
    assert read_table(path, sheet=1, decimal=",").row(0) == (0, 1.234)


def test_a_formula_error_in_a_workbook_is_not_read_as_missing(tmp_path):
    path = tmp_path / "error.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column(2, 1, ["x", 1, 2])
        sheet.write_formula(5, 1, "=1/0", None, "#DIV/0!")
    with pytest.warns(TrialkitWarning, match="row 6, column 'x': '#ERROR!'"):
        read_table(path)


def test_importing_stays_light():
    heavy = "{'pandas', 'pyreadstat', 'fastexcel', 'pyarrow', 'pandera'}"
    code = f"import sys, trialkit.files; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("code", [-99, -99.0, "-99"])
def test_a_code_for_no_value_holds_in_any_spelling_and_format(code, tmp_path):
    assert column("1.5", "-99", "-99.0", "-99.00", missing=code) == [1.5, None, None, None]
    table = pl.DataFrame({"A": [1.5, -99], "B": ["NA", "?"], "C": [7, -99], "D": [7, -99]})
    table.write_parquet(tmp_path / "t.parquet")
    pyreadstat.write_xport(table, tmp_path / "t.xpt")
    for path in tmp_path.iterdir():
        found = read_table(path, missing=[code, "?"], text="D")
        assert found.rows() == [(1.5, "NA", 7, "7"), (None, None, None, "-99")]


@pytest.mark.parametrize(
    "option", [{"missing": {"x": [-99]}}, {"missing": False}, {"text": {"x": float}}]
)
def test_options_in_the_manner_of_pandas_are_not_misread(option):
    with pytest.raises(DesignError, match=next(iter(option))):
        column("-99", "False", **option)


def test_text_columns_by_label_and_whole_numbers_as_floats():
    for text in ({"a": str}, {"a": pl.String}, {"a": True, "b": False}):
        assert read("title\na,b\n1,2\n", text=text, header_row=2.0).row(0) == ("1", 2)
