from datetime import date, datetime

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.files import spellings
from tests.files.test_read_table import TABLE
from trialkit import DataError, DesignError
from trialkit.files import NO, YES, Field, load_table, parse_time, read_table

FIELDS = [
    Field("patient", "id"),
    Field("arm", "label"),
    Field("visits", "integer"),
    Field("weight", "number"),
    Field("dlt", "flag"),
    Field("seen", "time"),
]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "log.csv").write_text(text, encoding=encoding)
        return tmp_path / "log.csv"

    return save


@pytest.mark.parametrize("spelling", spellings.ALL)
def test_each_spelling_loads_the_same(spelling, tmp_path):
    assert_frame_equal(load_table(spelling(TABLE, tmp_path), FIELDS).frame, TABLE, check_exact=True)


@pytest.mark.parametrize(
    "given",
    [TABLE, TABLE.lazy(), TABLE.to_pandas(), TABLE.to_pandas().set_index(["patient", "arm"])],
    ids=type,
)
def test_each_kind_of_frame_loads_the_same(given):
    loaded = load_table(given, FIELDS, argument="cohort")
    assert_frame_equal(loaded.frame, TABLE)
    assert loaded.where(1, "dlt") == "cohort, row 2, column 'dlt'"


def test_rows_are_those_of_the_file_also_through_read_table(saved):
    path = saved('Title\n\nPatient ID,Note\n1,"two\nlines"\n\n2,x\n')
    for data in (path, read_table(path)):
        loaded = load_table(data, [Field("id", "id", aliases=["patient_id"])], others=True)
        assert loaded.frame.columns == ["id", "Note"]
        assert loaded.rows.to_list() == [4, 7]
        assert loaded.where(1, "id") == f"{path}, row 7, column 'Patient ID'"
    assert load_table(read_table(path).reverse(), []).source == "data"


@pytest.mark.parametrize(
    ("kind", "cell", "problem"),
    [
        ("number", "about 7", "not a number"),
        ("integer", "2.5", "not a whole number"),
        ("flag", "maybe", "not one of: yes, no"),
        ("date", "2026-02-30", "not a date"),
        ("date", "46027", "day count"),
    ],
)
def test_a_cell_of_the_wrong_kind_is_located(saved, kind, cell, problem):
    with pytest.raises(DataError, match=f"log.csv, row 3, column 'X': '{cell}'.*{problem}") as got:
        load_table(saved(f"a,X\n1,\n2,{cell}\n"), [Field("x", kind)])
    assert got.value.failures.rows() == [("X", 3, cell)]


def test_a_covariate_does_not_turn_categorical_through_one_slip(saved):
    with pytest.raises(DataError, match="row 4, column 'age'"):
        load_table(saved("age\n61\n70\n5O\n"), [Field("age")])


def test_a_row_of_totals_stops_an_analysis(saved):
    with pytest.raises(DataError, match=r"row 4.*totals"):
        load_table(saved("id,n\n1,2\n2,3\nTotal,5\n"), [Field("n", "number")])


def test_unused_columns_cannot_fail(saved):
    path = saved("a,when,note\n1,03/04/2026,Москва\n", "cp1251")
    assert load_table(path, [Field("a")]).frame.rows() == [(1,)]


def test_choices_take_any_of_their_spellings(saved):
    field = Field("dlt", "choice", choices={"yes": YES, "no": NO, "pending": ["open"]})
    loaded = load_table(saved("a,dlt\n1,Y\n2,0.0\n3,OPEN\n4,NA\n"), [field])
    assert loaded.frame["dlt"].to_list() == ["yes", "no", "pending", None]


def test_columns_are_found_or_explained():
    table = pl.DataFrame({"Dose": [1], "DOSE": [2], "arival": [3]})
    assert load_table(table, [Field("d", column="DOSE"), Field("x", required=False)]).columns == {
        "d": "DOSE"
    }
    with pytest.raises(DataError, match="could each be 'dose'"):
        load_table(table, [Field("dose")])
    with pytest.raises(DataError, match="Did you mean 'arival'"):
        load_table(table, [Field("arrival")])
    with pytest.raises(DataError, match="cohort must be a Polars or pandas table"):
        load_table([1, 2], [], argument="cohort")


def test_a_lone_time():
    assert parse_time("7.5") == 7.5
    assert parse_time("4 Mar 2026") == date(2026, 3, 4)
    assert parse_time("2026-03-04 09:00") == datetime(2026, 3, 4, 9)
    for value in ("03/04/2026", "soon", float("nan"), True):
        with pytest.raises(DesignError, match="now"):
            parse_time(value)
