from datetime import date, datetime, time, timedelta

import polars as pl
import pyreadstat
import pytest

from trialkit import DataError, TrialkitWarning, read_table

DAY, MOMENT = date(2026, 3, 2), datetime(2026, 3, 2, 14, 30, 5, 250_000)
DAYS = (DAY - date(1960, 1, 1)).days
SECONDS = (MOMENT - datetime(1960, 1, 1)).total_seconds()


@pytest.fixture
def xpt(tmp_path):
    def write(columns, **options):
        pyreadstat.write_xport(pl.DataFrame(columns), tmp_path / "t.xpt", **options)
        return (tmp_path / "t.xpt").read_bytes()

    return write


@pytest.fixture
def encoded(xpt):
    def write(content):
        blank = "#" * len(content)
        return xpt({"ID": [1.0, 2.0], "ARM": [blank, "b"]}).replace(blank.encode(), content)

    return write


@pytest.mark.parametrize(
    ("formats", "stored", "expected"),
    [
        ("DATE9. WORDDATE18. WORDDATX. MONYY7. NLDATE20. NLDATEMDL. YYMMDD10. yymon7.", DAYS, DAY),
        ("E8601DA10. YYQ6. MMYYS. JULIAN7. EURDFDE9. DEUDFWDX. YEAR4. WEEKDATE.", DAYS, DAY),
        ("E8601DN10. DTDATE9. DTMONYY7. DTWKDATX.", DAYS * 86_400, DAY),
        ("E8601DN10. DTDATE9.", DAYS, DAY),
        ("DATETIME22.3 E8601DT. E8601DZ. B8601DX. NLDATM. EURDFDT. E8601DN.", SECONDS, MOMENT),
        ("TIME8. TOD. E8601TZ. NLTIME.", 52_205, time(14, 30, 5)),
        ("TIME8. HHMM.", 36 * 3600, timedelta(hours=36)),
        ("BEST12. 8.2 DAYGRP. YEARCAT. DATEFL. MMSS.", DAYS, DAYS),
    ],
)
def test_a_number_is_what_its_format_shows(formats, stored, expected, xpt):
    named = {f"V{number}": each for number, each in enumerate(formats.split())}
    table = read_table(xpt({name: [float(stored), None] for name in named}, variable_format=named))
    assert table.rows() == [(expected,) * len(named), (None,) * len(named)]


def test_a_date_format_on_what_is_no_date(xpt):
    content = xpt({"A": ["20424"], "B": [SECONDS]}, variable_format={"A": "DATE9.", "B": "DATE9."})
    with pytest.warns(TrialkitWarning, match="column 'B' has the date format DATE"):
        assert read_table(content).rows() == [("20424", SECONDS)]


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("latin-1", "10 µg"),
        ("utf_8", "対照群"),
        ("shift_jis", "対照群"),
        ("euc_kr", "대조군"),
        ("gb18030", "对照组"),
        ("mac_roman", "Contrôle"),
        ("iso8859_2", "Łódź"),
        ("iso2022_jp", "対照群"),
    ],
)
def test_an_encoding_has_the_name_it_has_for_a_text_file(encoding, text, encoded):
    assert read_table(encoded(text.encode(encoding)), encoding=encoding)["ARM"][0] == text


@pytest.mark.parametrize("given", [None, "utf-8", "ascii", "utf-16"])
def test_an_unknown_or_wrong_encoding_names_the_option(given, encoded):
    with pytest.raises(DataError, match=r"column .*encoding=") as caught:
        read_table(encoded("対照群".encode("cp932")), encoding=given)
    assert "damaged" not in str(caught.value)


def test_a_label_in_another_encoding_does_not_spoil_the_cells(xpt):
    content = xpt({"ARM": ["Contrôle"]}, column_labels=["######"])
    assert read_table(content.replace(b"######", "対照群".encode("cp932")))["ARM"][0] == "Contrôle"


def test_text_that_was_cut_inside_a_character(encoded):
    with pytest.warns(TrialkitWarning, match="half a character"):
        assert read_table(encoded("対照群".encode()[:-1]), encoding="utf-8")["ARM"][0] == "対照"


def test_a_data_set_without_rows(xpt):
    empty = pl.DataFrame(schema={"A": pl.Float64, "B": pl.String})
    assert read_table(xpt(empty, variable_format={"A": "DATE9."})).shape == (0, 2)
