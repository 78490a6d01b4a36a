import warnings
from datetime import date

import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from tests.files import spellings
from trialkit import DataError
from trialkit.files import Field, load_table, read_table

KINDS = {"patient": "text", "x": "number", "flag": "flag", "day": "date"}
SCHEMA = {"patient": pl.String, "x": pl.Float64, "flag": pl.Boolean, "day": pl.Date}
rows = st.tuples(
    st.from_regex(r"0[0-9]{2,5}", fullmatch=True),
    st.none() | st.integers(-(10**9), 10**9).map(lambda n: n / 1000),
    st.none() | st.booleans(),
    st.none() | st.dates(date(1950, 1, 1), date(2049, 12, 31)),
)


@given(st.lists(rows, min_size=1, max_size=8), st.sampled_from(spellings.ALL))
def test_any_table_survives_any_spelling(tmp_path_factory, records, spelling):
    table = pl.DataFrame(records, schema=SCHEMA, orient="row")
    path = spelling(table, tmp_path_factory.mktemp("spelling"))
    loaded = load_table(path, [Field(name, kind) for name, kind in KINDS.items()])
    assert_frame_equal(loaded.frame, table, check_exact=True)


@given(st.lists(st.sampled_from([*'ab1.,;"\t\n\r -/', "NA", "é", "\0", "2026"]), max_size=40))
def test_any_text_gives_a_table_or_a_clear_error(pieces):
    with warnings.catch_warnings(action="ignore"):
        try:
            table = read_table("".join(pieces).encode("cp1252"))
        except DataError as error:
            assert error.__cause__ is None  # noqa: PT017 - a library's error was not foreseen
        else:
            assert table.width > 0
