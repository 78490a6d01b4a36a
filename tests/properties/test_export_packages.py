import re
import shutil
from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import trialkit as tk
from tests.export.examples import LONG_NAMES, design, without_charts
from trialkit import export
from trialkit.contracts import Column, Contract
from trialkit.export.packages import xpt
from trialkit.export.packages.contents import Dataset, Structure
from trialkit.export.packages.formats import read_dataset, write_dataset

AWKWARD = st.sampled_from(["NA", ".", "007", "=1+1", "'=x", "'", " x", '"', "a,b", "\\", "1e5"])
ASCII = AWKWARD | st.from_regex(r"[ -~]{0,20}[!-~]", fullmatch=True)
SIZES = st.floats(1e-78, 1e74)
ADAM_CELLS = {
    "STUDYID": (pl.String, ASCII),
    "TEXT": (pl.String, st.none() | ASCII),
    "REAL": (pl.Float64, st.none() | st.just(0.0) | SIZES | SIZES.map(lambda x: -x)),
    "WHOLE": (pl.Int64, st.none() | st.integers(-(2**53), 2**53)),
    "DAY": (pl.Date, st.none() | st.dates(date(1, 1, 1), date(9999, 12, 31))),
}
PLAIN_CELLS = {
    "=name": (pl.String, st.none() | AWKWARD | st.text()),
    "real": (pl.Float64, st.none() | st.floats()),
    "whole": (pl.Int64, st.none() | st.integers(-(2**63), 2**63 - 1)),
    "flag": (pl.Boolean, st.none() | st.booleans()),
}


def tables(cells):
    schema = {name: dtype for name, (dtype, _) in cells.items()}
    rows = st.lists(st.tuples(*(values for _, values in cells.values())), min_size=1, max_size=6)
    return rows.map(lambda records: pl.DataFrame(records, schema=schema, orient="row"))


@settings(max_examples=60)
@given(tables(ADAM_CELLS) | tables(PLAIN_CELLS))
@pytest.mark.slow
def test_each_format_reads_back_to_the_table_written(tmp_path_factory, table):
    columns = tuple(Column(name, None, "", nullable=True, label=name) for name in table.columns)
    structure = Structure("ADAM OTHER", "any", ("STUDYID",)) if "STUDYID" in table else None
    dataset = Dataset("ADANY", "Any table", table, Contract("any", "", columns), structure)
    if structure:
        xpt.check_fits(dataset)
    folder = tmp_path_factory.mktemp("formats")
    write_dataset(dataset, folder, "S", "2027-01-04T00:00:00Z")
    for extension in dataset.formats:
        found = read_dataset(folder / dataset.file_name(extension), table.schema)
        assert_frame_equal(found, table, check_exact=True)


@given(
    st.lists(st.text(max_size=12) | st.from_regex(r"endpoint_?\d?", fullmatch=True), unique=True)
)
def test_any_names_get_distinct_sas_names(names):
    codes = xpt.unique_names(names, taken=["ENDPOINT"])
    assert list(codes) == names
    assert len({*codes.values(), "ENDPOINT"}) == len(names) + 1
    assert all(re.fullmatch("[A-Z][A-Z0-9_]{0,7}", code) for code in codes.values())


@pytest.fixture(scope="module")
def small_package(tmp_path_factory):
    with without_charts():
        return export.write(design(n=8).run(seed=1), tmp_path_factory.mktemp("small") / "out")


@settings(max_examples=15)
@given(data=st.data())
def test_changing_any_byte_of_a_dataset_fails_verify(small_package, tmp_path_factory, data):
    folder = shutil.copytree(small_package, tmp_path_factory.mktemp("changed") / "out")
    path = data.draw(st.sampled_from(sorted(folder.glob("ad*"))))
    content = bytearray(path.read_bytes())
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    path.write_bytes(content)
    with pytest.raises(tk.DataError, match=f"{path.name} has changed"):
        export.verify(folder)


@settings(max_examples=5)
@given(
    seed=st.integers(0, 2**32),
    milestone=st.sampled_from(["interim", "final"]),
    unit=st.sampled_from(["day", "week", "month", "year"]),
)
def test_adtte_reproduces_the_logrank_statistic(tmp_path_factory, seed, milestone, unit):
    trial, endpoint = design(n=60).run(seed=seed), LONG_NAMES[0]
    folder = tmp_path_factory.mktemp("logrank") / "out"
    with without_charts():
        export.write(trial, folder, milestone=milestone, time_unit=unit)
    adtte = tk.read_table(folder / "adtte.xpt").filter(PARAMCD="PROGRESS")
    exported = adtte.select(arm="TRTP", time="AVAL", time_event=1 - pl.col("CNSR"))
    test = {"control": "control", "alternative": "less"}
    expected = tk.logrank(trial.locked_data(milestone), endpoint, **test)
    assert tk.logrank(exported, "time", **test)["z"][0] == expected["z"][0]
