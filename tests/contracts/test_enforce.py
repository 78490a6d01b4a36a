import pickle

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandera.config import config_context

from trialkit import ContractError, DataError
from trialkit.contracts import Column, Contract, Rule, enforce
from trialkit.contracts.enforce import _passes

VISITS = Contract(
    "visits",
    "One row per patient.",
    (
        Column("id", pl.Int64, "The patient."),
        Column("time", pl.Float64, "Months on study."),
        Column("end", pl.Float64, "End of follow-up.", nullable=True, required=False),
    ),
    (
        Rule("unique_id", pl.col("id").is_unique(), "Ids are unique."),
        Rule("time_not_negative", pl.col("time") >= 0, "Times are 0 or more.", "Fix the time."),
        Rule("ends_later", pl.col("end") >= pl.col("time"), "Follow-up covers the visit."),
    ),
    key="id",
    strict=True,
)
NEGATIVE = pl.DataFrame({"id": [7, 8], "time": [1.0, -1.0]})


@pytest.mark.parametrize("fused", [False, True])
def test_values_of_a_lazy_frame_are_checked(fused):
    with pytest.raises(ContractError, match=r"(?s)f\(\).*time_not_negative.*Fix.*id = 8") as caught:
        enforce(VISITS, NEGATIVE.lazy(), source="f()", fused=fused)
    failures = pickle.loads(pickle.dumps(caught.value)).failures
    assert failures.rows() == [("time_not_negative", "time", 2, 8, -1.0)]


def test_pandera_settings_cannot_switch_a_contract_off():
    with config_context(validation_enabled=False), pytest.raises(ContractError):
        enforce(VISITS, NEGATIVE, source="f()")


def test_rows_of_a_file_are_named():
    with pytest.raises(DataError, match="row 12: id = 8, time = -1"):
        enforce(VISITS, NEGATIVE, source="a.csv", error=DataError, row_numbers=[10, 12])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"id": [1]}, "'time' is missing"),
        ({"id": [1], "time": ["3"]}, "must have type Float64"),
        ({"id": [1], "time": [1.0], "ende": [2.0]}, "Did you mean 'end'"),
        ({"id": [1, 2], "time": [1.0, None]}, "id = 2, time = null"),
        ({"id": [1, 2], "time": [1.0, float("nan")]}, "id = 2, time = nan"),
    ],
)
def test_faults_of_shape_are_named(table, message):
    with pytest.raises(ContractError, match=message):
        enforce(VISITS, pl.DataFrame(table), source="f()", fused=True)


cells = st.sampled_from([0.0, 1.0, 2.0, -1.0, None, float("nan"), float("inf")])


@given(st.lists(st.tuples(st.integers(0, 5), cells, cells), max_size=3))
def test_fused_pass_and_pandera_agree(rows):
    schema = {"id": pl.Int64, "time": pl.Float64, "end": pl.Float64}
    frame = pl.DataFrame(rows, schema=schema, orient="row")
    try:
        enforce(VISITS, frame, source="f()")
        accepted = True
    except ContractError:
        accepted = False
    assert _passes(VISITS, frame) == accepted
